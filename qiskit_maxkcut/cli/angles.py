"""``maxkcut angles``: look angles up, optimise them, or tune them for a graph."""

from pathlib import Path
from typing import Annotated, Any

import typer

from qiskit_maxkcut.cli import common
from qiskit_maxkcut.cli.report import (
    angle_figures,
    pick,
    print_json,
    printable,
    problem_figures,
)
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.mixers import MIXERS, get_mixer

_DEFAULT_DEGREE = "3"
_INFINITE = ("inf", "infinity", "∞")


@common.reads_graph
def angles(
    graph: Annotated[
        str | None, typer.Argument(metavar="GRAPH", help="Tune for this file or named graph.")
    ] = None,
    k: common.KOption = 3,
    degree: Annotated[
        str | None,
        typer.Option(
            "-d",
            "--degree",
            metavar="INTEGER|inf",
            help="The graph's degree, or inf for the limit of large ones.  [default: 3]",
        ),
    ] = None,
    p: Annotated[int, typer.Option("-p", "--p", "--depth", help="QAOA layers.")] = 1,
    mixer: Annotated[str, typer.Option(help=f"One of {', '.join(MIXERS)}.")] = "grover",
    optimize: Annotated[
        bool, typer.Option("--optimize", help="Compute the angles even if the table has some.")
    ] = False,
    checkpoint: Annotated[
        Path | None, typer.Option(help="Optimise, saving each depth here and resuming from it.")
    ] = None,
    approximate: Annotated[
        bool,
        typer.Option("--approximate", help="With GRAPH: prefer the network to slow exact methods."),
    ] = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Save the angles as JSON.")
    ] = None,
    as_json: common.JsonOption = False,
    warm_start: common.WarmStartOption = None,
    confidence: common.ConfidenceOption = None,
    seed: Annotated[
        int | None, typer.Option(help="The seed of the warm start's solver.  [default: 1]")
    ] = None,
    **reading: Any,
) -> None:
    """Give QAOA angles and their cut fraction.

    Without GRAPH they are for regular graphs with no cycle shorter than 2p + 2: from the shipped
    table where it has this k, depth and mixer, and optimised otherwise.
    """
    common.check_output("--output", output, None, graph, checkpoint, warm_start)
    if graph is None:
        for_graph = {"warm-start": warm_start, "confidence": confidence, "seed": seed}
        _refuse(
            "applies to a GRAPH, and none was given.",
            {"approximate": approximate or None} | for_graph | reading,
        )
        degree = _DEFAULT_DEGREE if degree is None else str(degree).strip()
        if degree.lower() in _INFINITE:
            _refuse(
                "would save γ·√degree as γ. Give a finite --degree, or use --json.",
                {"output": output},
            )
            figures = _for_limit(k, p, mixer, optimize, checkpoint)
        else:
            figures = _for_degree(k, _whole_degree(degree), p, mixer, optimize, checkpoint)
    else:
        from qiskit_maxkcut.angles.tune import tune_angles

        if degree is not None or checkpoint is not None:
            raise MaxKCutError("--degree and --checkpoint do not apply to a GRAPH. Leave them out.")
        if warm_start is None:
            _refuse("is for the solver of a warm start. Give --warm-start too.", {"seed": seed})
        problem, seed = common.load_problem(graph, k, **reading), 1 if seed is None else seed
        problem = common.prepare_problem(problem, None, warm_start, confidence, seed)
        tuned = tune_angles(problem, p, mixer, approximate=approximate or None)
        figures = problem_figures(graph, problem) | {"p": p}
        figures |= pick(tuned, "cut_fraction", "error", "exact", "method", "start_cut_fraction")
        figures |= angle_figures(tuned.angles, "tuned for this graph")
    if output is not None:
        Angles.from_dict(figures).save(output)
    if as_json:
        print_json(figures)
    else:
        _print_report(figures, output)


def _refuse(reason: str, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if value is not None:
            raise MaxKCutError(f"--{name} {reason}")


def _whole_degree(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise MaxKCutError(f"--degree must be a whole number or inf, got {text!r}.") from None


def _for_degree(
    k: int, degree: int, p: int, mixer: str, optimize: bool, checkpoint: Path | None
) -> dict[str, Any]:
    from qiskit_maxkcut.angles.table import known_depths, known_row, known_rung

    if optimize or checkpoint is not None or p not in known_depths(k, mixer):
        from qiskit_maxkcut.angles.optimize import optimize_angles

        row = optimize_angles(k, degree, p, mixer, checkpoint=checkpoint)
        return row.to_dict() | {"source": "optimised"}
    source = known_rung(k, degree, p, mixer).filled(p)[1]
    # The report's heading names the degree already.
    source = source.replace(f", for degree {degree}", "").replace(
        "from the table, interp", "interp"
    )
    return known_row(k, degree, p, mixer).to_dict() | {"source": source}


def _for_limit(
    k: int, p: int, mixer: str, optimize: bool, checkpoint: Path | None
) -> dict[str, Any]:
    from qiskit_maxkcut.angles.limit import limit_of
    from qiskit_maxkcut.angles.shipped import LARGE_DEGREE, rows_at

    row = rows_at(k, p, get_mixer(mixer, k).handle).get(LARGE_DEGREE)
    if row and not optimize and checkpoint is None:
        return limit_of(row).to_dict() | {"source": "from the table"}
    from qiskit_maxkcut.angles.optimize import optimize_angles

    row = optimize_angles(k, LARGE_DEGREE, p, mixer, checkpoint=checkpoint)
    return limit_of(row).to_dict() | {"source": "optimised"}


def _print_report(figures: dict[str, Any], output: Path | None) -> None:
    k, p, is_limit = figures["k"], figures["p"], "coefficient" in figures
    where = figures.get("graph") or f"degree {figures['degree']}, girth at least {2 * p + 2}"
    print(f"k={k}, p={p}, {figures['mixer']} mixer, {printable(where)}")
    print(f"angles        {figures['source']}")
    if is_limit:
        print(f"cut fraction  {k - 1}/{k} + coefficient/√degree")
        print(f"coefficient   {figures['coefficient']:.4f} ± {figures['error']:.4f}")
    else:
        quality = "(exact)" if figures["exact"] else f"± {figures['error']:.1e} (approximate)"
        if figures.get("method") == "network":
            quality = f"± {figures['error']:.1e} (approximate, from a tensor network)"
        print(f"cut fraction  {figures['cut_fraction']:.6f} {quality}")
    if "start" in figures:
        print(f"start         {figures['start']['cut_fraction']:.6f} (the warm start's own cut)")
    print(f"\nlayer {'gamma·√d' if is_limit else 'gamma':>10}       beta")
    for layer, (gamma, beta) in enumerate(zip(figures["gammas"], figures["betas"], strict=True), 1):
        values = [gamma, *(beta if isinstance(beta, list) else [beta])]
        print(f"{layer:5}" + "".join(f" {value:10.6f}" for value in values))
    if output is not None:
        print(f"\nSaved to {output}.")
