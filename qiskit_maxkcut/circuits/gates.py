"""The gates of QAOA on a graph.

A label takes m qubits: ⌈log₂ k⌉ in the binary encoding, lowest bit first, and k in the one-hot one.
A code that stands for no label is *spare*, and no gate here moves amplitude to one.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.circuits.base_gate import MaxKCutGate, recipe_options
from qiskit_maxkcut.circuits.bases import odd_part
from qiskit_maxkcut.circuits.labels import preparation_size, prepare_state
from qiskit_maxkcut.circuits.mixing import (
    append_fourier_phases,
    append_mixer,
    append_phase_on_state,
)
from qiskit_maxkcut.circuits.phases import Angle
from qiskit_maxkcut.circuits.separator import append_separator, separator_size
from qiskit_maxkcut.circuits.synthesis import Synthesis
from qiskit_maxkcut.circuits.vertex import VertexQubits
from qiskit_maxkcut.model.checks import check_finite_array, check_k
from qiskit_maxkcut.model.edges import simple_edges
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.mixers import Mixer, MixerLike, get_mixer
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem, check_problem


class Preparation(MaxKCutGate):
    """A gate that takes one vertex's qubits from all zeros to its ``state``."""

    def _size(self, synthesis: Synthesis) -> int:
        return preparation_size(self.vertex, self.state is None)

    def _append_gates(self, circuit: QuantumCircuit, synthesis: Synthesis) -> None:
        circuit.compose(prepare_state(self.vertex, self.state), inplace=True)


class UniformLabels(Preparation):
    """Take one vertex's qubits from all zeros to the uniform state over the labels 0 to k − 1.

    Args:
        k: The number of labels.
        label_encoding: As for a problem. In the one-hot encoding this is the W state.
        label: A name to draw the gate under.

    >>> from qiskit.quantum_info import Statevector
    >>> Statevector(UniformLabels(3)).probabilities().round(3).tolist()
    [0.333, 0.333, 0.333, 0.0]
    """

    NAME = "maxkcut_labels"

    def __init__(self, k: int, *, label_encoding: str = "binary", label: str | None = None) -> None:
        super().__init__(k, [], label, label_encoding=label_encoding)

    @classmethod
    def from_recipe(cls, recipe: dict[str, Any], angles: Sequence[Angle]) -> Self:
        return cls(recipe["k"], *angles, **recipe_options(recipe))


class LabelState(Preparation):
    """Take one vertex's qubits from all zeros to any state over its labels, as in a warm start.

    ``state`` has an amplitude for each label, and is scaled to norm one. The keywords are as for
    `UniformLabels`.

    >>> from qiskit.quantum_info import Statevector
    >>> Statevector(LabelState([3, 0, 4j])).probabilities().round(3).tolist()
    [0.36, 0.0, 0.64, 0.0]
    """

    NAME = "maxkcut_state"

    def __init__(
        self, state: ArrayLike, *, label_encoding: str = "binary", label: str | None = None
    ) -> None:
        k = check_finite_array("state", state, allow_complex=True).size
        super().__init__(k, [], label, label_encoding=label_encoding, state=state)

    @classmethod
    def from_recipe(cls, recipe: dict[str, Any], angles: Sequence[Angle]) -> Self:
        return cls(*angles, **recipe_options(recipe))


