"""`fit_noise` on simulated shots at k=3, where the true noise is known."""

import time
from dataclasses import replace

import networkx as nx
import numpy as np
from harness import Report, option_parser

import qiskit_maxkcut as mk

VERTICES, PILOTS, DEEPER, SHOTS = 8, (1, 2), 4, 4000


def trial(seed, spoil):
    """A row of the table, for a random cubic graph routed on Kingston."""
    rng, listed = np.random.default_rng(seed), mk.read_noise("fake_kingston")
    problem = mk.MaxKCutProblem(nx.random_regular_graph(3, VERTICES, seed=seed), 3)
    *pilots, deeper = (
        mk.device_circuit(problem, mk.known_angles(3, 3, p), listed) for p in (*PILOTS, DEEPER)
    )
    pairs = (map(pilots[-1].qubits.index, x.qubits) for x in pilots[-1] if len(x.qubits) == 2)
    couplers = sorted({tuple(sorted(pair)) for pair in pairs})
    spoiled = {couplers[i] for i in rng.choice(len(couplers), 2 * (spoil > 1), replace=False)}
    factors = {(source, ()): 2 ** rng.uniform(-1, 1) for source in range(4) if spoil > 1}
    true = replace(listed, factors=factors | {(0, on): spoil * factors[0, ()] for on in spoiled})
    results = mk.MaxKCutSampler(true, seed=seed).run(pilots, shots=SHOTS).result()
    samples = [
        mk.score_counts(problem, result.data.meas, circuit=circuit)
        for result, circuit in zip(results, pilots, strict=True)
    ]
    start = time.process_time()
    noise = mk.fit_noise(problem, samples, listed, max_seconds=None)
    seconds, named = time.process_time() - start, noise.fit["standouts"]
    found = {tuple(each["qubits"]) for each in named}
    fitted, truth = (mk.predict(problem, deeper, each, precision=0.003) for each in (noise, true))
    print(spoiled, named, flush=True)
    return [
        spoil,
        f"{len(found & spoiled)} of {len(spoiled)}",
        len(found - spoiled),
        "yes" if noise.fit["fits"] else "no",
        f"{truth.cut_fraction:.4f} ± {truth.error:.4f}",
        f"{fitted.cut_fraction:.4f} ± {fitted.error:.4f}",
        f"{seconds:.0f}",
    ]


def main():
    options = option_parser(__doc__).parse_args()
    page = Report("fit_simulated", options.quick)
    page.text(
        f"Random cubic graphs of {VERTICES} vertices at k=3, routed on `fake_kingston`. Each kind "
        f"of noise is scaled by 0.5 to 2 and two used couplers by a further factor, or else the "
        f"calibration is true. `MaxKCutSampler` draws {SHOTS} shots at p = 1 and 2, and the fit "
        f"predicts p={DEEPER}."
    )
    cases = list(enumerate([25, 25, 25, 10, 10, 1, 1], start=100))
    rows = [trial(*case) for case in cases[: 1 if options.quick else None]]
    header = "factor", "spoiled found", "others named", "fits", "true", "fitted", "fit, CPU s"
    page.table(header, rows)


if __name__ == "__main__":
    main()
