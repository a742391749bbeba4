"""Compare device_circuit with Qiskit's level 3 on the edge-by-edge circuit, on FakeKingston."""

import time

import numpy as np
from harness import Report, option_parser, verdict
from qiskit import transpile
from scipy.stats import gmean

import qiskit_maxkcut as mk
from qiskit_maxkcut.circuits.routing.sizes import two_qubit_size


def main() -> None:
    options = option_parser(__doc__).parse_args()
    report, backend = Report("routing", options.quick), mk.get_backend("fake_kingston")
    graphs = {"Petersen": mk.named_graph("petersen"), "Heawood": mk.named_graph("heawood")}
    graphs["random 3-regular, 40 vertices"] = mk.random_regular_graph(3, 40)
    cases = [(k, name) for k in (3, 4) for name in graphs]
    rows, ratios, never_worse = [], [], True
    for k, name in cases[: 1 if options.quick else None]:
        problem, angles = mk.MaxKCutProblem(graphs[name], k), mk.known_angles(k, 3, 1)
        plain = mk.qaoa_circuit(problem, angles).measure_all(inplace=False)
        theirs, ours, seconds = [], [], []
        for seed in range(1, 6):
            theirs.append(
                two_qubit_size(
                    transpile(plain, backend, optimization_level=3, seed_transpiler=seed)
                )
            )
            start = time.perf_counter()
            ours.append(two_qubit_size(mk.device_circuit(problem, angles, backend, seed)))
            seconds.append(time.perf_counter() - start)
        never_worse &= bool(np.less_equal(ours, theirs).all())
        before, after = np.median(theirs, axis=0), np.median(ours, axis=0)
        ratios.append(after / before)
        cells = [
            f"{a:.0f} → {b:.0f} ({b / a - 1:+.0%})" for a, b in zip(before, after, strict=True)
        ]
        rows.append([name, k, *cells, f"{np.median(seconds):.1f}"])
    report.text("p = 1, medians of 5 seeds, from Qiskit's level 3 to `device_circuit`.")
    report.table(["graph", "k", "CZ gates", "two-qubit depth", "our seconds"], rows)
    gates, depth = 1 - gmean(ratios)
    report.text(
        f"In geometric mean there are {gates:.0%} fewer gates (target 25%: "
        f"{verdict(gates >= 0.25)}) and {depth:.0%} less depth (target 30%: "
        f"{verdict(depth >= 0.3)}). No seed may be worse in either: {verdict(never_worse)}."
    )


if __name__ == "__main__":
    main()
