"""What the plots share: panels, colours, baselines and one legend."""

import math
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from qiskit_maxkcut.graphs.regular import colorability_threshold
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.studies.comparison import NothingToDraw
from qiskit_maxkcut.studies.methods import METHODS

# Okabe and Ito's colours, which stay apart under colour blindness.
COLORS = {
    "qaoa": "#0072B2",
    "bkkt": "#000000",
    "transverse-field": "#CC79A7",
    "sdp": "#E69F00",
    "dsatur": "#009E73",
    "anneal": "#D55E00",
    "mean-field": "#CC79A7",
    "local-vector": "#E69F00",
}
MARKERS = {"sdp": "s", "dsatur": "^", "anneal": "D"}
MARKERS |= {"qaoa": "o", "mean-field": "v", "local-vector": "s"}
_MOST_PANELS = 24


def panels(
    count: int,
    needs: str,
    x_label: str,
    y_label: str = "cut fraction",
    size: tuple[float, float] | None = None,
) -> tuple[Figure, list[Axes]]:
    """A figure with ``count`` panels. ``needs`` says which rows would give it any."""
    if not count:
        raise NothingToDraw(f"This plot needs {needs}, and the results hold none.")
    if count > _MOST_PANELS:
        raise MaxKCutError(
            f"A figure holds at most {_MOST_PANELS} panels, and this one would have {count}. "
            "Call the plotting function with a selection."
        )
    columns = min(count, 3 if count <= 9 else 4)
    rows = math.ceil(count / columns)
    size = size or ((10, 4.6) if count < 3 else (3.5 * columns, 2.9 * rows + 0.7))
    figure = plt.figure(figsize=size, layout="constrained")
    if "inline" in plt.get_backend():  # Or a notebook would show it twice.
        plt.close(figure)
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for index, panel in enumerate(axes):
        panel.grid(color="0.92")
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
        panel.ticklabel_format(axis="y", useOffset=False)
        if index % columns == 0:
            panel.set_ylabel(y_label)
        if index + columns >= count:
            panel.set_xlabel(x_label)
    return figure, axes


def degree_axis(panel: Axes, k: int) -> None:
    """Make the drawn degrees a logarithmic axis, and mark up to where graphs are colourable."""
    lowest, highest = panel.dataLim.intervalx
    threshold = colorability_threshold(k)
    if 0 < threshold <= highest:
        panel.axvline(threshold, color="0.45", ls="--", lw=1, label="colourable to the left")
        lowest = min(lowest, threshold)
    panel.set_xscale("log")
    panel.set_xlim(lowest / 1.1, highest * 1.1)
    round_degrees = (1, 2, 3, 5, 10, 20, 40, 100, 200, 500, 1000)
    ticks = [degree for degree in round_degrees if lowest <= degree <= highest]
    ticks = ticks if len(ticks) > 1 else sorted({round(lowest), round(highest)})
    panel.set_xticks(ticks, map(str, ticks))
    panel.xaxis.set_minor_locator(NullLocator())
    panel.set_title(f"k = {k}")


def draw_means(panel: Axes, means: pd.DataFrame, x: str, **style: Any) -> None:
    """Means against the input ``x``, with their error bars."""
    if len(means):
        style = {"ms": 3.5, "lw": 1.3} | style
        across, margins = means[x].to_numpy(float), means["margin"].to_numpy(float)
        panel.errorbar(across, means["cut_fraction"].to_numpy(), margins, **style)


def look_of(method: str) -> dict[str, Any]:
    """A method's colour, marker and name in a legend."""
    return {"color": COLORS[method], "marker": MARKERS[method], "label": METHODS[method].title}


def draw_baseline(panel: Axes, means: pd.DataFrame, **style: Any) -> None:
    """One classical method at one graph size, against degree."""
    if len(means):
        first = means.iloc[0]
        look = look_of(first.method) | {"label": baseline_label(first)}
        draw_means(panel, means, "degree", **look, **style)


def baseline_label(mean: Any) -> str:
    """A method with its graph size."""
    return f"{METHODS[mean.method].title}, n = {mean.n:,}"


def add_legend(figure: Figure, columns: int = 4) -> Figure:
    """One legend under the panels, with each label once."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )
    return figure
