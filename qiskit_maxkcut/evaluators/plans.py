"""What every method shares: turning the labels' distributions on the edges into an estimate."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem
from qiskit_maxkcut.model.qudits import angle_gradient, qaoa_model
from qiskit_maxkcut.model.results import Estimate
from qiskit_maxkcut.model.terms import require_tables

# Positions in ``problem.edges``, and for each a k × k table or just a weight on [x_u = x_v].
Terms = tuple[IntArray | slice, FloatArray]


@dataclass(frozen=True)
class GraphEstimate(Estimate):
    """An `Estimate` for one graph, with the labels' distribution on each edge.

    Where light cones were treated as trees, ``error`` is a bound that holds whatever their true
    values are. Where they were sampled, it is a standard error. For the network it is calibrated
    to cover the true error 19 times in 20.

    Attributes:
        edge_probabilities: The probability that the ends of each edge differ, in the order of
            ``problem.edges``. For a cut, their sum weighted by ``problem.weights`` is
            ``cut_value``, unless cones were sampled.
        approximated: Whether each edge's value is not exact.
        approximate_share: The share of edges for which that is so.
        sampled_cones: How many cones a ``time_limit`` left time for, if it did not leave time for
            all, and otherwise 0. ``cut_value`` then corrects the other edges by that sample.
        bond: The network's bond, if that was used.

    >>> from qiskit_maxkcut import Angles, MaxKCutEstimator, MaxKCutProblem
    >>> found = MaxKCutEstimator().estimate(MaxKCutProblem([(0, 1)], k=2), Angles([0.9], [-0.6]))
    >>> found.edge_probabilities.round(3).tolist(), found.edge_distributions.round(3).tolist()
    ([0.865], [[[0.067, 0.433], [0.433, 0.067]]])
    """

    edge_probabilities: FloatArray = field(repr=False, compare=False)
    approximated: NDArray[np.bool_] = field(repr=False, compare=False)
    approximate_share: float
    sampled_cones: int = field(default=0, kw_only=True)
    bond: int | None = field(default=None, kw_only=True)
    _edge_errors: FloatArray | None = field(default=None, kw_only=True, repr=False, compare=False)
    _likely_error: Callable[[], float | None] | None = field(
        default=None, kw_only=True, repr=False, compare=False
    )
    _distributions: Callable[[], FloatArray] | None = field(
        default=None, kw_only=True, repr=False, compare=False
    )

    @property
    def edge_distributions(self) -> FloatArray:
        """Shape (edges, k, k): the chance of each pair of labels, with rows for the lower end."""
        if self._distributions is None:
            raise MaxKCutError("This estimate was made without distributions.")
        return self._distributions()

    @property
    def edge_errors(self) -> FloatArray:
        """The error of each of ``edge_probabilities``: a bound, or the network's estimate."""
        return np.zeros(len(self.approximated)) if self._edge_errors is None else self._edge_errors

    @cached_property
    def likely_error(self) -> float | None:
        """An estimate of the error in ``cut_fraction``; None for exact and sampled values.

        For the network it is ``error``. Where cones were treated as trees, it is their distance
        from the network plus the network's error, which may take seconds when first read.
        """
        if self.bond:
            return self.error
        return self._likely_error() if self._likely_error else None


