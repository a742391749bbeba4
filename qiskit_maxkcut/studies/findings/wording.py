"""Numbers, lists and tables as Markdown."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qiskit_maxkcut.studies.fit import Crossing

NOT_COMPUTED = "not computed"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def value(mean: Any) -> str:
    """A cut fraction, with its error unless it is exact."""
    if mean is None:
        return "–"
    if not mean.error > 0:
        return f"{mean.cut_fraction:.4f}"
    return f"{mean.cut_fraction:.4f} ± {max(mean.error, 1e-4):.4f}"


def small(number: float) -> str:
    """A difference whose size matters more than its digits.

    >>> small(0.00123), small(3.2e-6), small(1e-13)
    ('0.0012', '3e-06', 'under 1e-08')
    """
    if abs(number) < 1e-8:
        return "under 1e-08"
    return f"{number:.4f}" if abs(number) >= 1e-4 else f"{number:.0e}"


def numbers(values: Iterable[int]) -> str:
    """Whole numbers, with runs shortened.

    >>> numbers([3, 4, 5, 6, 10, 11, 20])
    '3–6, 10, 11, 20'
    """
    runs: list[list[int]] = []
    for number in sorted(values):
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(
        f"{run[0]}–{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs
    )


def standing(orders: Mapping[int, int]) -> str:
    """Where one method leads another, from the `order` at each degree.

    >>> standing({3: 1, 4: 1, 5: 0, 10: -1})
    'ahead at degrees 3, 4; too close to call at degree 5; behind at degree 10'
    """
    parts = []
    for sign, words in ((1, "ahead"), (0, "too close to call"), (-1, "behind")):
        if degrees := [degree for degree, found in orders.items() if found == sign]:
            parts.append(f"{words} at degree{'s' * (len(degrees) > 1)} {numbers(degrees)}")
    return "; ".join(parts) or NOT_COMPUTED


def predicted_depth(crossing: Crossing) -> str:
    """A fit's crossing with its interval.

    >>> predicted_depth(Crossing(9.62, 8.1, math.inf))
    '9.6 (8.1 to never)'
    """
    depth, low, high = (
        "never" if p == math.inf else f"{p:.1f}" if p < 100 else "over 100" for p in crossing
    )
    return depth if depth == low == high else f"{depth} ({low} to {high})"
