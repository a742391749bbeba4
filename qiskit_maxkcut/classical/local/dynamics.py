"""The layers of the mean-field algorithm, and the gradient of a softened cut in their angles.

States have shape (k, vertices, runs), in the precision of the couplings.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qiskit_maxkcut.model.arrays import FloatArray, IntArray

Array = NDArray[Any]
# Training draws labels in proportion to this power of their probability.
_SHARPNESS = 12


class AfterLayer(NamedTuple):
    """The state after a layer, with what the reverse pass needs of it."""

    state: Array
    fields: Array
    phases: Array


def first_state(couplings: sparse.csr_array, k: int, labels: IntArray, p: int) -> Array:
    """cos α·|+⟩ + sin α·w, for the unit vector w across |+⟩ that points most to the label."""
    # Training α gains under 0.001. It must not follow the degree, which would widen the radius.
    alpha = max(0.12, 0.5 / p)
    across = (np.arange(k)[:, None, None] == labels) - 1 / k
    state = np.cos(alpha) / np.sqrt(k) + np.sin(alpha) * np.sqrt(k / (k - 1)) * across
    return state.astype(np.result_type(couplings.dtype, 1j))


def apply_layer(couplings: sparse.csr_array, state: Array, gamma: Any, beta: Any) -> AfterLayer:
    """A phase from the neighbours' probabilities, then the Grover mixer.

    Each angle is one number, or a column with one for each vertex.
    """
    fields = _gather(couplings, chances(state) - 1 / len(state))
    rotations = -gamma * fields
    phases = np.empty_like(state)
    phases.real, phases.imag = np.cos(rotations), np.sin(rotations)
    return AfterLayer(_mix(state * phases, beta), fields, phases)


def chances(state: Array) -> Array:
    """The probability of each label."""
    return state.real**2 + state.imag**2


def hard_loss(couplings: sparse.csr_array, k: int, labels: IntArray, angles: FloatArray) -> float:
    """The value of `soft_loss` when each vertex just takes its likeliest label."""
    state = first_state(couplings, k, labels, angles.shape[1])
    for gamma, beta in angles.T.tolist():
        state = apply_layer(couplings, state, gamma, beta).state
    taken = (np.arange(k)[:, None, None] == chances(state).argmax(axis=0)).astype(couplings.dtype)
    return float((taken * _gather(couplings, taken - 1 / k)).sum(dtype=float) / labels.size)


def soft_loss(
    couplings: sparse.csr_array, k: int, labels: IntArray, angles: FloatArray
) -> tuple[float, FloatArray]:
    """The mean over u of Σ_v coupling_uv·(P(x_u = x_v) − 1/k), and its gradient in ``[γs, βs]``.

    The likeliest label has no gradient, so labels are drawn at random, strongly favouring it.
    ``couplings`` must be symmetric.
    """
    gammas, betas = angles.tolist()
    states, layers = [first_state(couplings, k, labels, len(gammas))], []
    for gamma, beta in zip(gammas, betas, strict=True):
        layers.append(apply_layer(couplings, states[-1], gamma, beta))
        states.append(layers[-1].state)
    final = chances(states[-1]) + 1e-30
    # The floor keeps out denormal numbers, which are slow.
    drawn = np.maximum(final / final.max(axis=0), 0.05) ** _SHARPNESS
    drawn /= drawn.sum(axis=0)
    clashes = _gather(couplings, drawn - 1 / k)
    own = (drawn * clashes).sum(axis=0)

    # A small change of the state changes the loss by the real part of Σ conj(adjoint)·change.
    adjoint = 4 * _SHARPNESS * drawn * (clashes - own) / final * states[-1]
    gradient = np.empty_like(angles)
    for t, (after, fields, phases) in reversed(list(enumerate(layers))):
        gradient[1, t] = np.vdot(adjoint.sum(axis=0), after.sum(axis=0)).imag / k
        adjoint = _mix(adjoint, -betas[t]) * phases.conj()
        d_rotations = (adjoint.conj() * states[t]).imag
        gradient[0, t] = (d_rotations * fields).sum()
        adjoint += 2 * gammas[t] * _gather(couplings, d_rotations) * states[t]
    return float(own.mean()), gradient / labels.size


def _mix(state: Array, beta: Any) -> Array:
    """Apply the Grover mixer in place."""
    state += np.asarray((np.exp(-1j * beta) - 1) / len(state), state.dtype) * state.sum(axis=0)
    return state


def _gather(couplings: sparse.csr_array, values: Array) -> Array:
    """Sum over neighbours values that add up to zero over the labels, so the last comes free."""
    sums = np.empty(values.shape, values.dtype)
    for label, part in enumerate(values[:-1]):
        sums[label] = couplings @ part
    sums[-1] = -sums[:-1].sum(axis=0)
    return sums
