"""``maxkcut sweep``: run a grid of QAOA and classical tasks."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from qiskit_maxkcut.cli.common import JsonOption, whole_numbers, words
from qiskit_maxkcut.cli.report import (
    print_json,
)
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.mixers import MIXERS
from qiskit_maxkcut.studies.methods import DEFAULT_METHODS, METHODS
from qiskit_maxkcut.studies.tasks import DEFAULT_SWEEPS

WorkersOption = Annotated[
    int | None, typer.Option(help="The most tasks to run at once.  [default: one a core]")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run the tasks on.")
]
WaitOption = Annotated[
    float | None,
    typer.Option(help="Seconds that a Dask cluster may have no worker.  [default: 20]"),
]
Values = list[str] | None


def _values(*flags: str, help: str, default: object = None) -> Any:
    shown = "" if default is None else f"  [default: {default}]"
    return typer.Option(*flags, metavar="LIST", help=help + shown)


def sweep(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The results, as JSON Lines.")],
    method: Annotated[
        Values, _values(help=f"{', '.join(METHODS)}.", default=",".join(DEFAULT_METHODS))
    ] = None,
    k: Annotated[Values, _values("-k", "--k", help="Numbers of labels.", default=3)] = None,
    degree: Annotated[Values, _values("-d", "--degree", help="Degrees of regular graphs.")] = None,
    p: Annotated[
        Values, _values("-p", "--p", "--depth", help="QAOA layers, or radii.", default=1)
    ] = None,
    mixer: Annotated[Values, _values(help=f"{', '.join(MIXERS)}.", default="grover")] = None,
    n: Annotated[Values, _values("-n", "--n", help="Vertices of a graph.", default=1000)] = None,
    girth: Annotated[
        Values, _values(help="Shortest cycles allowed in the graphs.", default=3)
    ] = None,
    seed: Annotated[Values, _values(help="Seeds of graph and solver.", default=1)] = None,
    sweeps: Annotated[Values, _values(help="Lengths of annealing.", default=DEFAULT_SWEEPS)] = None,
    start: Annotated[
        Values, _values(help="Solvers that warm-qaoa starts from.", default="sdp")
    ] = None,
    graph: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A graph of your own for all methods but qaoa."),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    wait: WaitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compare QAOA and classical methods over a grid.

    A LIST is values and ranges, as in 3-10,12,20. Rows go to FILE as they finish, and running the
    command again computes only what is missing. The exit status is 1 if a task failed.

    Example: maxkcut sweep results.jsonl -k 3,4 -d 3-10 -p 1-4 -n 200 --seed 1-5
    """
    from qiskit_maxkcut.studies.summary import summarize_sweep
    from qiskit_maxkcut.studies.sweep import sweep as run

    numbers = {"k": k, "degree": degree, "p": p, "n": n, "girth": girth, "seed": seed}
    axes: dict[str, Any] = {
        name: whole_numbers(name, given)
        for name, given in (numbers | {"sweeps": sweeps}).items()
        if given
    }
    names = {"method": method, "mixer": mixer, "start": start}
    axes |= {name: words(given) for name, given in names.items() if given}
    if not degree and not graph:
        raise MaxKCutError("A sweep needs graphs to run on. Give --degree, such as -d 3-10.")
    rows = run(
        file,
        graphs=graph or (),
        workers=workers,
        scheduler=scheduler,
        wait=wait,
        progress=True,
        **axes,
    )
    failed = int((rows["status"] != "ok").sum())
    means = summarize_sweep(rows)
    if as_json:
        records = json.loads(means.to_json(orient="records", double_precision=15))
        print_json({"file": str(file), "tasks": len(rows), "failed": failed, "means": records})
    else:
        if len(means):
            print(_table(means))
        print(f"{len(rows) - failed} of {len(rows)} tasks are done, in {file}.")
    raise typer.Exit(1 if failed else 0)


def _table(means: Any) -> str:
    shown = means.drop(columns="graph_hash").dropna(axis="columns", how="all")
    text = shown.astype(object).map(lambda cell: f"{cell:.5f}" if type(cell) is float else cell)
    return str(text.where(shown.notna(), "-").to_string(index=False))
