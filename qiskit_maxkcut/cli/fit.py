"""``maxkcut fit``: a device's noise, from the shots of a few cheap runs on it."""

from pathlib import Path
from typing import Annotated, Any

import typer

from qiskit_maxkcut.cli import common
from qiskit_maxkcut.cli.report import (
    Report,
)


@common.reads_graph
def fit(
    graph: common.GraphArgument,
    runs: Annotated[
        list[Path],
        typer.Argument(metavar="RUN", help="Runs of this graph saved by 'maxkcut check -o'."),
    ],
    k: common.KOption = 3,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Save the noise, for --calibration.")
    ] = None,
    calibration: common.CalibrationOption = None,
    label_encoding: common.LabelEncodingOption = None,
    max_seconds: Annotated[float, typer.Option(help="The time to take at most.")] = 90,
    seed: common.SeedOption = 1,
    as_json: common.JsonOption = False,
    **reading: Any,
) -> None:
    """Learn a device's noise from runs on it, best at three depths such as 3, 5 and 10.

    The fit starts from the first run's calibration, unless --calibration gives another.
    """
    from qiskit_maxkcut.experiments.counts.scoring import load_sample
    from qiskit_maxkcut.experiments.fitting import fit_samples

    common.check_output("-o", output, (".json",), graph, calibration, *runs)
    problem = common.load_problem(graph, k, **reading)
    problem = common.prepare_problem(problem, label_encoding)
    samples = [load_sample(problem, path) for path in runs]
    noise, found = fit_samples(problem, samples, calibration, seed, max_seconds)
    if output:
        noise.save(output)
    report = Report(as_json, graph, problem)
    report.say("device", f"{noise.name}, from {sum(x.all_shots.shots for x in samples):,} shots")
    report.say_noise(found, by_source=True)
    report.say("saved", str(output) if output else "nothing; -o FILE keeps the noise")
    report.finish(**found.figures(), backend=noise.name, output=output and str(output))
