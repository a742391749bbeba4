"""``maxkcut angles``: look angles up, optimise them, or tune them for a graph."""

from pathlib import Path
from typing import Annotated, Any

import typer

from qiskit_maxkcut.cli import common
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError

_DEFAULT_DEGREE = 3


@common.reads_graph
def angles(
    graph: Annotated[
        str | None, typer.Argument(metavar="[GRAPH]", help="Tune for this file or named graph.")
    ] = None,
    k: common.KOption = 3,
    degree: Annotated[
        int | None, typer.Option("-d", "--degree", help="The graph's degree.  [default: 3]")
    ] = None,
    p: Annotated[int, typer.Option("-p", "--p", "--depth", help="QAOA layers.")] = 1,
    mixer: Annotated[str, typer.Option(help="grover, bkkt or transverse-field.")] = "grover",
    optimize: Annotated[
        bool, typer.Option("--optimize", help="Compute the angles even if the table has some.")
    ] = False,
    checkpoint: Annotated[
        Path | None, typer.Option(help="Optimise, saving each depth here and resuming from it.")
    ] = None,
    approximate: Annotated[
        bool, typer.Option("--approximate", help="With GRAPH: treat costly light cones as trees.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Save the angles as JSON.")
    ] = None,
    as_json: common.JsonOption = False,
    **reading: Any,
) -> None:
    """Give QAOA angles and their cut fraction.

    Without GRAPH they are for regular graphs of girth at least 2p + 2: from the shipped table
    where it has this k, depth and mixer, and optimised otherwise.
    """
    common.check_output("--output", output, None, graph, checkpoint)
    if graph is None:
        if approximate:
            raise MaxKCutError("--approximate applies to a GRAPH, and none was given.")
        degree = _DEFAULT_DEGREE if degree is None else degree
        figures = _for_degree(k, degree, p, mixer, optimize, checkpoint)
    elif degree is not None or checkpoint is not None:
        raise MaxKCutError("--degree and --checkpoint do not apply to a GRAPH. Leave them out.")
    else:
        from qiskit_maxkcut.angles.tune import tune_angles

        problem = common.load_problem(graph, k, **reading)
        tuned = tune_angles(problem, p, mixer, approximate=approximate)
        names = ("cut_fraction", "error", "exact", "method", "start_cut_fraction")
        figures = {"graph": graph, "k": k, "p": p} | {name: getattr(tuned, name) for name in names}
        figures |= common.angle_figures(tuned.angles, "tuned for this graph")
    if output is not None:
        Angles.from_dict(figures).save(output)
    if as_json:
        common.print_json(figures)
    else:
        _print_report(figures, output)


def _for_degree(
    k: int, degree: int, p: int, mixer: str, optimize: bool, checkpoint: Path | None
) -> dict[str, Any]:
    from qiskit_maxkcut.angles.table import describe, known_depths, known_row, look_up

    if optimize or checkpoint is not None or p not in known_depths(k, mixer):
        from qiskit_maxkcut.angles.optimize import optimize_angles

        row = optimize_angles(k, degree, p, mixer, checkpoint=checkpoint)
        return row.to_dict() | {"source": "optimised"}
    sources = look_up(k, degree, p, mixer)[1]
    source = "from the table" if sources == [degree] else describe(sources)
    return known_row(k, degree, p, mixer).to_dict() | {"source": source}


def _print_report(figures: dict[str, Any], output: Path | None) -> None:
    p = figures["p"]
    where = figures.get("graph") or f"degree {figures['degree']}, girth at least {2 * p + 2}"
    print(f"k={figures['k']}, p={p}, {figures['mixer']} mixer, {where}")
    print(f"angles        {figures['source']}")
    quality = "(exact)" if figures["exact"] else f"± {figures['error']:.1e} (approximate)"
    print(f"cut fraction  {figures['cut_fraction']:.6f} {quality}")
    print("\nlayer      gamma       beta")
    for layer, (gamma, beta) in enumerate(zip(figures["gammas"], figures["betas"], strict=True), 1):
        values = [gamma, *(beta if isinstance(beta, list) else [beta])]
        print(f"{layer:5}" + "".join(f" {value:10.6f}" for value in values))
    if output is not None:
        print(f"\nSaved to {output}.")
