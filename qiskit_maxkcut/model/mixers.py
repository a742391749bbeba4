"""The three mixers, as k × k matrices on one vertex."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.model.checks import check_choice, check_k
from qiskit_maxkcut.model.errors import MaxKCutError

if TYPE_CHECKING:
    from qiskit_maxkcut.model.angles import Angles

MIXERS = ("grover", "transverse-field", "bkkt")


def qubits_per_vertex(k: int) -> int:
    """⌈log₂ k⌉, the qubits that hold one label."""
    return (k - 1).bit_length()


def check_mixer(mixer: object, k: int) -> str:
    """Return the mixer's name if that mixer exists for ``k`` labels."""
    name = check_choice("mixer", mixer, MIXERS)
    if name == "transverse-field" and check_k(k) & (k - 1):
        raise MaxKCutError(
            f"The transverse-field mixer needs k to be a power of two, got k={k}. "
            "Use the 'grover' or 'bkkt' mixer, which exist for every k."
        )
    return name


def mixer_matrix(mixer: str, k: int, beta: ArrayLike) -> ComplexArray:
    """One layer's unitary, or a stack of them for a stack of angles.

    Every mixer is Σ_c exp(iθ_c) |c⟩⟨c| in a fixed basis, with θ linear in its angles.
    """
    basis, rates = _eigensystem(check_mixer(mixer, k), k)
    betas = np.asarray(beta, dtype=float)
    phases = (betas if mixer == "bkkt" else betas[..., None]) @ rates
    return (basis * np.exp(1j * phases)[..., None, :]) @ basis.conj().T


def mixer_matrices(k: int, angles: "Angles") -> ComplexArray:
    """The unitary of each layer, of shape (p, k, k)."""
    angles.check_labels(k)
    return mixer_matrix(angles.mixer, k, angles.betas)


def mixer_generators(mixer: str, k: int) -> ComplexArray:
    """G[j] such that a layer's unitary U has derivative i·G[j]·U in its j-th angle."""
    basis, rates = _eigensystem(mixer, k)
    return (basis * rates[:, None, :]) @ basis.conj().T


def _eigensystem(mixer: str, k: int) -> tuple[ComplexArray, FloatArray]:
    """Eigenvectors as columns, and rates[j, c] = ∂θ_c/∂β_j."""
    labels = np.arange(k)
    if mixer == "transverse-field":
        walsh = (-1.0) ** np.bitwise_count(labels[:, None] & labels)
        rates = np.bitwise_count(labels) - qubits_per_vertex(k) / 2
        return (walsh / np.sqrt(k)).astype(complex), rates[None].astype(float)
    fourier = np.exp(2j * np.pi * (np.outer(labels, labels) % k) / k) / np.sqrt(k)
    return fourier, np.eye(k) if mixer == "bkkt" else -np.eye(1, k)
