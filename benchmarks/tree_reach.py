"""Time and memory of the deepest exact evaluations, each in a process of its own."""

from harness import Report, in_fresh_process, option_parser

import qiskit_maxkcut as mk
from qiskit_maxkcut.angles.ladder import best_rung
from qiskit_maxkcut.evaluators.tree.formula import memory_needed

DEGREE = 10
CASES = [(2, 15), (3, 10), (4, 8), (5, 7), (8, 6)]


def angles_for(k: int, p: int) -> mk.Angles:
    return best_rung(k, DEGREE, p, "grover").filled(p)[0]


def main() -> None:
    options = option_parser(__doc__).parse_args()
    report, rows = Report("tree_reach", options.quick), []
    for k, p in [(4, 6)] if options.quick else CASES:
        angles = angles_for(k, p)
        value, seconds, peak = in_fresh_process(mk.tree_cut_fraction, k, DEGREE, angles)
        deep = mk.deep_cut_fraction(k, DEGREE, angles)
        planned = memory_needed(k, p, symmetric=True, gradient=False) / 1e9
        rows.append(
            [
                *(k, p, f"{value:.8f}", f"{seconds:.1f}", f"{peak:.2f} ({planned:.2f})"),
                f"{16 * k ** (2 * p + 2) / 1e9:,.0f}",
                f"{deep.cut_fraction - value:+.1e} ({deep.error:.1e})",
            ]
        )
    report.text(
        f"Degree {DEGREE}, with the Grover mixer and the default angles. The last column is the "
        "compressed tree at bond size 64 less the exact value, with its stated error in brackets."
    )
    header = [
        "k",
        "p",
        "cut fraction",
        "seconds",
        "peak GB (planned)",
        "GB in one array of the paper's",
    ]
    report.table([*header, "compressed"], rows)


if __name__ == "__main__":
    main()
