"""The detailed tables: one for each question put to the results."""

import pandas as pd

from qiskit_maxkcut.angles.limit import large_degree_limit
from qiskit_maxkcut.studies import presets, published
from qiskit_maxkcut.studies.comparison import BASELINES, LOCAL_METHODS, Comparison, order, passing
from qiskit_maxkcut.studies.findings.wording import predicted_depth, small, standing, table, value
from qiskit_maxkcut.studies.methods import METHODS

_DEEP_DEPTHS = (10, 12, 16, 20)
_LOCAL_DEPTHS = (2, 4, 8, 12, 16, 20)


def crossover(data: Comparison) -> str:
    """Where depth 4 stops beating the SDP."""
    sizes = data.sizes("sdp", tuple(presets.CROSSOVER_DEGREES))
    answers, rows = [], []
    for k, degrees in presets.CROSSOVER_DEGREES.items():
        for n, orders in data.against_sdp(k).items():
            answers.append(f"- k = {k}, {n:,} vertices: QAOA is {standing(orders)}.")
        for qaoa in data.qaoa(k, p=4, degree=degrees).itertuples():
            sdps = [data.point("sdp", k, qaoa.degree, n) for n in sizes]
            cells = [
                f"**{value(sdp)}**" if sdp is not None and order(sdp, qaoa) > 0 else value(sdp)
                for sdp in sdps
            ]
            rows.append([k, qaoa.degree, value(qaoa), *cells])
    header = ["k", "degree", "QAOA, p = 4", *(f"SDP, n = {n:,}" for n in sizes)]
    return "\n".join(answers) + "\n\n" + table(header, rows)


def mixers(data: Comparison) -> str:
    """BKKT and the transverse field against the Grover mixer."""
    rows = []
    for (k, p), _ in data.select(mixer="bkkt").groupby(["k", "p"]):
        gains = data.mixer_leads(k, "bkkt", "grover", p)
        leads = data.mixer_leads(k, "grover", "transverse-field", p)
        lead = f"{leads.min():.4f} to {leads.max():.4f}" if len(leads) else "–"
        rows.append([k, p, len(gains), small(gains.max()), lead])
    return table(["k", "p", "degrees", "BKKT's largest gain", "Grover less transverse field"], rows)


def depth(data: Comparison) -> str:
    """The computed values at great depth."""
    rows = []
    for k, degree in presets.DEEP_CASES:
        points = data.qaoa(k, degree=degree)
        last = points[points["error"] == 0].iloc[-1]
        rows.append([k, degree, f"{value(last)} (p = {last.p})", *_values_at(points, _DEEP_DEPTHS)])
    return table(["k", "degree", "deepest exact", *_headings(_DEEP_DEPTHS)], rows)


def crossings(data: Comparison, cases: tuple[tuple[int, int], ...], largest_sizes: int) -> str:
    """Where QAOA passes DSatur on its largest graphs, as computed and as the fit has it."""
    rows = []
    for k, degree in cases:
        fitted = data.fit(k, degree)
        for n in data.sizes("dsatur", k, degree)[-largest_sizes:]:
            dsatur = data.point("dsatur", k, degree, n)
            found = passing(data.qaoa(k, degree=degree), dsatur)
            guess = "–"
            if fitted:
                crossing = fitted[0].crossing(dsatur.cut_fraction, error=dsatur.margin)
                guess = predicted_depth(crossing)
            rows.append([k, degree, f"{dsatur.runs} of {n:,}", value(dsatur), found, guess])
    header = ["k", "degree", "graphs", "DSatur", "QAOA passes it", "depth by the paper's fit"]
    return table(header, rows)


def fit(data: Comparison) -> str:
    """How far the paper's fit lies from the computed values."""
    rows = []
    for k, degree in presets.DEEP_CASES:
        if fitted := data.fit(k, degree):
            curve, last = fitted
            misses = data.fit_misses(k, degree)
            cells = [
                "–" if p not in misses else f"{misses[p][0]:+.4f}{'' if misses[p][1] else ' †'}"
                for p in _DEEP_DEPTHS
            ]
            parameters = ", ".join(f"{x:.2f}" for x in (curve.m, curve.a, curve.c, curve.b))
            rows.append([k, degree, f"1–{last}", parameters, small(curve.residual), *cells])
    header = ["k", "degree", "fitted p", "m, a, c, b", "largest residual"]
    return table([*header, *_headings(_DEEP_DEPTHS)], rows)


def annealing(data: Comparison) -> str:
    """How far ahead annealing is."""
    rows = []
    for k, degree in presets.DEEP_CASES:
        if (best := data.point("anneal", k, degree)) is None:
            continue
        dsatur = data.point("dsatur", k, degree, best.n)
        deepest = data.qaoa(k, degree=degree).iloc[-1]
        leads = [
            f"{best.cut_fraction - other.cut_fraction:+.4f}{'' if order(best, other) else ' ‡'}"
            for other in (dsatur, deepest)
        ]
        runs = f"{best.runs} of {best.n:,}"
        over_qaoa = f"{leads[1]} (p = {deepest.p})"
        rows.append([k, degree, runs, f"{best.sweeps:,}", value(best), leads[0], over_qaoa])
    header = ["k", "degree", "graphs", "sweeps", "annealing", "lead over DSatur", "lead over QAOA"]
    return table(header, rows)


