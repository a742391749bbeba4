"""A plot for each result of the paper and of its sequel, drawn from the rows of any sweep."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qiskit_maxkcut.angles.limit import large_degree_limit
from qiskit_maxkcut.model.checks import check_integer, check_k
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.studies import published
from qiskit_maxkcut.studies.comparison import (
    BASELINES,
    LOCAL_METHODS,
    Comparison,
    NothingToDraw,
    cases_in,
)
from qiskit_maxkcut.studies.drawing import (
    COLORS,
    MARKERS,
    add_legend,
    baseline_label,
    degree_axis,
    draw_baseline,
    draw_means,
    look_of,
    panels,
)
from qiskit_maxkcut.studies.methods import METHODS
from qiskit_maxkcut.studies.presets import LARGE_DEGREE_KS, LOCAL_DEPTHS

_EXTRAPOLATED_DEPTH = 20
Labels = int | Iterable[int] | None


def plot_mixers(results: pd.DataFrame, *, k: Labels = None, max_p: int = 4) -> Figure:
    """Cut fraction against degree for each mixer, beside the classical methods.

    In every plot, a mean's error bar is its 95% interval over the seeds.

    Args:
        results: The rows of `sweep`, `read_sweep` or `paper_results`.
        k: The k to give a panel. The default is each that has QAOA rows.
        max_p: The Grover mixer is drawn at each depth up to this, the others at their deepest.

    Returns:
        The figure.

    >>> from qiskit_maxkcut import paper_results
    >>> [panel.get_title() for panel in plot_mixers(paper_results(), k=[3, 4]).axes]
    ['k = 3', 'k = 4']
    """
    data = Comparison(results)
    shallow = data.select(method="qaoa")
    shallow = shallow[shallow["p"] <= check_integer("max_p", max_p, 1)]
    ks = _chosen_ks(k, shallow)
    figure, axes = panels(len(ks), f"QAOA rows with p up to {max_p}", "degree")
    for labels, panel in zip(ks, axes, strict=True):
        own = shallow[shallow["k"] == labels]
        for p in sorted(set(own["p"])):
            shade = colormaps["Blues"](0.25 + 0.65 * p / shallow["p"].max())
            curve = data.qaoa(labels, p=p)
            draw_means(panel, curve, "degree", color=shade, marker="o", label=f"Grover, p = {p}")
        for mixer, name, look in (
            ("bkkt", "BKKT", {"marker": "o", "ms": 7, "mfc": "none", "mew": 0.8, "ls": ""}),
            ("transverse-field", "transverse field", {"marker": "v", "ls": "--"}),
        ):
            if depths := set(own.loc[own["mixer"] == mixer, "p"]):
                curve = data.qaoa(labels, mixer=mixer, p=max(depths))
                label = f"{name}, p = {max(depths)}"
                draw_means(panel, curve, "degree", color=COLORS[mixer], label=label, **look)
        for method in BASELINES:
            draw_baseline(panel, data.baseline(method, labels))
        degree_axis(panel, labels)
    return add_legend(figure)


def plot_depth(results: pd.DataFrame, *, cases: Iterable[tuple[int, int]] | None = None) -> Figure:
    """Cut fraction against depth for the Grover mixer, over the paper's extrapolation.

    The curve is `fit_depth` on the exact values as deep as the paper's: p = 7, 6, 5 and 4 for
    k = 3 to 6, and all of them for other k. Each classical method is drawn on the largest graphs
    that all panels have.

    Args:
        results: The rows of `sweep`, `read_sweep` or `paper_results`.
        cases: The (k, degree) to give a panel. The default is those that reach the greatest depth.

    Returns:
        The figure.

    >>> from qiskit_maxkcut import paper_results
    >>> plot_depth(paper_results(), cases=[(3, 10)]).axes[0].get_title()
    'k = 3, degree 10'
    """
    data = Comparison(results)
    grover = data.by_depth("qaoa")
    deepest = grover[grover["p"] == grover["p"].max()]
    chosen = _chosen_cases(cases, cases_in(deepest if cases is None else grover))
    figure, axes = panels(len(chosen), "QAOA rows for the Grover mixer", "depth p")
    sizes = {method: _common_size(data, method, chosen) for method in BASELINES}
    for (k, degree), panel in zip(chosen, axes, strict=True):
        _draw_depth(panel, data, k, degree, sizes)
    return add_legend(figure)


def _common_size(data: Comparison, method: str, cases: list[tuple[int, int]]) -> int | None:
    """The largest graph size that every panel has, so that one legend entry serves them all."""
    found = [set(data.sizes(method, *case)) for case in cases]
    return max(set.intersection(*found), default=None)


def _draw_depth(
    panel: Axes, data: Comparison, k: int, degree: int, sizes: dict[str, int | None]
) -> None:
    points = data.qaoa(k, degree=degree)
    exact, color = points["error"] == 0, COLORS["qaoa"]
    look = {"color": color, "marker": "o", "ls": "", "zorder": 4}
    draw_means(panel, points[exact], "p", ms=4, label="QAOA, exact", **look)
    deep = {"ms": 5, "mfc": "white", "capsize": 4, "label": "QAOA, compressed state"}
    draw_means(panel, points[~exact], "p", **look, **deep)
    for method in BASELINES:
        if (mean := data.point(method, k, degree, sizes[method])) is not None:
            level, shade = mean.cut_fraction, COLORS[method]
            panel.axhline(level, color=shade, lw=1.3, label=baseline_label(mean))
            if mean.margin > 0:
                panel.axhspan(level - mean.margin, level + mean.margin, fc=shade, alpha=0.25)
    last = max(_EXTRAPOLATED_DEPTH, int(points["p"].max())) + 1
    # The view is set by what was computed: an extrapolation may run far past 1.
    bottom, top = panel.get_ylim()
    if fitted := data.fit(k, degree):
        fit, _ = fitted
        depths = np.linspace(1, last, 200)
        panel.plot(depths, fit(depths), color="0.4", ls="--", lw=1, label="the paper's fit")
        low, high = fit.interval(depths)
        if np.isfinite(high).all():
            panel.fill_between(depths, low, high, fc="0.5", alpha=0.2, label="its 95% interval")
        top = max(top, min(fit(last), 1) + 0.04 * (top - bottom))
    panel.set(xlim=(0, last), ylim=(bottom, top), title=f"k = {k}, degree {degree}")
    panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def plot_classical(results: pd.DataFrame, *, k: Labels = None) -> Figure:
    """The SDP, DSatur and annealing against degree, at each graph size run at most degrees.

    Args:
        results: The rows of `sweep`, `read_sweep` or `paper_results`.
        k: The k to give a panel. The default is each that has classical rows.

    Returns:
        The figure.

    >>> from qiskit_maxkcut import paper_results
    >>> plot_classical(paper_results(), k=3).axes[0].get_xlabel()
    'degree'
    """
    data = Comparison(results)
    classical = data.select(method=BASELINES)
    ks = _chosen_ks(k, classical)
    figure, axes = panels(len(ks), "classical rows on regular graphs", "degree")
    coverage = classical.groupby("n")["degree"].nunique()
    sizes = sorted(coverage.index[coverage > coverage.max() * 2 / 3], reverse=True)
    for labels, panel in zip(ks, axes, strict=True):
        for method in BASELINES:
            for rank, n in enumerate(sizes):
                smaller = {"ls": (0, (4 / rank, 2)), "mfc": "white", "lw": 1} if rank else {}
                draw_baseline(panel, data.baseline(method, labels, n=n), **smaller)
        if not panel.has_data():
            for method in BASELINES:
                draw_baseline(panel, data.baseline(method, labels))
        degree_axis(panel, labels)
    return add_legend(figure)


def plot_girth(results: pd.DataFrame, *, k: Labels = None) -> Figure:
    """The SDP's mean cut fraction against girth, over the range of the paper's means.

    A graph's girth is the length of its shortest cycle.

    Args:
        results: The rows of `sweep`, `read_sweep` or `paper_results`.
        k: The k to give a panel. The default is each that has SDP rows at several girths.

    Returns:
        The figure.

    >>> from qiskit_maxkcut import paper_results
    >>> plot_girth(paper_results(), k=3).axes[0].get_title()
    'SDP, k = 3, n = 1,000'
    """
    sdp = Comparison(results).select(method="sdp")
    sdp = sdp[sdp.groupby(["k", "degree", "n"])["girth"].transform("size") > 1]
    sdp = sdp[sdp["n"] == sdp["n"].max()]
    ks = _chosen_ks(k, sdp)
    figure, axes = panels(len(ks), "SDP rows at several girths", "least girth")
    degrees = sorted(set(sdp["degree"]))
    for labels, panel in zip(ks, axes, strict=True):
        for rank, degree in enumerate(degrees):
            curve = sdp[(sdp["k"] == labels) & (sdp["degree"] == degree)].sort_values("girth")
            # Set side by side, or the error bars would hide each other.
            curve = curve.assign(girth=curve["girth"] + 0.5 * ((rank + 0.5) / len(degrees) - 0.5))
            shade = colormaps["viridis"](rank / len(degrees))
            look = {"color": shade, "marker": "o", "lw": 0.9, "label": f"degree {degree}"}
            draw_means(panel, curve, "girth", **look)
        theirs = [mean for (of, _), mean in published.sdp_means().items() if of == labels]
        if theirs:
            panel.axhspan(min(theirs), max(theirs), fc="0.5", alpha=0.2, label="the paper's means")
        middle = sdp.loc[sdp["k"] == labels, "cut_fraction"].mean()
        bottom, top = panel.get_ylim()
        panel.set_ylim(min(bottom, middle - 0.004), max(top, middle + 0.004))
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.set_title(f"SDP, k = {labels}, n = {sdp['n'].max():,}")
    return add_legend(figure, columns=5)


def plot_gset(results: pd.DataFrame) -> Figure:
    """DSatur's and annealing's Max-3-Cut on the GSet graphs, as a share of MOH's published cut.

    MOH is Ma and Hao's multiple operator heuristic, the local search that the paper compares with.

    Args:
        results: Rows at k = 3 on graphs that have GSet's names, such as those of `paper_results`.

    Returns:
        The figure.

    >>> from qiskit_maxkcut import paper_results
    >>> len(plot_gset(paper_results()).axes[0].get_xticks())
    71
    """
    table = Comparison(results).gset()
    needs = "rows at k = 3 on GSet graphs such as G1"
    figure, (panel,) = panels(min(len(table), 1), needs, "", "cut as % of MOH's", (11, 4.2))
    places = np.arange(len(table))
    panel.axhline(100, color="0.3", lw=1, label="MOH (Ma and Hao)")
    theirs = 100 * table["dsatur"] / table["moh"]
    panel.plot(places, theirs, "o", color="0.5", mfc="none", ms=8, label="DSatur in the paper")
    for method in ("dsatur", "anneal"):
        ours = 100 * table[f"our_{method}"] / table["moh"]
        if ours.notna().any():
            effort = f", {table['sweeps'].iloc[0]:,} sweeps" if method == "anneal" else ""
            label = METHODS[method].title + effort
            panel.plot(places, ours, MARKERS[method], color=COLORS[method], ms=4, label=label)
    panel.set_xticks(places, table.index, rotation=90, fontsize=7)
    panel.set(xlim=(-1, len(table)), title="Max-3-Cut on GSet")
    return add_legend(figure)


def plot_rivals(results: pd.DataFrame, *, cases: Iterable[tuple[int, int]] | None = None) -> Figure:
    """QAOA at depth p beside the classical algorithms that also see just p steps.

    Args:
        results: The rows of `sweep`, `read_sweep` or `paper_results`.
        cases: The (k, degree) to give a panel. The default is each that has a local algorithm.

    Returns:
        The figure, with cut fraction against depth in each panel.

    >>> from qiskit_maxkcut import paper_results
    >>> plot_rivals(paper_results(), cases=[(3, 4)]).axes[0].get_title()
    'k = 3, degree 4'
    """
    data = Comparison(results)
    chosen = _chosen_cases(cases, data.local_cases())
    figure, axes = panels(len(chosen), "mean-field or local-vector rows", "depth or radius p")
    for (k, degree), panel in zip(chosen, axes, strict=True):
        for method in ("qaoa", *LOCAL_METHODS):
            draw_means(panel, data.by_depth(method, k, degree), "p", **look_of(method))
            _draw_published(panel, published.sequel(method, k, degree), "published")
        if (best := data.point("anneal", k, degree)) is not None:
            label = "annealing (sees the whole graph)"
            panel.axhline(best.cut_fraction, color=COLORS["anneal"], lw=1, ls="--", label=label)
        panel.set_title(f"k = {k}, degree {degree}")
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return add_legend(figure, columns=5)


def plot_leads(results: pd.DataFrame) -> Figure:
    """QAOA's lead over the better local algorithm of equal radius, against degree."""
    leads = Comparison(results).local_leads()
    leads = leads[leads.groupby(["k", "p"])["degree"].transform("nunique") > 1]
    ks = sorted(set(leads["k"]))
    needs = "QAOA and local algorithms at several degrees"
    figure, axes = panels(len(ks), needs, "degree", "QAOA less the better local algorithm")
    depths = sorted(set(leads["p"]))
    for k, panel in zip(ks, axes, strict=True):
        for p, curve in leads[leads["k"] == k].groupby("p"):
            shade = colormaps["viridis"](depths.index(p) / len(depths))
            draw_means(panel, curve, "degree", color=shade, marker="o", label=f"p = {p}")
        degree_axis(panel, k)
        panel.axhline(0, color="0.2", lw=1)
    return add_legend(figure, columns=6)


