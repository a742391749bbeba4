from pathlib import Path
from typing import NamedTuple

import pytest

import qiskit_maxkcut as mk


@pytest.fixture(scope="session")
def shared_data():
    """Other people's graphs and reference values, kept beside the checkout and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data folder is absent")
    return folder


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def maxkcut(capsys):
    """Run the command line in this process: maxkcut("check", "-k", 3)."""
    from qiskit_maxkcut.cli.main import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def random_angles():
    """Seeded angles with no structure: random_angles(k, p, mixer, seed)."""
    import numpy as np

    def make(k, p, mixer="grover", seed=0):
        rng = np.random.default_rng(seed)
        betas = rng.uniform(-2, 2, (p, k) if mixer == "bkkt" else p)
        return mk.Angles(rng.uniform(-1, 1, p), betas, mixer)

    return make
