"""``maxkcut solve``: cut a graph with a classical method."""

import csv
import io
from pathlib import Path
from typing import Annotated, Any

import typer

import qiskit_maxkcut as mk
from qiskit_maxkcut.cli import common
from qiskit_maxkcut.model.checks import check_choice
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import write_atomically, write_document
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.model.results import Cut

METHODS = ("anneal", "dsatur", "sdp", "exact")
FORMAT_VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_LISTED_VERTICES = 40


@common.reads_graph
def solve(
    graph: common.GraphArgument,
    k: common.KOption = 3,
    method: Annotated[str, typer.Option(help="anneal, dsatur, sdp or exact.")] = "anneal",
    seconds: Annotated[
        float | None, typer.Option(help="The time limit.  [default: anneal 1, exact 60, sdp none]")
    ] = None,
    sweeps: Annotated[
        int | None, typer.Option(help="Anneal for this many sweeps instead, repeatably.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Save the labels as .csv or .json.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the coloured graph to a .png, .svg or .pdf file.")
    ] = None,
    seed: common.SeedOption = 1,
    as_json: common.JsonOption = False,
    **reading: Any,
) -> None:
    """Find a large cut of a graph, without QAOA."""
    check_choice("--method", method, METHODS)
    if sweeps is not None and method != "anneal":
        raise MaxKCutError(f"--sweeps is for --method anneal, not {method}. Leave it out.")
    if seconds is not None and method == "dsatur":
        raise MaxKCutError("--method dsatur takes no time limit. Leave --seconds out.")
    common.check_output("--output", output, (".csv", ".json"), graph)
    common.check_output("--plot", plot, common.PICTURES, graph)
    problem = common.load_problem(graph, k, **reading)
    if plot is not None:
        from qiskit_maxkcut.graphs.picture import check_drawable

        check_drawable(problem)

    cut = _run(problem, method, seconds, sweeps, seed)
    figures = common.problem_figures(graph, problem) | {"method": method}
    figures |= {name: value for name, value in vars(cut).items() if name != "labels"}
    figures["labels"] = {str(vertex): label for vertex, label in cut.labels.items()}
    if output is not None and output.suffix.lower() == ".json":
        write_document(output, "cut", FORMAT_VERSION, figures)
    elif output is not None:
        write_atomically(output, _as_csv(cut))
    if plot is not None:
        common.save_picture(plot, lambda axes: mk.draw_cut(problem, cut, axes), size=(7, 7))
    if as_json:
        common.print_json(figures)
    else:
        _print_report(graph, problem, figures, [path for path in (output, plot) if path])


def _run(
    problem: MaxKCutProblem, method: str, seconds: float | None, sweeps: int | None, seed: int
) -> Cut:
    if method == "dsatur":
        return mk.dsatur(problem)
    if method == "sdp":
        return mk.frieze_jerrum(problem, seed, seconds=seconds)
    if method == "anneal":
        return mk.anneal(problem, seconds, seed, sweeps=sweeps)
    return mk.exact_cut(problem, seconds=60.0 if seconds is None else seconds, allow_unproven=True)


def _as_csv(cut: Cut) -> str:
    """A spreadsheet would run a name such as =A1, so those get its mark for text, an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["vertex", "label"])
    for vertex, label in cut.labels.items():
        risky = isinstance(vertex, str) and vertex.lstrip(" ").startswith(_FORMULA_STARTS)
        writer.writerow([f"'{vertex}" if risky else vertex, label])
    # Without a byte-order mark, Excel reads any other letters in a local code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def _print_report(
    graph: str, problem: MaxKCutProblem, figures: dict[str, Any], saved: list[Path]
) -> None:
    common.say("graph", common.describe_problem(graph, problem, qubits=False))
    proof = {True: ", proven optimal", False: ", NOT proven optimal in the time", None: ""}
    common.say("method", figures["method"] + proof[figures.get("optimal")])
    common.say("cut", f"{figures['cut_value']:.10g} (cut fraction {figures['cut_fraction']:.6f})")
    if "mean_cut_fraction" in figures:
        common.say("mean", f"{figures['mean_cut_fraction']:.6f} over the roundings")
    if "upper_bound" in figures:
        common.say("bound", f"no cut exceeds {figures['upper_bound']:.10g}")
    if saved:
        common.say("saved", ", ".join(map(str, saved)))
    elif problem.num_vertices > _LISTED_VERTICES:
        common.say("labels", "not shown; save them with --output labels.csv")
    else:
        for label in sorted(set(figures["labels"].values())):
            names = [name for name, own in figures["labels"].items() if own == label]
            common.say(f"label {label}", ", ".join(common.printable(name) for name in names))
