"""Compute one task, on one thread and within a share of the memory."""

import contextvars
import functools
import sys
import time
from typing import Any, NamedTuple

import qiskit_maxkcut as mk
from qiskit_maxkcut.model.edges import EdgeList
from qiskit_maxkcut.model.errors import TooLargeError
from qiskit_maxkcut.model.memory import MEMORY_LIMIT, memory_budget
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.model.results import OptimizedAngles
from qiskit_maxkcut.model.threads import THREAD_LIMIT, one_blas_thread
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

    Args:
        task: What to compute.
        sharers: The tasks that divide the memory between them. None stands for the threads of
            the Dask worker that runs this one.
    """
    try:
        return Outcome(contextvars.copy_context().run(_run_limited, task, sharers))
    except Exception as error:
        return Outcome(failure(error), crowded=isinstance(error, TooLargeError | MemoryError))


def _run_limited(task: Task, sharers: int | None) -> dict[str, Any]:
    THREAD_LIMIT.set(1)
    MEMORY_LIMIT.set(_memory_share(sharers))
    with one_blas_thread():
        start = time.perf_counter()
        figures = _qaoa(task) if task.inputs["method"] == "qaoa" else _classical(task)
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


def qaoa_figures(row: OptimizedAngles) -> dict[str, Any]:
    """What a sweep records of optimised angles."""
    angles = {"gammas": row.angles.gammas.tolist(), "betas": row.angles.betas.tolist()}
    return {"cut_fraction": row.cut_fraction, "error": row.error, "exact": row.exact, **angles}


def _qaoa(task: Task) -> dict[str, Any]:
    key = tuple(task.inputs[name] for name in ("k", "degree", "p", "mixer"))
    for row in mk.table_rows():
        if (row.k, row.degree, row.p, row.angles.mixer) == key:
            return qaoa_figures(row)
    return qaoa_figures(mk.optimize_angles(*key))


def _classical(task: Task) -> dict[str, Any]:
    given = task.inputs
    graph = task.graph or _regular_graph(given["degree"], given["n"], given["girth"], given["seed"])
    problem = MaxKCutProblem(graph, given["k"])
    if given["method"] == "sdp":
        rounded = mk.frieze_jerrum(problem, seed=given["seed"])
        # The mean is what the paper reports, and what compares with an expectation value.
        return {
            "cut_fraction": rounded.mean_cut_fraction,
            "best_cut": rounded.cut_value,
            "upper_bound": rounded.upper_bound,
        }
    if given["method"] == "anneal":
        cut = mk.anneal(problem, sweeps=given["sweeps"], seed=given["seed"])
    else:
        cut = mk.dsatur(problem)
    return {"cut_fraction": cut.cut_fraction, "best_cut": cut.cut_value}


@functools.lru_cache(maxsize=1)
def _regular_graph(degree: int, n: int, girth: int, seed: int) -> EdgeList:
    problem = MaxKCutProblem(mk.random_regular_graph(degree, n, girth=girth, seed=seed))
    return EdgeList(problem.vertices, problem.edges, problem.weights)
