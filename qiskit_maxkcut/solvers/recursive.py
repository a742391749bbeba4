"""Recursive QAOA, after Bravyi, Kliesch, Koenig and Tang, arXiv:2011.13420."""

from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize

from qiskit_maxkcut.evaluators.light_cone.planner import plan_light_cones
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_positive, check_seed
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.mixers import BKKT
from qiskit_maxkcut.model.problem import MaxKCutProblem, check_cut_problem
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.qudits import QuditModel
from qiskit_maxkcut.model.results import Cut
from qiskit_maxkcut.model.symmetry import Symmetry
from qiskit_maxkcut.model.threads import one_blas_thread

_MOST_LABELLINGS = 10_000
# Angles are tuned again once the vertices, or the size of the couplings, change by these shares.
_VERTEX_DRIFT, _COUPLING_DRIFT = 0.05, 0.2
_TUNING_STEPS = 8
_NEGLIGIBLE = 1e-250
_MIXER = BKKT()


class Couplings(NamedTuple):
    """What is left to solve: edge uv, with u < v, gains ``gains[edge, x_v − x_u mod k]``."""

    edges: IntArray
    gains: FloatArray

    def tied(self, kept: int, gone: int, shift: int) -> Self:
        """The problem under x_gone = x_kept + shift, but for a constant."""
        (edges, gains), k = self, self.gains.shape[1]
        near = ((edges == kept) | (edges == gone)).any(axis=1)
        (first, second), steps = edges[near].T, np.arange(k)
        offsets = shift * ((second == gone).astype(int) - (first == gone))
        first, second = (np.where(end == gone, kept, end) for end in (first, second))
        columns = (np.sign(second - first)[:, None] * steps + offsets[:, None]) % k
        moved = np.take_along_axis(gains[near], columns, axis=1)
        others, rows = np.unique(first + second - kept, return_inverse=True)
        sums, sizes = np.zeros((2, len(others), k))
        np.add.at(sums, rows, moved)
        np.add.at(sizes, rows, np.abs(moved))
        # Couplings can cancel, as three edges with three different shifts do at k = 3.
        left = (others != kept) & (np.ptp(sums, axis=1) > 1e-12 * sizes.max(axis=1))
        pairs = np.column_stack([np.minimum(others, kept), np.maximum(others, kept)])
        return type(self)(
            np.vstack([edges[~near], pairs[left]]), np.vstack([gains[~near], sums[left]])
        )


