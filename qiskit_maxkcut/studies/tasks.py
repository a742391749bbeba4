"""The tasks of a sweep: what goes into one, its identity, and the grid that lists them."""

import hashlib
import itertools
import json
import math
import os
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from qiskit_maxkcut.model.checks import check_choice, check_integer, check_k
from qiskit_maxkcut.model.edges import EdgeList
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.mixers import MIXERS, get_mixer
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem, check_cut_problem
from qiskit_maxkcut.studies.methods import DEFAULT_METHODS, METHODS, STARTS

TEXT_INPUTS = ("method", "mixer", "graph", "graph_hash", "start")
WHOLE_INPUTS = ("k", "degree", "p", "n", "girth", "seed", "sweeps")
MAX_TASKS = 10**6
DEFAULT_SWEEPS = 1000
_DEFAULT_K = 3
# Each further input's default, and its choices or its least value.
_OPTIONS: dict[str, tuple[Any, Collection[str] | int]] = {
    "p": (1, 1),
    "mixer": ("grover", MIXERS),
    "n": (1000, 2),
    "girth": (3, 3),
    "seed": (1, 0),
    "sweeps": (DEFAULT_SWEEPS, 1),
    "start": ("sdp", STARTS),
}


@dataclass(frozen=True)
class Task:
    """One row to compute. ``inputs`` holds just what its method depends on."""

    inputs: Mapping[str, Any]
    # A user's own graph travels with the task, since a remote worker may not see the file.
    graph: EdgeList | None = field(default=None, compare=False)

    @property
    def id(self) -> str:
        """The method and a hash of the inputs."""
        text = json.dumps(dict(self.inputs), sort_keys=True)
        # The method's name keeps pandas from reading a hash such as 12e4 as a number.
        return f"{self.inputs['method']}-{_hash(text.encode())}"

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "Task":
        """The task that a row answers, without its graph."""
        names = TEXT_INPUTS + WHOLE_INPUTS
        return cls({name: row[name] for name in names if row.get(name) is not None})


class _Graph(NamedTuple):
    """A user's graph, and its k if it came as a problem."""

    name: str
    edges: EdgeList
    k: int | None


def grid(
    *, method: Any = None, k: Any = None, degree: Any = (), graphs: Any = (), **options: Any
) -> list[Task]:
    """Every combination of the values that matter to each method. See `sweep`."""
    named = _named_graphs(graphs)
    degrees = _axis("degree", degree, 1, required=not named)
    if method is None:
        method = [name for name in DEFAULT_METHODS if degrees or METHODS[name].runs_on_graphs]
    methods = _axis("method", method, METHODS)
    ks = _axis("k", _DEFAULT_K if k is None else k, 2)
    axes = {
        name: _axis(name, options.get(name, default), allowed)
        for name, (default, allowed) in _OPTIONS.items()
    }

    tasks: list[Task] = []
    used: set[str] = set()

    def add(graph: EdgeList | None, fixed: Mapping[str, Any], **axes: list[Any]) -> None:
        _check_count(len(tasks) + math.prod(map(len, axes.values())))
        for values in itertools.product(*axes.values()):
            tasks.append(Task({**fixed, **dict(zip(axes, values, strict=True))}, graph))
            used.update(axes)

    for name in methods:
        own = {option: axes[option] for option in METHODS[name].options}
        if not METHODS[name].runs_on_graphs:
            if not degrees:
                raise MaxKCutError(
                    "In a sweep QAOA is evaluated on regular graphs of high girth, so it needs a "
                    "degree. Give one, or use MaxKCutEstimator for QAOA on a graph of your own."
                )
            for mixer in own.pop("mixer"):
                suited = _ks_with_mixer(mixer, ks)
                add(None, {"method": name}, mixer=[mixer], k=suited, degree=degrees, **own)
            continue
        # Neighbouring tasks differ in k alone, so a worker can reuse the graph it has made.
        shapes = {option: axes[option] for option in ("seed", "n", "girth")}
        add(None, {"method": name}, **shapes | {"degree": degrees} | own, k=ks)
        for graph in named:
            fixed: dict[str, Any] = {"graph": graph.name, "graph_hash": _graph_hash(graph.edges)}
            fixed |= {"n": len(graph.edges.vertices)}
            its_ks = [graph.k] if k is None and graph.k else ks
            add(graph.edges, {"method": name, **fixed}, **own, k=its_ks)

    idle = [name for name in axes if name not in used and axes[name] != [_OPTIONS[name][0]]]
    idle += ["graphs"] * bool(named and not any(task.graph for task in tasks))
    if idle:
        warnings.warn(f"No task of this sweep depends on {', '.join(idle)}.", stacklevel=3)
    for graph in named:
        if k is not None and graph.k not in (None, *ks):
            warnings.warn(
                f"The problem {graph.name!r} has k={graph.k}, and this sweep runs it at k={ks}. "
                "Leave k out to run each problem at its own.",
                stacklevel=3,
            )
    return tasks


