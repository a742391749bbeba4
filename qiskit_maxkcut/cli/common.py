"""Options and steps that several commands share."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import MaxKCutProblem

GraphArgument = Annotated[
    str, typer.Argument(metavar="GRAPH", help="A graph file, or a name such as petersen.")
]
KOption = Annotated[int, typer.Option("-k", "--k", help="The number of labels.")]
DepthOption = Annotated[
    int | None, typer.Option("-p", "--p", "--depth", help="QAOA layers.  [default: 1]")
]
MixerOption = Annotated[
    str | None, typer.Option(help="grover, bkkt or transverse-field.  [default: grover]")
]
AnglesOption = Annotated[
    Path | None,
    typer.Option("--angles", help="A file from 'maxkcut angles', in place of the shipped table."),
]
FormatOption = Annotated[
    str | None, typer.Option("--format", help="The graph file's format, if not told by content.")
]
DuplicatesOption = Annotated[
    str, typer.Option(help="A pair listed again with another weight: error or sum.")
]
SeedOption = Annotated[int, typer.Option(help="The seed of every random choice.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")]


def load_problem(
    graph: str, k: int, format: str | None = None, duplicates: str = "error", **options: Any
) -> MaxKCutProblem:
    """The problem for a GRAPH argument. A file wins over a name; options left None are unset."""
    from qiskit_maxkcut.graphs.named import GRAPH_NAMES, named_graph

    if not Path(graph).exists() or Path(graph).is_dir():
        try:
            named = named_graph(graph)
        except MaxKCutError:
            raise MaxKCutError(
                f"{graph!r} is neither a file nor a known graph ({', '.join(GRAPH_NAMES)})."
            ) from None
        return MaxKCutProblem(named, k)
    given = {name: value for name, value in options.items() if value is not None}
    return MaxKCutProblem.from_file(graph, k, format=format, duplicates=duplicates, **given)


def load_angles(
    problem: MaxKCutProblem, path: Path | None, p: int | None, mixer: str | None
) -> tuple[Angles, str]:
    """The angles for --angles, -p and --mixer, with a few words on where they came from."""
    if path is None:
        from qiskit_maxkcut.angles.defaults import default_angles

        return default_angles(problem, 1 if p is None else p, mixer or "grover")
    angles = Angles.load(path)
    for flag, asked, stored in (("-p", p, angles.p), ("--mixer", mixer, angles.mixer)):
        if asked not in (None, stored):
            raise MaxKCutError(f"{flag} is {asked}, but {path} holds {stored}. Leave {flag} out.")
    angles.check_labels(problem.k)
    return angles, f"from {path}"


def print_json(figures: Mapping[str, Any]) -> None:
    """Print the one JSON object that --json promises on standard output."""
    print(json.dumps(figures, indent=2, allow_nan=False))
