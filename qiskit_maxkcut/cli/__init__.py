"""The ``maxkcut`` command."""
