"""``maxkcut plot``: draw the paper's figures, or those of a sweep."""

from pathlib import Path
from typing import Annotated

import typer

from qiskit_maxkcut.cli.common import JsonOption
from qiskit_maxkcut.cli.report import (
    print_json,
)
from qiskit_maxkcut.cli.sweep import SchedulerOption, WaitOption, WorkersOption
from qiskit_maxkcut.model.checks import check_choice
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import check_writable


def plot(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FIGURE",
            help="mixers, depth, classical, girth, gset, rivals, leads, solvers, large-degree, "
            "mixers-high-k or depth-high-k.  [default: all]",
        ),
    ] = None,
    output: Annotated[
        Path, typer.Option("-o", "--output", help="The folder for figures and computed rows.")
    ] = Path("figures"),
    preset: Annotated[
        str | None,
        typer.Option(help="full: the shipped results. quick: compute a small grid now."),
    ] = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Compute the full preset anew.")
    ] = False,
    gset: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Your GSet files, to recompute those rows."),
    ] = None,
    results: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw a sweep of your own instead.")
    ] = None,
    tables: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write or update the paper's claims beside our figures."),
    ] = None,
    format: Annotated[str, typer.Option(help="png, pdf or svg.")] = "png",
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    wait: WaitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Draw the figures of the manual's results, or those of your own sweep.

    With no option it draws them all from the shipped results, in seconds. What it computes goes
    to OUTPUT/PRESET.jsonl, and is not computed again.
    """
    import matplotlib

    from qiskit_maxkcut.studies import figures, findings, presets
    from qiskit_maxkcut.studies.comparison import NothingToDraw
    from qiskit_maxkcut.studies.rows import read_sweep
    from qiskit_maxkcut.studies.sweep import Placement

    matplotlib.use("agg")
    if results and (preset or recompute or gset or tables):
        raise MaxKCutError(
            "--results draws your own sweep, while --preset, --recompute, --gset and --tables "
            "are for the paper's grid. Give one kind or the other."
        )
    if (workers, scheduler, wait) != (None,) * 3 and not (recompute or gset or preset == "quick"):
        raise MaxKCutError(
            "--workers, --scheduler and --wait are for computing, and there is nothing to compute. "
            "Add --recompute, --gset or --preset quick, or leave them out."
        )
    known = figures.SWEEP_FIGURES if results else figures.PAPER_FIGURES
    wanted = [check_choice("FIGURE", name, known) for name in names or known]
    preset = check_choice("--preset", preset or "full", presets.PRESETS)
    check_choice("--format", format, figures.FORMATS)
    rows = read_sweep(results) if results else None
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MaxKCutError(f"Cannot make the folder {output}: {error.strerror}.") from error
    paths = {name: check_writable(output / f"{name}.{format}") for name in wanted}
    if tables:
        findings.read_page(tables)
    if rows is None:
        rows = presets.preset_results(
            preset,
            output / f"{preset}.jsonl",
            recompute=recompute,
            gset=gset,
            placement=Placement(workers, scheduler, wait=wait),
        )

    written = {}
    for name, path in paths.items():
        try:
            figures.save_figure(known[name](rows), path)
            written[name] = str(path)
        except NothingToDraw:
            if names or not results:
                raise
    if not written:
        raise MaxKCutError(f"{results} holds no finished row that any figure shows.")
    if tables:
        findings.write_page(tables, rows)
    if as_json:
        print_json({"figures": written, "tables": str(tables) if tables else None})
    else:
        print(*written.values(), *([tables] if tables else []), sep="\n")
