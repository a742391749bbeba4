import os
import signal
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
    # A shell's background job ignores Ctrl-C, and the tests that press it would never end.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if config.getoption("numprocesses", None):  # Idle OpenMP and BLAS threads would spin.
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(name, "1")


@pytest.fixture(scope="session")
def shared_data():
    """Other people's graphs and reference values, kept beside the checkout and not in it."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MAXKCUT_TEST_DATA", beside))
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


def plain_mixer(k, mixer, beta, state=None):
    """One layer's mixer from its definition, for a vertex that starts in ``state``."""
    if mixer == "grover":
        state = np.full(k, k**-0.5) if state is None else state
        return expm(-1j * beta * np.outer(state, state.conj()))
    if mixer == "transverse-field":
        flips = [[bin(a ^ b).count("1") == 1 for a in range(k)] for b in range(k)]
        return expm(-0.5j * beta * np.array(flips))
    if mixer == "xy":
        return expm(-1j * beta * nx.to_numpy_array(nx.cycle_graph(k)))
    if mixer == "bkkt":
        waves = np.exp(2j * np.pi * np.outer(range(k), range(k)) / k) / np.sqrt(k)
        return waves @ np.diag(np.exp(1j * beta)) @ waves.conj().T
    return expm(-1j * beta * mixer.hamiltonian(k))


class Case(NamedTuple):
    problem: mk.IntegerGraphProblem
    angles: mk.Angles
    state: np.ndarray  # One axis for each vertex.
    value: float
    joints: np.ndarray  # (edges, k, k), in the order and direction of problem.edges.


@pytest.fixture(scope="session")
def random_case():
    """A seeded general problem with its answers, worked out from the inputs and not the package.

    random_case(k, n, p, seed, mixer="custom", edges=, score="edge" | "one" | "cut", bonus=, warm=,
    label_encoding=) has weights, names that are not 0..n − 1, and asymmetric scores.
    """

    def make(
        k, n, p, seed, mixer="custom", edges=None, score="edge", bonus=True, warm=True, **more
    ):
        rng = np.random.default_rng(seed)
        if edges is None:
            edges = nx.gnm_random_graph(n, rng.integers(max(1, n - 2), n + 3), seed=seed).edges
        edges = [(u, v) if rng.random() < 0.5 else (v, u) for u, v in edges]
        names, weights = [f"v{i}" for i in rng.permutation(n)], rng.uniform(-1, 2, len(edges))
        graph = nx.empty_graph(names)
        graph.add_weighted_edges_from(
            (names[u], names[v], w) for (u, v), w in zip(edges, weights, strict=True)
        )
        tables = rng.normal(size=(len(edges), k, k))
        if score != "edge":
            tables[:] = 1 - np.eye(k) if score == "cut" else tables[0] + tables[0].T
        bonuses = rng.normal(size=(n, k)) * (bonus and score != "cut")
        states = rng.normal(size=(n, k, 2)) @ [1, 1j] if warm else np.ones((n, k), complex)
        states /= np.linalg.norm(states, axis=1, keepdims=True)
        more["initial_state"] = states if warm else None
        if score == "cut":
            problem = mk.MaxKCutProblem(graph, k, **more)
        else:
            each = {(names[u], names[v]): t for (u, v), t in zip(edges, tables, strict=True)}
            more["bonus"] = dict(zip(names, bonuses, strict=True))
            problem = mk.IntegerGraphProblem(
                graph, k, score=each if score == "edge" else tables[0], **more
            )
        if mixer == "custom":
            half = rng.normal(size=(k, k, 2)) @ [1, 1j]
            mixer = mk.Mixer(half + half.conj().T)
        betas = rng.uniform(-2, 2, (p, k) if mixer == "bkkt" else p)
        angles = mk.Angles(rng.uniform(-1, 1, p), betas, mixer)

        x = np.indices((k,) * n, sparse=True)
        objective = sum(bonuses[v][x[v]] for v in range(n)) + sum(
            w * table[x[u], x[v]] for (u, v), w, table in zip(edges, weights, tables, strict=True)
        )
        offset = weights.sum() if score == "cut" else 0  # A cut's separator is 1 on cut edges.
        psi = reduce(np.multiply.outer, states)
        for gamma, beta in zip(angles.gammas, angles.betas, strict=True):
            psi = psi * np.exp(1j * gamma * (objective - offset))
            for state in states:
                psi = np.tensordot(psi, plain_mixer(k, mixer, beta, state), (0, 1))
        chances = abs(psi) ** 2
        joints = [np.einsum(chances, range(n), pair) for pair in problem.edges.tolist()]
        return Case(problem, angles, psi, (chances * objective).sum(), np.array(joints))

    return make


@pytest.fixture(scope="session")
def brute_force():
    """The QAOA state from its definition, with none of the package's numerics.

    brute_force(k, n, weighted edges, angles, cost=, state=) has one axis for each vertex.
    """

    def evolve(k, n, edges, angles, cost=None, state=None):
        cost = np.eye(k) if cost is None else cost
        state = np.full(k, k**-0.5) if state is None else state
        labels = np.indices((k,) * n, sparse=True)
        energy = sum(weight * cost[labels[u], labels[v]] for u, v, weight in edges)
        psi = reduce(np.multiply.outer, [state] * n)
        for gamma, beta in zip(angles.gammas, angles.betas, strict=True):
            psi, unitary = psi * np.exp(-1j * gamma * energy), plain_mixer(k, angles.mixer, beta)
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


@pytest.fixture(scope="session")
def line():
    """A small calibrated device: line(qubits, "ecr"), or line(qubits, "cz", "rzz", "rx")."""
    from qiskit.providers.fake_provider import GenericBackendV2
    from qiskit.transpiler import CouplingMap

    def make(qubits, *gates):
        basis = ["rz", "sx", "x", "id", *(gates or ["cz"])]
        return GenericBackendV2(qubits, basis, coupling_map=CouplingMap.from_line(qubits), seed=3)

    return make
