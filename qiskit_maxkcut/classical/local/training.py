"""The angles of the mean-field algorithm: shipped for common cases, and otherwise trained."""

from collections.abc import Iterator
from functools import cache
from itertools import count, islice, product
from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse

from qiskit_maxkcut.classical.local.dynamics import hard_loss, soft_loss
from qiskit_maxkcut.graphs.regular import random_regular_graph
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.files import read_document
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.threads import one_blas_thread

SHIPPED = Path(__file__).with_name("mean_field.json")
FORMAT = ("mean-field-angles", 1)
DEGREES = (2, 3, 4, 6, 8, 10, 14, 20, 28, 40)
# No value is reported on graphs of this seed.
_TRAINING_SEED = 2602_05956
_VERTICES, _RUNS, _STEPS = 1000, 8, 70
# Past this depth the layers turn chaotic, and gradients are mostly noise.
_CALM_DEPTH = 10


@cache
def trained_angles(k: int, degree: int, p: int) -> FloatArray:
    """``[γs·√degree, βs]`` for regular graphs of one of `DEGREES`."""
    known = [angles for angles in shipped_angles().get((k, degree), []) if angles.shape[1] <= p]
    if len(known) == p:
        return known[-1]
    require_memory(
        _VERTICES * _RUNS * k * (20 * p + 100),
        f"Training mean-field angles at k={k}, p={p}",
        "Use fewer labels or layers, or local_vector_cut, which needs no training.",
    )
    deeper = train_by_depth(training_couplings(degree), k, known[-1] if known else None)
    label = f"Training mean-field angles for degree {degree}"
    with progress_bar(label, sum(range(len(known) + 1, p + 1))) as bar:
        for angles in islice(deeper, p - len(known)):
            bar.update(angles.shape[1])
    return angles


@cache
def shipped_angles() -> dict[tuple[int, int], list[FloatArray]]:
    """For each (k, degree), the angles at p = 1, 2 and so on."""
    table: dict[tuple[int, int], list[FloatArray]] = {}
    for row in read_document(SHIPPED, *FORMAT)["rows"]:
        table.setdefault((row["k"], row["degree"]), []).append(np.array(row["angles"]))
    return table


def training_couplings(degree: int) -> sparse.csr_array:
    """The adjacency matrix of the training graph, over √degree."""
    graph = random_regular_graph(degree, _VERTICES, seed=_TRAINING_SEED)
    return nx.to_scipy_sparse_array(graph, dtype=np.float32) * np.float32(degree**-0.5)


def train_by_depth(
    couplings: sparse.csr_array, k: int, angles: FloatArray | None = None
) -> Iterator[FloatArray]:
    """Angles for one layer more each time, starting from the last ones, stretched."""
    best = angles
    for p in count(1 if angles is None else angles.shape[1] + 1):
        if angles is None or p <= 2:
            start = np.repeat([[3 * (k / 3) ** 0.7], [-1.0]], p, axis=1)
        else:
            start = stretched(angles, p)
        angles = train(couplings, k, start)
        if best is None or p <= _CALM_DEPTH:
            best = angles
        else:
            best = refined(couplings, k, [angles, stretched(best, p)])
        yield best


def stretched(angles: FloatArray, p: int) -> FloatArray:
    """The same curves of angles over ``p`` layers."""
    old, new = np.linspace(0, 1, angles.shape[1]), np.linspace(0, 1, p)
    return np.array([np.interp(new, old, row) for row in angles])


def refined(couplings: sparse.csr_array, k: int, candidates: list[FloatArray]) -> FloatArray:
    """The best candidate, with its curves raised, lowered or tilted where that cuts more."""
    p = candidates[0].shape[1]
    rng = np.random.default_rng([_TRAINING_SEED, k, p, 1])
    labels = rng.integers(k, size=(couplings.shape[0], 2 * _RUNS))
    losses = [hard_loss(couplings, k, labels, angles) for angles in candidates]
    best, least = candidates[np.argmin(losses)], min(losses)
    ramp = np.linspace(0, 1, p)
    for row, shape in product(np.eye(2), (np.ones(p), ramp, 1 - ramp)):
        for step in (-0.06, 0.06):
            tried = best * (1 + step * np.outer(row, shape))
            if (loss := hard_loss(couplings, k, labels, tried)) < least:
                best, least = tried, loss
                break
    return best.round(3)


@one_blas_thread()
def train(couplings: sparse.csr_array, k: int, start: FloatArray) -> FloatArray:
    """Descend by Adam's rule, with new first labels at each step, so that none is fitted."""
    p = start.shape[1]
    rng = np.random.default_rng([_TRAINING_SEED, k, p])
    angles, mean, square = start.copy(), np.zeros_like(start), np.zeros_like(start)
    rates = max(0.015, 0.2 / (p + 1)) * np.array([[1.5], [0.7]])
    for step in range(1, _STEPS + 1):
        labels = rng.integers(k, size=(couplings.shape[0], _RUNS))
        _, gradient = soft_loss(couplings, k, labels, angles)
        mean, square = 0.8 * mean + 0.2 * gradient, 0.9 * square + 0.1 * gradient**2
        direction = mean / (1 - 0.8**step) / (np.sqrt(square / (1 - 0.9**step)) + 1e-12)
        angles -= rates * min(1, 2 - 2 * step / (_STEPS + 1)) * direction
    return angles.round(3)
