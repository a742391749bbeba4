"""``maxkcut solve``: cut a graph by any method in the table of solvers."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from qiskit_maxkcut.cli import common
from qiskit_maxkcut.cli.report import (
    Report,
    pick,
    printable,
)
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_choice
from qiskit_maxkcut.model.results import Cut
from qiskit_maxkcut.solvers.labels import check_text_names, write_labels
from qiskit_maxkcut.solvers.table import SOLVERS, describe_cut

_LISTED_VERTICES = 40
_METHODS = ", ".join(
    f"{name} (proves {solver.proves})" if solver.proves else name
    for name, solver in SOLVERS.items()
)


def _help(option: str, text: str) -> str:
    """``text``, with the methods that take the option and their defaults."""
    defaults = {name: one.options[option] for name, one in SOLVERS.items() if option in one.options}
    listed = (name if value is None else f"{name}: {value}" for name, value in defaults.items())
    return f"{text}  [{'; '.join(listed)}]"


@common.reads_graph
def solve(
    graph: common.GraphArgument,
    k: common.KOption = 3,
    method: Annotated[str, typer.Option(help=f"{_METHODS}.")] = "anneal",
    seconds: Annotated[
        float | None,
        typer.Option(
            help=_help("seconds", "The time limit: by default 1 for anneal, and none for sdp.")
        ),
    ] = None,
    sweeps: Annotated[
        int | None, typer.Option(help=_help("sweeps", "Make this many sweeps instead, repeatably."))
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Save the labels as .csv or .json.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the coloured graph to a .png, .svg or .pdf file.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(help="The seed of every random choice.  [default: 1]")
    ] = None,
    as_json: common.JsonOption = False,
    p: Annotated[
        int | None,
        typer.Option("-p", "--p", "--depth", "--radius", help=_help("p", "Layers, or the radius.")),
    ] = None,
    mixer: common.MixerOption = None,
    backend: Annotated[
        str | None, typer.Option(help=_help("backend", "aer, or a fake or real IBM device."))
    ] = None,
    shots: Annotated[
        int | None, typer.Option(help=_help("shots", "How many times to run the circuit."))
    ] = None,
    warm_start: common.WarmStartOption = None,
    confidence: common.ConfidenceOption = None,
    label_encoding: common.LabelEncodingOption = None,
    angles_file: Annotated[
        Path | None,
        typer.Option("--angles", help=_help("angles", "A file of angles to tune from.")),
    ] = None,
    **reading: Any,
) -> None:
    """Find a large cut of a graph, by a classical method or by QAOA."""
    solver = SOLVERS[check_choice("--method", method, SOLVERS)]
    options = solver.check(seconds=seconds, sweeps=sweeps, p=p, angles=angles_file)
    options |= solver.check(mixer=mixer, backend=backend, shots=shots)
    solver.check(warm_start=warm_start, confidence=confidence, label_encoding=label_encoding)
    if seed is not None and "seed" not in solver.options:
        warnings.warn(f"--method {method} takes no seed, so --seed has no effect.", stacklevel=1)
    seed = 1 if seed is None else seed
    common.check_output("--output", output, (".csv", ".json"), graph, warm_start, angles_file)
    common.check_output("--plot", plot, common.PICTURES, graph)
    problem = common.load_problem(graph, k, **reading)
    if as_json or (output is not None and output.suffix.lower() == ".json"):
        check_text_names(problem)
    if plot is not None:
        from qiskit_maxkcut.graphs.picture import check_drawable, draw_cut

        check_drawable(problem)
    problem = common.prepare_problem(problem, label_encoding, warm_start, confidence, seed)
    if angles_file is not None:
        angles, _ = common.load_angles(problem, angles_file, p, mixer)
        options |= {"angles": angles, "p": angles.p, "mixer": angles.mixer}

    cut = solver.solve_with(problem, seed=seed, **options)
    report = Report(as_json, graph, problem, solver.runs_circuit)
    figures = report.figures | {"method": method}
    figures |= {"p": options.get("p", solver.options["p"])} if "p" in solver.options else {}
    lines = {"method": method + (f", p={figures['p']}" if "p" in figures else "")}
    for heading, text in (lines | {"cut": describe_cut(cut)} | solver.report(cut)).items():
        report.say(heading, text)
    if solver.beside_anneal:
        from qiskit_maxkcut.classical.anneal import short_anneal

        annealed = short_anneal(problem, seed)
        figures["anneal"] = pick(annealed, "cut_value", "cut_fraction")
        report.say("anneal", f"{describe_cut(annealed)} by a short anneal, for comparison")
    figures |= _plain(cut)
    if output is not None:
        write_labels(output, cut, figures)
    if plot is not None:
        common.save_picture(plot, lambda axes: draw_cut(problem, cut, axes), size=(7, 7))
    if output or plot:
        report.say("saved", ", ".join(str(path) for path in (output, plot) if path))
    elif problem.num_vertices > _LISTED_VERTICES:
        report.say("labels", "not shown; save them with --output labels.csv")
    else:
        for label in sorted(set(cut.labels.values())):
            names = [str(vertex) for vertex, own in cut.labels.items() if own == label]
            report.say(f"label {label}", ", ".join(map(printable, names)))
    report.finish(**figures)


def _plain(value: Any) -> Any:
    """A result as JSON's own types, with a cut's labels last."""
    if isinstance(value, Cut):
        fields = {name: _plain(field) for name, field in vars(value).items() if name != "labels"}
        return fields | {"labels": {str(vertex): label for vertex, label in value.labels.items()}}
    return value.to_dict() if isinstance(value, Angles) else value
