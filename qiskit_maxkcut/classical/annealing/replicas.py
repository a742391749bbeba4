"""A population of labellings, one in each SIMD lane, with the random numbers that move them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.classical.annealing.lanes import WIDTH
from qiskit_maxkcut.model.arrays import FloatArray, IntArray

# A visit reads its random numbers from a random place in tables that fit the first-level cache.
TABLE_BITS = 12
TABLE = 2**TABLE_BITS
_EXPONENTIAL = -np.log((np.arange(TABLE) + 0.5) / TABLE).astype(np.float32)


def label_type(k: int) -> np.dtype[Any]:
    """The narrowest lanes that hold k."""
    return np.dtype(np.int8 if k <= np.iinfo(np.int8).max else np.int32)


class Replicas:
    """`WIDTH` random labellings of one graph. ``labels[v, lane]`` is vertex v's label in one.

    A move lowers a label by one of ``shifts``, modulo k. It is taken if it loses at most the
    temperature times an exponential variate from ``noise``, which is the Metropolis rule.
    """

    def __init__(self, size: int, k: int, rng: np.random.Generator) -> None:
        self.rng = rng
        self.labels = _aligned_rows(size, label_type(k))
        self.labels[:] = rng.integers(k, size=self.labels.shape, dtype=self.labels.dtype)
        self.shifts = rng.integers(1, k, size=TABLE + WIDTH, dtype=self.labels.dtype)
        self.noise = np.resize(rng.permutation(_EXPONENTIAL), TABLE + WIDTH)

    def resample(self, energies: FloatArray, cooling: float) -> None:
        """Copy good replicas over bad ones, as a rise of ``cooling`` in 1/T favours them."""
        shares = np.cumsum(np.exp(-cooling * (energies - energies.min())))
        marks = np.floor(shares / shares[-1] * WIDTH + self.rng.random()).astype(int)
        copies = np.diff(marks.clip(max=WIDTH), prepend=0)
        parents = np.repeat(np.arange(WIDTH), np.maximum(copies - 1, 0))
        self.labels[:, copies == 0] = self.labels[:, parents]

    def replica(self, lane: int) -> IntArray:
        """A copy of one labelling."""
        return self.labels[:, lane].astype(np.int64)


def _aligned_rows(count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Rows of `WIDTH` that do not straddle cache lines."""
    size = count * WIDTH * dtype.itemsize
    raw = np.empty(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(count, WIDTH)
