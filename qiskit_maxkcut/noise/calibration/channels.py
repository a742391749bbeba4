"""Pauli channels as tables with an axis for each qubit, in the order I, X, Y, Z.

A channel's *fidelities* are the factors by which it shrinks each Pauli. A fault of *rate* λ strikes
a Poisson number of times with mean λ, so rates add up and scale.
"""

import math
from typing import Any

import numpy as np
from qiskit.quantum_info import PTM

from qiskit_maxkcut.model.arrays import FloatArray

SOURCES = ("two-qubit gates", "one-qubit gates", "idling", "readout")
TWO_QUBIT, ONE_QUBIT, IDLING, READOUT = range(len(SOURCES))

# +1 where two of I, X, Y, Z commute.
_COMMUTES = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
# A gate that keeps less than this of a Pauli is as good as broken, and its rates stay finite.
_LEAST_FIDELITY = 1e-4
# How far a channel may be from a Pauli channel, as a share of its error.
_MISFIT = 0.05
_ROUNDING = 1e-10


def source_of(name: str, qubits: tuple[int, ...]) -> int:
    """The position in `SOURCES` of an instruction's faults."""
    return READOUT if name == "measure" else ONE_QUBIT if len(qubits) == 1 else TWO_QUBIT


def relaxation(t1: float, t2: float, seconds: float) -> FloatArray:
    """The fidelities of a qubit that decays for this long."""
    across = math.exp(-seconds / min(t2, 2 * t1))
    return np.array([1, across, across, math.exp(-seconds / t1)])


def independent_rates(fidelities: FloatArray) -> FloatArray:
    """The rates of the independent faults that come nearest to these fidelities."""
    logarithms = np.log(np.maximum(fidelities, _LEAST_FIDELITY))
    return np.maximum(_transform(logarithms) / fidelities.size, 0)


def exact_rates(fidelities: FloatArray) -> tuple[FloatArray, bool]:
    """Rates for any Pauli channel, and whether only the first of its faults to strike may count.

    Independent X and Z faults sometimes make a Y, so a channel of X or Z alone needs that rule.
    """
    rates = independent_rates(fidelities)
    if np.abs(np.exp(_transform(rates) - rates.sum()) - fidelities).max() < _ROUNDING:
        return rates, False
    chances = np.maximum(_transform(fidelities) / fidelities.size, 0)
    clean, chances.flat[0] = max(chances.flat[0], _ROUNDING), 0
    return -math.log(clean) * chances / (chances.sum() or 1), True


def aer_fidelities(error: Any) -> FloatArray | None:
    """The fidelities of an Aer error, or None if it is more than Pauli faults and relaxation."""
    transfer = PTM(error.to_quantumchannel()).data.real
    fidelities = np.diag(transfer).reshape((4,) * error.num_qubits).T
    # Relaxation also pulls a qubit's I towards its Z, and that is left out.
    one = np.eye(4, dtype=bool) | np.eye(4, k=-3, dtype=bool)
    expected = one if error.num_qubits == 1 else np.kron(one, one)
    if error.num_qubits > 2 or (
        np.abs(transfer[~expected]).max() > _MISFIT * (1 - fidelities.mean()) + _ROUNDING
    ):
        return None
    return fidelities


def _transform(table: FloatArray) -> FloatArray:
    """For each Pauli, the sum over those that commute with it less the sum over the others."""
    for _ in range(table.ndim):
        table = np.moveaxis(table @ _COMMUTES, -1, 0)
    return table
