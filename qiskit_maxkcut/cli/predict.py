"""``maxkcut predict``: what a device would sample at each depth, without running anything."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qiskit_maxkcut.cli import common
from qiskit_maxkcut.model.errors import MaxKCutError

if TYPE_CHECKING:
    from qiskit_maxkcut.experiments.planning import DepthPlan, ExperimentPlan

_MOST_DEPTHS = 50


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
        str, typer.Option(help="A fake device (fake_kingston) or a real one (ibm_kingston).")
    ] = "fake_kingston",
    synthesis: Annotated[
        str | None, typer.Option(help="cx, rzz or toffoli.  [default: what suits the backend]")
    ] = None,
    label_encoding: common.LabelEncodingOption = None,
    warm_start: common.WarmStartOption = None,
    confidence: common.ConfidenceOption = None,
    spare: Annotated[
        str, typer.Option(help="Shots where noise left a code that is no label: repair or discard.")
    ] = "repair",
    idle: Annotated[
        bool, typer.Option(help="Count decoherence while qubits wait, which Aer leaves out.")
    ] = True,
    precision: Annotated[float, typer.Option(help="The standard error to aim for.")] = 1e-3,
    max_seconds: Annotated[
        float, typer.Option(help="The time that each depth's prediction is expected to fit in.")
    ] = 120,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the cuts against depth to a .png, .svg or .pdf file.")
    ] = None,
    seed: common.SeedOption = 1,
    as_json: common.JsonOption = False,
    **reading: Any,
) -> None:
    """Predict from a device's calibration what it would sample, and name the best depth.

    Nothing is submitted. 'maxkcut check' with the same options runs the same circuit.
    """
    from qiskit_maxkcut.experiments.planning import plan_experiment
    from qiskit_maxkcut.noise.devices import get_backend

    common.check_output("--plot", plot, common.PICTURES, graph, angles_file, warm_start)
    depths: list[Any] = [None] if angles_file else [1, 2]
    if p:
        depths = sorted(set(common.whole_numbers("p", p)))
    if len(depths) > _MOST_DEPTHS:
        raise MaxKCutError(
            f"-p takes at most {_MOST_DEPTHS} depths, since each is routed, got {len(depths)}."
        )
    problem = common.load_problem(graph, k, **reading)
    problem = common.prepare_problem(problem, label_encoding, warm_start, confidence, seed)
    loaded = [common.load_angles(problem, angles_file, depth, mixer) for depth in depths]
    plan = plan_experiment(
        problem,
        get_backend(backend),
        [angles for angles, _ in loaded],
        synthesis=synthesis,
        idle=idle,
        spare=spare,
        precision=precision,
        max_seconds=max_seconds,
        seed=seed,
    )
    if as_json:
        rows = [
            _figures(depth) | {"angles": common.angle_figures(*angles)}
            for depth, angles in zip(plan.depths, loaded, strict=True)
        ]
        common.print_json(
            common.problem_figures(graph, problem)
            | {"backend": plan.backend, "idle": idle, "spare": spare, "random": plan.random}
            | {"depths": rows, "best_p": plan.best and plan.best.p, "plot": plot and str(plot)}
        )
    else:
        common.say("graph", common.describe_problem(graph, problem))
        for angles in loaded:
            common.say("angles", common.describe_angles(*angles))
        common.say("device", f"{plan.backend}, from its calibration; nothing was submitted")
        common.say_start(problem)
        common.say("random", f"{plan.random:.4f} (the cut fraction of a random guess)")
        _report(plan)
    if plot:
        common.save_picture(plot, plan.plot)
        if not as_json:
            common.say("plot", str(plot))


def _figures(depth: "DepthPlan") -> dict[str, Any]:
    names = ["cut_value", "cut_fraction", "error", "spare_share", "costs"]
    predicted = depth.predicted and {name: getattr(depth.predicted, name) for name in names}
    names = ["p", "two_qubit_gates", "two_qubit_depth", "ideal", "shots", "reason"]
    return {name: getattr(depth, name) for name in names} | {"predicted": predicted}


def _report(plan: "ExperimentPlan") -> None:
    rows = [["p", "two-qubit gates", "their depth", "ideal", "predicted", "spare codes", "shots"]]
    costs: list[list[str]] = []
    for depth in plan.depths:
        ideal = "-" if depth.ideal is None else f"{depth.ideal:.4f}"
        rows.append([f"{depth.p}", f"{depth.two_qubit_gates}", f"{depth.two_qubit_depth}", ideal])
        if found := depth.predicted:
            rows[-1].append(f"{found.cut_fraction:.4f} ± {found.error:.4f}")
            rows[-1] += [f"{found.spare_share:.0%}", f"{depth.shots:,}" if depth.shots else "never"]
            costs = costs or [["p", *found.costs]]
            costs.append([f"{depth.p}", *(f"{cost:z.4f}" for cost in found.costs.values())])
        else:
            rows[-1] += ["-"] * 3
    print(f"\n{_table(rows)}\n")
    if costs:
        print("spare codes: the share of shots in which some vertex's bits are no label.")
        print("shots: enough to stand five standard errors above a random guess.")
        print(f"\nWhat each source of noise takes from the cut fraction:\n{_table(costs)}\n")
    for depth in plan.depths:
        if depth.reason:
            common.say(f"p={depth.p}", f"no prediction. {depth.reason}")
    if not (best := plan.best) or not best.predicted:
        common.say("best", "unknown, since no depth could be predicted")
        return
    verdict = f"p={best.p}, at {best.predicted.cut_fraction:.4f}"
    if any(depth.reason for depth in plan.depths):
        verdict += ", of the depths that could be predicted"
    common.say("best", verdict + ("" if best.shots else ". It would not beat a random guess."))


def _table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
