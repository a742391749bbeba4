"""Linear algebra on tensors stored by orbit, spread over the cores.

Sums run over all labels, the pinned ones too, so `lift` and `project` are each other's
transpose under `dot`, and `mix` is its own.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from qiskit_maxkcut.evaluators.tree import kernels, mixing
from qiskit_maxkcut.evaluators.tree.kernels import Vertex
from qiskit_maxkcut.evaluators.tree.mixing import DenseAxes, OrbitAxis
from qiskit_maxkcut.evaluators.tree.orbits import (
    BOTH,
    BRA,
    FREE,
    KET,
    ONE,
    Renaming,
    orbit_count,
    relabelling,
)
from qiskit_maxkcut.model.arrays import ComplexArray, IntArray
from qiskit_maxkcut.model.threads import map_in_threads, thread_count

# Two pieces of this size fit in the 512 kB second-level cache of the smaller processors.
_CACHED_ENTRIES = 2**14
# Caches hold only so many rows whose distance is a power of two.
_STRIP_ROWS = 32
_WORTH_THREADS = 2**18


class _OrbitStep(NamedTuple):
    axis: int
    starts: IntArray  # Of the sub-tensors.
    blocks: IntArray  # Within each, those of the `Relabelling` that unpins a new label.
    layout: OrbitAxis


class _DenseStep(NamedTuple):
    axes: slice
    starts: IntArray
    layout: DenseAxes


class OrbitTensors:
    """Operations on the tensors with ``k`` labels and ``axes`` axes.

    As `mix` goes, it tells ``tick`` how many more entries are done.
    """

    def __init__(self, k: int, axes: int, tick: Callable[[float], object]) -> None:
        self._k, self._axes, self._tick = k, axes, tick
        self._threads = thread_count() if orbit_count(k, axes, 2) >= _WORTH_THREADS else 1

    def empty(self, pinned: int) -> ComplexArray:
        """Room for a tensor. Its pages are first touched by the kernels, on all cores."""
        return np.empty(orbit_count(self._k, self._axes, pinned), complex)

    def lift(
        self,
        coarse: ComplexArray,
        renaming: Renaming,
        factors: Any = 1,
        *,
        out: ComplexArray | None = None,
        add: bool = False,
    ) -> ComplexArray:
        """A tensor read with more labels pinned, times one factor or one for each heads.

        Here and in `project` the result goes to ``out``, or with ``add`` is added to it.
        """
        plan = relabelling(self._k, self._axes, renaming)
        out = self.empty(len(renaming)) if out is None else out
        self._run(kernels.gather, plan.blocks, plan.positions, _by_heads(factors), coarse, out, add)
        return out

    def add(
        self, x: ComplexArray, pinned: int, factor: complex = 1, *, out: ComplexArray
    ) -> ComplexArray:
        """Add a multiple of x to ``out``."""
        return self.lift(x, tuple(range(pinned)), factor, out=out, add=True)

    def copy(
        self, x: ComplexArray, pinned: int, factor: complex = 1, out: ComplexArray | None = None
    ) -> ComplexArray:
        """A multiple of x."""
        return self.lift(x, tuple(range(pinned)), factor, out=out)

    def dot_lifted(
        self, fine: ComplexArray, coarse: ComplexArray, renaming: Renaming, factors: Any = 1
    ) -> complex:
        """`dot` of a tensor with the `lift` of another."""
        plan = relabelling(self._k, self._axes, renaming)
        arguments = plan.positions, plan.sizes, _by_heads(factors), coarse, fine
        return complex(sum(self._run(kernels.dot_gathered, plan.blocks, *arguments)))

    def power(self, vertex: Vertex, out: ComplexArray) -> ComplexArray:
        """Set ``out`` to the vertex's split slice."""
        self._run(kernels.message_power, *_three_ways(self._k, self._axes), vertex, out)
        return out

    def power_reversed(self, vertex: Vertex, change: ComplexArray, d_paths: ComplexArray) -> None:
        """`power` in reverse, given the derivative ``change`` in its result.

        ``change`` becomes the derivative in the message, and ``d_paths`` that in the lifted paths.
        """
        ways = _three_ways(self._k, self._axes)
        self._run(kernels.message_power_reversed, *ways, vertex, change, d_paths)

    def combine(
        self, weights: ComplexArray, x: ComplexArray, y: ComplexArray, z: ComplexArray
    ) -> ComplexArray:
        """Three weighted sums of tensors with one pinned label: into x, into y, and returned."""
        result = self.empty(1)
        self._run(
            kernels.combine, relabelling(self._k, self._axes, ONE).blocks, weights, x, y, z, result
        )
        return result

    def total(self, x: ComplexArray) -> complex:
        """Σ x over all labels, for one pinned label."""
        ones = np.broadcast_to(1 + 0j, orbit_count(self._k, self._axes, 0))
        return self.dot_lifted(x, ones, ONE)

    def project(
        self,
        fine: ComplexArray,
        renaming: Renaming,
        factors: Any = 1,
        *,
        out: ComplexArray | None = None,
        add: bool = False,
    ) -> ComplexArray:
        """A tensor summed over the labels that ``renaming`` unpins."""
        plan = relabelling(self._k, self._axes, renaming)
        out = self.empty(len(renaming) - renaming.count(FREE)) if out is None else out
        arguments = plan.positions, plan.ratios, _by_heads(factors), fine, out, add
        self._run(kernels.scatter, plan.blocks, *arguments)
        return out

    def dot(self, x: ComplexArray, y: ComplexArray, pinned: int) -> complex:
        """Σ x·y over all labels."""
        return self.dot_lifted(x, y, tuple(range(pinned)))

    def mix(self, x: ComplexArray, pinned: int, coefficients: ComplexArray) -> ComplexArray:
        """Apply a·I + b·J to each axis in place, with (a, b) that axis's ``coefficients``."""
        steps = _schedule(self._k, self._axes, pinned)
        for step in steps:
            if isinstance(step, _DenseStep):
                self._run_dense(mixing.mix_dense, step, x, coefficients[step.axes])
            else:
                self._run_step(mixing.mix_orbits, step, x, *coefficients[step.axis])
            self._tick(len(x) / len(steps))
        return x

    def spreads(self, x: ComplexArray, y: ComplexArray, pinned: int) -> ComplexArray:
        """For each even axis, `dot` split into (that axis's mean, the spread about it)."""
        parts = np.zeros((self._axes, 2), complex)
        for step in _schedule(self._k, self._axes, pinned):
            if isinstance(step, _DenseStep):
                first = step.axes.start
                wanted = np.arange(first % 2, step.axes.stop - first, 2)
                found = self._run_dense(mixing.spread_dense, step, x, y, wanted)
                parts[first + wanted] += math.factorial(self._k) * np.sum(found, axis=0)
            elif step.axis % 2 == 0:
                found = self._run_step(mixing.spread_orbits, step, x, y, self._k)
                parts[step.axis] += np.sum(found, axis=0)
        return parts[::2]

    def _run_dense(self, kernel: Callable[..., Any], step: _DenseStep, *arrays: Any) -> list[Any]:
        labels, width, pitch, columns = layout = step.layout
        if len(step.starts) * len(labels) * width * columns < _WORTH_THREADS * pitch:
            return [kernel(step.starts, layout, *arrays)]
        return self._run(kernel, step.starts, layout, *arrays)

    def _run_step(self, kernel: Callable[..., Any], step: _OrbitStep, *arguments: Any) -> list[Any]:
        """Share out the sub-tensors, or the blocks of each where they are few and large."""
        _, starts, blocks, layout = step
        if len(starts) * (layout.pinned + 1) * layout.width < _WORTH_THREADS // 4:
            return [kernel(starts, blocks, layout, *arguments)]
        if len(starts) < len(blocks):
            return self._run(partial(kernel, starts), blocks, layout, *arguments)
        return self._run(kernel, starts, blocks, layout, *arguments)

    def _run(self, kernel: Callable[..., Any], rows: IntArray, *arguments: Any) -> list[Any]:
        if self._threads == 1 or len(rows) == 1:
            return [kernel(rows, *arguments)]
        cuts = np.arange(1, 2 * self._threads) * len(rows) // (2 * self._threads)
        if rows.ndim == 2:  # Blocks that write to one place must share a thread.
            cuts = np.searchsorted(rows[:, 1], rows[cuts, 1])
        parts = np.split(rows, cuts)
        return list(map_in_threads(lambda part: kernel(part, *arguments), parts))


