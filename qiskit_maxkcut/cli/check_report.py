"""What ``maxkcut check`` says, as lines of text or as one JSON object."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qiskit_maxkcut.cli import common
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.model.results import Estimate

if TYPE_CHECKING:
    from qiskit_maxkcut.circuits.routing.costs import CircuitCost
    from qiskit_maxkcut.primitives.cross_check import CrossCheck
    from qiskit_maxkcut.primitives.shots import ScoredShots

_OPTIONAL = ("sampled", "z_score", "agrees", "no_sample_reason", "plot", "costs")


class CheckReport:
    """Text is printed as it becomes known, since a device can take hours to answer."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._figures: dict[str, Any] = {}

    def add_analytic(
        self, graph: str, problem: MaxKCutProblem, angles: Angles, source: str, analytic: Estimate
    ) -> None:
        """The problem, the angles and their expected cut."""
        self._figures |= common.problem_figures(graph, problem)
        self._figures |= {
            "p": angles.p,
            "qubits": problem.num_qubits,
            "angles": common.angle_figures(angles, source),
            "analytic": _pick(analytic, "cut_value", "cut_fraction", "error", "exact", "method"),
        } | dict.fromkeys(_OPTIONAL)
        self._say("graph", common.describe_problem(graph, problem))
        self._say("angles", common.describe_angles(angles, source))
        accuracy = "exact" if analytic.exact else f"not exact: within {analytic.error:.2g}"
        self._say("analytic", f"{analytic.cut_fraction:.6f} ({analytic.method}, {accuracy})")

    def add_no_sample(self, reason: str, plot: Path | None) -> None:
        """Why the circuit was not run."""
        self._figures["no_sample_reason"] = reason
        self._say("no sample", reason)
        if plot is not None:
            self._say("no plot", f"{plot} was not written, as there are no shots to draw.")

    def add_comparison(self, comparison: "CrossCheck", alpha: float) -> None:
        """The shots, and how they compare with the analytic value."""
        sampled, improved = comparison.sampled, comparison.sampled.improved
        self._figures |= {
            "sampled": _scores(sampled, alpha)
            | _pick(sampled, "spare_share", "discarded", "backend", "job_id")
            | {"improved": improved and _scores(improved, alpha)},
            "z_score": comparison.z_score,
            "agrees": comparison.agrees,
        }
        self._say("sampled", f"{_mean(sampled)} ({sampled.shots} shots on {sampled.backend})")
        verdict = "agree" if comparison.agrees else "DISAGREE"
        self._say("z-score", f"{comparison.z_score:+.2f}: the two cut fractions {verdict}")
        if sampled.spare_share:
            fate = "discarded" if sampled.discarded else "repaired at random"
            self._say("spare", f"{sampled.spare_share:.1%} of shots held a spare code, {fate}")
        self._say("CVaR", f"{sampled.cvar(alpha):.6f} (the best {100 * alpha:g}% of shots)")
        self._say("best shot", _best(sampled))
        if improved:
            self._say("improved", f"{_mean(improved)} after local search; best {_best(improved)}")

    def add_plot(self, comparison: "CrossCheck", path: Path) -> None:
        """Save the histogram of the shots."""
        common.save_picture(path, comparison.plot)
        self._figures["plot"] = str(path)
        self._say("plot", str(path))

    def add_costs(self, device: str, rows: Sequence["CircuitCost"]) -> None:
        """What each synthesis takes on the device."""
        from qiskit_maxkcut.circuits.routing.costs import cost_table

        self._figures["costs"] = [row.to_dict() for row in rows]
        if not self._as_json:
            print(f"\nOn {device}:\n{cost_table(rows)}")

    def finish(self) -> None:
        """Print the JSON, if that was asked for."""
        if self._as_json:
            common.print_json(self._figures)

    def _say(self, heading: str, text: str) -> None:
        if not self._as_json:
            common.say(heading, text)


def _pick(source: object, *names: str) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def _scores(shots: "ScoredShots", alpha: float) -> dict[str, Any]:
    labels = {str(vertex): label for vertex, label in shots.best.labels.items()}
    return _pick(shots, "cut_value", "cut_fraction", "error", "shots") | {
        "alpha": alpha,
        "cvar": shots.cvar(alpha),
        "best": _pick(shots.best, "cut_value", "cut_fraction") | {"labels": labels},
    }


def _mean(shots: "ScoredShots") -> str:
    return f"{shots.cut_fraction:.6f} ± {shots.error:.6f}"


def _best(shots: "ScoredShots") -> str:
    return f"{shots.best.cut_fraction:.6f} (cut value {shots.best.cut_value:.10g})"
