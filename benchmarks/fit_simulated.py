"""`fit_noise` on simulated shots at k=3, where the true noise is known."""

import time
from dataclasses import replace

import networkx as nx
import numpy as np
from harness import Report, option_parser

import qiskit_maxkcut as mk

VERTICES, PILOTS, DEEPER, SHOTS, SPOILED = 8, (1, 2), 4, 4000, 10


def trial(seed, spoil):
    """A row of the table, for a random cubic graph routed on Kingston."""
    rng, listed = np.random.default_rng(seed), mk.read_noise("fake_kingston")
    problem = mk.MaxKCutProblem(nx.random_regular_graph(3, VERTICES, seed=seed), 3)
    *pilots, deeper = (
        mk.device_circuit(problem, mk.known_angles(3, 3, p), listed) for p in (*PILOTS, DEEPER)
    )
    pairs = (map(pilots[-1].qubits.index, x.qubits) for x in pilots[-1] if len(x.qubits) == 2)
    couplers = sorted({tuple(sorted(pair)) for pair in pairs})
    spoiled = {couplers[i] for i in rng.choice(len(couplers), 2 * spoil, replace=False)}
    factors = {(source, ()): 2 ** rng.uniform(-1, 1) for source in range(4) if spoil}
    true = replace(listed, factors=factors | {(0, on): SPOILED * factors[0, ()] for on in spoiled})
    results = mk.MaxKCutSampler(true, seed=seed).run(pilots, shots=SHOTS).result()
    samples = [
        mk.score_counts(problem, result.data.meas, circuit=circuit)
        for result, circuit in zip(results, pilots, strict=True)
    ]
    start = time.process_time()
    noise = mk.fit_noise(problem, samples, listed)
    seconds, named = time.process_time() - start, noise.fit["standouts"]
    found = {tuple(each["qubits"]) for each in named}
    fitted, truth = (mk.predict(problem, deeper, each, precision=0.002) for each in (noise, true))
    print(spoiled, named, noise.fit["notes"], flush=True)
    return [
        seed,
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
        f"of noise is scaled by 0.5 to 2 and two used couplers by {SPOILED} more, or else the "
        f"calibration is true. `MaxKCutSampler` draws {SHOTS} shots at p = 1 and 2, and the fit "
        f"predicts p={DEEPER}."
    )
    cases = [(seed, seed < 106) for seed in range(100, 109)]
    rows = [trial(*case) for case in cases[: 1 if options.quick else None]]
    header = "seed", "spoiled found", "others named", "fits", "true", "fitted", "fit, CPU s"
    page.table(header, rows)


if __name__ == "__main__":
    main()
