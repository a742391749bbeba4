"""The network's speed: against quimb at an equal bond, and on long chains and large graphs."""

import runpy
import time
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
from harness import Report, best_seconds, in_fresh_process, option_parser
from network_cases import heavy_hex
from scipy.linalg import expm

import qiskit_maxkcut as mk
from qiskit_maxkcut.evaluators.methods import Options, make_plan
from qiskit_maxkcut.evaluators.network.state import network_distributions
from qiskit_maxkcut.model.qudits import QuditModel, qaoa_model


def ramp(p: int) -> mk.Angles:
    times = (np.arange(p) + 0.5) / p
    return mk.Angles(times, 1.2 * (times - 1))


def weighted(graph: nx.Graph, k: int) -> mk.MaxKCutProblem:
    rng = np.random.default_rng(1)
    return mk.MaxKCutProblem([(u, v, rng.uniform(0.5, 1.5)) for u, v in graph.edges], k)


def cubic(n: int, k: int) -> mk.MaxKCutProblem:
    return weighted(nx.random_regular_graph(3, n, seed=1), k)


def free_fermion_cuts(weights: np.ndarray, angles: mk.Angles) -> np.ndarray:
    """Each edge's chance of being cut on an open chain at k = 2, by the Jordan-Wigner mapping.

    X on vertex v couples the Majorana modes 2v and 2v + 1, and ZZ on edge v couples 2v + 1 and
    2v + 2. Each layer rotates the modes' covariance matrix.
    """

    def coupling(first: int, strengths: np.ndarray) -> np.ndarray:
        upper = np.zeros(2 * len(weights) + 1)
        upper[first::2] = strengths
        return np.diag(upper, 1) - np.diag(upper, -1)

    covariance = field = coupling(0, np.ones(len(weights) + 1))
    for gamma, beta in zip(angles.gammas, angles.betas, strict=True):
        rotation = expm(beta * field) @ expm(coupling(1, gamma * weights))
        covariance = rotation @ covariance @ rotation.T
    return (1 - np.diag(covariance, 1)[1::2]) / 2


def with_quimb(model: QuditModel, bond: int) -> np.ndarray:
    from quimb.tensor import CircuitPEPSSimpleUpdate

    edges = [tuple(edge) for edge in model.edges.tolist()]
    circuit = CircuitPEPSSimpleUpdate(edges=edges, max_bond=bond)
    for vertex in range(model.num_vertices):
        circuit.apply_gate("H", vertex)
    for tables, (mixer,) in zip(model.phases, model.unitaries, strict=True):
        for edge, table in zip(edges, tables, strict=True):
            circuit.apply_gate_raw(np.diag(table.ravel()), edge)
        for vertex in range(model.num_vertices):
            circuit.apply_gate_raw(mixer, (vertex,))
    same = np.diag([1.0, 0, 0, 1])
    return np.array([circuit.local_expectation(same, edge).real for edge in edges])


def compare(baseline, problem: mk.MaxKCutProblem, p: int, bond: int) -> list[str]:
    model, began = qaoa_model(problem, ramp(p)), time.perf_counter()
    theirs, seconds = baseline(model, bond), time.perf_counter() - began
    ours = np.einsum("eaa->e", network_distributions([model], bond)[0])
    plain = best_seconds(lambda: network_distributions([model], bond))
    whole = best_seconds(
        lambda: mk.MaxKCutEstimator("network", max_bond=bond).estimate(problem, ramp(p))
    )
    times = [f"{each:.2f} s ({seconds / each:.0f}×)" for each in (plain, whole)]
    sizes = [problem.num_vertices, problem.k, p, bond]
    return [*sizes, f"{seconds:.1f} s", *times, f"{abs(np.mean(ours - theirs)):.0e}"]


def evaluate(problem: mk.MaxKCutProblem, angles: mk.Angles, bond: int | None) -> tuple:
    plan = make_plan(problem, angles.p, Options("network", max_bond=bond))
    return plan.seconds, plan.estimate(angles)


def main() -> None:
    parser = option_parser(__doc__)
    parser.add_argument("--prototype", type=Path, help="a plain NumPy version, to time at k=3")
    options = parser.parse_args()
    quick, report = options.quick, Report("network", options.quick)
    small, large, deep = (10, 20, 2) if quick else (100, 1000, 10)
    warnings.simplefilter("ignore")
    with_quimb(qaoa_model(cubic(4, 2), ramp(1)), 2)
    hexagons = weighted(heavy_hex(1, 1) if quick else heavy_hex(4, 5), 2)
    rows = [
        ["quimb", name, *compare(with_quimb, problem, p, bond)]
        for name, problem, p in [
            ("heavy-hex", hexagons, 2 * deep),
            ("cubic", cubic(small, 2), deep),
        ]
        for bond in (8, 12)
    ]
    if options.prototype:
        evolve = runpy.run_path(str(options.prototype))["distributions"]

        def plainly(model: QuditModel, bond: int) -> np.ndarray:
            graph = model.num_vertices, model.edges.tolist(), model.k
            return np.einsum("eaa->e", evolve(*graph, model.phases, model.unitaries[:, 0], bond)[0])

        rows += [
            ["plain NumPy", "cubic", *compare(plainly, cubic(small, 3), deep, b)] for b in (9, 12)
        ]
    report.text(
        "Weighted graphs and a linear ramp, against quimb's `CircuitPEPSSimpleUpdate` and a plain "
        'edge-by-edge version. "Same work" gives the value by belief propagation, as they do. The '
        "estimator adds short cycles and an error."
    )
    header = ["baseline", "graph", "vertices", "k", "p", "bond", "its time", "same work"]
    report.table([*header, "estimator", "difference"], rows)

    chain, rows = weighted(nx.path_graph(small), 2), []
    for name, problem, p, bond in [
        ("chain", chain, 10 * deep, None),
        ("karate club", mk.MaxKCutProblem(list(nx.karate_club_graph().edges), 3), 3, None),
        ("cubic", cubic(large, 3), deep, None),
        ("cubic", cubic(large, 3), deep, 12),
        ("cubic", cubic(large // 2, 3), deep, 12),
        ("cubic", cubic(large // 2, 3), 2 * deep, 12),
    ]:
        angles = mk.known_angles(3, 8, p) if name == "karate club" else ramp(p)
        (expected, found), seconds, gigabytes = in_fresh_process(evaluate, problem, angles, bond)
        value = f"{found.cut_fraction:.4f} ± {found.error:.1g}"
        if problem is chain:
            truth = free_fermion_cuts(chain.weights, angles) @ chain.weights / chain.scale
            value += f", {abs(found.cut_fraction - truth):.0e} from free fermions"
        sizes = problem.num_vertices, problem.k, p, f"{found.bond}{'' if bond else ', chosen'}"
        times = f"{expected:.1f} s" if bond else "–", f"{seconds:.1f} s"
        rows.append([name, *sizes, value, *times, f"{gigabytes:.2f} GB"])
    header = ["graph", "vertices", "k", "p", "bond", "cut fraction", "expected", "time", "memory"]
    report.table(header, rows)

    began, tuned = time.perf_counter(), mk.tune_angles(cubic(min(small, 60), 3), deep)
    report.text(
        f"`tune_angles` on a weighted cubic graph of {min(small, 60)} vertices at k=3, p={deep} "
        f"took {time.perf_counter() - began:.0f} s, and went from "
        f"{tuned.start_cut_fraction:.4f} to {tuned.cut_fraction:.4f} ± {tuned.error:.1g}."
    )


if __name__ == "__main__":
    main()
