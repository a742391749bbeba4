"""How well Aer's running time is foreseen, and how well ``max_seconds`` holds."""

import time

import networkx as nx
from harness import Report, option_parser

import qiskit_maxkcut as mk
from qiskit_maxkcut.experiments.sampling import Experiment

# Graph, k, p, backend, shots.
CASES = [
    ("cubic 22", 2, 6, "aer", 4096),
    ("cubic 12", 3, 2, "aer", 4096),
    ("ring 8", 5, 2, "aer", 1000),
    ("ring 5", 3, 1, "fake_guadalupe", 600),
    ("ring 4", 3, 4, "fake_guadalupe", 20000),
    ("ring 10", 2, 2, "fake_kingston", 2000),
    ("cubic 14", 2, 1, "fake_kingston", 300),
    ("ring 12", 2, 3, "fake_sherbrooke", 400),
    ("ring 3", 3, 2, "fake_nairobi", 60),
    ("ring 8", 4, 1, "fake_torino", 30),
]


def experiment(graph, k, p, backend, shots, **options):
    kind, size = graph.split()
    edges = (
        nx.cycle_graph(int(size)) if kind == "ring" else nx.random_regular_graph(3, int(size), 1)
    )
    angles = mk.Angles([0.3 + 0.05 * i for i in range(p)], [-0.9] * p)
    planned = Experiment(
        mk.MaxKCutProblem(edges, k), angles, backend, shots, simulator="aer", **options
    )
    return planned, planned.circuits_for(planned.runner)


def main():
    quick = option_parser(__doc__).parse_args().quick
    report, rows = Report("aer_time", quick), []
    for case in CASES[:2] if quick else CASES:
        planned, circuits = experiment(*case)
        start = time.perf_counter()
        expected = planned.runner.seconds(circuits, planned.shots)
        planned.runner.run(circuits, planned.shots)
        taken = time.perf_counter() - start
        rows.append([*case, f"{expected:.1f}", f"{taken:.1f}", f"{taken / expected:.2f}"])
    report.text(
        "The estimate comes from timing some of the shots and gates. That counts in both "
        "times, and routing in neither."
    )
    report.table(["graph", "k", "p", "backend", "shots", "expected s", "taken s", "ratio"], rows)
    planned, circuits = experiment(*CASES[5], max_seconds=5)
    start = time.perf_counter()
    try:
        planned.runner.run(circuits, planned.shots)
    except mk.TooLargeError:
        taken = time.perf_counter() - start
        report.text(f"Started past its limit of 5 s, the sixth was stopped after {taken:.1f} s.")


if __name__ == "__main__":
    main()
