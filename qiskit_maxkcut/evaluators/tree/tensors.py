"""Linear algebra on tensors stored by orbit, spread over the cores.

Sums run over all labels, the pinned ones too, so `lift` and `project` are each other's
transpose under `dot`, and `mix` is its own.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from qiskit_maxkcut.evaluators.tree import kernels
from qiskit_maxkcut.evaluators.tree.orbits import (
    FREE,
    Relabelling,
    Renaming,
    orbit_count,
    relabelling,
)
from qiskit_maxkcut.model.arrays import ComplexArray, IntArray
from qiskit_maxkcut.model.threads import thread_count

_CACHED_ENTRIES = 2**15
# Caches hold only so many rows whose distance is a power of two.
_STRIP_ROWS = 9
_WORTH_THREADS = 2**18


class _OrbitStep(NamedTuple):
    """One axis of the sub-tensors that have ``pinned`` labels before it."""

    axis: int
    starts: IntArray
    pinned: int
    width: int
    new_label: Relabelling


class _DenseStep(NamedTuple):
    """Several axes of the sub-tensors in which every label is pinned."""

    axes: slice
    starts: IntArray
    width: int
    pitch: int
    columns: int


class OrbitTensors:
    """Operations on the tensors with ``k`` labels and ``axes`` axes."""

    def __init__(self, k: int, axes: int) -> None:
        self._k, self._axes = k, axes
        self._threads = thread_count() if orbit_count(k, axes, 2) >= _WORTH_THREADS else 1

    def zeros(self, pinned: int) -> ComplexArray:
        """A tensor of zeros."""
        return np.zeros(orbit_count(self._k, self._axes, pinned), complex)

    def lift(
        self, coarse: ComplexArray, renaming: Renaming, factors: Any, into: ComplexArray
    ) -> ComplexArray:
        """Add a tensor, read with more labels pinned. ``factors``: one, or one for each heads."""
        plan = relabelling(self._k, self._axes, renaming)
        self._run(kernels.gather, plan.blocks, plan.positions, _by_heads(factors), coarse, into)
        return into

    def lift_times_power(
        self, coarse: ComplexArray, factors: Any, base: ComplexArray, exponent: int
    ) -> ComplexArray:
        """Overwrite ``base`` (two pinned labels) with its power times ``coarse`` (none)."""
        plan = relabelling(self._k, self._axes, (FREE, FREE))
        arguments = plan.positions, _by_heads(factors), coarse, base, exponent
        self._run(kernels.gather_times_power, plan.blocks, *arguments)
        return base

    def unpower(
        self,
        coarse: ComplexArray,
        factors: ComplexArray,
        base: ComplexArray,
        change: ComplexArray,
        exponent: int,
    ) -> None:
        """`lift_times_power` in reverse, given the derivative ``change`` in its result.

        ``change`` becomes the derivative in ``base``, and ``base`` that in the lifted tensor.
        """
        plan = relabelling(self._k, self._axes, (FREE, FREE))
        arguments = plan.positions, exponent * factors, coarse, base, change, exponent
        self._run(kernels.unpower, plan.blocks, *arguments)

    def combine(self, factors: Any, *three: ComplexArray) -> ComplexArray:
        """A weighted sum of three tensors with one pinned label."""
        blocks, result = relabelling(self._k, self._axes, (FREE,)).blocks, np.empty_like(three[0])
        self._run(kernels.combine, blocks, np.array(factors, complex), *three, result)
        return result

    def total(self, x: ComplexArray, pinned: int) -> complex:
        """Σ x over all labels."""
        plan = relabelling(self._k, self._axes, (FREE,) * pinned)
        return complex(sum(self._run(kernels.add_up, plan.blocks, plan.sizes, x)))

    def project(
        self, fine: ComplexArray, renaming: Renaming, factors: Any, into: ComplexArray
    ) -> ComplexArray:
        """Add a tensor, summed over the labels that ``renaming`` unpins."""
        plan = relabelling(self._k, self._axes, renaming)
        arguments = plan.positions, plan.ratios, _by_heads(factors), fine, into
        self._run(kernels.scatter, plan.blocks, *arguments)
        return into

    def dot(self, x: ComplexArray, y: ComplexArray, pinned: int) -> complex:
        """Σ x·y over all labels."""
        plan = relabelling(self._k, self._axes, (FREE,) * pinned)
        return complex(sum(self._run(kernels.dot, plan.blocks, plan.sizes, x, y)))

    def mix(self, x: ComplexArray, pinned: int, coefficients: ComplexArray) -> ComplexArray:
        """Apply a·I + b·J to each axis in place, with (a, b) that axis's ``coefficients``."""
        for step in _schedule(self._k, self._axes, pinned):
            if isinstance(step, _DenseStep):
                shape = (0,) * self._k, step.width, step.pitch, step.columns
                self._run(kernels.mix_dense, step.starts, *shape, x, coefficients[step.axes])
            else:
                layout = step.pinned, step.width, *step.new_label[:3]
                self._run(kernels.mix_orbits, step.starts, *layout, x, *coefficients[step.axis])
        return x

    def spreads(self, x: ComplexArray, y: ComplexArray, pinned: int) -> ComplexArray:
        """For each even axis, `dot` split into (that axis's mean, the spread about it)."""
        parts = np.zeros((self._axes, 2), complex)
        for step in _schedule(self._k, self._axes, pinned):
            if isinstance(step, _DenseStep):
                first = step.axes.start
                wanted = np.arange(first % 2, step.axes.stop - first, 2)
                shape = (0,) * self._k, step.width, step.pitch, step.columns
                found = self._run(kernels.spread_dense, step.starts, *shape, x, y, wanted)
                parts[first + wanted] += math.factorial(self._k) * np.sum(found, axis=0)
            elif step.axis % 2 == 0:
                layout = step.pinned, step.width, *step.new_label
                found = self._run(kernels.spread_orbits, step.starts, *layout, x, y, self._k)
                parts[step.axis] += np.sum(found, axis=0)
        return parts[::2]

    def _run(self, kernel: Callable[..., Any], rows: IntArray, *arguments: Any) -> list[Any]:
        if self._threads == 1 or len(rows) == 1:
            return [kernel(rows, *arguments)]
        cuts = np.arange(1, 2 * self._threads) * len(rows) // (2 * self._threads)
        if rows.ndim == 2:  # Blocks that write to one place must share a thread.
            cuts = np.searchsorted(rows[:, 1], rows[cuts, 1])
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(lambda part: kernel(part, *arguments), np.split(rows, cuts)))


def _by_heads(factors: Any) -> ComplexArray:
    return factors if isinstance(factors, np.ndarray) else np.array([factors] * 4, complex)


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
            new_label = relabelling(k, axes - axis - 1, (*range(known), FREE), heads=False)
            steps.append(_OrbitStep(axis, starts, known, width, new_label))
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
        width = k ** (axes - first - 1)
        steps.append(_DenseStep(slice(first, first + count), strips, width, below, columns))
        starts, first = _every(starts, k**count, below), first + count
    width = k ** (axes - first - 1)
    return [*steps, _DenseStep(slice(first, axes), starts, width, width, width)]


def _every(starts: IntArray, count: int, stride: int) -> IntArray:
    return (starts[:, None] + stride * np.arange(count)).ravel()
