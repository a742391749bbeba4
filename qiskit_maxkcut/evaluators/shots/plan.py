"""Choose the cheaper way to draw shots, and run it in batches on all cores."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.evaluators.shots.contraction import draw_by_contraction
from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.evaluators.shots.order import Order, find_order
from qiskit_maxkcut.evaluators.statevector import (
    draw_labels,
    statevector_bytes,
    statevector_seconds,
)
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.memory import fits_in_memory, require_memory
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.qudits import QuditModel
from qiskit_maxkcut.model.threads import map_in_threads, one_blas_thread, thread_count

METHODS = ("auto", "statevector", "contraction")
# The complex numbers that shots contracted together may hold, which keeps them in the cache.
_CHUNK_ENTRIES = 2**20
# A batch is the unit of progress, of Ctrl-C and of a thread's work.
_BATCH_SECONDS = 0.3
_BATCH_ENTRIES = 2**22
# Nobody would wait for a slower shot just to learn its time.
_SLOW_SHOT_SECONDS = 1.0

Draw = Callable[[int, np.random.Generator], NDArray[Any]]


@dataclass(frozen=True, eq=False)
class ShotPlan:
    """A way to draw a number of shots from models on one graph.

    Attributes:
        active: Shape (p, edges): False where every model's phase table is all ones.
        varies: Whether each shot has a model of its own.
        order: The order of the contraction, or None for the statevector.
        seconds: A rough running time on one core.
        batch: How many shots are drawn at a time.
        batch_bytes: The memory that takes.
    """

    active: NDArray[np.bool_]
    shots: int
    varies: bool
    order: Order | None
    seconds: float
    batch: int
    batch_bytes: float

    @property
    def method(self) -> str:
        """``"statevector"`` or ``"contraction"``."""
        return "contraction" if self.order else "statevector"

    @property
    def threads(self) -> int:
        """How many batches run at once."""
        threads = min(thread_count(), math.ceil(self.shots / self.batch))
        while threads > 1 and not fits_in_memory(threads * self.batch_bytes):
            threads //= 2
        return threads

    def labels(self, models: Models, count: int, rng: np.random.Generator) -> IntArray:
        """One batch, of shape (count, vertices), from one model or from one for each shot."""
        if not self.order:
            each = count // len(models)
            return np.concatenate([draw_labels(models[i], each, rng) for i in range(len(models))])
        step, parts = max(1, int(_CHUNK_ENTRIES // self.order.entries)), []
        for start in range(0, count, step):
            part = models if len(models) == 1 else models.part(slice(start, start + step))
            shots = min(step, count - start)
            parts.append(draw_by_contraction(self.order.steps, self.active, part, shots, rng))
        return np.concatenate(parts)

    def timed_seconds(self, draw: Draw) -> float:
        """How long `in_batches` will take on this machine, from timing a few shots."""
        threads = self.threads
        # One statevector serves all shots, and has no piece that is much cheaper than the whole.
        if (not self.order and not self.varies) or self.seconds > _SLOW_SHOT_SECONDS * self.shots:
            return self.seconds / threads
        streams = np.random.default_rng(0).spawn(threads)

        def on_each_thread(count: int) -> None:
            list(map_in_threads(draw, [count] * threads, streams))

        with one_blas_thread():
            return costs.timed_estimate(on_each_thread, math.ceil(self.shots / threads), self.batch)

    def in_batches(self, draw: Draw, rng: np.random.Generator) -> NDArray[Any]:
        """Join ``draw(count, rng)`` over all batches. The number of threads changes nothing."""
        counts = [min(self.batch, self.shots - start) for start in range(0, self.shots, self.batch)]
        if len(counts) == 1:
            return draw(self.shots, rng)
        parts, streams = [], rng.spawn(len(counts))
        with one_blas_thread(), progress_bar("Sampling", self.shots, "shot") as bar:
            for part in map_in_threads(draw, counts, streams, threads=self.threads):
                parts.append(part)
                bar.update(len(part))
        return np.concatenate(parts)


def plan_shots(
    model: QuditModel,
    shots: int,
    *,
    varies: bool = False,
    active: NDArray[np.bool_] | None = None,
    method: str = "auto",
) -> ShotPlan:
    """Prepare the one of `METHODS` asked for, or the cheaper one.

    ``varies`` says that each shot will have a model of its own, as under noise, and ``active`` is
    as in `ShotPlan`. What does not fit in memory is refused.
    """
    k, n, p, edges = model.k, model.num_vertices, model.p, model.edges
    active = np.ones((p, len(edges)), dtype=bool) if active is None else active
    symmetric = not varies and model.symmetry.differences is not None
    what = f"Drawing {shots} shots of {n} vertices with {k} levels at p={p}"
    require_memory(32 * shots * n, what, "Take fewer shots.")

    order, needed, seconds = None, math.inf, math.inf
    if method != "contraction":
        needed = statevector_bytes(k, n, symmetric)
        if fits_in_memory(needed):
            seconds = statevector_seconds(k, n, p, symmetric) * (shots if varies else 1)
    if method != "statevector":
        graph = edges.astype(np.int64).tobytes(), active.tobytes()
        found = _cached_order(k, n, p, graph, shots, seconds)
        held = 16 * (found.entries + _CHUNK_ENTRIES)
        if fits_in_memory(held) and shots * found.seconds < seconds:
            order, needed, seconds = found, held, shots * found.seconds
        elif seconds == math.inf:
            needed = min(needed, held)
    require_memory(
        needed,
        what,
        "Use fewer layers, or a smaller or sparser graph. MaxKCutEstimator and predict give the "
        "expected cut without shots.",
    )

    batch = shots
    if order or varies:
        each = k * k * p * (n + len(edges)) if varies else k * n
        seconds += shots * each * costs.SHOT_MODEL_ENTRY
        batch = max(1, min(int(_BATCH_SECONDS * shots / seconds), _BATCH_ENTRIES // each))
    return ShotPlan(active, shots, varies, order, seconds, batch, needed + 48 * _BATCH_ENTRIES)


@lru_cache(maxsize=8)
def _cached_order(
    k: int, n: int, p: int, graph: tuple[bytes, bytes], shots: int, rival: float
) -> Order:
    edges = np.frombuffer(graph[0], dtype=np.int64).reshape(-1, 2)
    active = np.frombuffer(graph[1], dtype=bool).reshape(p, len(edges))
    return find_order(k, n, edges, active, shots, rival)
