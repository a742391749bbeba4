"""Compiled inner loops of the low-rank solver."""

from typing import NamedTuple

import numpy as np
from numba import njit

from qiskit_maxkcut.classical.sdp.relaxation import Vectors
from qiskit_maxkcut.model.arrays import FloatArray, IntArray

_HISTORY = 4
_kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


class Pairs(NamedTuple):
    """The active set of pairs u < v: u's are ``starts[u]:starts[u + 1]``."""

    starts: IntArray
    partners: IntArray
    weights: FloatArray
    multipliers: FloatArray


@_kernel
def select_pairs(
    block: Vectors, start: int, level: float, old: Pairs, new: Pairs, lowest: Vectors
) -> None:
    """Select the edges, the pairs that have a multiplier, and those below ``level``.

    ``block`` comes from `gram_blocks`, and ``new`` is filled from 0 with its rows. ``lowest``
    gathers each vertex's least inner product.
    """
    count = 0
    for row in range(block.shape[0]):
        u = start + row
        at, end = old.starts[u], old.starts[u + 1]
        for v in range(u + 1, len(lowest)):
            product = block[row, v - start]
            weight = multiplier = 0.0
            if at < end and old.partners[at] == v:
                weight, multiplier = old.weights[at], old.multipliers[at]
                at += 1
            if product < level or weight != 0 or multiplier > 0:
                new.partners[count] = v
                new.weights[count] = weight
                new.multipliers[count] = multiplier
                count += 1
                lowest[u] = min(lowest[u], product)
                lowest[v] = min(lowest[v], product)
        new.starts[row] = count


@_kernel
def _lagrangian(
    vectors: Vectors,
    pairs: Pairs,
    floor: float,
    stiffness: FloatArray,
    gradient: Vectors,
    updated: FloatArray,
) -> float:
    """The augmented Lagrangian. Fills its gradient along the spheres, and the next multipliers."""
    size, rank = vectors.shape
    real = vectors.dtype.type
    starts, partners, weights, multipliers = pairs
    gradient.fill(0)
    total = 0.0
    for u in range(size):
        for at in range(starts[u], starts[u + 1]):
            v = np.uint64(partners[at])
            product = real(0)
            for c in range(rank):
                product += vectors[u, c] * vectors[v, c]
            penalty = stiffness[u] * stiffness[v]
            multiplier = max(0.0, multipliers[at] + penalty * (floor - product))
            updated[at] = multiplier
            total += weights[at] * product + multiplier * multiplier / (2 * penalty)
        for at in range(starts[u], starts[u + 1]):
            force = real(weights[at] - updated[at])
            if force != 0:
                v = np.uint64(partners[at])
                for c in range(rank):
                    gradient[u, c] += force * vectors[v, c]
                for c in range(rank):
                    gradient[v, c] += force * vectors[u, c]
        radial = real(0)
        for c in range(rank):
            radial += gradient[u, c] * vectors[u, c]
        for c in range(rank):
            gradient[u, c] -= radial * vectors[u, c]
    return total


@_kernel
def _dot(left: Vectors, right: Vectors) -> float:
    a, b = left.reshape(-1), right.reshape(-1)
    total = left.dtype.type(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return float(total)


@_kernel
def _add(target: Vectors, factor: float, source: Vectors) -> None:
    a, b = target.reshape(-1), source.reshape(-1)
    scale = target.dtype.type(factor)
    for i in range(len(a)):
        a[i] += scale * b[i]


@_kernel
def _move(vectors: Vectors, step: float, direction: Vectors, moved: Vectors) -> None:
    real = vectors.dtype.type
    size, rank = vectors.shape
    for u in range(size):
        square = real(0)
        for c in range(rank):
            moved[u, c] = vectors[u, c] - real(step) * direction[u, c]
            square += moved[u, c] * moved[u, c]
        shrink = real(1 / np.sqrt(np.float64(square)))
        for c in range(rank):
            moved[u, c] *= shrink


@_kernel
def descend(
    vectors: Vectors,
    pairs: Pairs,
    floor: float,
    stiffness: FloatArray,
    preconditioner: Vectors,
    steps: int,
    noise: float,
) -> tuple[Vectors, FloatArray]:
    """Take L-BFGS steps on the spheres, and return the vectors and their next multipliers.

    ``preconditioner`` is diagonal, and ``noise`` is the Lagrangian's rounding error. A pair's
    penalty is the product of its ends' ``stiffness``. ``vectors`` is overwritten.
    """
    size, rank = vectors.shape
    real = vectors.dtype.type
    work = np.empty((2 * _HISTORY + 4, size, rank), vectors.dtype)
    gradient, trial, trial_gradient, direction = work[0], work[1], work[2], work[3]
    moves, changes = work[4 : 4 + _HISTORY], work[4 + _HISTORY :]
    curvatures, alphas = np.empty(_HISTORY), np.empty(_HISTORY)
    updated = np.empty(len(pairs.partners))
    value = _lagrangian(vectors, pairs, floor, stiffness, gradient, updated)
    stored, scale = 0, 1.0
    for _ in range(steps):
        oldest = max(0, stored - _HISTORY)
        direction.fill(0)
        _add(direction, 1.0, gradient)
        for age in range(stored - 1, oldest - 1, -1):
            slot = age % _HISTORY
            alphas[slot] = _dot(moves[slot], direction) / curvatures[slot]
            _add(direction, -alphas[slot], changes[slot])
        for u in range(size):
            factor = real(scale * preconditioner[u])
            for c in range(rank):
                direction[u, c] *= factor
        for age in range(oldest, stored):
            slot = age % _HISTORY
            excess = alphas[slot] - _dot(changes[slot], direction) / curvatures[slot]
            _add(direction, excess, moves[slot])

        descent, step = _dot(gradient, direction), 1.0
        while True:
            _move(vectors, step, direction, trial)
            trial_value = _lagrangian(trial, pairs, floor, stiffness, trial_gradient, updated)
            if trial_value <= value - 1e-4 * step * descent + noise or step < 1e-6:
                break
            step *= 0.3

        slot, spread = stored % _HISTORY, 0.0
        for u in range(size):
            square = real(0)
            for c in range(rank):
                moves[slot, u, c] = trial[u, c] - vectors[u, c]
            for c in range(rank):
                change = trial_gradient[u, c] - gradient[u, c]
                changes[slot, u, c] = change
                square += change * change
            spread += preconditioner[u] * square
        curvatures[slot] = _dot(moves[slot], changes[slot])
        if curvatures[slot] > 1e-20 and spread > 1e-20:
            stored, scale = stored + 1, curvatures[slot] / spread
        else:
            stored, scale = 0, 1.0
        vectors, trial, value = trial, vectors, trial_value
        gradient, trial_gradient = trial_gradient, gradient
    return vectors.copy(), updated
