"""Options and steps that several commands share."""

import inspect
import io
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_choice
from qiskit_maxkcut.model.encodings import ENCODINGS
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import check_writable, write_atomically
from qiskit_maxkcut.model.mixers import MIXERS
from qiskit_maxkcut.model.problem import MaxKCutProblem

GraphArgument = Annotated[
    str, typer.Argument(metavar="GRAPH", help="A graph file, or a name such as petersen.")
]
KOption = Annotated[int, typer.Option("-k", "--k", help="The number of labels.")]
DepthOption = Annotated[
    int | None, typer.Option("-p", "--p", "--depth", help="QAOA layers.  [default: 1]")
]
MixerOption = Annotated[
    str | None,
    typer.Option(
        help=f"What moves a vertex between labels: {', '.join(MIXERS)}.  [default: grover]"
    ),
]
AnglesOption = Annotated[
    Path | None,
    typer.Option("--angles", help="A file from 'maxkcut angles' or Angles.save, to use as it is."),
]
SeedOption = Annotated[int, typer.Option(help="The seed of every random choice.")]
LabelEncodingOption = Annotated[
    str | None,
    typer.Option(help=f"How qubits hold a label: {' or '.join(ENCODINGS)}.  [default: binary]"),
]
WarmStartOption = Annotated[
    str | None,
    typer.Option(
        metavar="SOLVER|FILE",
        help="Start near the labels of a solver, such as dsatur, or of a 'maxkcut solve' file.",
    ),
]
ConfidenceOption = Annotated[
    float | None,
    typer.Option(help="The chance that a vertex starts on its warm-start label.  [default: 0.7]"),
]
CircuitOption = Annotated[
    Path | None, typer.Option("--circuit", help="Your own transpiled circuit, as QPY or OpenQASM.")
]
CalibrationOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|FILE",
        help="The noise to predict from: a device, IBM's JSON or CSV, or a 'maxkcut fit' file.",
    ),
]
SpareOption = Annotated[
    str, typer.Option(help="Shots where noise left a code that is no label: repair or discard.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")]


_LONGEST_RANGE = 10**6
PICTURES = (".png", ".svg", ".pdf")
_READER_OPTIONS = {
    "format": (str, "its format, if the content does not tell."),
    "duplicates": (str, "a pair listed again with another weight: error or sum."),
    "weight": (str, "the column or attribute of the weights, or none."),
    "columns": (str, "the two columns of an edge's ends, as A,B."),
    "header": (bool, "whether a table starts with column names."),
    "delimiter": (str, "the character between cells."),
    "decimal": (str, "the decimal mark."),
    "encoding": (str, "the text encoding."),
    "index": (int, "which of several graphs, counting from 0."),
    "sort_vertices": (bool, "order the vertices, and so the qubits, by name."),
}


def reads_graph(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command every option of the graph readers, which it receives as ``**reading``."""
    signature = inspect.signature(command)
    *own, _ = signature.parameters.values()
    for name, (kind, text) in _READER_OPTIONS.items():
        option = Annotated[kind | None, typer.Option(help=f"Graph file: {text}")]  # type: ignore[valid-type]
        own.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        )
    command.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in own}
    return command


def load_problem(graph: str, k: int, **reading: Any) -> MaxKCutProblem:
    """The problem for a GRAPH argument. A file wins over a name; options left None are unset."""
    from qiskit_maxkcut.graphs.named import GRAPH_NAMES, named_graph

    given = {name: value for name, value in reading.items() if value is not None}
    if not os.path.exists(graph) or os.path.isdir(graph):
        try:
            named = named_graph(graph)
        except MaxKCutError:
            raise MaxKCutError(
                f"{graph!r} is neither a file nor a known graph ({', '.join(GRAPH_NAMES)})."
            ) from None
        if given:
            flag = min(given).replace("_", "-")
            raise MaxKCutError(f"--{flag} is for a graph file, and {graph} is a name.")
        return MaxKCutProblem(named, k)
    if given.get("weight", "").lower() == "none":
        given["weight"] = None
    if "columns" in given:
        given["columns"] = given["columns"].split(",")
    if given.get("delimiter") == r"\t":
        given["delimiter"] = "\t"
    return MaxKCutProblem.from_file(graph, k, **given)


def prepare_problem(
    problem: MaxKCutProblem,
    label_encoding: str | None = None,
    warm_start: str | None = None,
    confidence: float | None = None,
    seed: int = 1,
) -> MaxKCutProblem:
    """The problem under --label-encoding, --warm-start and --confidence."""
    if label_encoding is not None:
        problem = problem.encoded(check_choice("--label-encoding", label_encoding, ENCODINGS))
    if warm_start is None:
        if confidence is not None:
            raise MaxKCutError("--confidence is for a warm start. Give --warm-start too.")
        return problem
    from qiskit_maxkcut.solvers.labels import starting_cut

    cut = starting_cut(problem, warm_start, seed)
    return problem.warm_started(cut, *([] if confidence is None else [confidence]))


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


def words(given: list[str]) -> list[str]:
    """The items of an option that takes lists with commas, and may be repeated."""
    return [word.strip().lower() for text in given for word in text.split(",")]


def whole_numbers(name: str, given: list[str]) -> list[int]:
    """The values of such an option, which may hold ranges such as 3-10."""
    values: list[int] = []
    for word in words(given):
        # A leading zero is refused, since 10,000 would otherwise be read as 10 and 0.
        found = re.fullmatch(r"(0|[1-9][0-9]{0,17})(?:-([1-9][0-9]{0,17}))?", word)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, -1)
        if not 0 <= last - first < _LONGEST_RANGE:
            raise MaxKCutError(
                f"--{name} takes whole numbers and rising ranges of at most {_LONGEST_RANGE:,} "
                f"values, such as 3-10,12,20, got {word!r} in {','.join(given)!r}."
            )
        values += range(first, last + 1)
    return values


def check_output(
    flag: str, path: Path | None, suffixes: Sequence[str] | None, *inputs: str | Path | None
) -> None:
    """Fail before any work is done if ``path`` could not be saved, or would replace an input."""
    if path is None:
        return
    if suffixes and path.suffix.lower() not in suffixes:
        raise MaxKCutError(f"{flag} must end in one of {', '.join(suffixes)}, got {path}.")
    check_writable(path)
    for other in filter(None, inputs):
        if os.path.realpath(other) == os.path.realpath(path):
            raise MaxKCutError(f"{flag} would overwrite {other}. Choose another file.")


def save_picture(
    path: Path, draw: Callable[[Any], object], size: tuple[float, float] | None = None
) -> None:
    """Call ``draw`` with new axes, and save them in the format that the suffix names."""
    from matplotlib.figure import Figure

    figure, content = Figure(size, layout="constrained"), io.BytesIO()
    draw(figure.add_subplot())
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=120)
    write_atomically(path, content.getvalue())
