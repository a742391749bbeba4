"""Annealing on all cores, within a budget of time or of sweeps."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import combinations
from time import perf_counter
from typing import NamedTuple

import numpy as np

from qiskit_maxkcut.classical.annealing.budget import Budget
from qiskit_maxkcut.classical.annealing.core import extend_labels, find_core
from qiskit_maxkcut.classical.annealing.crossover import absorb
from qiskit_maxkcut.classical.annealing.landscapes import CostLandscape, CutLandscape, Landscape
from qiskit_maxkcut.classical.annealing.lanes import WIDTH
from qiskit_maxkcut.classical.annealing.replicas import label_type
from qiskit_maxkcut.classical.annealing.search import Search
from qiskit_maxkcut.classical.costs import costs_of
from qiskit_maxkcut.classical.local_search import climb
from qiskit_maxkcut.classical.neighbors import neighbors_of, useful_labels
from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.checks import check_integer, check_positive, check_seed
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem, check_problem
from qiskit_maxkcut.model.progress import ticking
from qiskit_maxkcut.model.results import Cut
from qiskit_maxkcut.model.threads import thread_count

_DEFAULT_SECONDS = 1.0
_REPEATABLE_POPULATIONS = 2
# Edges times sweeps in a short anneal: about a second of one core.
_SHORT_WORK, _FEWEST_SHORT_SWEEPS, _MOST_SHORT_SWEEPS = 10**8, 100, 50_000


class _Effort(NamedTuple):
    sweeps: int | None
    seconds: float | None
    seed: int | None
    populations: int
    threads: int


def anneal(
    problem: IntegerGraphProblem,
    seconds: float | None = None,
    seed: int | None = 1,
    *,
    sweeps: int | None = None,
    populations: int | None = None,
) -> Cut:
    """Search for a large cut, or a high score, by population annealing and crossover.

    Temperatures come from the weights and scores. The search ends early if every edge and bonus
    is at its best, and no move of a single vertex improves its result. Ctrl-C stops it promptly.

    Args:
        problem: A cut, or a problem with any scores and bonuses, which sweeps more slowly.
            The search starts from random labels, whatever its initial state is.
        seconds: The wall time to spend, compilation not counted: 1 unless ``sweeps`` is given.
            The result depends on the machine and its load.
        seed: Seeds the search. None draws fresh randomness.
        sweeps: In place of ``seconds``, how often each replica visits each vertex. The same seed
            then gives the same labels, whatever the number of threads.
        populations: Independent searches of 32 replicas each, whose results are combined. By
            default there is one for each core with ``seconds``, and there are two with ``sweeps``.

    Returns:
        The best labels found, with their value.

    >>> wheel = [(0, i) for i in range(1, 6)] + [(i, i % 5 + 1) for i in range(1, 6)]
    >>> anneal(MaxKCutProblem(wheel, k=3), sweeps=100).cut_value
    9.0
    """
    check_problem(problem)
    seed = check_seed(seed)
    if sweeps is None:
        seconds = check_positive("seconds", _DEFAULT_SECONDS if seconds is None else seconds)
    elif seconds is None:
        sweeps = check_integer("sweeps", sweeps, 1, 10**15)
    else:
        raise MaxKCutError(
            f"Give one budget, got both seconds={seconds!r} and sweeps={sweeps!r}. "
            "Keep sweeps for a repeatable result, or seconds for a time limit."
        )
    if populations is None:
        populations = _REPEATABLE_POPULATIONS if sweeps else thread_count()
    populations = check_integer("populations", populations, 1, 4096)
    # Searches that share a deadline must all run at once.
    threads = min(populations, thread_count()) if sweeps else populations
    _check_memory(problem, threads, populations)
    is_cut = isinstance(problem, MaxKCutProblem)
    k = min(problem.k, int(problem.degrees.max()) + 1) if is_cut else problem.k
    _compile(is_cut, label_type(k))
    return problem.cut(_anneal(problem, _Effort(sweeps, seconds, seed, populations, threads)))


def short_anneal(problem: MaxKCutProblem, seed: int | None = 1) -> Cut:
    """The baseline that other methods are set beside: repeatable, and about a second long."""
    sweeps = _SHORT_WORK // max(problem.num_edges, 1)
    return anneal(
        problem, None, seed, sweeps=min(max(sweeps, _FEWEST_SHORT_SWEEPS), _MOST_SHORT_SWEEPS)
    )


def _anneal(problem: IntegerGraphProblem, effort: _Effort) -> IntArray:
    start, k, costs = perf_counter(), problem.k, None
    if isinstance(problem, MaxKCutProblem):
        edges, weights = problem.edges[problem.weights != 0], problem.weights[problem.weights != 0]
        graph = neighbors_of(problem.num_vertices, edges, weights)
        k = useful_labels(graph, k)
        core = find_core(graph, edges, weights, k)
        labels = np.zeros(0, np.int64)
        if len(core.vertices):
            labels = _search(CutLandscape(core.graph, k), effort, start)
        labels = extend_labels(graph, core, k, labels)
    else:
        graph, costs = costs_of(problem)
        labels = costs.own.argmin(axis=1)
        if graph.weights.any():
            labels = _search(CostLandscape(graph, costs), effort, start)
    climb(graph, k, labels, costs)
    return labels


def _search(landscape: Landscape, effort: _Effort, start: float) -> IntArray:
    sweeps, seconds, seed, populations, threads = effort
    # Putting the result together takes about as long as taking the graph apart did.
    deadline = start + (seconds or math.inf) - (perf_counter() - start)
    stop = threading.Event()
    budgets: list[Budget] = []

    def run(rng: np.random.Generator) -> IntArray:
        budgets.append(budget := Budget(sweeps, deadline, stop))
        return Search(landscape, budget, rng).run()

    def done() -> float:
        return sum(min(budget.used(), 1) for budget in budgets) / populations

    with ticking("Annealing", share_done=done), ThreadPoolExecutor(threads) as pool:
        try:
            best, *others = pool.map(run, np.random.default_rng(seed).spawn(populations))
        finally:
            stop.set()  # On Ctrl-C, the pool waits for its threads.
    for other in others:
        absorb(landscape, best, other, related=False)
    return best


def _check_memory(problem: IntegerGraphProblem, threads: int, populations: int) -> None:
    size, edges = problem.num_vertices, problem.num_edges
    labels = size * WIDTH * label_type(problem.k).itemsize
    require_memory(
        200 * edges + 200 * size + threads * (2 * labels + 50 * edges) + populations * 8 * size,
        f"Annealing {edges} edges on {threads} thread(s)",
        "Pass fewer populations, or use dsatur.",
    )


@cache
def _compile(is_cut: bool, dtype: np.dtype) -> None:
    """Anneal a clique with labels of this type, so that no budget pays for loading the kernels."""
    k = 2 if dtype == label_type(2) else 128
    edges, score = list(combinations(range(k + 1), 2)), 1 - np.eye(k)
    clique = MaxKCutProblem(edges, k) if is_cut else IntegerGraphProblem(edges, k, score=score)
    _anneal(clique, _Effort(sweeps=1, seconds=None, seed=0, populations=1, threads=1))