def plot_large_degree(_: pd.DataFrame) -> Figure:
    """The coefficient C of the cut fraction (k − 1)/k + C/√degree, against depth."""
    figure, (panel,) = panels(1, "", "depth p", "C, in (k − 1)/k + C/√degree")
    depths = range(1, max(LOCAL_DEPTHS) + 1)
    for k in LARGE_DEGREE_KS:
        limits = [large_degree_limit(k, p) for p in depths]
        values, errors = zip(*((each.coefficient, each.error) for each in limits), strict=True)
        panel.errorbar(depths, values, errors, marker="o", ms=3.5, lw=1.3, label=f"k = {k}")
        _draw_published(panel, published.sequel("coefficient", k), f"published, k = {k}")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    return add_legend(figure)


def plot_solvers(results: pd.DataFrame) -> Figure:
    """Recursive and warm-started QAOA against degree, beside classical solvers on those graphs."""
    data = Comparison(results)
    ours = data.qaoa_solvers()
    ks = sorted(set(ours["k"]))
    figure, axes = panels(len(ks), "rqaoa or warm-qaoa rows", "degree")
    for k, panel in zip(ks, axes, strict=True):
        own = ours[ours["k"] == k]
        for method in BASELINES:
            means = data.baseline(method, k, n=own["n"].iloc[0])
            draw_means(
                panel, means[means["degree"].isin(own["degree"])], "degree", **look_of(method)
            )
        for title, means in own.groupby("title"):
            first = means.iloc[0]
            is_warm = first.method != "rqaoa"
            color = COLORS.get(first.start if is_warm else "qaoa", "0.3")
            look = {"color": color, "marker": "o", "mfc": "white", "ls": "--" if is_warm else "-"}
            draw_means(panel, means.sort_values("degree"), "degree", label=title, ms=5, **look)
        panel.set_title(f"k = {k}, n = {own['n'].iloc[0]:,}")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    return add_legend(figure, columns=3)


def _draw_published(panel: Axes, values: dict[int, float], label: str) -> None:
    if values:
        panel.plot(list(values), list(values.values()), "kx", ms=5, mew=0.9, zorder=5, label=label)


def _chosen_cases(
    wanted: Iterable[object] | None, present: list[tuple[int, int]]
) -> list[tuple[int, int]]:
    if wanted is None:
        return present
    chosen = []
    for case in wanted if isinstance(wanted, Iterable) else [wanted]:
        if not isinstance(case, tuple | list) or len(case) != 2:
            raise MaxKCutError(f"cases must be a list of (k, degree), and it holds {case!r}.")
        if tuple(case) not in present:
            raise NothingToDraw(f"The results hold no row for this plot at (k, degree) = {case}.")
        chosen.append((case[0], case[1]))
    return chosen


def _chosen_ks(wanted: Labels, means: pd.DataFrame) -> list[int]:
    present = sorted(map(int, set(means["k"])))
    if wanted is None:
        return present
    ks = [check_k(k) for k in (wanted if isinstance(wanted, Iterable) else [wanted])]
    for k in ks:
        if k not in present:
            raise NothingToDraw(f"The results hold rows for this plot at k = {present}, not {k}.")
    return ks