class Joints:
    """The joint distributions of all edges at one set of angles.

    Args:
        same: The probability that each edge's ends take one label.
        compute: Gives the distributions. It is picklable, and is called only if they are needed.
        approximated: The edges for which they are not exact.
    """

    sampled_cones = 0
    bond: int | None = None
    likely_error: Callable[[], float | None] | None = None

    def __init__(
        self, same: FloatArray, compute: Callable[[], FloatArray], approximated: NDArray[np.bool_]
    ) -> None:
        self.same, self._compute, self.approximated = np.clip(same, 0, 1), compute, approximated
        self._tables: FloatArray | None = None

    @classmethod
    def shared(
        cls, distinct: FloatArray, which: IntArray, approximated: NDArray[np.bool_]
    ) -> "Joints":
        """Edge e has the distribution ``distinct[which[e]]``."""
        same = np.einsum("eaa->e", distinct)[which]
        return cls(same, partial(_spread, distinct, which), approximated)

    @classmethod
    def whole(cls, tables: FloatArray, approximated: NDArray[np.bool_]) -> "Joints":
        """From a distribution for each edge."""
        return cls.shared(tables, np.arange(len(tables)), approximated)

    @classmethod
    def of_cut(cls, k: int, same: FloatArray, approximated: NDArray[np.bool_]) -> "Joints":
        """Where permuting the labels changes nothing, so that ``same`` says it all."""
        return cls(same, partial(_evenly, k, same), approximated)

    def tables(self) -> FloatArray:
        """Shape (edges, k, k)."""
        if self._tables is None:
            self._tables = np.clip(self._compute(), 0, 1)
            self._tables.flags.writeable = False
        return self._tables

    def means(self, terms: Terms) -> FloatArray:
        """The expectation of each term."""
        edges, values = terms
        if values.ndim == 1:
            return values * self.same[edges]
        return np.einsum("eab,eab->e", values, self.tables()[edges])

    def bounds(self, terms: Terms) -> FloatArray:
        """How far each of `means` could be from the truth if its edge is approximated."""
        values, means = terms[1], self.means(terms)
        low, high = extremes(values)
        return np.maximum(high - means, means - low)

    def errors(self, terms: Terms) -> FloatArray:
        """The error of each of `means`."""
        return self.bounds(terms) * self.approximated[terms[0]]

    def total(self, terms: Terms) -> tuple[float, float]:
        """The expectation of the sum of the terms, and its error."""
        is_open = self.approximated[terms[0]]
        error = self.bounds(terms) @ is_open if is_open.any() else 0.0
        return float(self.means(terms).sum()), float(error)