def girth(data: Comparison) -> str:
    """The SDP at degrees 3 to 10 and every girth, beside the paper's table."""
    rows = []
    for k, own in data.sdp_at_low_degree().groupby("k"):
        ours = own.groupby("degree")["cut_fraction"]
        misses = ours.mean() - own.groupby("degree")["theirs"].first()
        rows.append(
            [
                k,
                f"{own['runs'].sum()} of {own['n'].iloc[0]:,}",
                f"{own['cut_fraction'].mean():.4f}",
                f"{(ours.max() - ours.min()).max():.4f}",
                f"{own['theirs'].min():.4f} to {own['theirs'].max():.4f}",
                f"{misses.abs().max():.4f}",
                published.sdp_ratios()[k],
            ]
        )
    header = ["k", "graphs", "our mean", "widest range over girths", "the paper's means"]
    return table([*header, "furthest from them", "guarantee, as printed"], rows)


def gset(data: Comparison) -> str:
    """Max-3-Cut on each GSet graph."""
    columns = ["n", "edges", "dsatur", "our_dsatur", "our_anneal", "moh"]
    rows = [
        [name, *("–" if pd.isna(cell) else f"{cell:.0f}" for cell in cells)]
        for name, *cells in data.gset()[columns].itertuples()
    ]
    header = ["graph", "vertices", "edges", "DSatur (paper)", "DSatur", "annealing", "MOH"]
    return table(header, rows)


def leaders(data: Comparison) -> str:
    """QAOA's lead over the better local algorithm: bold where it is ahead, ≈ where unclear."""
    rows = []
    for (k, degree), own in data.local_leads().groupby(["k", "degree"]):
        cells = dict.fromkeys(_LOCAL_DEPTHS, "–")
        for lead in own[own["p"].isin(_LOCAL_DEPTHS)].itertuples():
            text = f"{lead.cut_fraction:+.4f}"
            cells[lead.p] = {1: f"**{text}**", 0: f"≈ {text}", -1: text}[lead.order]
        rows.append([k, degree, *cells.values()])
    return table(["k", "degree", *_headings(_LOCAL_DEPTHS)], rows)


def local(data: Comparison) -> str:
    """Each method's values behind `leaders`."""
    rows = []
    for k, degree in data.local_cases():
        for method in ("qaoa", *LOCAL_METHODS):
            cells = _values_at(data.by_depth(method, k, degree), _LOCAL_DEPTHS)
            rows.append([k, degree, METHODS[method].title, *cells])
    return table(["k", "degree", "method", *_headings(_LOCAL_DEPTHS)], rows)


def sequel(data: Comparison) -> str:
    """The published values at degree 4, each with ours in brackets."""
    columns = {}
    for method, k in (("qaoa", 3), ("qaoa", 4), *((name, 3) for name in LOCAL_METHODS)):
        ours = data.by_depth(method, k, 4).set_index("p")["cut_fraction"]
        columns[f"{METHODS[method].title}, k = {k}"] = {
            p: f"{theirs:.3f}" + (f" ({ours[p]:.4f})" if p in ours else "")
            for p, theirs in published.sequel(method, k, 4).items()
        }
    cells = pd.DataFrame(columns).sort_index().fillna("–")
    return table(["p", *columns], cells.itertuples())


def large_degree(_: Comparison) -> str:
    """The coefficient at each depth, with the sequel's at k = 3."""
    rows, theirs = [], published.sequel("coefficient", 3)
    for p in range(1, max(presets.LOCAL_DEPTHS) + 1):
        limits = [large_degree_limit(k, p) for k in presets.LARGE_DEGREE_KS]
        cells = [
            f"{limit.coefficient:.4f}" + f" ± {limit.error:.4f}" * (limit.error >= 5e-5)
            for limit in limits
        ]
        rows.append([p, *cells, f"{theirs[p]:.3f}" if p in theirs else "–"])
    return table(["p", *(f"k = {k}" for k in presets.LARGE_DEGREE_KS), "the sequel, k = 3"], rows)


def solvers(data: Comparison) -> str:
    """Recursive and warm-started QAOA, with each start, beside the classical solvers."""
    columns: dict[str, dict[str, str]] = {}
    for (k, degree), own in data.qaoa_solvers().groupby(["k", "degree"]):
        cells = columns[f"k = {k}, degree {degree}"] = {}
        for mean in own.sort_values("title").itertuples():
            start = f" (from {mean.start_fraction:.3f})" if mean.method != "rqaoa" else ""
            cells[mean.title] = f"{mean.cut_fraction:.3f}{start}"
        for method in BASELINES:
            if (rival := data.point(method, k, degree, own["n"].iloc[0])) is not None:
                cells[METHODS[method].title] = f"{rival.cut_fraction:.3f}"
    return table(["method", *columns], pd.DataFrame(columns).fillna("–").itertuples())


def _values_at(means: pd.DataFrame, depths: tuple[int, ...]) -> list[str]:
    at = {mean.p: mean for mean in means.itertuples()}
    return [value(at.get(p)) for p in depths]


def _headings(depths: tuple[int, ...]) -> list[str]:
    return [f"p = {p}" for p in depths]
