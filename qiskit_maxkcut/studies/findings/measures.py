"""The comparisons that both the list of claims and the detailed tables rest on."""

from typing import Any, NamedTuple

import pandas as pd

from qiskit_maxkcut.studies import published
from qiskit_maxkcut.studies.comparison import Comparison, order


def orders(first: pd.DataFrame, second: pd.DataFrame) -> dict[int, int]:
    """The `order` of two curves at each degree that both have."""
    others = {mean.degree: mean for mean in second.itertuples()}
    return {
        int(mean.degree): order(mean, others[mean.degree])
        for mean in first.itertuples()
        if mean.degree in others
    }


def sizes(data: Comparison, method: str, k: int, degree: int | None = None) -> list[int]:
    """The graph sizes at which a classical method was run."""
    return sorted(map(int, set(data.select(method=method, k=k, degree=degree)["n"])))


def against_sdp(data: Comparison, k: int) -> dict[int, dict[int, int]]:
    """For each graph size, QAOA's `orders` against the SDP at the depth the paper compares."""
    qaoa = data.qaoa(k, p=published.COMPARED_DEPTH[k])
    return {n: orders(qaoa, data.baseline("sdp", k, n=n)) for n in sizes(data, "sdp", k)}


def mixer_leads(data: Comparison, k: int, mixer: str, over: str, p: int | None = None) -> pd.Series:
    """One mixer's cut fraction less another's, at each degree and depth that both have."""
    first, second = (
        data.qaoa(k, mixer=name, p=p).set_index(["degree", "p"])["cut_fraction"]
        for name in (mixer, over)
    )
    return (first - second).dropna()


class Passing(NamedTuple):
    """Where computed depths pass a baseline.

    Attributes:
        behind: The greatest depth at which QAOA is clearly behind, or 0.
        ahead: The least depth from which it is clearly ahead at every computed one, or None.
        deepest: The greatest computed depth.
    """

    behind: int
    ahead: int | None
    deepest: int

    def __str__(self) -> str:
        if self.ahead is None and self.behind == self.deepest:
            return f"not by p = {self.deepest}"
        if self.ahead is None:
            return f"too close to call at p = {self.deepest}"
        if self.ahead == self.behind + 1:
            return f"at p = {self.ahead}"
        return f"after p = {self.behind}, by p = {self.ahead}"


def passing(points: pd.DataFrame, baseline: Any) -> Passing:
    """Where QAOA's values at one k and degree pass a baseline, as far as error bars can tell."""
    signs = {int(point.p): order(point, baseline) for point in points.itertuples()}
    behind = max((p for p, sign in signs.items() if sign < 0), default=0)
    undecided = max((p for p, sign in signs.items() if sign <= 0), default=0)
    return Passing(behind, min((p for p in signs if p > undecided), default=None), max(signs))


def fit_misses(data: Comparison, k: int, degree: int) -> dict[int, tuple[float, bool]]:
    """At each depth past the fitted ones: fit less computed, and whether their intervals meet."""
    if not (fitted := data.fit(k, degree)):
        return {}
    fit, last = fitted
    points, misses = data.qaoa(k, degree=degree), {}
    for point in points[points["p"] > last].itertuples():
        low, high = fit.interval(point.p)
        meets = low - point.margin <= point.cut_fraction <= high + point.margin
        misses[int(point.p)] = float(fit(point.p) - point.cut_fraction), bool(meets)
    return misses


def sdp_at_low_degree(data: Comparison) -> pd.DataFrame:
    """The SDP's means at the degrees of the paper's table, with its value in ``theirs``."""
    theirs = published.sdp_means()
    sdp = data.select(method="sdp")
    sdp = sdp.assign(theirs=[theirs.get(case) for case in zip(sdp.k, sdp.degree, strict=True)])
    sdp = sdp.dropna(subset="theirs")
    return sdp[sdp["n"] == sdp.loc[sdp["n"] <= 1000, "n"].max()]
