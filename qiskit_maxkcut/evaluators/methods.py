"""Choose how a graph's expected cut is evaluated. A plan is made once, and serves any angles."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.evaluators.statevector import (
    same_label_probabilities,
    statevector_bytes,
    statevector_seconds,
)
from qiskit_maxkcut.graphs.girth import girth
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_choice, check_integer
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.memory import fits_in_memory, require_memory
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.model.results import Estimate

METHODS = ("auto", "tree", "light-cone", "statevector")
# A statevector this quick is done before the light-cone kernels would have loaded.
_NEGLIGIBLE_SECONDS = 0.02
# Whoever accepts an approximation would not wait minutes for each cone that just fits.
_APPROXIMATE_CONE_SIZE = 2**22


@dataclass(frozen=True)
class GraphEstimate(Estimate):
    """An `Estimate` for one graph, with a value for each edge.

    Where it is not exact, ``error`` is a bound that holds whatever the true values of the
    approximated edges are.

    Attributes:
        edge_probabilities: The probability that each edge is cut, in the order of
            ``problem.edges``. Their sum, weighted by ``problem.weights``, is ``cut_value``.
        approximated: Whether each edge was treated as a tree although its light cone has cycles.
        approximate_share: The share of edges for which that is so.
    """

    edge_probabilities: FloatArray = field(repr=False, compare=False)
    approximated: NDArray[np.bool_] = field(repr=False, compare=False)
    approximate_share: float


@dataclass(frozen=True)
class Options:
    """What the user asks of a plan; see `MaxKCutEstimator`."""

    method: str = "auto"
    approximate: bool = False
    max_cone_size: int | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        if not isinstance(self.approximate, bool | np.bool_):
            raise MaxKCutError(f"approximate must be True or False, got {self.approximate!r}.")
        if self.max_cone_size is not None:
            check_integer("max_cone_size", self.max_cone_size, 1)


@dataclass(frozen=True, eq=False)
class Plan:
    """One method, prepared for one problem and depth.

    Attributes:
        evaluate: Gives the probability that each edge is uncut.
        approximated: The edges for which that is not exact.
        gradient: Gives the cut fraction and its slope in the order of `Angles.parameter_values`,
            if the method has a reverse pass.
    """

    problem: MaxKCutProblem
    method: str
    evaluate: Callable[[Angles], FloatArray]
    approximated: NDArray[np.bool_]
    gradient: Callable[[Angles], tuple[float, FloatArray]] | None = None

    @classmethod
    def exact(
        cls, problem: MaxKCutProblem, method: str, evaluate: Callable[[Angles], FloatArray]
    ) -> "Plan":
        """A plan that approximates no edge."""
        return cls(problem, method, evaluate, np.zeros(problem.num_edges, dtype=bool))

    def same_label(self, angles: Angles) -> FloatArray:
        """The probability that each edge is uncut. Only wanted edges are sure to be computed."""
        angles.check_labels(self.problem.k)
        if not math.isfinite(float(np.abs(angles.gammas).max()) * self.problem.absolute_weight):
            raise MaxKCutError("The gammas times the weights overflow. Scale one of them down.")
        return np.clip(self.evaluate(angles), 0, 1)

    def worst_errors(self, same: FloatArray) -> FloatArray:
        """How far each of these probabilities can be from the truth."""
        return np.where(self.approximated, np.maximum(same, 1 - same), 0.0)

    def estimate(self, angles: Angles) -> GraphEstimate:
        """The expected cut, from a plan for all edges."""
        problem, same = self.problem, self.same_label(angles)
        cut, approximated = 1 - same, self.approximated.copy()
        cut.flags.writeable = approximated.flags.writeable = False
        value = float(problem.weights @ cut)
        return GraphEstimate(
            cut_value=value,
            cut_fraction=problem.fraction_of(value),
            error=problem.fraction_of(float(np.abs(problem.weights) @ self.worst_errors(same))),
            exact=not approximated.any(),
            method=self.method,
            edge_probabilities=cut,
            approximated=approximated,
            approximate_share=float(approximated.sum() / max(1, problem.num_edges)),
        )


def make_plan(
    problem: MaxKCutProblem, p: int, options: Options, wanted: IntArray | None = None
) -> Plan:
    """Prepare the method asked for, or the cheapest exact one, for all edges or the wanted ones."""
    wanted = np.arange(problem.num_edges) if wanted is None else wanted
    if options.method == "tree":
        return _tree_plan(problem, p)
    if options.method == "statevector":
        return _statevector_plan(problem)
    if options.method == "light-cone":
        return _light_cone_plan(problem, p, options, wanted)[0]

    # Lone edges are cheaper to simulate, at any depth, than to put through the formula.
    if problem.degrees.max() > 1 and not why_not_tree(problem, p):
        return _tree_plan(problem, p)
    k, n = problem.k, problem.num_vertices
    if not fits_in_memory(statevector_bytes(k, n)):
        return _light_cone_plan(problem, p, options, wanted)[0]
    if statevector_seconds(k, n, p) > _NEGLIGIBLE_SECONDS:
        try:
            plan, seconds = _light_cone_plan(problem, p, options, wanted)
            if seconds < statevector_seconds(k, n, p) and not plan.approximated.any():
                return plan
        except TooLargeError:
            pass  # The statevector fits.
    return _statevector_plan(problem)


def why_not_tree(problem: MaxKCutProblem, p: int) -> str | None:
    """Why the tree formula does not hold for this graph, or None if it does."""
    if not problem.num_edges:
        return "it has no edges"
    degrees, weights = problem.degrees[problem.degrees > 0], problem.weights
    if degrees.min() != degrees.max():
        return f"it is not regular: its degrees run from {degrees.min()} to {degrees.max()}"
    if weights.min() != weights.max():
        return f"its weights are not all equal: they run from {weights.min()} to {weights.max()}"
    if (shortest := girth(problem, cutoff=2 * p + 2)) < 2 * p + 2:
        return f"its girth is {shortest}"
    return None


def _tree_plan(problem: MaxKCutProblem, p: int) -> Plan:
    if reason := why_not_tree(problem, p):
        raise MaxKCutError(
            f"At p={p} the tree formula needs a regular graph with equal weights and a girth of "
            f'at least {2 * p + 2}, but {reason}. Use method="auto" or "light-cone".'
        )

    from qiskit_maxkcut.evaluators.tree import tree_cut_fraction, tree_gradient

    k, degree, weight = problem.k, int(problem.degrees.max()), float(problem.weights[0])

    def scaled(angles: Angles) -> Angles:
        return Angles(weight * angles.gammas, angles.betas, angles.mixer)

    def evaluate(angles: Angles) -> FloatArray:
        return np.full(problem.num_edges, 1 - tree_cut_fraction(k, degree, scaled(angles)))

    def gradient(angles: Angles) -> tuple[float, FloatArray]:
        value, d_gammas, d_betas = tree_gradient(k, degree, scaled(angles))
        sign = float(np.sign(weight))
        return sign * value, sign * np.concatenate([np.ravel(d_betas), weight * d_gammas])

    return replace(Plan.exact(problem, "tree", evaluate), gradient=gradient)


def _statevector_plan(problem: MaxKCutProblem) -> Plan:
    k, n, edges = problem.k, problem.num_vertices, problem.edges
    require_memory(
        statevector_bytes(k, n),
        f"The statevector of {n} vertices at k={k}",
        'Use method="auto" or "light-cone", whose cost depends on p and not on the graph\'s size.',
    )
    return Plan.exact(
        problem,
        "statevector",
        lambda angles: same_label_probabilities(k, n, edges, problem.weights, angles, edges),
    )


def _light_cone_plan(
    problem: MaxKCutProblem, p: int, options: Options, wanted: IntArray
) -> tuple[Plan, float]:
    """The plan, and its rough running time."""
    if p == 1:
        from qiskit_maxkcut.evaluators.light_cone.one_layer import OneLayer

        layer = OneLayer(problem, wanted)
        return Plan.exact(problem, "light-cone", layer.same_label), layer.seconds
    from qiskit_maxkcut.evaluators.light_cone.plan import LightConePlan

    size = options.max_cone_size or (_APPROXIMATE_CONE_SIZE if options.approximate else math.inf)
    cones = LightConePlan(problem, p, wanted, options.approximate, size)
    return Plan(problem, "light-cone", cones.same_label, cones.approximated), cones.seconds
