"""The tasks of a sweep: what goes into one, its identity, and the grid that lists them."""

import hashlib
import itertools
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qiskit_maxkcut.model.checks import check_choice, check_integer, check_k
from qiskit_maxkcut.model.edges import EdgeList
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.mixers import MIXERS, check_mixer
from qiskit_maxkcut.model.problem import MaxKCutProblem

METHODS = ("qaoa", "sdp", "dsatur", "anneal")
TEXT_INPUTS = ("method", "mixer", "graph", "graph_hash")
WHOLE_INPUTS = ("k", "degree", "p", "n", "girth", "seed", "sweeps")
MAX_TASKS = 10**6
DEFAULT_SWEEPS = 1000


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


def grid(
    *,
    method: str | Iterable[str] | None = None,
    k: int | Iterable[int] = 3,
    degree: int | Iterable[int] = (),
    p: int | Iterable[int] = 1,
    mixer: str | Iterable[str] = "grover",
    n: int | Iterable[int] = 1000,
    girth: int | Iterable[int] = 3,
    seed: int | Iterable[int] = 1,
    sweeps: int | Iterable[int] = DEFAULT_SWEEPS,
    graphs: Any = (),
) -> list[Task]:
    """Every combination of the values that matter to each method. See `sweep`."""
    named = _named_graphs(graphs)
    degrees = _axis("degree", degree, _at_least(1), required=not named)
    if method is None:
        method = METHODS if degrees else METHODS[1:]
    methods = _axis("method", method, lambda name, value: check_choice(name, value, METHODS))
    if "qaoa" in methods and not degrees:
        raise MaxKCutError(
            "In a sweep QAOA is evaluated on regular graphs of high girth, so it needs a degree. "
            "Give one, or use MaxKCutEstimator for QAOA on a graph of your own."
        )
    ks = _axis("k", k, lambda _, value: check_k(value))
    depths = _axis("p", p, _at_least(1))
    mixers = _axis("mixer", mixer, lambda name, value: check_choice(name, value, MIXERS))
    sizes, girths = _axis("n", n, _at_least(2)), _axis("girth", girth, _at_least(3))
    seeds, lengths = _axis("seed", seed, _at_least(0)), _axis("sweeps", sweeps, _at_least(1))

    tasks: list[Task] = []

    def add(graph: EdgeList | None, fixed: Mapping[str, Any], **axes: list[Any]) -> None:
        _check_count(len(tasks) + math.prod(map(len, axes.values())))
        for values in itertools.product(*axes.values()):
            tasks.append(Task({**fixed, **dict(zip(axes, values, strict=True))}, graph))

    for name in methods:
        if name == "qaoa":
            for choice in mixers:
                suited = _ks_with_mixer(choice, ks)
                add(None, {"method": name, "mixer": choice}, k=suited, degree=degrees, p=depths)
            continue
        effort = {"sweeps": lengths} if name == "anneal" else {}
        # Neighbouring tasks differ in k alone, so a worker can reuse the graph it has made.
        shapes = {"n": sizes, "girth": girths, "degree": degrees}
        add(None, {"method": name}, seed=seeds, **shapes, **effort, k=ks)
        randomness = {} if name == "dsatur" else {"seed": seeds}
        for label, graph in named:
            fixed = {"graph": label, "graph_hash": _graph_hash(graph), "n": len(graph.vertices)}
            add(graph, {"method": name, **fixed}, **randomness, **effort, k=ks)
    return tasks


def _at_least(minimum: int) -> Callable[[str, Any], int]:
    def check(name: str, value: Any) -> int:
        check_integer(name, value, minimum)
        # Past 2^53, pandas would round the number in a column that also has gaps.
        return check_integer(name, value, minimum, 2**53)

    return check


def _axis(
    name: str, given: Any, check: Callable[[str, Any], Any], *, required: bool = True
) -> list[Any]:
    """One value or several, checked, in order and without repeats."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(itertools.islice(given, MAX_TASKS + 1)) if several else [given]
    _check_count(len(values))
    if required and not values:
        raise MaxKCutError(f"A sweep needs at least one value of {name}, got none.")
    return list(dict.fromkeys(check(name, value) for value in values))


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
            check_mixer(mixer, k)
            suited.append(k)
        except MaxKCutError as error:
            refusal = error
    if refusal and not suited:
        raise refusal
    return suited


def _named_graphs(graphs: Any) -> list[tuple[str, EdgeList]]:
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
    return [(name, _edge_list(graph)) for name, graph in pairs]


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _edge_list(graph: Any) -> EdgeList:
    if _is_path(graph):
        graph = MaxKCutProblem.from_file(graph)
    problem = graph if isinstance(graph, MaxKCutProblem) else MaxKCutProblem(graph)
    return EdgeList(tuple(range(problem.num_vertices)), problem.edges, problem.weights)


def _graph_hash(graph: EdgeList) -> str:
    content = graph.edges.astype("<i8").tobytes() + graph.weights.astype("<f8").tobytes()
    return f"sha256-{_hash(content)}"


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
