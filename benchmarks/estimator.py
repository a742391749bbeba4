"""Time exact values and gradients on large graphs, and the qudit statevector against Aer."""

import networkx as nx
import numpy as np
from harness import Report, best_seconds, option_parser
from qiskit_aer import AerSimulator

import qiskit_maxkcut as mk

# Each is a name, the graph, its weights, k and p.
CUTS = [
    ("random, 800 vertices, 19,176 edges", nx.gnm_random_graph(800, 19176, 1), "equal", 3, 1),
    ("torus, 100 × 200", nx.grid_2d_graph(100, 200, True), "±1", 3, 1),
    ("3-regular, 10,000 vertices", nx.random_regular_graph(3, 10_000, 1), "equal", 3, 2),
    ("3-regular, 10,000 vertices", nx.random_regular_graph(3, 10_000, 1), "equal", 3, 3),
    ("3-regular, 10,000 vertices", nx.random_regular_graph(3, 10_000, 1), "normal", 3, 2),
    ("3-regular, 2,000 vertices", nx.random_regular_graph(3, 2000, 1), "normal", 6, 2),
    ("3-regular, 60 vertices", nx.random_regular_graph(3, 60, 1), "equal", 3, 3),
    ("torus, 8 × 40", nx.grid_2d_graph(8, 40, True), "±1", 3, 2),
]


def timings(problem: mk.IntegerGraphProblem, p: int) -> list[str]:
    angles = mk.Angles(np.linspace(0.4, 0.8, p), np.linspace(-0.9, -0.4, p))
    planned = best_seconds(lambda: mk.MaxKCutEstimator().estimate(problem, angles))
    estimator = mk.MaxKCutEstimator()
    both = best_seconds(lambda: estimator.gradient(problem, angles))
    value = best_seconds(lambda: estimator.estimate(problem, angles))
    return [f"{planned:.3f}", f"{both / value:.1f}"]


def cuts(report: Report, quick: bool) -> None:
    rows, rng = [], np.random.default_rng(0)
    draw = {"equal": lambda: 1.0, "±1": lambda: rng.choice([-1.0, 1.0]), "normal": rng.normal}
    for name, graph, weights, k, p in CUTS[:3:2] if quick else CUTS:
        problem = mk.MaxKCutProblem([(u, v, draw[weights]()) for u, v in graph.edges], k)
        rows.append([name, weights, k, p, *timings(problem, p)])
    report.text(
        "Exact cuts by light cones, best of three, with a new estimator each time, so planning is "
        "included. The last column is `gradient` over `estimate`, once the plan is made."
    )
    report.table(["graph", "weights", "k", "p", "seconds", "gradient over value"], rows)


def through_the_primitive(report: Report, n: int) -> None:
    problem, angles = mk.MaxKCutProblem(mk.random_regular_graph(3, n), 3), mk.known_angles(3, 3, 2)

    def run() -> None:
        pub = mk.qaoa_ansatz(problem, 2), problem.cut_operator(), angles.parameter_values()
        mk.MaxKCutEstimator().run([pub]).result()

    report.text(
        f"As a Qiskit primitive, a 3-regular graph of {n:,} vertices at k = 3, p = 2 takes "
        f"{best_seconds(run, 2):.2f} s, with building its ansatz and observable on "
        f"{problem.num_qubits:,} qubits."
    )


def general_model(report: Report, n: int) -> None:
    rng, graph = np.random.default_rng(0), nx.random_regular_graph(3, n, 1)
    scores = {edge: rng.normal(size=(3, 3)) for edge in graph.edges}
    problem = mk.IntegerGraphProblem(graph, 3, score=scores, bonus=rng.normal(size=(n, 3)))
    warm = problem.warm_started(rng.integers(3, size=n))
    report.text(
        f"Nothing is shared and no symmetry helps on a 3-regular graph of {n:,} vertices at k = 3 "
        "with a random score on each edge, a random bonus on each vertex and a warm start."
    )
    report.table(["p", "seconds", "gradient over value"], [[p, *timings(warm, p)] for p in (1, 2)])


def against_aer(report: Report, n: int) -> None:
    problem, angles = mk.MaxKCutProblem(mk.random_regular_graph(3, n), 3), mk.known_angles(3, 3, 2)
    circuit, values = mk.qaoa_circuit(problem, angles).decompose("maxkcut_*"), []
    circuit.save_probabilities([2 * v + bit for v in problem.edges[0].tolist() for bit in (0, 1)])

    def on_aer() -> None:
        chances = AerSimulator(method="statevector").run(circuit, shots=1).result().data()
        values.append(1 - chances["probabilities"].reshape(4, 4).trace())

    def natively() -> None:
        estimate = mk.MaxKCutEstimator("statevector").estimate(problem, angles)
        values.append(estimate.edge_probabilities[0])

    theirs, ours = best_seconds(on_aer, 1), best_seconds(natively, 5)
    report.text(
        f"On a 3-regular graph of {n} vertices at k = 3, p = 2, Aer takes {theirs:.1f} s for one "
        f"edge of {problem.num_qubits} qubits, and the qudit statevector {ours:.3f} s for all: "
        f"{theirs / ours:,.0f}x faster. The two differ by {abs(values[0] - values[-1]):.0e}."
    )


def main() -> None:
    quick = option_parser(__doc__).parse_args().quick
    report = Report("estimator", quick)
    cuts(report, quick)
    through_the_primitive(report, 200 if quick else 10_000)
    general_model(report, 200 if quick else 10_000)
    against_aer(report, 8 if quick else 12)


if __name__ == "__main__":
    main()
