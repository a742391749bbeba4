"""Compare device_circuit with Qiskit's level 3 on the edge-by-edge circuit, on FakeKingston."""

import time

import numpy as np
from harness import Report, option_parser
from qiskit import transpile
from scipy.stats import gmean

import qiskit_maxkcut as mk
from qiskit_maxkcut.circuits.routing.sizes import two_qubit_size

SEEDS = (1, 2, 3)


def compare(problem, angles, backend, seeds):
    """The cells of one row, the ratios of gates and depth, and whether any seed was worse."""
    plain = mk.qaoa_circuit(problem, angles).measure_all(inplace=False)
    theirs, ours, seconds = [], [], []
    for seed in seeds:
        baseline = transpile(plain, backend, optimization_level=3, seed_transpiler=seed)
        theirs.append(two_qubit_size(baseline))
        start = time.perf_counter()
        ours.append(two_qubit_size(mk.device_circuit(problem, angles, backend, seed)))
        seconds.append(time.perf_counter() - start)
    before, after = np.median(theirs, axis=0), np.median(ours, axis=0)
    cells = [f"{a:.0f} → {b:.0f} ({b / a - 1:+.0%})" for a, b in zip(before, after, strict=True)]
    return [*cells, f"{np.median(seconds):.1f}"], after / before, np.greater(ours, theirs).any()


def main() -> None:
    options = option_parser(__doc__).parse_args()
    report, backend = Report("routing", options.quick), mk.get_backend("fake_kingston")
    seeds, limit = (SEEDS[:1], 1) if options.quick else (SEEDS, None)
    petersen, header = mk.named_graph("petersen"), ["CZ gates", "two-qubit depth", "our seconds"]
    graphs = {"Petersen": petersen, "Heawood": mk.named_graph("heawood")}
    graphs["random 3-regular, 40 vertices"] = mk.random_regular_graph(3, 40)
    rows, ratios, worse = [], [], 0
    for k, name in [(k, name) for k in (3, 4) for name in graphs][:limit]:
        problem = mk.MaxKCutProblem(graphs[name], k)
        cells, ratio, is_worse = compare(problem, mk.known_angles(k, 3, 1), backend, seeds)
        rows.append([name, k, *cells])
        ratios.append(ratio)
        worse += is_worse
    report.text(f"p = 1, medians of {len(seeds)} seeds, from Qiskit's level 3 to `device_circuit`.")
    report.table(["graph", "k", *header], rows)
    gates, depth = 1 - gmean(ratios)
    report.text(
        f"In geometric mean there are {gates:.0%} fewer gates and {depth:.0%} less depth. "
        f"In {worse} of the {len(rows)} cases some seed is worse in either."
    )

    cut, angles = mk.MaxKCutProblem(petersen, 3), mk.known_angles(3, 3, 1)
    others = {
        "one-hot cut, k = 3": cut.encoded("one-hot"),
        "warm-started cut, k = 3": cut.warm_started(mk.dsatur(cut)),
        "cut, k = 5": mk.MaxKCutProblem(petersen, 5),
    } | {
        f"labels two apart, k = {k}": mk.IntegerGraphProblem(
            petersen, k, score=lambda a, b: abs(a - b) >= 2
        )
        for k in (3, 4)
    }
    report.text("Other problems on Petersen's graph, in the same way:")
    report.table(
        ["problem", *header],
        [[name, *compare(others[name], angles, backend, seeds)[0]] for name in [*others][:limit]],
    )


if __name__ == "__main__":
    main()
