"""``maxkcut check``: the analytic cut fraction beside a sampled one."""

import inspect
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from qiskit_maxkcut.cli import common
from qiskit_maxkcut.cli.check_report import CheckReport
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError


@common.reads_graph
def check(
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
    shots: Annotated[int, typer.Option(help="How many times to run the circuit.")] = 4096,
    synthesis: Annotated[
        str | None,
        typer.Option(help="cx, rzz, toffoli or temporary-and.  [default: what suits the backend]"),
    ] = None,
    spare: Annotated[
        str, typer.Option(help="Shots where noise left a code that is no label: repair or discard.")
    ] = "repair",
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
    method: Annotated[
        str, typer.Option(help="The analytic method: auto, tree, light-cone, statevector or aer.")
    ] = "auto",
    approximate: Annotated[
        bool, typer.Option("--approximate", help="Treat light cones too large to solve as trees.")
    ] = False,
    time_limit: Annotated[
        float | None,
        typer.Option(help="Seconds for the analytic value, which then samples its costly cones."),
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
    """Compute QAOA's expected cut, sample its circuit, and compare the two."""
    from qiskit_maxkcut.experiments.cross_check import CrossCheck, try_predict, with_prediction
    from qiskit_maxkcut.experiments.sampling import Experiment, fetch_sample
    from qiskit_maxkcut.experiments.shots import check_share, score_run
    from qiskit_maxkcut.noise.reader import CircuitReader
    from qiskit_maxkcut.primitives.estimator import MaxKCutEstimator

    check_share("--alpha", alpha)
    common.check_output("--plot", plot, common.PICTURES, graph, angles_file, warm_start)
    estimator = MaxKCutEstimator(method, approximate=approximate, time_limit=time_limit, seed=seed)
    problem = common.load_problem(graph, k, **reading)
    problem = common.prepare_problem(problem, label_encoding, warm_start, confidence, seed)
    scoring: dict[str, Any] = {"seed": seed, "spare": spare, "improve": improve}
    running: dict[str, Any] = {
        "backend": backend,
        "shots": shots,
        "synthesis": synthesis,
        "dynamical_decoupling": dynamical_decoupling,
        "twirling": twirling,
        "mitigate": mitigate,
        "simulator": simulator,
    }

    experiment = sampled = None
    if job is None:
        angles, source = common.load_angles(problem, angles_file, p, mixer)
        experiment = Experiment(problem, angles, max_seconds=max_seconds, **running, **scoring)
    else:
        sampled = fetch_sample(problem, job, **scoring)
        angles, source = sampled.angles, f"from job {job}"
        stored = Angles.load(angles_file) if angles_file else angles
        if p not in (None, angles.p) or mixer not in (None, angles.mixer) or stored != angles:
            raise MaxKCutError(f"Job {job} ran {angles}. Leave -p, --mixer and --angles out.")
        _warn_of_running_options(running, sampled)
    report = CheckReport(as_json)
    report.add_problem(graph, problem, angles, source)
    analytic = estimator.estimate(problem, angles)
    report.add_analytic(analytic)

    reader = experiment.reader if experiment else CircuitReader(problem)
    circuit = experiment and experiment.routed
    try:
        sampled = sampled or score_run(problem, experiment.run())
    except TooLargeError as error:
        report.add_no_sample(str(error), plot)
        if predict and circuit:
            limits = {"seed": seed, "max_seconds": max_seconds}
            report.add_prediction(
                problem,
                *try_predict(reader, circuit, experiment.runner.calibration, True, **limits),
            )
    else:
        comparison = CrossCheck(analytic, sampled, problem=problem)
        report.add_sample(comparison, alpha)
        if predict and sampled.noisy:
            comparison = with_prediction(comparison, reader, seed, max_seconds)
            report.add_prediction(problem, comparison.predicted, comparison.no_prediction_reason)
            report.add_verdict(comparison)
        if plot is not None:
            report.add_plot(comparison, plot)
    if costs and circuit:
        from qiskit_maxkcut.circuits.routing.costs import circuit_costs
        from qiskit_maxkcut.circuits.routing.device import default_synthesis

        device = experiment.runner.backend
        routed = {synthesis or default_synthesis(device.target): circuit}
        report.add_costs(
            device.name, circuit_costs(problem, angles, device, seed=seed, routed=routed)
        )
    report.finish()


def _warn_of_running_options(given: dict[str, Any], sampled: Any) -> None:
    """The command that submitted a job may fetch it too, but cannot change how it ran."""
    defaults = inspect.signature(check).parameters
    ran = {"shots": sampled.all_shots.shots, "backend": sampled.backend}
    ran["mitigate"] = sampled.mitigated is not None
    flags = [
        f"--{name.replace('_', '-')}"
        for name, value in given.items()
        if value not in (defaults[name].default, ran.get(name))
    ]
    if flags:
        warnings.warn(
            f"Job {sampled.job_id} ran as it was submitted, whatever {', '.join(flags)} may say.",
            stacklevel=1,
        )
