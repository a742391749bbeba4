"""``python -m qiskit_maxkcut`` is the ``maxkcut`` command."""

from qiskit_maxkcut.cli.main import main

if __name__ == "__main__":
    main()
