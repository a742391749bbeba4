"""The entry point: registers the commands and turns errors into one line."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version as installed_version
from typing import Annotated, Any

import typer

from qiskit_maxkcut.cli.angles import angles
from qiskit_maxkcut.cli.check import check
from qiskit_maxkcut.cli.circuit import circuit
from qiskit_maxkcut.cli.fit import fit
from qiskit_maxkcut.cli.plot import plot
from qiskit_maxkcut.cli.predict import predict
from qiskit_maxkcut.cli.solve import solve
from qiskit_maxkcut.cli.sweep import sweep
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.progress import SHOW_PROGRESS

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qiskit-maxkcut {installed_version('qiskit-maxkcut')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """QAOA for Max-k-Cut: circuits, analytic values and classical baselines."""


for _command in (check, predict, fit, angles, circuit, solve, sweep, plot):
    app.command()(_command)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run ``maxkcut``. Bad input prints one message and exits with status 2."""
    if arguments is None:  # Seeking garbage among all that Qiskit imports costs a second a run.
        gc.set_threshold(100_000, 50, 50)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Not every terminal has ± or a vertex's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        showing = SHOW_PROGRESS.set(True)
        try:
            app(arguments, prog_name="maxkcut")
        except MaxKCutError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
        finally:
            SHOW_PROGRESS.reset(showing)
