"""Time exact values on large irregular graphs, and the qudit statevector against Aer."""

from harness import Report, best_seconds, option_parser, verdict
from qiskit_aer import AerSimulator

import qiskit_maxkcut as mk


def large_graph(name: str, problem: mk.MaxKCutProblem, p: int) -> list[object]:
    angles, values = mk.default_angles(problem, p)[0], []

    def estimate() -> None:
        values.append(mk.MaxKCutEstimator().estimate(problem, angles))

    def run() -> None:
        pub = mk.qaoa_ansatz(problem, p), problem.cut_operator(), angles.parameter_values()
        values.append(mk.MaxKCutEstimator().run([pub]).result()[0].data.evs)

    direct, primitive = best_seconds(estimate, 2), best_seconds(run, 2)
    right = values[0].exact and abs(values[0].cut_value - values[-1]) < 1e-7
    figures = f"{values[0].cut_fraction:.6f}", f"{direct:.2f}", f"{primitive:.2f}"
    return [name, problem.num_qubits, p, *figures, verdict(right and max(direct, primitive) < 10)]


def against_aer(report: Report, name: str) -> None:
    problem, angles = mk.MaxKCutProblem(mk.named_graph(name), 3), mk.known_angles(3, 3, 2)
    circuit, values = mk.qaoa_circuit(problem, angles).decompose("maxkcut_*"), []
    # One edge is enough on this graph, and spares Aer the reading of all the others.
    ends = [2 * vertex + bit for vertex in problem.edges[0].tolist() for bit in (0, 1)]
    circuit.save_probabilities(ends)

    def on_aer() -> None:
        chances = AerSimulator(method="statevector").run(circuit, shots=1).result().data()
        values.append(1 - chances["probabilities"].reshape(4, 4).trace())

    def natively() -> None:
        values.append(mk.MaxKCutEstimator("statevector").estimate(problem, angles).cut_fraction)

    theirs, ours = best_seconds(on_aer, 1), best_seconds(natively, 5)
    report.text(
        f"On the {name.title()} graph at k = 3, p = 2, Aer takes {theirs:.1f} s for "
        f"{problem.num_qubits} qubits and the qudit statevector {ours:.3f} s: "
        f"{theirs / ours:,.0f}x faster (target 200x: {verdict(theirs >= 200 * ours)}). The two "
        f"values differ by {abs(values[0] - values[-1]):.0e}."
    )


def main() -> None:
    options = option_parser(__doc__).parse_args()
    report, rows = Report("estimator", options.quick), []
    for name in ("G1", "G81") if options.data else ():
        problem = mk.MaxKCutProblem.from_file(options.data / "gset" / f"{name}.txt", 3)
        rows.append(large_graph(f"GSet {name}", problem, 1))
    problem = mk.MaxKCutProblem(mk.random_regular_graph(3, 10_000), 3)
    rows += [large_graph("random 3-regular, 10,000 vertices", problem, p) for p in (2, 3)]
    report.text(
        "Exact values at k = 3, warm, with a new estimator each time. The time of `run` includes "
        "building the ansatz and the observable."
    )
    header = ["graph", "qubits", "p", "cut fraction", "`estimate` (s)", "`run` (s)", "target: 10 s"]
    report.table(header, rows)
    against_aer(report, "petersen" if options.quick else "heawood")


if __name__ == "__main__":
    main()
