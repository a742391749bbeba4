"""Annealing on all cores, within a budget of time or of sweeps."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from time import perf_counter

import numpy as np

from qiskit_maxkcut.classical.annealing.budget import Budget, TimeBudget
from qiskit_maxkcut.classical.annealing.core import extend_labels, find_core
from qiskit_maxkcut.classical.annealing.crossover import absorb
from qiskit_maxkcut.classical.annealing.lanes import WIDTH
from qiskit_maxkcut.classical.annealing.replicas import Replicas, label_type, lane_graph
from qiskit_maxkcut.classical.annealing.search import Search
from qiskit_maxkcut.classical.annealing.temperatures import choose_temperatures
from qiskit_maxkcut.classical.local_search import climb
from qiskit_maxkcut.classical.neighbors import Neighbors, neighbors_of, useful_labels
from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.checks import check_instance, check_integer, check_positive, check_seed
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.model.results import Cut
from qiskit_maxkcut.model.threads import thread_count

_DEFAULT_SECONDS = 1.0
_REPEATABLE_POPULATIONS = 2


def anneal(
    problem: MaxKCutProblem,
    seconds: float | None = None,
    seed: int | None = 1,
    *,
    sweeps: int | None = None,
    populations: int | None = None,
) -> Cut:
    """Search for a large cut by population annealing and crossover.

    Temperatures come from the weights. The search ends early if it cuts every positive edge and
    no negative one, and no move of a single vertex improves its result. Ctrl-C stops it promptly.

    Args:
        problem: The graph and k.
        seconds: The wall time to spend, compilation not counted: 1 unless ``sweeps`` is given.
            The result depends on the machine and its load.
        seed: Seeds the search. None draws fresh randomness.
        sweeps: In place of ``seconds``, how often each replica visits each vertex. The same seed
            then gives the same labels, whatever the number of threads.
        populations: Independent searches of 32 replicas each, whose results are combined. By
            default there is one for each core with ``seconds``, and there are two with ``sweeps``.

    >>> wheel = [(0, i) for i in range(1, 6)] + [(i, i % 5 + 1) for i in range(1, 6)]
    >>> anneal(MaxKCutProblem(wheel, k=3), sweeps=100).cut_value
    9.0
    """
    check_instance("problem", problem, MaxKCutProblem)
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
    _compile(label_type(min(problem.k, int(problem.degrees.max()) + 1)))

    start = perf_counter()
    edges, weights = problem.edges[problem.weights != 0], problem.weights[problem.weights != 0]
    whole = neighbors_of(problem.num_vertices, edges, weights)
    k = useful_labels(whole, problem.k)
    core = find_core(whole, edges, weights, k)
    labels = np.zeros(0, np.int64)
    if len(core.vertices):
        # Putting the result together takes about as long as taking the graph apart did.
        budget: Callable[[threading.Event], Budget] = (
            partial(Budget, sweeps or 1)
            if seconds is None
            else partial(TimeBudget, start + seconds - (perf_counter() - start))
        )
        labels = _search(core.graph, k, budget, seed, populations, threads)
    labels = extend_labels(whole, core, k, labels)
    climb(whole, k, labels)
    return problem.cut(labels)


def _search(
    graph: Neighbors,
    k: int,
    budget: Callable[[threading.Event], Budget],
    seed: int | None,
    populations: int,
    threads: int,
) -> IntArray:
    lanes, temperatures = lane_graph(graph), choose_temperatures(graph, k)
    stop = threading.Event()

    def run(rng: np.random.Generator) -> IntArray:
        return Search(graph, lanes, k, temperatures, budget(stop), rng).run()

    with ThreadPoolExecutor(threads) as pool:
        try:
            best, *others = pool.map(run, np.random.default_rng(seed).spawn(populations))
        finally:
            stop.set()  # On Ctrl-C, the pool waits for its threads.
    for other in others:
        absorb(graph, k, best, other, related=False)
    return best


def _check_memory(problem: MaxKCutProblem, threads: int, populations: int) -> None:
    size, edges = problem.num_vertices, problem.num_edges
    labels = size * WIDTH * label_type(problem.k).itemsize
    require_memory(
        200 * edges + 200 * size + threads * (2 * labels + 50 * edges) + populations * 8 * size,
        f"Annealing {edges} edges on {threads} thread(s)",
        "Pass fewer populations, or use dsatur.",
    )


@cache
def _compile(dtype: np.dtype) -> None:
    """Run every kernel on a triangle, so that compiling or loading it is outside the budget."""
    edges, weights = np.array([[0, 1], [0, 2], [1, 2]]), np.ones(3)
    graph = neighbors_of(3, edges, weights)
    replicas = Replicas(lane_graph(graph), int(np.iinfo(dtype).max), np.random.default_rng(0))
    replicas.sweep(1.0, 1)
    replicas.energies()
    labels = extend_labels(graph, find_core(graph, edges, weights, 2), 2, np.zeros(3, np.int64))
    absorb(graph, 2, labels, labels.copy(), related=True)
    climb(graph, 2, labels)