def _by_heads(factors: Any) -> ComplexArray:
    return factors if isinstance(factors, np.ndarray) else np.array([factors] * 4, complex)


@lru_cache(maxsize=128)
def _three_ways(k: int, axes: int) -> tuple[IntArray, tuple[IntArray, ...]]:
    """The blocks of a tensor with two pinned labels, and where each lies without one or both."""
    plans = [relabelling(k, axes, renaming) for renaming in (BOTH, KET, BRA)]
    both, ket, bra = (plan.blocks[np.argsort(plan.blocks[:, 0])] for plan in plans)
    blocks = np.hstack([both[:, :5], ket[:, 1:3], bra[:, 1:3]])
    return blocks[np.argsort(blocks[:, 1], kind="stable")], tuple(plan.positions for plan in plans)


@lru_cache(maxsize=128)
def _schedule(k: int, axes: int, pinned: int) -> list[_OrbitStep | _DenseStep]:
    """Steps that between them visit every axis of every entry once."""
    steps: list[_OrbitStep | _DenseStep] = []
    groups = {pinned: np.zeros(1, np.int64)}
    for axis in range(axes):
        grown: dict[int, list[IntArray]] = {}
        for known, starts in groups.items():
            if known >= k - 1:
                steps += _dense_steps(k, axis, axes, starts)
                continue
            width = orbit_count(k, axes - axis - 1, known)
            found = relabelling(k, axes - axis - 1, (*range(known), FREE), heads=False)
            steps.append(_OrbitStep(axis, starts, found[0], OrbitAxis(known, width, *found[1:])))
            grown.setdefault(known, []).append(_every(starts, known, width))
            grown.setdefault(known + 1, []).append(starts + known * width)
        groups = {known: np.sort(np.concatenate(parts)) for known, parts in grown.items()}
    return steps


def _dense_steps(k: int, first: int, axes: int, starts: IntArray) -> list[_DenseStep]:
    """Strips of a few leading axes at a time, until what is left of a sub-tensor fits in cache."""
    steps = []
    while k ** (axes - first) > _CACHED_ENTRIES and axes - first > 1:
        count = max(1, int(math.log(_STRIP_ROWS + 0.5, k)))
        below = k ** (axes - first - count)
        columns = min(below, k ** int(math.log(_CACHED_ENTRIES / k**count, k)))
        strips = _every(starts, below // columns, columns)
        layout = DenseAxes((0,) * k, k ** (axes - first - 1), below, columns)
        steps.append(_DenseStep(slice(first, first + count), strips, layout))
        starts, first = _every(starts, k**count, below), first + count
    width = k ** (axes - first - 1)
    return [
        *steps,
        _DenseStep(slice(first, axes), starts, DenseAxes((0,) * k, width, width, width)),
    ]


def _every(starts: IntArray, count: int, stride: int) -> IntArray:
    return (starts[:, None] + stride * np.arange(count)).ravel()
