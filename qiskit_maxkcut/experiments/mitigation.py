"""Readout correction and zero-noise extrapolation, from four circuits of one job."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.transpiler import Target

from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.runners import native

NOISE_FACTOR = 3
CIRCUITS = 4
# The shots are left out a group at a time. The runtime twirls a circuit in up to 32 ways.
_GROUPS = 32
# A decay is fitted only to values this many standard errors from a random guess.
_CLEAR = 3.0
# A qubit is no use if it reads 1 hardly more often from 1 than from 0.
_LEAST_CONTRAST = 0.1


@dataclass(frozen=True)
class Mitigated:
    """An estimate of the mean cut without noise. No shot reached it, and it can exceed 1.

    Attributes:
        cut_value: The estimated mean cut weight.
        cut_fraction: The same as a fraction.
        error: The uncertainty of ``cut_fraction``: ``standard_error``, and in quadrature half the
            gap between an exponential and a linear extrapolation, for the bias that is left.
            Where no decay was clear the shots set no limit, and the gap is that up to 1.
        standard_error: What is due to the number of shots alone, in all four circuits.
        readout_corrected: The mean cut fraction after readout correction alone.
        amplified: The same for the circuit with three times the noise.
        method: ``"exponential"`` if those two are a clear decay towards a random guess, and
            otherwise ``"linear"``, which removes less of the bias. ``"none"`` on a simulator
            without noise, where only one circuit runs and this is the raw figure.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_maxkcut import Angles, MaxKCutProblem, sample
    >>> edge, angles = MaxKCutProblem([("a", "b")], k=3), Angles([0.8], [-0.9])
    >>> sample(edge, angles, GenericBackendV2(4, seed=1), mitigate=True).mitigated.method
    'exponential'
    """

    cut_value: float
    cut_fraction: float
    error: float
    standard_error: float
    readout_corrected: float
    amplified: float
    method: str


def mitigation_circuits(
    circuit: QuantumCircuit, target: Target | None = None
) -> list[QuantumCircuit]:
    """What runs beside ``circuit``: itself with tripled noise, and readouts of all 0 and all 1."""
    if circuit.has_control_flow_op():
        raise MaxKCutError(
            "Mitigation cannot amplify the noise of measurements within a circuit. Leave it out, "
            "or use a synthesis without them, such as 'cx'."
        )
    gates = {*circuit.count_ops(), "rz", "x"} if target is None else set(target.operation_names)
    folded, zeros, ones = (circuit.copy_empty_like() for _ in range(3))
    flip, inverses = native.pauli("X", gates), {}
    for step in circuit.data:
        folded.append(step)
        if isinstance(step.operation, Gate) and step.name not in native.VIRTUAL:
            if (key := (step.name, *map(str, step.params))) not in inverses:
                inverses[key] = native.inverse(step.operation, gates)
            # Without barriers a provider's compiler would cancel the gate against its inverse.
            folded.barrier(step.qubits)
            folded.compose(inverses[key], step.qubits, inplace=True)
            folded.barrier(step.qubits)
            folded.append(step)
        elif step.name == "delay":
            folded.append(step)
            folded.append(step)
        elif step.name == "measure":
            zeros.append(step)
            ones.compose(flip, step.qubits, inplace=True)
            ones.append(step)
    for name, other in {"folded": folded, "zeros": zeros, "ones": ones}.items():
        other.name, other.metadata = f"{circuit.name}_{name}", {}
    return [folded, zeros, ones]


def extrapolate(
    problem: IntegerGraphProblem,
    bits: Sequence[NDArray[np.bool_]],
    noise_factor: int,
    twirl_size: int = 1,
) -> Mitigated:
    """Mitigate the bits of a circuit and of its `mitigation_circuits`, in that order.

    The standard error is a jackknife: the result's spread as groups of shots are left out. Where
    there are too few twirls to fill the groups, it is the larger of that and one over twirls.
    """
    twirls, most = len(bits[0]) // twirl_size, min(_GROUPS, *map(len, bits))
    counts = {most, min(most, twirls)} - {1}
    found = [_jackknife(problem, bits, noise_factor, groups) for groups in counts]
    return max(found, key=lambda each: each.standard_error)


def _jackknife(
    problem: IntegerGraphProblem, bits: Sequence[NDArray[np.bool_]], noise_factor: int, groups: int
) -> Mitigated:
    def without(group: int) -> FloatArray:
        plain, folded, zeros, ones = (
            part[np.arange(len(part)) * groups // len(part) != group] for part in bits
        )
        weights = _readout_inverse(zeros, ones)
        return np.array([_corrected_mean(problem, part, weights) for part in (plain, folded)])

    guess = problem.fraction_of(problem.random_value)
    means = without(-1)
    gains = np.array([means, *map(without, range(groups))]) - guess
    errors = gains[1:].std(axis=0) * math.sqrt(groups - 1)
    ratios = gains[:, 0] / np.where(gains[:, 1] == 0, np.inf, gains[:, 1])
    decays = (abs(gains[0]) > _CLEAR * errors).all() and (ratios > 0).all()
    line = gains[:, 0] + (gains[:, 0] - gains[:, 1]) / (noise_factor - 1)
    fit = gains[:, 0] * ratios ** (1 / (noise_factor - 1)) if decays else line
    doubt = ((fit[0] if decays else 1 - guess) - line[0]) / 2
    standard_error = float(fit[1:].std() * math.sqrt(groups - 1))
    return Mitigated(
        cut_value=float((guess + fit[0]) * problem.scale),
        cut_fraction=float(guess + fit[0]),
        error=math.hypot(standard_error, doubt),
        standard_error=standard_error,
        readout_corrected=float(means[0]),
        amplified=float(means[1]),
        method="exponential" if decays else "linear",
    )


def _readout_inverse(zeros: NDArray[np.bool_], ones: NDArray[np.bool_]) -> FloatArray:
    """``[read, qubit]``: an unbiased estimate that the qubit was 1, given what was read."""
    false_ones = zeros.mean(axis=0)
    contrast = ones.mean(axis=0) - false_ones
    if contrast.min() < _LEAST_CONTRAST:
        raise MaxKCutError(
            f"Bit {contrast.argmin()} reads much the same from 0 as from 1, so its readout cannot "
            "be corrected."
        )
    return (np.arange(2)[:, None] - false_ones) / contrast


def _corrected_mean(
    problem: IntegerGraphProblem, bits: NDArray[np.bool_], weights: FloatArray
) -> float:
    """The mean cut fraction under perfect readout, with spare codes repaired at random.

    A term involves two vertices, so only their own qubits need inverting, at any size of device.
    """
    n, k, m = problem.num_vertices, problem.k, problem.qubits_per_vertex
    is_one = np.where(bits, weights[1], weights[0]).T.reshape(n, m, -1)
    chances = np.ones((n, k, len(bits)))
    for label, code in enumerate(problem.encoding.codes(k)):
        for bit in range(m):
            chances[:, label] *= is_one[:, bit] if code >> bit & 1 else 1 - is_one[:, bit]
    chances += (1 - chances.sum(axis=1, keepdims=True)) / k
    joints = np.array([chances[u] @ chances[v].T for u, v in problem.edges]).reshape(-1, k, k)
    total = (joints * problem.scores).sum(axis=(1, 2)) @ problem.weights
    if problem.bonuses is not None:
        total += (chances.sum(axis=2) * problem.bonuses).sum()
    return float(problem.fraction_of(total / len(bits)))
