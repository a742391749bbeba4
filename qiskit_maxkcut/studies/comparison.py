"""Pick comparable curves out of a sweep's means, and judge which of two values is ahead."""

import math
from typing import Any

import pandas as pd
from scipy.special import stdtrit

from qiskit_maxkcut.studies import published
from qiskit_maxkcut.studies.fit import DepthFit, fit_depth
from qiskit_maxkcut.studies.summary import summarize_sweep

BASELINES = ("sdp", "dsatur", "anneal")
NAMES = {"sdp": "SDP", "dsatur": "DSatur", "anneal": "annealing"}
# Two exact values closer than this differ by no more than the optimiser's tolerance.
SAME_VALUE = 1e-6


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
        """The means on regular graphs that have these inputs. None matches any value."""
        chosen = self.means
        for name, value in inputs.items():
            if value is not None:
                chosen = chosen[chosen[name] == value]
        return chosen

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

    def fit(self, k: int, degree: int) -> tuple[DepthFit, int] | None:
        """The fit to exact values as deep as the paper's, and the deepest p in it."""
        points = self.qaoa(k, degree=degree)
        points = points[points["error"] == 0]
        points = points[points["p"] <= published.FITTED_DEPTH.get(k, math.inf)]
        if len(points) < 4:
            return None
        depths = points["p"].to_numpy(float)
        return fit_depth(depths, points["cut_fraction"].to_numpy()), int(depths[-1])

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


def order(first: Any, second: Any) -> int:
    """1 if ``first`` is ahead, −1 if it is behind, and 0 if their error bars do not separate."""
    lead = first.cut_fraction - second.cut_fraction
    if abs(lead) > max(first.margin + second.margin, SAME_VALUE):
        return 1 if lead > 0 else -1
    return 0