@one_blas_thread()
def recursive_qaoa(
    problem: MaxKCutProblem, seed: int | None = 1, *, gamma_scale: float = 0.4
) -> Cut:
    """Cut a graph by letting one layer of QAOA tie its vertices together, a pair at a time.

    Each step finds the edge uv and the shift b for which x_v = x_u + b (mod k) is likeliest in
    the QAOA state, imposes that, and folds v into u. The last few vertices, nine at k = 3, are
    solved by trying every labelling. The state's probabilities are computed exactly, so no
    circuit is run. Time grows as the vertices times the edges.

    Args:
        problem: The graph and k. Weights may have either sign.
        seed: Settles ties between equally likely steps. None draws fresh randomness.
        gamma_scale: The probabilities are taken at this multiple of the tuned γ. The published
            method has 1, and 0.4 gave larger cuts on random regular graphs.

    Returns:
        The labels, with no local search.

    >>> import networkx as nx
    >>> recursive_qaoa(MaxKCutProblem(nx.dodecahedral_graph(), k=3)).cut_value
    30.0
    """
    k, rng = check_cut_problem(problem, "recursive_qaoa").k, np.random.default_rng(check_seed(seed))
    gamma_scale = check_positive("gamma_scale", gamma_scale)
    if problem.initial_state is not None:
        raise MaxKCutError(
            "recursive_qaoa starts each step from the uniform state, and this problem has an "
            "initial state of its own. Pass the problem without its warm start."
        )
    require_memory(
        120 * k * k * (problem.num_edges + 1),
        f"Recursive QAOA on {problem.num_edges} edges at k={k}",
        "Use fewer labels, or anneal.",
    )
    weights = problem.weights / (np.abs(problem.weights).max(initial=0) or 1)
    felt = np.abs(weights) > _NEGLIGIBLE
    couplings = Couplings(problem.edges[felt], np.outer(weights[felt], 1 / k - np.eye(1, k)))
    ties: list[tuple[int, int, int]] = []
    angles, tuned_at = None, (np.inf, np.inf)
    with progress_bar("Recursive QAOA", problem.num_vertices**2) as bar:
        while (size := len(np.unique(couplings.edges))) > 1 + np.log(_MOST_LABELLINGS) / np.log(k):
            layer = _Layer(couplings)
            drifts = abs(np.array([size, layer.field]) / tuned_at - 1)
            if angles is None or (drifts > (_VERTEX_DRIFT, _COUPLING_DRIFT)).any():
                angles, tuned_at = layer.tuned(angles, rng), (size, layer.field)
            chances = layer.shift_chances(np.append(gamma_scale * angles[0], angles[1:]))
            best = (chances + 1e-12 * rng.random(chances.shape)).argmax()
            kept, gone = couplings.edges[best // k].tolist()
            ties.append((kept, gone, int(best % k)))
            couplings = couplings.tied(*ties[-1])
            # A step's cost falls with the size of what is left.
            bar.update(problem.num_vertices**2 - size**2 - bar.n)
    labels = _best_labels(couplings, problem.num_vertices)
    for kept, gone, shift in reversed(ties):
        labels[gone] = (labels[kept] + shift) % k
    return problem.cut(labels)


class _Layer:
    """One layer of QAOA on some couplings. Its angles are γ·field, then the mixer's k angles."""

    def __init__(self, couplings: Couplings) -> None:
        k = self._k = couplings.gains.shape[1]
        vertices, ends = np.unique(couplings.edges, return_inverse=True)
        self._size, self._edges = len(vertices), ends.reshape(-1, 2)
        largest = np.abs(couplings.gains).max()
        squares = ((couplings.gains / largest) ** 2).sum()
        self.field = largest * np.sqrt(2 * squares / self._size)
        self._shifts = (np.arange(k) - np.arange(k)[:, None]) % k
        self._scores = (couplings.gains / self.field)[:, self._shifts]
        only_shifts = Symmetry(k, True, False, False)
        self._cones = plan_light_cones(k, self._size, self._edges, 1, symmetry=only_shifts)

    def shift_chances(self, angles: FloatArray) -> FloatArray:
        """P(x_v − x_u = b), for each edge and b."""
        joints = self._cones.edge_distributions(self._model(angles))
        return self._k * joints[:, 0]

    def tuned(self, last: FloatArray | None, rng: np.random.Generator) -> FloatArray:
        """Climb from the best of the last angles and some that suit plain cuts."""
        # The Grover mixer is a stationary point of the other angles, so these lie beside it.
        betas = np.eye(1, self._k)[0] + 0.05 * rng.standard_normal(self._k)
        starts = [np.append(gamma, betas) for gamma in (0.3, 0.6, 1.2)]
        starts += [] if last is None else [last]
        start = max(starts, key=self._value)
        options = {"maxiter": _TUNING_STEPS, "ftol": 1e-5}
        return minimize(self._loss, start, method="L-BFGS-B", jac=True, options=options).x

    def _value(self, angles: FloatArray) -> float:
        return float(np.vdot(self._cones.edge_distributions(self._model(angles)), self._scores))

    def _loss(self, angles: FloatArray) -> tuple[float, FloatArray]:
        model = self._model(angles)
        value, d_phases, d_unitaries = self._cones.expectation_gradient(model, self._scores)
        d_gamma = -(d_phases * model.phases * self._scores).imag.sum()
        rotated = _MIXER.generators(self._k) @ model.unitaries
        d_betas = -(d_unitaries * rotated).imag.sum(axis=(1, 2, 3))
        return -value / self._size, -np.append(d_gamma, d_betas) / self._size

    def _model(self, angles: FloatArray) -> QuditModel:
        k = self._k
        phases = np.exp(1j * angles[0] * self._scores[:, 0])[:, self._shifts]
        uniform = np.full((1, k), k**-0.5, dtype=complex)
        mixer = _MIXER.unitaries(k, angles[1:])
        return QuditModel(self._size, self._edges, uniform, phases[None], mixer)


def _best_labels(couplings: Couplings, num_vertices: int) -> IntArray:
    """Try every labelling of the vertices that still have edges, with the first at label 0."""
    labels, k = np.zeros(num_vertices, np.int64), couplings.gains.shape[1]
    vertices, ends = np.unique(couplings.edges, return_inverse=True)
    if len(vertices):
        tried = np.indices((1,) + (k,) * (len(vertices) - 1)).reshape(len(vertices), -1)
        first, second = tried[ends.reshape(-1, 2).T]
        values = np.take_along_axis(couplings.gains, (second - first) % k, axis=1).sum(axis=0)
        labels[vertices] = tried[:, values.argmax()]
    return labels
