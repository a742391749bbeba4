"""The picture of a cross-check."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.results import Estimate
from qiskit_maxkcut.primitives.shots import Sample

_MOST_BARS = 50


def draw_shots(ax: Axes, sampled: Sample, analytic: Estimate, z_score: float) -> None:
    """A histogram of the shots, with lines at their mean and at the analytic value."""
    series: list[tuple[str, FloatArray, dict[str, Any]]]
    series = [("shots", sampled.cut_fractions, {"color": "C0", "alpha": 0.45, "rwidth": 0.9})]
    if sampled.improved:
        outline = {"color": "C2", "histtype": "step"}
        series.append(("after local search", sampled.improved.cut_fractions, outline))
    edges = _bin_edges(np.concatenate([values for _, values, _ in series])).tolist()
    for name, values, style in series:
        ax.hist(values, edges, weights=np.full(len(values), 1 / len(values)), label=name, **style)
    mean, error = sampled.cut_fraction, sampled.error
    ax.axvspan(mean - error, mean + error, color="C0", alpha=0.3, linewidth=0)
    ax.axvline(mean, color="C0", label=f"sampled {mean:.4f} ± {error:.4f}")
    value = analytic.cut_fraction
    ax.axvline(value, color="C3", linestyle="--", label=f"analytic {value:.4f}")
    ax.set(xlabel="cut fraction", ylabel="share of shots")
    ax.set_title(
        f"{sampled.shots} shots on {sampled.backend}, z = {z_score:+.1f}", parse_math=False
    )
    ax.legend(frameon=False)


def _bin_edges(values: FloatArray) -> FloatArray:
    """Bins that each hold equally many possible cuts, where cuts lie on a grid."""
    levels = np.unique(values.round(12))
    span = levels[-1] - levels[0]
    step = max(np.diff(levels).min(), span / 1000) if len(levels) > 1 else 0.02
    width = step * np.ceil((span / step + 1) / _MOST_BARS)
    return levels[0] - step / 2 + width * np.arange(int((span + step / 2) / width) + 2)
