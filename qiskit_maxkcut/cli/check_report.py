"""What ``maxkcut check`` says, as lines of text or as one JSON object."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qiskit_maxkcut.cli import common
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.model.results import Estimate

if TYPE_CHECKING:
    from qiskit_maxkcut.circuits.routing.costs import CircuitCost
    from qiskit_maxkcut.experiments.ideal import CircuitCheck
    from qiskit_maxkcut.experiments.shots import Sample, ScoredShots
    from qiskit_maxkcut.experiments.verdict import CrossCheck
    from qiskit_maxkcut.noise.prediction import Prediction

_OPTIONAL = ["analytic", "circuit", "sampled", "z_score", "agrees", "tolerance", "no_sample_reason"]
_OPTIONAL += ["predicted", "no_prediction_reason", "agrees_with_prediction", "prediction_tolerance"]
_OPTIONAL += ["verdict", "in_likely_range", "noise", "output", "plot", "costs"]
_MITIGATIONS = {
    "exponential": "readout corrected to {:.6f}, then extrapolated to no noise",
    "linear": "readout corrected to {:.6f}; too near a random guess to extrapolate well",
    "none": "there was no noise to take out",
}


class CheckReport:
    """Text is printed as it becomes known, since a device can take hours to answer."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._figures: dict[str, Any] = {}

    def add_problem(
        self, graph: str, problem: MaxKCutProblem, angles: Angles | None, source: str
    ) -> None:
        """The problem, the angles and any warm start."""
        self._figures |= common.problem_figures(graph, problem)
        self._figures |= {
            "p": angles and angles.p,
            "qubits": problem.num_qubits,
            "label_encoding": problem.label_encoding,
            "angles": angles and common.angle_figures(angles, source),
            "random_guess": problem.fraction_of(problem.random_value),
        }
        self._figures |= dict.fromkeys(_OPTIONAL)
        self._say("graph", common.describe_problem(graph, problem))
        self._say("angles", common.describe_angles(angles, source) if angles else source)
        if not self._as_json:
            common.say_start(problem)

    def add_ideal(
        self, analytic: Estimate | None, circuit: "CircuitCheck | None", from_gates: bool
    ) -> None:
        """Whether the circuit is right, and the expected cut without noise."""
        if circuit:
            self._figures["circuit"] = asdict(circuit)
            self._say("circuit", "WRONG. " * (circuit.agrees is False) + circuit.message)
        if analytic is None:
            return
        cones = getattr(analytic, "sampled_cones", 0)
        likely = getattr(analytic, "likely_error", None)
        figures = _pick(analytic, "cut_value", "cut_fraction", "error", "exact", "method")
        self._figures["analytic"] = figures | {"sampled_cones": cones, "likely_error": likely}
        value, accuracy = f"{analytic.cut_fraction:.6f}", "exact"
        if cones:
            value, accuracy = _mean(analytic), f"standard error from a sample of {cones} cones"
        elif analytic.method == "network":
            value, accuracy = _mean(analytic), "not exact: a tensor network state"
        elif not analytic.exact:
            accuracy = f"not exact: within {analytic.error:.2g}"
            accuracy += "" if likely is None else f", and likely within {likely:.2g}"
        origin = "; from the circuit's gates" * from_gates
        self._say("analytic", f"{value} ({analytic.method}, {accuracy}{origin})")

    def add_no_sample(self, reason: str, *files: Path | None) -> None:
        """Why the circuit was not run."""
        self._figures["no_sample_reason"] = reason
        self._say("no sample", reason)
        for path in filter(None, files):
            self._say("no file", f"{path} was not written, as there are no shots.")

    def add_no_comparison(self, plot: Path | None) -> None:
        """What there is to say of shots with no ideal value."""
        self._say("random", f"{self._figures['random_guess']:.6f} (a random guess)")
        lacking = f"nothing, and {plot} was not written" if plot else "nothing"
        self._say("compared", f"with {lacking}. That takes --angles, or a readable --circuit.")

    def add_z_score(self, comparison: "CrossCheck") -> None:
        """How the shots compare with the analytic value."""
        self._figures |= _pick(comparison, "z_score", "agrees", "tolerance")
        self._say("z-score", f"{comparison.z_score:+.2f}: {_against_analytic(comparison)}")

    def add_sample(self, sampled: "Sample", alpha: float, output: Path | None) -> None:
        """The shots, and where they were saved."""
        improved, mitigated = sampled.improved, sampled.mitigated
        self._figures["sampled"] = (
            _scores(sampled, alpha)
            | _pick(sampled, "spare_share", "discarded", "backend", "job_id", "simulator")
            | {
                "idle_noise": sampled.idle_noise,
                "improved": improved and _scores(improved, alpha),
                "mitigated": mitigated and asdict(mitigated),
            }
        )
        twirls = "" if sampled.twirls is None else f" in {len(set(sampled.twirls.tolist()))} twirls"
        backend = common.printable(sampled.backend)
        self._say("sampled", f"{_mean(sampled)} ({sampled.shots} shots{twirls} on {backend})")
        if sampled.simulator:
            idle = f", {'with' if sampled.idle_noise else 'without'} the noise of idle qubits"
            self._say("simulator", sampled.simulator + idle * sampled.noisy)
        if mitigated:
            how = _MITIGATIONS[mitigated.method].format(mitigated.readout_corrected)
            self._say("mitigated", f"{_mean(mitigated)} ({how})")
        if sampled.spare_share:
            fate = "discarded" if sampled.discarded else "repaired at random"
            self._say("spare", f"{sampled.spare_share:.1%} of shots held a spare code, {fate}")
        self._say("CVaR", f"{sampled.cvar(alpha):.6f} (the best {100 * alpha:g}% of shots)")
        self._say("best shot", _best(sampled))
        if improved:
            self._say("improved", f"{_mean(improved)} after local search; best {_best(improved)}")
        if output and output.exists():
            self._figures["output"] = str(output)
            self._say("saved", str(output))

    def add_prediction(self, predicted: "Prediction | None", reason: str | None) -> None:
        """The cut that the calibration predicts, or why it cannot, and a random guess."""
        self._figures["no_prediction_reason"] = reason
        if predicted is None:
            self._say("predicted", f"nothing. {reason}")
        else:
            names = "cut_value", "cut_fraction", "error", "noiseless", "spare_share", "costs"
            self._figures["predicted"] = _pick(predicted, *names, "method", "exact", "likely_range")
            how = "" if predicted.exact else ", by a tensor network state: not exact"
            self._say("predicted", f"{_mean(predicted)} (from the calibration{how})")
            losses = (f"{source} {cost:.4f}" for source, cost in predicted.costs.items() if cost)
            self._say("lost to", ", ".join(losses) or "nothing")
        self._say("random", f"{self._figures['random_guess']:.6f} (a random guess)")

    def add_verdict(self, comparison: "CrossCheck", from_elsewhere: bool) -> None:
        """Whether the device did what its calibration promised."""
        names = "agrees_with_prediction", "prediction_tolerance", "verdict", "in_likely_range"
        self._figures |= _pick(comparison, *names)
        predicted = comparison.predicted
        gap, allowed = comparison.prediction_gap, comparison.prediction_tolerance
        if predicted is None or gap is None or allowed is None:
            return
        verdict = f"{comparison.verdict} than predicted: the shots DISAGREE with the prediction"
        if comparison.agrees_with_prediction:
            verdict = "as predicted: the shots agree with the prediction"
        kept = ", counting discarded shots" * (comparison.sampled.discarded > 0)
        self._say("verdict", f"{verdict} ({gap:+.4f}{kept}; {allowed:.4f} is allowed)")
        lacks_idling = abs(gap - predicted.costs["idling"]) < allowed < abs(gap)
        if from_elsewhere and lacks_idling and comparison.sampled.idle_noise:
            self._say("", "They fit it without idling. If Aer simulated them, give --no-idle.")
        if likely := predicted.likely_range:
            side = "fit that" if comparison.in_likely_range else "lie OUTSIDE it"
            shown = f"{likely[0]:.4f} to {likely[1]:.4f} on real devices, 9 times in 10"
            self._say("range", f"{shown}; these shots {side}")

    def add_noise(self, comparison: "CrossCheck", max_seconds: float, seed: int) -> None:
        """By what factor the noise differed from the calibration, and where."""
        try:
            found = comparison.compare_noise(max_seconds, seed)
        except MaxKCutError as error:
            self._say("noise", f"not compared with the calibration. {error}")
            return
        self._figures["noise"] = found.figures()
        self._say("noise", f"{found.factor:.2f} ± {found.factor_error:.2f} times the calibration's")
        self._say("stand out", ", ".join(map(str, found.standouts)) or "no qubit or coupler")
        for note in found.notes:
            self._say("", note)

    def add_plot(self, comparison: "CrossCheck", path: Path) -> None:
        """Save the picture of the shots."""
        from qiskit_maxkcut.experiments.pictures import draw_check

        common.save_picture(path, lambda ax: draw_check(ax.figure, comparison))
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


def _against_analytic(comparison: "CrossCheck") -> str:
    if comparison.sampled.noisy and not comparison.agrees:
        return "the two cut fractions differ, as they do under noise"
    verdict = f"the two cut fractions {'agree' if comparison.agrees else 'DISAGREE'}"
    if comparison.analytic.exact:
        return verdict
    return f"{verdict}, allowing {comparison.tolerance:.2g} for the errors of both"


def _mean(result: Any) -> str:
    return f"{result.cut_fraction:.6f} ± {result.error:.6f}"


def _best(shots: "ScoredShots") -> str:
    return f"{shots.best.cut_fraction:.6f} (cut value {shots.best.cut_value:.10g})"
