"""Time the exact tree formula against the paper's recipe and a plain NumPy light cone."""

from functools import partial
from typing import Any

import numpy as np
from harness import Report, best_seconds, load_prototype, option_parser, verdict

import qiskit_maxkcut as mk
from qiskit_maxkcut.evaluators.tree.reference import fourier_expectation
from qiskit_maxkcut.model.mixers import mixer_matrices

DEGREE = 10


def schedule(p: int) -> mk.Angles:
    return mk.Angles(np.linspace(0.2, 0.6, p), np.linspace(-1.1, -0.3, p))


def warm_seconds(work: Any) -> float:
    first = best_seconds(work, 2)
    return min(first, best_seconds(work, max(2, min(200, int(1 / first)))))


def compared(case: str, baseline: Any, ours: Any, target: int) -> list[object]:
    values = []
    theirs, mine = best_seconds(lambda: values.append(baseline()), 1), warm_seconds(ours)
    if theirs < 3:
        theirs = min(theirs, best_seconds(baseline, 2))
    gap = abs(values[0] - ours())
    times = f"{theirs:.3g}", f"{mine:.3g}", f"{theirs / mine:,.0f}x", f"{gap:.0e}"
    return [case, *times, f"{target:,}x", verdict(theirs / mine >= target and gap < 1e-6)]


def speed_ups(report: Report, quick: bool, prototype: Any) -> None:
    rows = []
    for k, p in [(3, 4)] if quick else [(3, 6), (4, 5), (8, 3)]:
        angles, same = schedule(p), np.eye(k)[0]
        recipe = partial(fourier_expectation, DEGREE, angles, same, 1 - same, np.full(k, k**-0.5))
        if prototype:
            recipe = partial(
                prototype.paper_recipe, k, DEGREE, angles.gammas, mixer_matrices(k, angles)
            )
        ours = partial(mk.tree_cut_fraction, k, DEGREE, angles)
        rows.append(compared(f"the paper's FFT recipe, k={k}, p={p}", recipe, ours, 1000))
    for k, p, general in [(2, 12, False), (3, 7, True)] if prototype and not quick else []:
        angles, rng = schedule(p), np.random.default_rng(1)
        cost, observable = rng.uniform(size=(2, k, k))
        model = ((cost + cost.T) / 2, observable) if general else ()
        plain = partial(
            prototype.light_cone, k, DEGREE, angles.gammas, mixer_matrices(k, angles), *model
        )
        ours = partial(mk.tree_expectation, k, DEGREE, angles, *model)
        case = f"NumPy light cone, k={k}, p={p}" + ", random cost" * general
        rows.append(compared(case, plain, ours, 3 if general else 10))
    report.text(f"Warm calls at degree {DEGREE} with the Grover mixer, each the best of its runs.")
    report.table(
        ["baseline", "its seconds", "ours", "speed-up", "values differ by", "target", ""], rows
    )


def gradients(report: Report, quick: bool) -> None:
    rows = []
    cases = [(3, 6, "grover"), (4, 5, "grover"), (8, 3, "grover"), (2, 12, "grover")]
    cases += [(3, 8, "grover"), (5, 6, "grover"), (3, 6, "bkkt"), (4, 5, "transverse-field")]
    for k, p, mixer in cases[: 1 if quick else None]:
        gammas, betas = schedule(p).gammas, schedule(p).betas
        angles = mk.Angles(gammas, np.outer(betas, range(k)) if mixer == "bkkt" else betas, mixer)
        works = [partial(f, k, DEGREE, angles) for f in (mk.tree_cut_fraction, mk.tree_gradient)]
        # In turns, so that a slow spell of the machine meets both.
        value, both = np.min([[warm_seconds(work) for work in works] for _ in range(3)], axis=0)
        rows.append(
            [k, p, mixer, f"{value:.3g}", f"{both / value:.1f}x", verdict(both <= 4 * value)]
        )
    report.table(["k", "p", "mixer", "value (s)", "value and gradient", "target: 4x"], rows)


def main() -> None:
    options = option_parser(__doc__).parse_args()
    report = Report("tree", options.quick)
    speed_ups(report, options.quick, load_prototype(options.prototypes, "exact_tree"))
    gradients(report, options.quick)


if __name__ == "__main__":
    main()
