"""The named figures that ``maxkcut plot`` saves."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from qiskit_maxkcut.model.files import write_atomically
from qiskit_maxkcut.studies import plots
from qiskit_maxkcut.studies.presets import DEEP_CASES, HIGH_K_CASES, RIVAL_CASES

FORMATS = ("png", "pdf", "svg")
Plot = Callable[[pd.DataFrame], Figure]

SWEEP_FIGURES: dict[str, Plot] = {
    "mixers": plots.plot_mixers,
    "depth": plots.plot_depth,
    "classical": plots.plot_classical,
    "girth": plots.plot_girth,
    "gset": plots.plot_gset,
    "rivals": plots.plot_rivals,
    "leads": plots.plot_leads,
    "solvers": plots.plot_solvers,
}
PAPER_FIGURES: dict[str, Plot] = SWEEP_FIGURES | {
    "mixers": partial(plots.plot_mixers, k=(3, 4)),
    "depth": partial(plots.plot_depth, cases=DEEP_CASES),
    "rivals": partial(plots.plot_rivals, cases=RIVAL_CASES),
    "large-degree": plots.plot_large_degree,
    "mixers-high-k": partial(plots.plot_mixers, k=(6, 8), max_p=3),
    "depth-high-k": partial(plots.plot_depth, cases=HIGH_K_CASES),
}


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure in the format that its suffix names, and close it."""
    content = io.BytesIO()
    try:
        figure.savefig(content, format=path.suffix[1:], dpi=120)
    finally:
        plt.close(figure)
    if path.suffix == ".png":
        # A palette makes a plot a third of the size, and it looks the same.
        image = Image.open(content).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        content = io.BytesIO()
        image.save(content, "png", optimize=True)
    write_atomically(path, content.getvalue())
