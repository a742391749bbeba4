"""What ``maxkcut check`` says, as lines of text or as one JSON object."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qiskit_maxkcut.cli import common
from qiskit_maxkcut.cli.report import (
    Report,
    angle_figures,
    pick,
    printable,
)
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.model.results import Estimate

if TYPE_CHECKING:
    from qiskit_maxkcut.circuits.routing.costs import CircuitCost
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


class CheckReport(Report):
    """Each step is reported as it ends, since a device can take hours to answer."""

    def add_setting(self, problem: MaxKCutProblem, angles: Angles | None, source: str) -> None:
        """The qubits and the angles."""
        self.figures |= {
            "p": angles and angles.p,
            "qubits": problem.num_qubits,
            "label_encoding": problem.label_encoding,
            "angles": angles and angle_figures(angles, source),
            "random_guess": problem.fraction_of(problem.random_value),
        }
        self.figures |= dict.fromkeys(_OPTIONAL)
        if angles:
            self.say_angles(angles, source)
        else:
            self.say("angles", source)

    def add_ideal(self, analytic: Estimate, from_gates: bool) -> None:
        """The expected cut without noise."""
        cones = getattr(analytic, "sampled_cones", 0)
        likely = getattr(analytic, "likely_error", None)
        figures = pick(analytic, "cut_value", "cut_fraction", "error", "exact", "method")
        self.figures["analytic"] = figures | {"sampled_cones": cones, "likely_error": likely}
        value, accuracy = f"{analytic.cut_fraction:.6f}", "exact"
        if cones:
            value, accuracy = _mean(analytic), f"standard error from a sample of {cones} cones"
        elif analytic.method == "network":
            value, accuracy = _mean(analytic), "not exact: a tensor network state"
        elif not analytic.exact:
            accuracy = f"not exact: within {analytic.error:.2g}"
            accuracy += "" if likely is None else f", and likely within {likely:.2g}"
        origin = "; from the circuit's gates" * from_gates
        self.say("analytic", f"{value} ({analytic.method}, {accuracy}{origin})")

    def add_no_sample(self, reason: str, *files: Path | None) -> None:
        """Why the circuit was not run."""
        self.figures["no_sample_reason"] = reason
        self.say("no sample", reason)
        for path in filter(None, files):
            self.say("no file", f"{path} was not written, as there are no shots.")

    def add_no_comparison(self, plot: Path | None) -> None:
        """What there is to say of shots with no ideal value."""
        self.say("random", f"{self.figures['random_guess']:.6f} (a random guess)")
        lacking = f"nothing, and {plot} was not written" if plot else "nothing"
        self.say("compared", f"with {lacking}. That takes --angles, or a readable --circuit.")

    def add_z_score(self, comparison: "CrossCheck") -> None:
        """How the shots compare with the analytic value."""
        self.figures |= pick(comparison, "z_score", "agrees", "tolerance")
        self.say("z-score", f"{comparison.z_score:+.2f}: {_against_analytic(comparison)}")

    def add_sample(self, sampled: "Sample", alpha: float, output: Path | None) -> None:
        """The shots, and where they were saved."""
        improved, mitigated = sampled.improved, sampled.mitigated
        names = "spare_share", "discarded", "backend", "job_id", "simulator", "idle_noise"
        self.figures["sampled"] = _scores(sampled, alpha) | pick(sampled, *names)
        self.figures["sampled"]["improved"] = improved and _scores(improved, alpha)
        self.figures["sampled"]["mitigated"] = mitigated and asdict(mitigated)
        twirls = "" if sampled.twirls is None else f" in {len(set(sampled.twirls.tolist()))} twirls"
        backend = printable(sampled.backend)
        self.say("sampled", f"{_mean(sampled)} ({sampled.shots} shots{twirls} on {backend})")
        if sampled.simulator:
            idle = f", {'with' if sampled.idle_noise else 'without'} the noise of idle qubits"
            self.say("simulator", sampled.simulator + idle * sampled.noisy)
        if mitigated:
            how = _MITIGATIONS[mitigated.method].format(mitigated.readout_corrected)
            self.say("mitigated", f"{_mean(mitigated)} ({how})")
        if sampled.spare_share:
            fate = "discarded" if sampled.discarded else "repaired at random"
            self.say("spare", f"{sampled.spare_share:.1%} of shots held a spare code, {fate}")
        self.say("CVaR", f"{sampled.cvar(alpha):.6f} (the best {100 * alpha:g}% of shots)")
        self.say("best shot", _best(sampled))
        if improved:
            self.say("improved", f"{_mean(improved)} after local search; best {_best(improved)}")
        if output and output.exists():
            self.figures["output"] = str(output)
            self.say("saved", str(output))

    def add_prediction(self, predicted: "Prediction | None", reason: str | None) -> None:
        """The cut that the calibration predicts, or why it cannot, and a random guess."""
        self.figures["no_prediction_reason"] = reason
        if predicted is None:
            self.say("predicted", f"nothing. {reason}")
        else:
            names = "cut_value", "cut_fraction", "error", "noiseless", "spare_share", "costs"
            self.figures["predicted"] = pick(predicted, *names, "method", "exact", "likely_range")
            how = "" if predicted.exact else ", by a tensor network state: not exact"
            self.say("predicted", f"{_mean(predicted)} (from the calibration{how})")
            losses = (f"{source} {cost:.4f}" for source, cost in predicted.costs.items() if cost)
            self.say("lost to", ", ".join(losses) or "nothing")
        self.say("random", f"{self.figures['random_guess']:.6f} (a random guess)")

    def add_verdict(self, comparison: "CrossCheck", from_elsewhere: bool) -> None:
        """Whether the device did what its calibration promised."""
        names = "agrees_with_prediction", "prediction_tolerance", "verdict", "in_likely_range"
        self.figures |= pick(comparison, *names)
        predicted = comparison.predicted
        gap, allowed = comparison.prediction_gap, comparison.prediction_tolerance
        if predicted is None or gap is None or allowed is None:
            return
        verdict = f"{comparison.verdict} than predicted: the shots DISAGREE with the prediction"
        if comparison.agrees_with_prediction:
            verdict = "as predicted: the shots agree with the prediction"
        kept = ", counting discarded shots" * (comparison.sampled.discarded > 0)
        self.say("verdict", f"{verdict} ({gap:+.4f}{kept}; {allowed:.4f} is allowed)")
        lacks_idling = abs(gap - predicted.costs["idling"]) < allowed < abs(gap)
        if from_elsewhere and lacks_idling and comparison.sampled.idle_noise:
            self.say("", "They fit it without idling. If Aer simulated them, give --no-idle.")
        if likely := predicted.likely_range:
            side = "fit that" if comparison.in_likely_range else "lie OUTSIDE it"
            shown = f"{likely[0]:.4f} to {likely[1]:.4f} on real devices, 9 times in 10"
            self.say("range", f"{shown}; these shots {side}")

    def add_noise(self, comparison: "CrossCheck", max_seconds: float, seed: int) -> None:
        """By what factor the noise differed from the calibration, and where."""
        try:
            found = comparison.compare_noise(max_seconds, seed)
        except MaxKCutError as error:
            self.say("noise", f"not compared with the calibration. {error}")
            return
        self.figures["noise"] = found.figures()
        self.say_noise(found)

    def add_plot(self, comparison: "CrossCheck", path: Path) -> None:
        """Save the picture of the shots."""
        from qiskit_maxkcut.experiments.pictures import draw_check

        common.save_picture(path, lambda ax: draw_check(ax.figure, comparison))
        self.figures["plot"] = str(path)
        self.say("plot", str(path))

    def add_costs(self, device: str, rows: Sequence["CircuitCost"]) -> None:
        """What each synthesis takes on the device."""
        from qiskit_maxkcut.circuits.routing.costs import cost_table

        self.figures["costs"] = [row.to_dict() for row in rows]
        self.write(f"\nOn {device}:\n{cost_table(rows)}")


def _scores(shots: "ScoredShots", alpha: float) -> dict[str, Any]:
    labels = {str(vertex): label for vertex, label in shots.best.labels.items()}
    return pick(shots, "cut_value", "cut_fraction", "error", "shots") | {
        "alpha": alpha,
        "cvar": shots.cvar(alpha),
        "best": pick(shots.best, "cut_value", "cut_fraction") | {"labels": labels},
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