class Plan:
    """One method, prepared for one problem, depth and mixer. It serves any angles.

    Attributes:
        seconds: A rough running time for one set of angles.
        approximated: The edges whose values are not exact.
    """

    method: str
    seconds = 0.0

    def __init__(self, problem: IntegerGraphProblem) -> None:
        self.problem = problem
        self.approximated = np.zeros(problem.num_edges, dtype=bool)

    def estimate(self, angles: Angles) -> GraphEstimate:
        """The expected cut, from a plan for all edges."""
        problem, joints = self.problem, self._joints(self._checked(angles))
        value, error = joints.total(self._objective)
        if isinstance(problem, MaxKCutProblem):
            value += problem.total_weight
        value += self._isolated_bonuses(angles)[0] * problem.scale
        cut, approximated = 1 - joints.same, joints.approximated.copy()
        cut.flags.writeable = approximated.flags.writeable = False
        return GraphEstimate(
            cut_value=value,
            cut_fraction=problem.fraction_of(value),
            error=problem.fraction_of(error),
            exact=not approximated.any(),
            method=self.method,
            edge_probabilities=cut,
            approximated=approximated,
            approximate_share=float(approximated.sum() / max(1, problem.num_edges)),
            sampled_cones=joints.sampled_cones,
            bond=joints.bond,
            _edge_errors=joints.errors((slice(None), np.ones(len(cut)))) if error else None,
            _likely_error=joints.likely_error,
            _distributions=joints.tables,
        )

    def gradient(self, angles: Angles) -> tuple[float, FloatArray]:
        """The cut fraction, and its gradient in the order of `Angles.parameter_values`."""
        value, gradient = self._isolated_bonuses(self._checked(angles))
        if self.problem.num_edges:
            of_edges = self._edge_gradient(angles)
            value, gradient = value + of_edges[0], gradient + of_edges[1]
        return value, gradient

    def distributions(self, angles: Angles) -> FloatArray:
        """Shape (edges, k, k). Only wanted edges are sure to be computed."""
        return self._joints(self._checked(angles)).tables()

    def expectations(self, angles: Angles, sums: Sequence[Terms]) -> tuple[FloatArray, FloatArray]:
        """The expectation and the error of each sum of terms on wanted edges."""
        joints = self._joints(self._checked(angles))
        found = np.array([joints.total(terms) for terms in sums]).reshape(-1, 2)
        return found[:, 0], found[:, 1]

    @cached_property
    def observables(self) -> FloatArray:
        """The cut fraction as a table on each edge. A vertex's edges share its bonus equally.

        Gradients are taken of the fraction, since those of the value go as the weights squared.
        """
        problem = self.problem
        require_tables(problem.num_edges, problem.k)
        tables = problem.weights[:, None, None] * problem.scores
        if problem.bonuses is not None:
            shares = problem.bonuses / np.maximum(1, problem.degrees)[:, None]
            tables += shares[problem.edges[:, 0], :, None] + shares[problem.edges[:, 1], None, :]
        return problem.fraction_of(tables)

    @cached_property
    def _objective(self) -> Terms:
        if isinstance(self.problem, MaxKCutProblem):
            return slice(None), -self.problem.weights
        return slice(None), self.observables * self.problem.scale

    def _joints(self, angles: Angles) -> Joints:
        raise NotImplementedError

    def _edge_gradient(self, angles: Angles) -> tuple[float, FloatArray]:
        """The expectation of `observables`, and its gradient."""
        raise MaxKCutError(f'The method "{self.method}" has no gradient. Use method="auto".')

    def _checked(self, angles: Angles) -> Angles:
        angles.check_labels(self.problem.k)
        if not math.isfinite(float(np.abs(angles.gammas).max()) * self.problem.scale):
            raise MaxKCutError("The gammas times the weights overflow. Scale one of them down.")
        return angles

    def _isolated_bonuses(self, angles: Angles) -> tuple[float, FloatArray]:
        """What the vertices without an edge add to the cut fraction, and its gradient."""
        if self.problem.bonuses is None or self.problem.degrees.all():
            return 0.0, np.zeros(angles.betas.size + angles.p)
        none = np.zeros(0, dtype=np.int64)
        alone = terms_of(self.problem, np.flatnonzero(self.problem.degrees == 0), none)
        model = qaoa_model(alone, angles)
        states = [model.states[..., None]]
        for unitaries in model.unitaries:
            states.append(unitaries @ states[-1])
        assert alone.bonuses is not None
        bra = states[-1].conj() * self.problem.fraction_of(alone.bonuses)[..., None]
        gradients = np.empty_like(model.unitaries)
        value = float((bra * states[-1]).sum().real)
        for layer in reversed(range(model.p)):
            gradients[layer], bra = 2 * bra * states[layer].mT, model.unitaries[layer].mT @ bra
        return value, angle_gradient(alone, angles, model, model.phases, gradients)


class FunctionPlan(Plan):
    """A plan, without a gradient, around a function that gives every edge's distribution."""

    def __init__(
        self, problem: IntegerGraphProblem, method: str, evaluate: Callable[[Angles], FloatArray]
    ) -> None:
        super().__init__(problem)
        self.method, self._evaluate = method, evaluate

    def _joints(self, angles: Angles) -> Joints:
        return Joints.whole(self._evaluate(angles), self.approximated)


def terms_of(
    problem: IntegerGraphProblem, vertices: IntArray, edges: IntArray
) -> IntegerGraphProblem:
    """Just the terms of some vertices and edges, for `qaoa_model` and `angle_gradient` to read."""
    part = copy.copy(problem)
    part.weights = problem.weights[edges]
    part.scores = problem.scores[edges] if len(problem.scores) > 1 else problem.scores
    part.vertices = problem.vertices[: len(vertices)]
    part.bonuses = None if problem.bonuses is None else problem.bonuses[vertices]
    part.initial_state = None if problem.initial_state is None else problem.initial_state[vertices]
    return part


def _spread(distinct: FloatArray, which: IntArray) -> FloatArray:
    require_tables(len(which), distinct.shape[1])
    return distinct[which]


def _evenly(k: int, same: FloatArray) -> FloatArray:
    require_tables(len(same), k)
    return np.where(np.eye(k), same[:, None, None] / k, (1 - same[:, None, None]) / (k * k - k))


def extremes(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least and the greatest value of each of some `Terms`."""
    if values.ndim == 1:
        return np.minimum(values, 0), np.maximum(values, 0)
    return values.min(axis=(1, 2)), values.max(axis=(1, 2))
