"""``maxkcut predict``: what a device would sample at each depth, without running anything."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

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

if TYPE_CHECKING:
    from qiskit_maxkcut.experiments.plan_results import ExperimentPlan, PlannedJobs

_MOST_DEPTHS = 100
_HEAD = " p|two-qubit gates|their depth|  ideal|       predicted|spare codes|  shots|device seconds"
_DEPTH_FIELDS = "p", "two_qubit_gates", "two_qubit_depth", "ideal", "shots", "reason"
_PREDICTED_FIELDS = "cut_value", "cut_fraction", "error", "spare_share", "costs", "method", "exact"


@common.reads_graph
def predict(
    graph: common.GraphArgument = "petersen",
    k: common.KOption = 3,
    p: Annotated[
        list[str] | None,
        typer.Option("-p", "--p", "--depth", help="QAOA layers, as 2, 1-3 or 1,4.  [default: 1-2]"),
    ] = None,
    mixer: common.MixerOption = None,
    angles_file: common.AnglesOption = None,
    backend: Annotated[
        str | None,
        typer.Option(help="A fake device or a real one (ibm_kingston).  [default: fake_kingston]"),
    ] = None,
    synthesis: Annotated[
        str | None, typer.Option(help="cx, rzz or toffoli.  [default: what suits the backend]")
    ] = None,
    label_encoding: common.LabelEncodingOption = None,
    warm_start: common.WarmStartOption = None,
    confidence: common.ConfidenceOption = None,
    spare: common.SpareOption = "repair",
    idle: Annotated[
        bool, typer.Option(help="Count decoherence while qubits wait, which Aer leaves out.")
    ] = True,
    precision: Annotated[
        float, typer.Option(help="The standard error to aim for, in predictions and in the shots.")
    ] = 1e-3,
    max_seconds: Annotated[
        float, typer.Option(help="The time that each depth's prediction is expected to fit in.")
    ] = 120,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the cuts against depth to a .png, .svg or .pdf file.")
    ] = None,
    seed: common.SeedOption = 1,
    as_json: common.JsonOption = False,
    circuit: common.CircuitOption = None,
    calibration: common.CalibrationOption = None,
    **reading: Any,
) -> None:
    """Predict what a device would sample at each depth, name the best, and say what it would cost.

    Nothing is submitted. 'maxkcut check' with the same options runs the same circuit.
    """
    from qiskit_maxkcut.circuits.files import load_circuit
    from qiskit_maxkcut.experiments.ideal import check_gates, ideal_value
    from qiskit_maxkcut.experiments.planning import plan_experiment
    from qiskit_maxkcut.noise.reader import CircuitReader

    inputs = graph, angles_file, warm_start, circuit, calibration
    common.check_output("--plot", plot, common.PICTURES, *inputs)
    layers: list[Any] = [None] if angles_file or circuit else [1, 2]
    if p:
        layers = sorted(set(common.whole_numbers("p", p)))
    if len(layers) > _MOST_DEPTHS:
        raise MaxKCutError(f"-p takes at most {_MOST_DEPTHS} depths, got {len(layers)}.")
    if len(layers) > 1 and (circuit or angles_file):
        raise MaxKCutError("--circuit and --angles hold one depth. Leave -p out.")
    if circuit and synthesis:
        raise MaxKCutError("--circuit is predicted as it is. Leave --synthesis out.")
    problem = common.load_problem(graph, k, **reading)
    problem = common.prepare_problem(problem, label_encoding, warm_start, confidence, seed)
    report = PlanReport(as_json, graph, problem)
    report.figures |= {"idle": idle, "spare": spare, "precision": precision}

    def each_depth() -> Iterator[Angles]:
        for depth in layers:
            report.angles.append(common.load_angles(problem, angles_file, depth, mixer))
            yield report.angles[-1][0]

    depths: Any = each_depth()
    if circuit:
        angles = next(depths) if p or mixer or angles_file else None
        depths = [load_circuit(circuit)]
        ideal = angles and ideal_value(problem, angles, max_seconds)
        report.add_circuit_check(check_gates(CircuitReader(problem), depths[0], ideal, max_seconds))
    try:
        plan_experiment(
            problem,
            backend or calibration or "fake_kingston",
            depths,
            synthesis=synthesis,
            idle=idle,
            spare=spare,
            precision=precision,
            max_seconds=max_seconds,
            seed=seed,
            calibration=calibration if backend else None,
            callback=report.add_row,
        )
    finally:  # What is done is reported after Ctrl-C or an error too.
        if report.plan:
            report.add_summary(report.plan, len(report.plan.depths) == len(layers))
            report.finish(plot=plot and str(plot))
            if plot:
                common.save_picture(plot, report.plan.plot)
                report.say("plot", str(plot))


class PlanReport(Report):
    """A row for each depth as it is done, and then what follows from them."""

    def __init__(self, as_json: bool, graph: str, problem: MaxKCutProblem) -> None:
        super().__init__(as_json, graph, problem)
        self.angles: list[tuple[Angles, str]] = []
        self.plan: ExperimentPlan | None = None

    def add_row(self, plan: "ExperimentPlan") -> None:
        """The latest depth, and before the first the table's head."""
        self.plan, depth, head = plan, plan.depths[-1], _HEAD.split("|")
        if len(plan.depths) == 1:
            source = "the noise fitted to it" if plan.fitted else "its calibration"
            self.say("device", f"{printable(plan.backend)}, from {source}; nothing was submitted")
            self.say("random", f"{plan.random:.4f} (the cut fraction of a random guess)\n")
            self.write("  ".join(head))
        found = depth.predicted
        mark = "~" * bool(found and not found.exact)
        cells = [
            (depth.p, "{}"),
            (depth.two_qubit_gates, "{:,}"),
            (depth.two_qubit_depth, "{:,}"),
            (depth.ideal, mark + "{:.4f}"),
            (found, mark + "{0.cut_fraction:.4f} ± {0.error:.4f}"),
            (found, "{0.spare_share:.0%}"),
            (depth.precision_shots, "{:,}"),
            (depth.device_seconds(), "{:,.1f}"),
        ]
        row = ["-" if value is None else form.format(value) for value, form in cells]
        self.write("  ".join(map(str.rjust, row, map(len, head))))
        figures = pick(depth, *_DEPTH_FIELDS, "precision_shots") | {
            "predicted": pick(found, *_PREDICTED_FIELDS, "likely_range"),
            "device_seconds": depth.device_seconds(),
            "angles": angle_figures(*self.angles[-1]) if self.angles else None,
        }
        self.figures.setdefault("depths", []).append(figures)

    def add_summary(self, plan: "ExperimentPlan", is_whole: bool) -> None:
        """The table's key, the losses to noise, the best depth, and the jobs to run."""
        self.figures |= pick(plan, "backend", "fitted", "random") | {
            "best_p": plan.best and plan.best.p,
            "comparisons": [asdict(jobs) for jobs in plan.comparisons],
            "pilot": plan.pilot and asdict(plan.pilot),
            "complete": is_whole,
        }
        known = [(depth.p, depth.predicted) for depth in plan.depths if depth.predicted]
        error = f"a standard error of {self.figures['precision']:g}"
        self.write("\nspare codes: the share of shots in which some vertex's bits are no label.")
        self.write(f"shots: for {error}, and their device time by IBM's formula.")
        if not all(found.exact for _, found in known):
            self.write("~: not exact, but from a tensor network state. Its error is part of the ±.")
        if plan.fitted:
            self.write("±: includes the uncertainty of the fit.")
        if known:
            costs = [[f"{p}", *map("{:z.4f}".format, each.costs.values())] for p, each in known]
            self.write("\nWhat each source of noise takes from the cut fraction:")
            self.write(_table([["p", *known[0][1].costs], *costs]))
        self.write("")
        for angles in self.angles[: len(plan.depths)]:
            self.say_angles(*angles)
        for depth in plan.depths:
            if depth.reason:
                self.say(f"p={depth.p}", f"no prediction. {depth.reason}")
        if not (best := plan.best) or not best.predicted:
            self.say("best", "unknown, since no depth could be predicted")
            return
        verdict = f"p={best.p}, at {best.predicted.cut_fraction:.4f}"
        if len(known) < len(plan.depths) or not is_whole:
            verdict += f", of the depths that {'could be predicted' if is_whole else 'were done'}"
        if any(each.cut_fraction > best.predicted.cut_fraction for _, each in known):
            verdict += "; no deeper one is clearly better"
        beats = f"{best.shots:,} shots would beat" if best.shots else "It would not beat"
        self.say("best", f"{verdict}. {beats} a random guess.")
        if likely := best.predicted.likely_range:
            self.say("likely", f"{likely[0]:.3f} to {likely[1]:.3f}, going by published real runs")
        for jobs in plan.comparisons:
            self.say("compare", _jobs(jobs) + ". The predictions overlap." * jobs.at_least)
        if plan.pilot:
            self.say("pilot", _jobs(plan.pilot))
            self.say("", "Save each with 'maxkcut check -p P --shots N -o FILE', give the files to")
            self.say("", "'maxkcut fit', and predict again with its result as --calibration.")


def _jobs(jobs: "PlannedJobs") -> str:
    depths, least = ", ".join(map(str, jobs.depths)), "at least " * jobs.at_least
    seconds = f"{jobs.device_seconds:,.1f} device seconds in all"
    return f"p={depths}: {least}{jobs.shots:,} shots each, {seconds}"


def _table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
