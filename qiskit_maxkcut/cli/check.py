"""``maxkcut check``: the analytic cut fraction beside a sampled one."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from qiskit_maxkcut.cli import common
from qiskit_maxkcut.cli.check_report import CheckReport
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_positive
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError

# The options that say how a circuit is run.
_RUNNING = {"backend", "shots", "synthesis", "circuit", "simulator"}
_RUNNING |= {"dynamical_decoupling", "twirling", "mitigate"}


@common.reads_graph
def check(
    context: typer.Context,
    graph: common.GraphArgument = "petersen",
    k: common.KOption = 3,
    p: common.DepthOption = None,
    mixer: common.MixerOption = None,
    angles_file: common.AnglesOption = None,
    label_encoding: common.LabelEncodingOption = None,
    warm_start: common.WarmStartOption = None,
    confidence: common.ConfidenceOption = None,
    backend: Annotated[
        str, typer.Option(help="aer, a fake device (fake_kingston) or a real one (ibm_kingston).")
    ] = "aer",
    shots: Annotated[int, typer.Option(help="How many shots to take, or were taken.")] = 4096,
    synthesis: Annotated[
        str | None,
        typer.Option(help="cx, rzz, toffoli or temporary-and.  [default: what suits the backend]"),
    ] = None,
    spare: common.SpareOption = "repair",
    improve: Annotated[
        bool, typer.Option("--improve", help="Also report the shots after local search.")
    ] = False,
    alpha: Annotated[float, typer.Option(help="The share of best shots to average (CVaR).")] = 0.1,
    dynamical_decoupling: Annotated[
        bool, typer.Option("--dynamical-decoupling", help="On an IBM device, fill idle time.")
    ] = False,
    twirling: Annotated[
        bool, typer.Option("--twirling", help="On an IBM device, twirl gates and measurements.")
    ] = False,
    mitigate: Annotated[
        bool,
        typer.Option(
            "--mitigate",
            help="Also estimate the value without noise, from three more circuits in the same job.",
        ),
    ] = False,
    simulator: Annotated[
        str, typer.Option(help="What simulates the backend: aer, maxkcut, or auto for the quicker.")
    ] = "auto",
    predict: Annotated[
        bool, typer.Option(help="On a noisy device, predict the cut from its calibration.")
    ] = True,
    job: Annotated[
        str | None, typer.Option(metavar="ID", help="Fetch this IBM job, and run nothing.")
    ] = None,
    counts: Annotated[
        Path | None, typer.Option(help="Check these counts, or this saved run, and run nothing.")
    ] = None,
    counts_index: Annotated[
        int | None, typer.Option(help="Which of several circuits in --counts, counting from 0.")
    ] = None,
    circuit: common.CircuitOption = None,
    calibration: common.CalibrationOption = None,
    idle: Annotated[bool, typer.Option(help="For --counts: whether idle qubits decayed.")] = True,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Save the run, as soon as it has shots.")
    ] = None,
    method: Annotated[
        str, typer.Option(help="Analytic: auto, tree, light-cone, statevector, network or aer.")
    ] = "auto",
    approximate: Annotated[
        bool, typer.Option("--approximate", help="Wait less for an exact ideal value.")
    ] = False,
    max_bond: Annotated[int | None, typer.Option(help="The largest bond of the network.")] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(help="Seconds for the analytic value, which may then be approximate."),
    ] = None,
    max_seconds: Annotated[
        float, typer.Option(help="Skip a simulation or prediction that is expected to take longer.")
    ] = 120,
    costs: Annotated[
        bool, typer.Option(help="On a device, list each synthesis's qubits, gates and depth.")
    ] = True,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the sampled cuts to a .png, .svg or .pdf file.")
    ] = None,
    seed: common.SeedOption = 1,
    as_json: common.JsonOption = False,
    **reading: Any,
) -> None:
    """Compare a circuit's shots with the ideal cut, and with what its device's noise predicts."""
    from qiskit_maxkcut.experiments.cross_check import CheckSteps
    from qiskit_maxkcut.experiments.sampling import Experiment, fetch_sample
    from qiskit_maxkcut.experiments.shots import check_share
    from qiskit_maxkcut.noise.calibration import read_noise
    from qiskit_maxkcut.primitives.estimator import MaxKCutEstimator

    typed = _typed(context)
    check_share("--alpha", alpha)
    check_positive("max_seconds", max_seconds)
    if job and counts:
        raise MaxKCutError("--job and --counts both give the shots. Leave one out.")
    if not counts and (unused := typed.keys() & {"counts_index", "idle"}):
        raise MaxKCutError(f"--{min(unused).replace('_', '-')} is for --counts. Give that too.")
    inputs = graph, angles_file, warm_start, counts, circuit, calibration
    common.check_output("--plot", plot, common.PICTURES, *inputs)
    common.check_output("--output", output, None, plot, *inputs)
    estimator = None
    if method != "auto" or typed.keys() & {"approximate", "max_bond", "time_limit"}:
        limits: dict[str, Any] = {"time_limit": time_limit, "max_bond": max_bond, "seed": seed}
        estimator = MaxKCutEstimator(method, approximate=approximate or method == "auto", **limits)
    problem = common.load_problem(graph, k, **reading)
    problem = common.prepare_problem(problem, label_encoding, warm_start, confidence, seed)
    scoring: dict[str, Any] = {"seed": seed, "spare": spare, "improve": improve}
    running = {name: value for name, value in typed.items() if name in _RUNNING}
    if counts and not calibration:  # The device that counts came from stands for its calibration.
        calibration = running.pop("backend", None)
    noise = read_noise(calibration)

    sampled: Any = None
    if counts:
        from qiskit_maxkcut.experiments.counts.scoring import score_counts

        # A saved run keeps its own way with spare codes, unless another is asked for.
        scoring |= {"spare": typed.get("spare"), "shots": running.pop("shots", None)}
        given = running.pop("circuit", None), noise
        sampled = score_counts(problem, counts, None, *given, index=counts_index, **scoring)
    elif job:
        sampled = fetch_sample(problem, job, save_to=output, **scoring)
    angles, source = None, "not given (--angles, -p)"
    if sampled and sampled.angles:
        angles, source = sampled.angles, f"from {counts or f'job {job}'}"
        stored = Angles.load(angles_file) if angles_file else angles
        if p not in (None, angles.p) or mixer not in (None, angles.mixer) or stored != angles:
            raise MaxKCutError(f"What ran was {angles}. Leave -p, --mixer and --angles out.")
    elif not (sampled or circuit) or typed.keys() & {"p", "mixer", "angles_file"}:
        angles, source = common.load_angles(problem, angles_file, p, mixer)

    experiment: Any = None
    if sampled:
        sampled = replace(sampled, angles=angles, idle_noise=typed.get("idle", sampled.idle_noise))
        _warn_of_running_options(running, sampled)
        seed = typed.get("seed", sampled.run.seed)
        if counts and output:
            sampled.save(output)
    else:
        running |= {"max_seconds": max_seconds, "calibration": noise, "save_to": output}
        experiment = Experiment(problem, angles, **running, **scoring)
    steps = CheckSteps(problem, sampled or experiment, estimator, seed, max_seconds, noise)

    report = CheckReport(as_json, graph, problem)
    report.add_setting(problem, angles, source)
    analytic, circuit_check = steps.ideal
    report.add_circuit_check(circuit_check)
    if analytic:
        report.add_ideal(analytic, angles is None)
    routed = experiment and experiment.routed
    try:
        sampled = steps.sampled
    except TooLargeError as error:
        report.add_no_sample(str(error), plot, output)
        if predict and routed and experiment.runner.noisy:
            report.add_prediction(*steps.forecast(routed))
    else:
        report.add_sample(sampled, alpha, output)
    if sampled and not analytic:
        report.add_no_comparison(plot)
    elif sampled:
        report.add_z_score(found := steps.with_ideal())
        if predict and (sampled.noisy or noise):
            found = steps.with_prediction()
            report.add_prediction(found.predicted, found.no_prediction_reason)
            report.add_verdict(found, counts is not None)
            # Shots that were just drawn from the calibration itself have nothing to single out.
            is_own = experiment and sampled.simulator and not noise and found.agrees_with_prediction
            if found.predicted and (plot or not is_own):
                report.add_noise(found, max_seconds, seed)
        if plot is not None:
            report.add_plot(found, plot)
    if costs and routed and not circuit:
        report.add_costs(experiment.runner.name, experiment.costs())
    report.finish()


def _typed(context: typer.Context) -> dict[str, Any]:
    """The options that were given, even with their default values."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {
        name: context.params[name] for name, by in sources.items() if by and by.name != "DEFAULT"
    }


def _warn_of_running_options(given: dict[str, Any], sampled: Any) -> None:
    """The command that submitted a job may fetch it too, but cannot change how it ran."""
    ran = {"shots": sampled.all_shots.shots, "backend": sampled.backend}
    ran |= {"mitigate": sampled.mitigated is not None, "twirling": sampled.twirls is not None}
    flags = [f"--{name.replace('_', '-')}" for name in given if given[name] != ran.get(name)]
    if flags:
        message = f"These shots are as they were taken, whatever {', '.join(flags)} may say."
        warnings.warn(message, stacklevel=1)
