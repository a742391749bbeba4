"""Compare device_circuit with Qiskit's level 3 on the edge-by-edge circuit, on fake devices."""

import time
import warnings
from functools import partial

import networkx as nx
import numpy as np
from harness import Report, option_parser
from qiskit import transpile
from scipy.stats import gmean

import qiskit_maxkcut as mk
from qiskit_maxkcut.circuits.routing.sizes import two_qubit_size

SEEDS = (1, 2, 3)
ONE_HOT = partial(mk.MaxKCutProblem, label_encoding="one-hot")
TWO_APART = partial(mk.IntegerGraphProblem, score=lambda a, b: abs(a - b) >= 2)
WIDE = [
    *(("cut", mk.MaxKCutProblem, k) for k in (5, 6, 7, 8)),
    *(("one-hot cut", ONE_HOT, k) for k in (3, 4, 5)),
    *(("labels two apart", TWO_APART, k) for k in (4, 6)),
]


def both_routes(problem, angles, backend, seed):
    """Qiskit's circuit and ours, and the seconds that each took."""
    plain, start = mk.qaoa_circuit(problem, angles).measure_all(inplace=False), time.perf_counter()
    theirs = transpile(plain, backend, optimization_level=3, seed_transpiler=seed)
    middle = time.perf_counter()
    ours = mk.device_circuit(problem, angles, backend, seed)
    return (theirs, ours), (middle - start, time.perf_counter() - middle)


def changes(before, after):
    return [f"{a:.0f} → {b:.0f} ({b / a - 1:+.0%})" for a, b in zip(before, after, strict=True)]


def narrow_labels(report, backend, seeds, limit):
    graphs = {"Petersen": mk.named_graph("petersen"), "Heawood": mk.named_graph("heawood")}
    graphs["random 3-regular, 40 vertices"] = mk.random_regular_graph(3, 40)
    rows, ratios = [], []
    for k, name in [(k, name) for k in (3, 4) for name in graphs][:limit]:
        problem, angles = mk.MaxKCutProblem(graphs[name], k), mk.known_angles(k, 3, 1)
        found = [both_routes(problem, angles, backend, seed)[0] for seed in seeds]
        before, after = np.median([[*map(two_qubit_size, pair)] for pair in found], axis=0)
        rows.append([name, k, *changes(before, after)])
        ratios.append(after / before)
    gates, depth = 1 - gmean(ratios)
    report.text(
        f"From Qiskit's level 3 to `device_circuit` on fake_kingston, at p = 1, medians of "
        f"{len(seeds)} seeds. In geometric mean: {gates:.0%} fewer gates, {depth:.0%} less depth."
    )
    report.table(["graph", "k", "CZ gates", "two-qubit depth"], rows)


def wide_labels(report, backends, limit):
    graphs = mk.named_graph("petersen"), mk.named_graph("heawood")
    graphs, rows = (*graphs, nx.barabasi_albert_graph(11, 2, seed=1)), []
    for name, make, k in WIDE[:limit]:
        rows.append([name, k])
        angles = mk.known_angles(k, 3, 1)
        for backend in backends:
            ratios = []
            for problem in (make(graph, k) for graph in graphs[:limit]):
                (theirs, ours), _ = both_routes(problem, angles, backend, 1)
                analytic = mk.MaxKCutEstimator().estimate(problem, angles).cut_fraction
                assert abs(mk.predict(problem, ours).cut_fraction - analytic) < 1e-9
                ratios.append(np.divide(two_qubit_size(ours), two_qubit_size(theirs)))
            saved = np.transpose([1 - np.max(ratios, axis=0), 1 - np.min(ratios, axis=0)])
            rows[-1] += [f"{100 * least:.0f} to {most:.0%}" for least, most in saved]
    report.text(
        "What is saved on Petersen's and Heawood's graphs and a scale-free one of 11 vertices, at "
        "p = 1. Without noise, `predict` gives the analytic value for every route."
    )
    columns = [f"{what}, {each.name}" for each in backends for what in ("gates", "depth")]
    report.table(["problem", "k", *columns], rows)


def deep(report, backend, p):
    angles, rows = mk.Angles(np.linspace(0.1, 0.9, p), np.linspace(-0.9, -0.1, p)), []
    for name, graph, k in (
        ("chain of 100", nx.path_graph(100), 2),
        ("Heawood", nx.heawood_graph(), 3),
    ):
        circuits, seconds = both_routes(mk.MaxKCutProblem(graph, k), angles, backend, 4)
        sizes = changes(*map(two_qubit_size, circuits))
        rows.append([name, k, *sizes, "{:.1f} → {:.1f}".format(*seconds)])
    report.text(f"On fake_kingston at p = {p}, the search included:")
    report.table(["graph", "k", "CZ gates", "two-qubit depth", "seconds"], rows)


def main() -> None:
    options = option_parser(__doc__).parse_args()
    warnings.filterwarnings("ignore", "Properties of fake_nighthawk")
    report, limit = Report("routing", options.quick), 1 if options.quick else None
    heavy_hex, square = mk.get_backend("fake_kingston"), mk.get_backend("fake_nighthawk")
    narrow_labels(report, heavy_hex, SEEDS[:limit], limit)
    wide_labels(report, (heavy_hex, square)[:limit], limit)
    deep(report, heavy_hex, 3 if options.quick else 100)


if __name__ == "__main__":
    main()
