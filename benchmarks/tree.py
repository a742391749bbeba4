"""Time the exact tree formula against the paper's recipe, and its gradient."""

import sys
from functools import partial
from typing import Any

import numpy as np
from harness import ROOT, Report, best_seconds, option_parser

import qiskit_maxkcut as mk

sys.path.append(str(ROOT))
from tools.paper_recipes import fourier_expectation

DEGREE = 10


def schedule(p: int) -> mk.Angles:
    return mk.Angles(np.linspace(0.2, 0.6, p), np.linspace(-1.1, -0.3, p))


def warm_seconds(work: Any) -> float:
    first = best_seconds(work, 2)
    return min(first, best_seconds(work, max(2, min(200, int(1 / first)))))


def against_the_paper(report: Report, quick: bool) -> None:
    rows = []
    for k, p in [(3, 4)] if quick else [(3, 6), (4, 5), (8, 3)]:
        angles, same, values = schedule(p), np.eye(k)[0], []
        recipe = partial(fourier_expectation, DEGREE, angles, same, 1 - same, np.full(k, k**-0.5))
        theirs = best_seconds(lambda: values.append(recipe()), 1)  # noqa: B023
        ours = partial(mk.tree_cut_fraction, k, DEGREE, angles)
        mine, gap = warm_seconds(ours), abs(values[0] - ours())
        rows.append([k, p, f"{theirs:.3g}", f"{mine:.3g}", f"{theirs / mine:,.0f}x", f"{gap:.0e}"])
    report.text(
        f"Degree {DEGREE}, with the Grover mixer. The baseline is the paper's procedure by FFT, as "
        "we wrote it in `tools/paper_recipes.py`. Ours is the best of its warm runs."
    )
    report.table(["k", "p", "the paper's (s)", "ours (s)", "speed-up", "values differ by"], rows)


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
        rows.append([k, p, mixer, f"{value:.3g}", f"{both:.3g}", f"{both / value:.1f}x"])
    report.text("What the gradient adds to one value.")
    report.table(["k", "p", "mixer", "value (s)", "value and gradient (s)", "ratio"], rows)


def main() -> None:
    options = option_parser(__doc__).parse_args()
    report = Report("tree", options.quick)
    against_the_paper(report, options.quick)
    gradients(report, options.quick)


if __name__ == "__main__":
    main()