def _axis(
    name: str, given: Any, allowed: Collection[str] | int, *, required: bool = True
) -> list[Any]:
    """One value or several, checked, in order and without repeats."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(itertools.islice(given, MAX_TASKS + 1)) if several else [given]
    _check_count(len(values))
    if required and not values:
        raise MaxKCutError(f"A sweep needs at least one value of {name}, got none.")
    return list(dict.fromkeys(_checked(name, value, allowed) for value in values))


def _checked(name: str, value: object, allowed: Collection[str] | int) -> str | int:
    if not isinstance(allowed, int):
        return check_choice(name, value, allowed)
    number = check_k(value) if name == "k" else check_integer(name, value, allowed)
    # Past 2^53, pandas would round the number in a column that also has gaps.
    return check_integer(name, number, allowed, 2**53)


def _check_count(count: int) -> None:
    if count > MAX_TASKS:
        raise TooLargeError(
            f"A sweep takes at most {MAX_TASKS:,} tasks, and this grid has more. "
            "Run it as several sweeps."
        )


def _ks_with_mixer(mixer: str, ks: list[int]) -> list[int]:
    """The k for which the mixer exists. That there is none is an error."""
    suited, refusal = [], None
    for k in ks:
        try:
            get_mixer(mixer, k)
            suited.append(k)
        except MaxKCutError as error:
            refusal = error
    if refusal and not suited:
        raise refusal
    return suited


def _named_graphs(graphs: Any) -> list[_Graph]:
    if isinstance(graphs, Mapping):
        pairs = [(str(name), graph) for name, graph in graphs.items()]
    else:
        paths = list(graphs) if isinstance(graphs, Iterable) and not _is_path(graphs) else [graphs]
        if not all(map(_is_path, paths)):
            raise MaxKCutError(
                f"graphs must be file names or a dict of graphs, got a {type(graphs).__name__} "
                "that holds something else. Give a graph object a name: {'mine': graph}."
            )
        pairs = [(Path(path).stem, path) for path in paths]
    return [_read_graph(name, graph) for name, graph in pairs]


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _read_graph(name: str, graph: Any) -> _Graph:
    if not isinstance(graph, IntegerGraphProblem):
        problem = MaxKCutProblem.from_file(graph) if _is_path(graph) else MaxKCutProblem(graph)
    elif (problem := check_cut_problem(graph, "A sweep")).initial_state is not None:
        raise MaxKCutError(
            f"The problem {name!r} has an initial state, which no method of a sweep uses. "
            'Pass it without one; method="warm-qaoa" makes its own warm starts.'
        )
    edges = EdgeList(tuple(range(problem.num_vertices)), problem.edges, problem.weights)
    return _Graph(name, edges, problem.k if problem is graph else None)


def _graph_hash(graph: EdgeList) -> str:
    content = graph.edges.astype("<i8").tobytes() + graph.weights.astype("<f8").tobytes()
    return f"sha256-{_hash(content)}"


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
