"""Compute one task, on one thread and within a share of the memory."""

import contextvars
import functools
import sys
import time
from typing import Any, NamedTuple

from qiskit_maxkcut.model.edges import EdgeList
from qiskit_maxkcut.model.errors import TooLargeError
from qiskit_maxkcut.model.memory import MEMORY_LIMIT, memory_budget
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.model.progress import SHOW_PROGRESS
from qiskit_maxkcut.model.threads import THREAD_LIMIT, one_blas_thread
from qiskit_maxkcut.studies.methods import METHODS
from qiskit_maxkcut.studies.tasks import Task

# Dask pauses a worker that passes this share of its memory limit.
_DASK_USABLE_SHARE = 0.8


class Outcome(NamedTuple):
    """A task's figures or its failure, and whether it might succeed with no task beside it."""

    figures: dict[str, Any]
    crowded: bool = False


def failure(error: BaseException) -> dict[str, Any]:
    """The figures of a task that raised ``error``."""
    return {"status": "failed", "message": f"{type(error).__name__}: {error}"}


def run_task(task: Task, sharers: int | None = 1) -> Outcome:
    """Compute a task, and report any failure instead of raising it.

    ``sharers`` tasks divide the memory. None stands for the threads of this Dask worker.
    """
    try:
        return Outcome(contextvars.copy_context().run(_run_limited, task, sharers))
    except Exception as error:
        return Outcome(failure(error), crowded=isinstance(error, TooLargeError | MemoryError))


def _run_limited(task: Task, sharers: int | None) -> dict[str, Any]:
    THREAD_LIMIT.set(1)
    SHOW_PROGRESS.set(False)
    MEMORY_LIMIT.set(_memory_share(sharers))
    with one_blas_thread():
        start = time.perf_counter()
        figures = _compute(task)
        return {"status": "ok", **figures, "seconds": round(time.perf_counter() - start, 3)}


def _memory_share(sharers: int | None) -> int:
    budget = memory_budget()
    try:
        worker = sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return budget // (sharers or 1)
    if limit := worker.memory_manager.memory_limit:
        budget = min(budget, int(_DASK_USABLE_SHARE * limit))
    return budget // (sharers or worker.state.nthreads)


def _compute(task: Task) -> dict[str, Any]:
    given = task.inputs
    method = METHODS[given["method"]]
    if not method.runs_on_graphs:
        return method.compute(given)
    graph = task.graph or _regular_graph(given["degree"], given["n"], given["girth"], given["seed"])
    return method.compute(given, MaxKCutProblem(graph, given["k"]))


@functools.lru_cache(maxsize=1)
def _regular_graph(degree: int, n: int, girth: int, seed: int) -> EdgeList:
    from qiskit_maxkcut.graphs.regular import random_regular_graph

    problem = MaxKCutProblem(random_regular_graph(degree, n, girth=girth, seed=seed))
    return EdgeList(problem.vertices, problem.edges, problem.weights)
