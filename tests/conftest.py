import os
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm
from threadpoolctl import ThreadpoolController

import qiskit_maxkcut as mk


def pytest_configure(config):
    if config.getoption("numprocesses", None):  # Idle OpenMP and BLAS threads would spin.
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(name, "1")


@pytest.fixture(scope="session")
def shared_data():
    """Other people's graphs and reference values, kept beside the checkout and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data folder is absent")
    return folder


@pytest.fixture
def blas_threads():
    """Start BLAS at two threads, owned by no thread. blas_threads() is the set of its counts."""
    libraries = ThreadpoolController().select(threading_layer="pthreads")
    if not libraries.info():
        pytest.skip("this BLAS has no process-wide thread count")
    with ThreadPoolExecutor(1) as passing:
        limit = passing.submit(libraries.limit, limits=2).result()
    yield lambda: {library["num_threads"] for library in libraries.info()}
    with ThreadPoolExecutor(1) as passing:
        passing.submit(limit.restore_original_limits).result()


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

    def make(k, p, mixer="grover", seed=0):
        rng = np.random.default_rng(seed)
        betas = rng.uniform(-2, 2, (p, k) if mixer == "bkkt" else p)
        return mk.Angles(rng.uniform(-1, 1, p), betas, mixer)

    return make


@pytest.fixture(scope="session")
def brute_force():
    """The QAOA state from its definition, with none of the package's numerics.

    brute_force(k, n, weighted edges, angles, cost=, state=) has one axis for each vertex.
    """

    def mixer(k, name, beta):
        if name == "grover":
            return expm(-1j * beta * np.ones((k, k)) / k)
        if name == "transverse-field":
            flips = [[bin(a ^ b).count("1") == 1 for a in range(k)] for b in range(k)]
            return expm(-0.5j * beta * np.array(flips))
        waves = np.exp(2j * np.pi * np.outer(range(k), range(k)) / k) / np.sqrt(k)
        return waves @ np.diag(np.exp(1j * beta)) @ waves.conj().T

    def evolve(k, n, edges, angles, cost=None, state=None):
        cost = np.eye(k) if cost is None else cost
        state = np.full(k, k**-0.5) if state is None else state
        labels = np.indices((k,) * n, sparse=True)
        energy = sum(weight * cost[labels[u], labels[v]] for u, v, weight in edges)
        psi = reduce(np.multiply.outer, [state] * n)
        for gamma, beta in zip(angles.gammas, angles.betas, strict=True):
            psi, unitary = psi * np.exp(-1j * gamma * energy), mixer(k, angles.mixer, beta)
            for _ in range(n):
                psi = np.tensordot(psi, unitary, (0, 1))
        return psi

    return evolve


@pytest.fixture(scope="session")
def brute_force_cuts(brute_force):
    """The probability that each of a problem's edges is cut."""

    def cuts(problem, angles):
        k, n, edges = problem.k, problem.num_vertices, problem.edges
        weighted = [(u, v, w) for (u, v), w in zip(edges, problem.weights, strict=True)]
        chances = abs(brute_force(k, n, weighted, angles)) ** 2
        labels = np.indices((k,) * n, sparse=True)
        return np.array([(chances * (labels[u] != labels[v])).sum() for u, v in edges])

    return cuts


@pytest.fixture(scope="session")
def lopsided():
    """A weighted graph with names, no symmetry and an isolated vertex: lopsided(k)."""

    def make(k):
        graph = nx.Graph()
        graph.add_nodes_from(["d", "alone", "b", "a", "c"])
        graph.add_weighted_edges_from(
            [("a", "b", 1.7), ("b", "c", -0.6), ("c", "a", 0.9), ("c", "d", 2.3)]
        )
        return mk.MaxKCutProblem(graph, k)

    return make