class PhaseSeparator(MaxKCutGate):
    """The unitary ``exp(−iγ Σ w_uv [x_u = x_v])`` on all of a cut's vertices.

    For an `IntegerGraphProblem` it is ``exp(+iγ · objective)``, bonuses included. Vertex i of
    ``problem.vertices`` is on qubits m·i to m·i + m − 1.

    Args:
        problem: The graph, k, scores and encoding.
        gamma: The angle γ, a number or a ``Parameter``.
        synthesis: ``"cx"``, ``"rzz"``, or ``"toffoli"``, which in the binary encoding adds m − 1
            last qubits to the gate. They must be 0, and are left so.
        label: A name to draw the gate under.

    >>> gate = PhaseSeparator(MaxKCutProblem([("a", "b"), ("b", "c")], k=3), 0.4)
    >>> gate.num_qubits, gate.definition.count_ops()["cx"]
    (6, 12)
    """

    NAME = "maxkcut_phase"

    def __init__(
        self,
        problem: IntegerGraphProblem,
        gamma: Angle,
        *,
        synthesis: str = "cx",
        label: str | None = None,
    ) -> None:
        self.problem = check_problem(problem)
        self.edges, self.weights = problem.edges, problem.weights
        super().__init__(
            problem.k, [gamma], label, problem.num_vertices, synthesis, problem.label_encoding
        )

    @classmethod
    def from_recipe(cls, recipe: dict[str, Any], angles: Sequence[Angle]) -> Self:
        k, count, ends = recipe["k"], recipe["vertices"], recipe["edges"]
        if not all(0 <= end < count for end in ends):
            raise ValueError("An edge ends at no vertex.")
        graph = simple_edges(range(count), ends, recipe["weights"])
        if "scores" not in recipe:
            problem: IntegerGraphProblem = MaxKCutProblem(graph, k, **recipe_options(recipe))
        else:
            tables = np.broadcast_to(recipe["scores"], (len(graph.edges), k, k))
            score = dict(zip(map(tuple, graph.edges.tolist()), tables, strict=True))
            problem = IntegerGraphProblem(
                graph, k, score=score, bonus=recipe["bonuses"], **recipe_options(recipe)
            )
        return cls(problem, *angles, synthesis=recipe["synthesis"])

    def _recipe(self) -> dict[str, Any]:
        recipe = super()._recipe() | {
            "vertices": self.num_vertices,
            "edges": self.edges.ravel().tolist(),
            "weights": self.weights.tolist(),
        }
        if not isinstance(self.problem, MaxKCutProblem):
            bonuses = self.problem.bonuses
            recipe["scores"] = self.problem.scores.tolist()
            recipe["bonuses"] = None if bonuses is None else bonuses.tolist()
        return recipe

    def _size(self, synthesis: Synthesis) -> int:
        return separator_size(self.problem, synthesis)

    def _append_gates(self, circuit: QuantumCircuit, synthesis: Synthesis) -> None:
        append_separator(circuit, self.problem, self.params[0], synthesis)


class MixerGate(MaxKCutGate):
    """One layer of any mixer on one vertex: ``exp(−iβH)`` for a mixer with a hamiltonian H.

    Args:
        k: The number of labels.
        betas: The layer's angle, or its k angles for ``"bkkt"``: numbers or ``Parameter`` objects.
        mixer: A mixer's name, such as ``"xy"``, or a `Mixer`.
        state: The vertex's initial state, for a mixer that is a phase on it, as ``"grover"`` does.
        synthesis: As for `PhaseSeparator`. It matters where the mixer is a phase on one state.
        label_encoding: As for a problem.
        label: A name to draw the gate under.

    >>> MixerGate(4, 0.3, "xy", label_encoding="one-hot").num_qubits
    4
    """

    NAME = "maxkcut_mixer"
    mixer: MixerLike
    takes_synthesis = True

    def __init__(
        self,
        k: int,
        betas: Angle | Iterable[Angle],
        mixer: MixerLike,
        *,
        state: ArrayLike | None = None,
        synthesis: str = "cx",
        label_encoding: str = "binary",
        label: str | None = None,
    ) -> None:
        found = get_mixer(mixer, check_k(k))
        angles = list(betas) if found.angle_per_label and isinstance(betas, Iterable) else [betas]
        if len(angles) != found.num_angles(k):
            raise MaxKCutError(f"At k={k} the {found} mixer takes {k} angles, got {len(angles)}.")
        if state is not None and not found.follows_state:
            raise MaxKCutError(f"The {found} mixer does not depend on a state, so give it none.")
        self.mixer = found.handle
        super().__init__(k, angles, label, 1, synthesis, label_encoding, state)

    @classmethod
    def from_recipe(cls, recipe: dict[str, Any], angles: Sequence[Angle]) -> Self:
        mixer = Mixer.from_dict(recipe) if cls is MixerGate else get_mixer(cls.mixer)
        options = recipe_options(recipe) | {"synthesis": recipe["synthesis"]}
        return cls.of_layer(recipe["k"], angles, mixer, **options)

    @classmethod
    def of_layer(cls, k: int, angles: Sequence[Angle], mixer: Mixer, **options: Any) -> Self:
        """A gate of this class from a list of angles, whatever its own constructor takes."""
        gate = cls.__new__(cls)
        (betas,) = [angles] if mixer.angle_per_label else angles
        MixerGate.__init__(gate, k, betas, mixer, **options)
        return gate

    @classmethod
    def size(cls, vertex: VertexQubits, is_uniform: bool, synthesis: Synthesis) -> int:
        """Roughly how many elementary gates such a mixer takes."""
        return 8 * vertex.k**2 if vertex.is_one_hot else 4 * 4**vertex.width

    def _recipe(self) -> dict[str, Any]:
        named = get_mixer(self.mixer).to_dict() if type(self) is MixerGate else {}
        return super()._recipe() | named

    def _size(self, synthesis: Synthesis) -> int:
        return self.size(self.vertex, self.state is None, synthesis)

    def _append_gates(self, circuit: QuantumCircuit, synthesis: Synthesis) -> None:
        mixer = get_mixer(self.mixer)
        append_mixer(circuit, self.vertex, mixer, self.state, self.params, synthesis)


