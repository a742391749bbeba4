"""The tree formula as a `Plan`, for the problems on which it holds."""

from functools import partial

import numpy as np

from qiskit_maxkcut.evaluators.plans import Joints, Plan, Terms, spread
from qiskit_maxkcut.graphs.girth import girth
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.mixers import Mixer, MixerLike, get_mixer
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem
from qiskit_maxkcut.model.qudits import qaoa_symmetry


def why_not_tree(problem: IntegerGraphProblem, p: int) -> str | None:
    """Why the tree formula does not hold for this problem, or None if it does."""
    if not problem.num_edges:
        return "it has no edges"
    degrees, weights = problem.degrees[problem.degrees > 0], problem.weights
    if degrees.min() != degrees.max():
        return f"it is not regular: its degrees run from {degrees.min()} to {degrees.max()}"
    if weights.min() != weights.max():
        return f"its weights are not all equal: they run from {weights.min()} to {weights.max()}"
    if problem.bonuses is not None:
        return "its vertices have bonuses"
    if (states := problem.initial_state) is not None and (states != states[0]).any():
        return "its vertices start in different states"
    if not isinstance(problem, MaxKCutProblem):
        if len(problem.scores) > 1:
            return "its edges have different scores"
        if (problem.scores != problem.scores.mT).any():
            return "its score is not symmetric"
    if (shortest := girth(problem, cutoff=2 * p + 2)) < 2 * p + 2:
        return f"its girth is {shortest}"
    return None


class TreePlan(Plan):
    """One recursion for all edges, of a problem that `why_not_tree` accepts."""

    method = "tree"

    def __init__(self, problem: IntegerGraphProblem, p: int, mixer: MixerLike) -> None:
        from qiskit_maxkcut.evaluators.tree.formula import require_tree_fits

        super().__init__(problem)
        self._size = problem.k, int(problem.degrees.max())
        self._weight = float(problem.weights[0])
        self._state = None if problem.initial_state is None else problem.initial_state[0]
        self._is_plain_cut = isinstance(problem, MaxKCutProblem) and self._state is None
        symmetric = self._is_plain_cut and qaoa_symmetry(problem, mixer).permutation
        require_tree_fits(problem.k, p, symmetric=symmetric, gradient=False)
        self.seconds = 1e-3 + costs.TREE_ENTRY * min(problem.k ** (2 * p), 10**300)

    def expectation(self, angles: Angles, observable: FloatArray) -> float:
        """The expectation of a k × k table on any edge."""
        from qiskit_maxkcut.evaluators.tree import tree_expectation

        cost = -self.problem.separator_scores[0]
        return tree_expectation(*self._size, self._scaled(angles), cost, observable, self._state)

    def _joints(self, angles: Angles) -> Joints:
        from qiskit_maxkcut.evaluators.tree import tree_cut_fraction

        if self._is_plain_cut:
            same = 1 - tree_cut_fraction(*self._size, self._scaled(angles))
        else:
            same = self.expectation(angles, np.eye(self.problem.k))
        return _TreeJoints(self, angles, same)

    def _edge_gradient(self, angles: Angles) -> tuple[float, FloatArray]:
        from qiskit_maxkcut.evaluators.tree import formula, general

        problem, scaled = self.problem, self._scaled(angles)
        share = problem.fraction_of(problem.total_weight)
        if self._is_plain_cut:
            value, d_gammas, d_betas = (
                share * x for x in formula.tree_gradient(*self._size, scaled)
            )
        else:
            formula.require_tree_fits(problem.k, angles.p, symmetric=False, gradient=True)
            terms = -problem.separator_scores[0], share * problem.scores[0], self._state
            value, d_gammas, d_betas = general.GeneralTree(*self._size, scaled, *terms).gradient()
        return float(value), np.append(d_betas, self._weight * d_gammas)

    def _scaled(self, angles: Angles) -> Angles:
        """The angles for a weight of 1, and a mixer that no longer depends on the state."""
        mixer = get_mixer(angles.mixer)
        if self._state is not None and mixer.follows_state:
            mixer = Mixer(-mixer.generators(self.problem.k, self._state[None])[0, 0])
        return Angles(self._weight * angles.gammas, angles.betas, mixer)


class _TreeJoints(Joints):
    """The recursion gives one number at a time, so whole distributions are a last resort."""

    def __init__(self, plan: TreePlan, angles: Angles, same: float) -> None:
        super().__init__(np.full(plan.problem.num_edges, same), self._spread, plan.approximated)
        self._expectation = partial(plan.expectation, angles)
        self._problem, self._mixer = plan.problem, angles.mixer

    def means(self, terms: Terms) -> FloatArray:
        values = terms[1]
        if values.ndim == 1 or not len(values) or (values != values[0]).any():
            return super().means(terms)
        return np.full(len(values), self._expectation(values[0]))

    def _spread(self) -> FloatArray:
        k, same = self._problem.k, self.same[0]
        units = np.eye(k)
        joint = np.where(units, same / k, (1 - same) / (k * k - k))
        if not qaoa_symmetry(self._problem, self._mixer).permutation:
            for a, b in zip(*np.triu_indices(k), strict=True):
                joint[a, b] = joint[b, a] = self._expectation(np.outer(units[a], units[b]))
        return spread(joint[None], np.zeros(len(self.same), dtype=np.int64))
