"""The model that every evaluator takes: a circuit of k-level systems on a graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.symmetry import Symmetry, symmetry_of


@dataclass(frozen=True, eq=False)
class QuditModel:
    """A state on each vertex, then layers of a phase on each edge and a unitary on each vertex.

    Cuts, other scores, warm starts, any mixer and one draw of a device's noise are all cases.
    An axis over vertices or edges may have length 1, which serves them all.

    Attributes:
        num_vertices: The number of vertices.
        edges: Shape (edges, 2): distinct pairs of vertices, the lower first.
        states: Shape (vertices, k), of norm one.
        phases: Shape (p, edges, k, k), of modulus one, with rows for the edge's first vertex.
        unitaries: Shape (p, vertices, k, k).
    """

    num_vertices: int
    edges: IntArray
    states: ComplexArray
    phases: ComplexArray
    unitaries: ComplexArray

    @property
    def k(self) -> int:
        """The levels of a vertex."""
        return self.states.shape[1]

    @property
    def p(self) -> int:
        """The number of layers."""
        return len(self.unitaries)

    @property
    def couplings(self) -> FloatArray:
        """For each edge, the largest phase that neither end gives alone, added over the layers."""
        tables = self.phases
        joint = tables * tables[..., :1, :1] / (tables[..., :1, :] * tables[..., :, :1])
        return np.abs(np.angle(joint)).max(axis=(2, 3), initial=0).sum(axis=0)

    @cached_property
    def symmetry(self) -> Symmetry:
        """The relabellings that leave the model unchanged."""
        found = symmetry_of(self.k, self.unitaries, self.states)
        return found & symmetry_of(self.k, self.phases) if found.shift or found.xor else found


def qaoa_model(problem: IntegerGraphProblem, angles: Angles) -> QuditModel:
    """QAOA on a problem. A vertex's bonus is a phase just before its mixer, so the two merge."""
    k, weights = problem.k, _compact(problem.weights)
    unitaries = angles.unitaries(k, problem.initial_state)
    tables = max(len(weights), len(problem.scores))
    require_memory(
        16
        * k
        * k
        * (3 * angles.p * (tables + problem.num_vertices * (problem.bonuses is not None))),
        f"The phase tables of {problem.num_edges} edges at k={k}, p={angles.p}",
        "Use fewer labels or layers.",
    )
    phases = np.exp(1j * np.multiply.outer(angles.gammas, _energies(problem, weights)))
    if problem.bonuses is not None:
        unitaries = unitaries * np.exp(
            1j * angles.gammas[:, None, None, None] * problem.bonuses[:, None]
        )
    states = problem.initial_state
    if states is None:
        states = np.full((1, k), k**-0.5, dtype=complex)
    return QuditModel(problem.num_vertices, problem.edges, states, phases, unitaries)


def qaoa_symmetry(problem: IntegerGraphProblem, mixer: MixerLike) -> Symmetry:
    """The symmetry that `qaoa_model` has whatever the angles are, and the objective too."""
    return get_mixer(mixer).symmetry(problem.k, problem.initial_state) & problem.symmetry


def angle_gradient(
    problem: IntegerGraphProblem,
    angles: Angles,
    model: QuditModel,
    d_phases: ComplexArray,
    d_unitaries: ComplexArray,
) -> FloatArray:
    """The gradient of a value in the order of `Angles.parameter_values`, from that in a model.

    A small change of the model changes the value by the real part of
    ``Σ d_phases · δphases + Σ d_unitaries · δunitaries``. Either gradient may have an entry for
    each edge or vertex where the model has one for all.
    """
    energies = _energies(problem, _compact(problem.weights))
    d_gammas = -(d_phases * model.phases * energies).imag.sum(axis=(1, 2, 3))
    if problem.bonuses is not None:
        rotated = d_unitaries * model.unitaries * problem.bonuses[:, None]
        d_gammas -= rotated.imag.sum(axis=(1, 2, 3))
    generators = get_mixer(angles.mixer).generators(problem.k, problem.initial_state)
    adjoints = d_unitaries @ model.unitaries.mT
    if generators.shape[1] == 1:
        adjoints = adjoints.sum(axis=1, keepdims=True)
    d_betas = -np.einsum("tvab,jvab->tj", adjoints, generators).imag
    return np.concatenate([d_betas.ravel(), d_gammas])


def _compact(weights: FloatArray) -> FloatArray:
    return weights[:1] if len(weights) and weights.min() == weights.max() else weights


def _energies(problem: IntegerGraphProblem, weights: FloatArray) -> FloatArray:
    return weights[:, None, None] * problem.separator_scores