class GroverMixer(MixerGate):
    """The unitary ``exp(−iβ |s⟩⟨s|)`` on one vertex, by default for the uniform state s.

    In the binary encoding it is the identity on spare codes. ``state`` gives the k amplitudes of s,
    which are scaled to norm one. The other arguments are as for `MixerGate`.

    >>> GroverMixer(3, 0.4).definition.count_ops()["cx"]
    4
    """

    NAME = "maxkcut_grover"
    mixer = "grover"

    def __init__(
        self,
        k: int,
        beta: Angle,
        *,
        state: ArrayLike | None = None,
        synthesis: str = "cx",
        label_encoding: str = "binary",
        label: str | None = None,
    ) -> None:
        options: dict[str, Any] = {"label_encoding": label_encoding, "label": label}
        super().__init__(k, beta, self.mixer, state=state, synthesis=synthesis, **options)

    @classmethod
    def size(cls, vertex: VertexQubits, is_uniform: bool, synthesis: Synthesis) -> int:
        phase = vertex.k if vertex.is_one_hot else synthesis.phase_size(vertex.width)
        return 2 * preparation_size(vertex, is_uniform) + phase

    def _append_gates(self, circuit: QuantumCircuit, synthesis: Synthesis) -> None:
        append_phase_on_state(circuit, self.vertex, self.state, -self.params[0], synthesis)


class TransverseFieldMixer(MixerGate):
    """The unitary ``exp(−i(β/2) Σ X)`` on the bits of one vertex's label.

    k must be a power of two. The unitary on labels is the same in any encoding. The arguments are
    as for `MixerGate`.

    >>> dict(TransverseFieldMixer(4, 0.4).definition.count_ops())
    {'rx': 2}
    """

    NAME = "maxkcut_transverse"
    mixer = "transverse-field"
    takes_synthesis = False

    def __init__(
        self, k: int, beta: Angle, *, label_encoding: str = "binary", label: str | None = None
    ) -> None:
        super().__init__(k, beta, self.mixer, label_encoding=label_encoding, label=label)

    @classmethod
    def size(cls, vertex: VertexQubits, is_uniform: bool, synthesis: Synthesis) -> int:
        return vertex.width if vertex.is_counting else super().size(vertex, is_uniform, synthesis)

    def _append_gates(self, circuit: QuantumCircuit, synthesis: Synthesis) -> None:
        if self.vertex.is_counting:
            circuit.rx(self.params[0], range(self.vertex.width))
        else:
            super()._append_gates(circuit, synthesis)


class BKKTMixer(MixerGate):
    """The unitary ``Σ_c exp(+iβ_c) |c̃⟩⟨c̃|`` on one vertex, in the Fourier basis of its labels.

    This is the mixer of Bravyi, Kliesch, Koenig and Tang. The state c̃ has amplitude
    exp(2πi·c·x/k)/√k on label x. In the binary encoding the gate is the identity on spare codes.
    The arguments are as for `MixerGate`, with k angles.

    >>> BKKTMixer(3, [0.4, 0.0, -0.2]).num_qubits
    2
    """

    NAME = "maxkcut_bkkt"
    mixer = "bkkt"
    takes_synthesis = False

    def __init__(
        self,
        k: int,
        betas: Iterable[Angle],
        *,
        label_encoding: str = "binary",
        label: str | None = None,
    ) -> None:
        super().__init__(k, betas, self.mixer, label_encoding=label_encoding, label=label)

    @classmethod
    def size(cls, vertex: VertexQubits, is_uniform: bool, synthesis: Synthesis) -> int:
        if not vertex.is_counting:
            return super().size(vertex, is_uniform, synthesis)
        m = vertex.width
        return 4 * 4 ** (odd_part(vertex.k) - 1).bit_length() + 2 ** (m + 1) + m * m

    def _append_gates(self, circuit: QuantumCircuit, synthesis: Synthesis) -> None:
        if self.vertex.is_counting:
            append_fourier_phases(circuit, self.params)
        else:
            super()._append_gates(circuit, synthesis)


# Mixers with a gate of their own, whose short circuit needs no k × k matrix.
_OWN_GATES = (GroverMixer, TransverseFieldMixer, BKKTMixer)
GATES = {
    kind.NAME: kind for kind in (UniformLabels, LabelState, PhaseSeparator, MixerGate, *_OWN_GATES)
}


def mixer_gate_class(mixer: Mixer) -> type[MixerGate]:
    """The class of a mixer's gates."""
    own: dict[MixerLike, type[MixerGate]] = {kind.mixer: kind for kind in _OWN_GATES}
    return own.get(mixer.handle, MixerGate)
