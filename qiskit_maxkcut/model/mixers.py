"""Mixers: the unitary that a layer applies to each vertex, and the table of named ones."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray
from qiskit_maxkcut.model.checks import check_choice, check_finite_array, check_k
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.symmetry import Symmetry, symmetry_of


class Mixer:
    """A mixer of your own: each layer applies ``exp(−iβH)`` to every vertex.

    Args:
        hamiltonian: H, a Hermitian k × k matrix whose rows and columns are labels.

    Attributes:
        name: What reports call it.
        angle_per_label: Whether a layer takes k angles in place of one.
        follows_state: Whether it depends on the vertex's initial state.

    >>> path = Mixer([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    >>> path.unitaries(3, [0.4, 0.2]).shape
    (2, 1, 3, 3)
    """

    name = "custom"
    angle_per_label = False
    follows_state = False

    def __init__(self, hamiltonian: ArrayLike) -> None:
        matrix = check_finite_array("hamiltonian", hamiltonian, allow_complex=True)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) < 2:
            raise MaxKCutError(
                f"hamiltonian must be a k × k matrix with k >= 2, got shape {matrix.shape}."
            )
        gaps = np.abs(matrix - matrix.conj().T)
        if gaps.max() > 1e-10 * np.abs(matrix).max():
            a, b = np.unravel_index(gaps.argmax(), gaps.shape)
            raise MaxKCutError(
                f"hamiltonian must be Hermitian, but [{a}, {b}] is {matrix[a, b]} and "
                f"[{b}, {a}] is {matrix[b, a]}. Use (H + H.conj().T) / 2."
            )
        self._hamiltonian = (matrix + matrix.conj().T) / 2
        self._hamiltonian.flags.writeable = False

    def check(self, k: int) -> None:
        """Raise `MaxKCutError` unless this mixer exists for ``k`` labels."""
        if (size := len(self._hamiltonian)) != k:
            raise MaxKCutError(
                f"At k={k} the mixer's hamiltonian must be {k} × {k}, got {size} × {size}."
            )

    def hamiltonian(self, k: int) -> ComplexArray:
        """H at ``k`` labels, for a mixer of one angle."""
        return self._hamiltonian

    def num_angles(self, k: int) -> int:
        """The angles that one layer takes."""
        return k if self.angle_per_label else 1

    def eigensystem(self, k: int) -> tuple[ComplexArray, FloatArray]:
        """``(basis, rates)``: a layer multiplies column c by exp(i Σ_j β_j rates[j, c])."""
        values, basis = np.linalg.eigh(self.hamiltonian(k))
        return basis.astype(complex), -values[None]

    def unitaries(
        self, k: int, betas: ArrayLike, states: ComplexArray | None = None
    ) -> ComplexArray:
        """Each layer's unitary, of shape (p, 1, k, k), or (p, len(states), k, k) if they differ.

        ``states`` has each vertex's initial state as a row; None means the uniform state.
        """
        angles = np.asarray(betas, dtype=float).reshape(-1, self.num_angles(k))
        self._require(k, len(angles))
        basis, rates = self.eigensystem(k)
        return (basis * np.exp(1j * angles @ rates)[:, None, None, :]) @ basis.conj().T

    def generators(self, k: int, states: ComplexArray | None = None) -> ComplexArray:
        """G, shaped like `unitaries`, such that U has derivative i·G[j]·U in its j-th angle."""
        self._require(k, self.num_angles(k))
        basis, rates = self.eigensystem(k)
        return (basis * rates[:, None, None, :]) @ basis.conj().T

    def symmetry(self, k: int, states: ComplexArray | None = None) -> Symmetry:
        """The relabellings that leave this mixer unchanged, whatever its angles."""
        self._require(k, 1)
        basis, rates = self.eigensystem(k)
        generic = np.sqrt(np.arange(len(rates)) + np.e)  # Unrelated weights, so none cancel.
        return symmetry_of(k, (basis * (generic @ rates)) @ basis.conj().T)

    def as_grover(self, k: int, betas: FloatArray) -> tuple[FloatArray, FloatArray] | None:
        """Grover's angles for the same layers up to a phase, if they treat all labels alike.

        With them comes the derivative of a layer's Grover angle in each of its own. A change that
        treats labels unequally acts, to first order, as its mean over all permutations does.
        """
        unitaries = self.unitaries(k, betas)[:, 0]
        if not symmetry_of(k, unitaries).permutation:
            return None
        own, other = unitaries[:, 0, 0], unitaries[:, 0, 1]
        basis, rates = self.eigensystem(k)
        on_uniform = rates @ np.abs(basis.sum(axis=0)) ** 2 / k
        on_others = (rates.sum(axis=1) - on_uniform) / (k - 1)
        return -np.angle((own + (k - 1) * other) / (own - other)), on_others - on_uniform

    def to_dict(self) -> dict[str, Any]:
        """The fields that describe this mixer in a file."""
        parts = {"real": self._hamiltonian.real.tolist(), "imag": self._hamiltonian.imag.tolist()}
        return {"mixer": self.name, "hamiltonian": parts}

    @staticmethod
    def from_dict(fields: Any) -> "Mixer":
        """Undo `to_dict`. Other fields are ignored."""
        if fields["mixer"] != Mixer.name:
            return get_mixer(fields["mixer"])
        parts = fields.get("hamiltonian")
        if not isinstance(parts, dict) or parts.keys() != {"real", "imag"}:
            raise MaxKCutError('A custom mixer needs a hamiltonian with "real" and "imag" parts.')
        real, imag = (check_finite_array("hamiltonian", parts[part]) for part in ("real", "imag"))
        if real.shape != imag.shape:
            raise MaxKCutError(f"The hamiltonian's parts have shapes {real.shape}, {imag.shape}.")
        return Mixer(real + 1j * imag)

    @property
    def handle(self) -> "MixerLike":
        """What `Angles.mixer` holds: the name of a named mixer, or the mixer itself."""
        return self

    def _require(self, k: int, count: int) -> None:
        self.check(k)
        require_memory(16 * (2 * count + 4) * k * k, f"The mixer at k={k}", "Use fewer labels.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mixer) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.name)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"Mixer({np.real_if_close(self._hamiltonian, 1).tolist()})"


MixerLike = str | Mixer


class NamedMixer(Mixer):
    """A mixer of the table. It has a `name`, and a `hamiltonian` or `eigensystem` for each k."""

    def __init__(self) -> None:
        pass

    def check(self, k: int) -> None:
        pass

    def to_dict(self) -> dict[str, Any]:
        return {"mixer": self.name}

    @property
    def handle(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<{self.name} mixer>"


class Grover(NamedMixer):
    """H = |s⟩⟨s|, for the vertex's own initial state s."""

    name = "grover"
    follows_state = True

    def hamiltonian(self, k: int) -> ComplexArray:
        return np.full((k, k), 1 / k, dtype=complex)

    def eigensystem(self, k: int) -> tuple[ComplexArray, FloatArray]:
        return _fourier_basis(k), -np.eye(1, k)

    def unitaries(
        self, k: int, betas: ArrayLike, states: ComplexArray | None = None
    ) -> ComplexArray:
        jumps = np.exp(-1j * np.ravel(betas)) - 1
        self._require(k, len(jumps) * (1 if states is None else len(states)))
        return np.eye(k) - jumps[:, None, None, None] * self.generators(k, states)

    def generators(self, k: int, states: ComplexArray | None = None) -> ComplexArray:
        self._require(k, 1 if states is None else len(states))
        if states is None:
            return -self.hamiltonian(k)[None, None]
        return -(states[:, :, None] * states[:, None, :].conj())[None]

    def symmetry(self, k: int, states: ComplexArray | None = None) -> Symmetry:
        return symmetry_of(k, None if states is None else self.generators(k, states))

    def as_grover(self, k: int, betas: FloatArray) -> tuple[FloatArray, FloatArray]:
        return betas, np.ones(1)


class TransverseField(NamedMixer):
    """H = ½ ΣX on the bits of the label, for k a power of two."""

    name = "transverse-field"

    def check(self, k: int) -> None:
        if k & (k - 1):
            raise MaxKCutError(
                f"The transverse-field mixer needs k to be a power of two, got k={k}. "
                "Use the 'grover' or 'bkkt' mixer, which exist for every k."
            )

    def hamiltonian(self, k: int) -> ComplexArray:
        labels = np.arange(k)
        return (np.bitwise_count(labels[:, None] ^ labels) == 1) * complex(0.5)

    def eigensystem(self, k: int) -> tuple[ComplexArray, FloatArray]:
        labels = np.arange(k)
        walsh = (-1.0) ** np.bitwise_count(labels[:, None] & labels)
        rates = np.bitwise_count(labels) - (k - 1).bit_length() / 2
        return (walsh / np.sqrt(k)).astype(complex), rates[None].astype(float)


class BKKT(NamedMixer):
    """Bravyi, Kliesch, Koenig and Tang's mixer: a phase of its own on each Fourier state."""

    name = "bkkt"
    angle_per_label = True

    def hamiltonian(self, k: int) -> ComplexArray:
        raise MaxKCutError("The bkkt mixer has k angles a layer, and so no single hamiltonian.")

    def eigensystem(self, k: int) -> tuple[ComplexArray, FloatArray]:
        return _fourier_basis(k), np.eye(k)


class Ring(NamedMixer):
    """H is the adjacency matrix of a ring of the labels, which at k = 2 is a single edge."""

    name = "xy"

    def hamiltonian(self, k: int) -> ComplexArray:
        step = np.roll(np.eye(k), 1, axis=0)
        return np.maximum(step, step.T).astype(complex)

    def eigensystem(self, k: int) -> tuple[ComplexArray, FloatArray]:
        return _fourier_basis(k), -np.fft.fft(self.hamiltonian(k)[0]).real[None]


MIXERS: dict[str, Mixer] = {
    mixer.name: mixer for mixer in (Grover(), TransverseField(), BKKT(), Ring())
}


def get_mixer(mixer: object, k: int | None = None) -> Mixer:
    """The mixer that a name or a `Mixer` stands for, checked against ``k`` if that is given."""
    if not isinstance(mixer, Mixer):
        mixer = MIXERS[check_choice("mixer, if it is not a Mixer,", mixer, MIXERS)]
    if k is not None:
        mixer.check(check_k(k))
    return mixer


def _fourier_basis(k: int) -> ComplexArray:
    labels = np.arange(k)
    return np.exp(2j * np.pi * (np.outer(labels, labels) % k) / k) / np.sqrt(k)
