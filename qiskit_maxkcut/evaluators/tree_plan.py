"""The tree formula as a `Plan`, for the problems on which it holds."""

import numpy as np

from qiskit_maxkcut.evaluators.plans import Joints, Plan
from qiskit_maxkcut.evaluators.tree.formula import (
    require_tree_fits,
    tree_cut_fraction,
    tree_gradient,
)
from qiskit_maxkcut.evaluators.tree.general import GeneralTree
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
        super().__init__(problem)
        self._size = problem.k, int(problem.degrees.max())
        self._weight = float(problem.weights[0])
        self._share = problem.fraction_of(problem.total_weight)
        self._state = None if problem.initial_state is None else problem.initial_state[0]
        is_plain_cut = isinstance(problem, MaxKCutProblem) and self._state is None
        self._is_symmetric = is_plain_cut and qaoa_symmetry(problem, mixer).permutation
        require_tree_fits(problem.k, p, symmetric=self._is_symmetric, gradient=False)
        self.seconds = 1e-3 + costs.TREE_ENTRY * min(problem.k ** (2 * p), 10**300)

    def _joints(self, angles: Angles) -> Joints:
        count = self.problem.num_edges
        if self._is_symmetric:
            same = 1 - tree_cut_fraction(*self._size, self._scaled(angles))
            return Joints.of_cut(self.problem.k, np.full(count, same), self.approximated)
        joint = self._general(angles).distribution()
        return Joints.shared(joint[None], np.zeros(count, dtype=np.int64), self.approximated)

    def _edge_gradient(self, angles: Angles) -> tuple[float, FloatArray]:
        if self._is_symmetric:
            found = tree_gradient(*self._size, self._scaled(angles))
            value, d_gammas, d_betas = (self._share * each for each in found)
        else:
            require_tree_fits(self.problem.k, angles.p, symmetric=False, gradient=True)
            value, d_gammas, d_betas = self._general(angles).gradient()
        return float(value), np.append(d_betas, self._weight * d_gammas)

    def _general(self, angles: Angles) -> GeneralTree:
        cost, observable = -self.problem.separator_scores[0], self._share * self.problem.scores[0]
        return GeneralTree(*self._size, self._scaled(angles), cost, observable, self._state)

    def _scaled(self, angles: Angles) -> Angles:
        """The angles for a weight of 1, and a mixer that no longer depends on the state."""
        mixer = get_mixer(angles.mixer)
        if self._state is not None and mixer.follows_state:
            mixer = Mixer(-mixer.generators(self.problem.k, self._state[None])[0, 0])
        return Angles(self._weight * angles.gammas, angles.betas, mixer)
