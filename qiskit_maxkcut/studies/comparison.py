"""Pick comparable curves out of a sweep's means, and judge which of two values is ahead."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.studies import published
from qiskit_maxkcut.studies.fit import DepthFit, fit_depth
from qiskit_maxkcut.studies.methods import METHODS
from qiskit_maxkcut.studies.summary import summarize_sweep

BASELINES = ("sdp", "dsatur", "anneal")
LOCAL_METHODS = ("mean-field", "local-vector")
# Two exact values closer than this differ by no more than the optimiser's tolerance.
SAME_VALUE = 1e-6
_CASE_AND_DEPTH = ["k", "degree", "p"]


class NothingToDraw(MaxKCutError):
    """The results hold no row that this plot shows."""


class Comparison:
    """The means of a sweep, each with a ``margin``: the half-length of its error bar.

    That is the 95% t interval for a mean over seeds, and the stated error for QAOA.
    """

    def __init__(self, rows: pd.DataFrame) -> None:
        means = summarize_sweep(rows)
        quantile = stdtrit((means["runs"] - 1).astype(float), 0.975)
        means["margin"] = means["error"].where(means["method"] == "qaoa", quantile * means["error"])
        self.means = means[means["graph"].isna()]
        self.rows = rows[rows["status"] == "ok"]

    def select(self, **inputs: Any) -> pd.DataFrame:
        """The means on regular graphs with these inputs: each a value, a tuple, or None for any."""
        chosen = self.means
        for name, value in inputs.items():
            if value is not None:
                chosen = chosen[chosen[name].isin(value if isinstance(value, tuple) else [value])]
        return chosen

    def sizes(self, method: str, k: int | tuple[int, ...], degree: int | None = None) -> list[int]:
        """The graph sizes at which a classical method was run."""
        return sorted(map(int, set(self.select(method=method, k=k, degree=degree)["n"])))

    def qaoa(self, k: int, *, mixer: str = "grover", **inputs: Any) -> pd.DataFrame:
        """QAOA's values, by rising degree and depth."""
        return self.select(method="qaoa", k=k, mixer=mixer, **inputs).sort_values(["degree", "p"])

    def baseline(self, method: str, k: int, **inputs: Any) -> pd.DataFrame:
        """A classical method by rising degree, at one graph size.

        Of several sizes, it takes the largest of those run at the most degrees. Of several
        girths it takes the lowest, and of several lengths of annealing the longest.
        """
        chosen = self.select(method=method, k=k, **inputs)
        if chosen.empty:
            return chosen
        chosen = chosen[chosen["girth"] == chosen["girth"].min()]
        if method == "anneal":
            chosen = chosen[chosen["sweeps"] == chosen["sweeps"].max()]
        _, size = max((len(group), n) for n, group in chosen.groupby("n"))
        return chosen[chosen["n"] == size].sort_values("degree")

    def point(self, method: str, k: int, degree: int, n: int | None = None) -> Any:
        """A classical method's mean at one degree, on the largest graphs unless ``n`` is given."""
        chosen = self.baseline(method, k, degree=degree, n=n)
        return None if chosen.empty else chosen.iloc[0]

    def by_depth(
        self, method: str, k: int | None = None, degree: int | None = None
    ) -> pd.DataFrame:
        """QAOA with the Grover mixer, or a local algorithm on its largest graphs, by depth."""
        mixer = "grover" if method == "qaoa" else None
        chosen = self.select(method=method, k=k, degree=degree, mixer=mixer)
        largest = chosen.sort_values(["n", "girth"]).drop_duplicates(_CASE_AND_DEPTH, keep="last")
        return largest.sort_values(_CASE_AND_DEPTH)

    def local_cases(self) -> list[tuple[int, int]]:
        """The (k, degree) at which a local algorithm was run."""
        return cases_in(self.select(method=LOCAL_METHODS))

    def local_leads(self) -> pd.DataFrame:
        """QAOA's `leads` over the better local algorithm, at each k, degree and depth."""
        rivals = pd.concat(map(self.by_depth, LOCAL_METHODS)).sort_values("cut_fraction")
        best = rivals.drop_duplicates(_CASE_AND_DEPTH, keep="last")
        return leads(self.by_depth("qaoa"), best, _CASE_AND_DEPTH).reset_index()

    def mixer_leads(self, k: int, mixer: str, over: str, p: int | None = None) -> pd.Series:
        """One mixer's cut fraction less another's, at each degree and depth that both have."""
        first, second = (self.qaoa(k, mixer=name, p=p) for name in (mixer, over))
        return leads(first, second, ["degree", "p"])["cut_fraction"]

    def against_sdp(self, k: int) -> dict[int, pd.Series]:
        """For each graph size, QAOA's `order` against the SDP by degree, at the paper's depth."""
        qaoa = self.qaoa(k, p=published.COMPARED_DEPTH[k])
        sdp = {n: self.baseline("sdp", k, n=n) for n in self.sizes("sdp", k)}
        return {n: leads(qaoa, curve, ["degree"])["order"] for n, curve in sdp.items()}

    def sdp_at_low_degree(self) -> pd.DataFrame:
        """The SDP's means at the degrees of the paper's table, with its value in ``theirs``."""
        theirs = pd.Series(published.sdp_means(), name="theirs")
        sdp = self.select(method="sdp").join(theirs, on=["k", "degree"]).dropna(subset="theirs")
        return sdp[sdp["n"] == sdp.loc[sdp["n"] <= 1000, "n"].max()]

    def qaoa_solvers(self) -> pd.DataFrame:
        """Recursive and warm-started QAOA on the largest graphs, each with a ``title``."""
        chosen = self.select(method=("rqaoa", "warm-qaoa"))
        chosen = chosen[chosen["n"] == chosen["n"].max()]
        titles = [
            METHODS[mean.method].title
            + ("" if mean.method == "rqaoa" else f", p = {mean.p} from {METHODS[mean.start].title}")
            for mean in chosen.itertuples()
        ]
        return chosen.assign(title=titles)

    def fit(self, k: int, degree: int) -> tuple[DepthFit, int] | None:
        """The fit to exact values as deep as the paper's, and the deepest p in it."""
        points = self.qaoa(k, degree=degree)
        points = points[points["error"] == 0]
        points = points[points["p"] <= published.FITTED_DEPTH.get(k, math.inf)]
        if len(points) < 4:
            return None
        depths = points["p"].to_numpy(float)
        return fit_depth(depths, points["cut_fraction"].to_numpy()), int(depths[-1])

    def fit_misses(self, k: int, degree: int) -> dict[int, tuple[float, bool]]:
        """At each depth past the fitted ones: fit less computed, and whether the intervals meet."""
        if not (fitted := self.fit(k, degree)):
            return {}
        fit, last = fitted
        misses = {}
        for point in self.qaoa(k, degree=degree).query(f"p > {last}").itertuples():
            low, high = fit.interval(point.p)
            meets = low - point.margin <= point.cut_fraction <= high + point.margin
            misses[int(point.p)] = float(fit(point.p) - point.cut_fraction), bool(meets)
        return misses

    def gset(self) -> pd.DataFrame:
        """The paper's table for the graphs that were run, with ``our_dsatur`` and ``our_anneal``.

        Annealing's cut is the mean over its seeds at its longest run.
        """
        table = published.gset_table()
        rows = self.rows[self.rows["graph"].notna() & (self.rows["k"] == 3)]
        rows = rows[rows["n"].astype(float) == rows["graph"].map(table["n"]).astype(float)]
        for method in ("dsatur", "anneal"):
            own = rows[rows["method"] == method]
            if method == "anneal" and len(own):
                own = own[own["sweeps"] == own["sweeps"].max()]
                table["sweeps"] = own["sweeps"].max()
            table[f"our_{method}"] = own.groupby("graph")["best_cut"].mean()
        return table.dropna(subset=["our_dsatur", "our_anneal"], how="all")


def cases_in(means: pd.DataFrame) -> list[tuple[int, int]]:
    """The (k, degree) that these means have, in order."""
    return sorted(set(zip(means["k"].tolist(), means["degree"].tolist(), strict=True)))


def order(first: Any, second: Any) -> Any:
    """1 if ``first`` is ahead, −1 if it is behind, and 0 if their error bars do not separate.

    They are two means, or two tables of means with the same index.
    """
    lead = first.cut_fraction - second.cut_fraction
    doubt = np.maximum(first.margin + second.margin, SAME_VALUE)
    return 1 * (lead > doubt) - 1 * (lead < -doubt)


def leads(first: pd.DataFrame, second: pd.DataFrame, on: list[str]) -> pd.DataFrame:
    """One curve less another where both have the inputs ``on``, with its margin and `order`."""
    one, other = first.set_index(on).align(second.set_index(on), join="inner", axis=0)
    lead, margin = one.cut_fraction - other.cut_fraction, one.margin + other.margin
    return pd.DataFrame({"cut_fraction": lead, "margin": margin, "order": order(one, other)})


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
