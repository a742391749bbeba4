"""From one draw's model to the labels that its shots would show, and to their mean cut."""

import math
from dataclasses import replace

import numpy as np

from qiskit_maxkcut.evaluators.methods import Evaluator, model_evaluators
from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.qudits import QuditModel
from qiskit_maxkcut.noise.reading import Reading

# The columns of a draw's scores, all linear in its shots. KEPT is the share of shots that count,
# CUT that times their cut fraction, and VALID the share that hold no spare code. TRUE marks the
# same without misreadings. Each edge's joint distribution, times KEPT, comes last.
TRUE_KEPT, TRUE_CUT, KEPT, CUT, VALID, JOINTS = range(6)


class Scorer:
    """Scores the draws of one reading for one problem."""

    def __init__(self, problem: IntegerGraphProblem, reading: Reading, discards: bool) -> None:
        self._problem, self._reading, self._discards = problem, reading, discards
        # An edge of the problem may have no gate, and gates may join other vertices.
        both = np.concatenate([reading.edges, problem.edges])
        self._edges, places = np.unique(both, axis=0, return_inverse=True)
        self._read, self._scored = np.split(places, [len(reading.edges)])
        count = problem.num_vertices
        bits = 1 << np.arange(problem.qubits_per_vertex)
        true = reading.codes[:count, :, None, None] & bits > 0
        shown = problem.encoding.bits(problem.k)
        readout = reading.readout[:count, None, None]
        wrong = np.where(true, readout[..., 1], readout[..., 0])
        # For each vertex and level, the chance of each label, without misreadings and with them.
        self._shown = (
            (true == shown).all(axis=3).astype(float),
            np.where(true == shown, 1 - wrong, wrong).prod(axis=3),
        )
        # Each edge's score for each pair of levels, and all of them as terms of the cut fraction.
        labels = self._shown[0] + (1 - self._shown[0].sum(axis=2, keepdims=True)) / problem.k
        self._tables = labels[problem.edges[:, 0]] @ problem.scores @ labels[problem.edges[:, 1]].mT
        self._objective = np.zeros((len(self._edges), reading.levels, reading.levels))
        weights = problem.fraction_of(problem.weights)
        self._objective[self._scored] = weights[:, None, None] * self._tables

    def evaluators(self, most_seconds: float, target_error: float = math.inf) -> list[Evaluator]:
        """As `model_evaluators`, for this reading's draws."""
        reading = self._reading
        graph = reading.levels, reading.num_vertices, self._edges, reading.p
        return model_evaluators(*graph, most_seconds, reading.noisy, self._objective, target_error)

    def network_errors(self, evaluator: Evaluator) -> FloatArray:
        """The mean error so far of the cut fraction, and then of each edge's score."""
        errors = [
            np.append(found.error(self._objective), found.edge_errors(self._tables, self._scored))
            for found in evaluator.estimates
        ]
        return np.mean(errors or [np.zeros(1 + len(self._scored))], axis=0)

    def score(self, models: Models, evaluator: Evaluator) -> FloatArray:
        """A row of scores for each model."""
        singles, joints = self.distributions(models, evaluator)
        true, misread = (self._as_labels(singles, joints, shown) for shown in self._shown)
        return np.column_stack([true[:, :2], misread])

    def distributions(self, models: Models, evaluator: Evaluator) -> tuple[FloatArray, FloatArray]:
        """For each model, the distributions of the levels on the problem's vertices and edges."""
        size = models.states.shape[2]
        joints = np.empty((len(models), 0, size, size))
        if len(self._edges):
            joints = evaluator.distributions([self._widened(models[i]) for i in range(len(models))])
        # This is right for a vertex without edges. The others get theirs from an edge.
        alone = models.states[..., None]
        for unitaries in models.unitaries.swapaxes(0, 1):
            alone = unitaries @ alone
        singles = np.abs(alone[..., 0]) ** 2
        singles[:, self._edges[:, 0]] = joints.sum(axis=3)
        singles[:, self._edges[:, 1]] = joints.sum(axis=2)
        return singles[:, : self._problem.num_vertices], joints[:, self._scored]

    def _widened(self, model: QuditModel) -> QuditModel:
        if len(self._read) == len(self._edges):
            return model
        phases = np.ones((model.p, len(self._edges), model.k, model.k), dtype=complex)
        phases[:, self._read] = model.phases
        return replace(model, edges=self._edges, phases=phases)

    def _as_labels(self, singles: FloatArray, joints: FloatArray, shown: FloatArray) -> FloatArray:
        problem = self._problem
        spare = (1 - shown.sum(axis=2, keepdims=True)).round(14)
        # Given the faults, vertices hold spare codes almost independently.
        valid = np.maximum(1 - (singles[:, :, None] @ spare)[..., 0, 0], 0).prod(axis=1)
        if not self._discards:
            shown = shown + spare / problem.k
        joints = shown[problem.edges[:, 0]].mT @ joints @ shown[problem.edges[:, 1]]
        joints /= np.maximum(joints.sum(axis=(2, 3), keepdims=True), 1e-300)
        values = (joints * problem.scores).sum(axis=(2, 3)) @ problem.weights
        if problem.bonuses is not None:
            singles = (singles[:, :, None] @ shown)[:, :, 0]
            singles /= np.maximum(singles.sum(axis=2, keepdims=True), 1e-300)
            values += (singles * problem.bonuses).sum(axis=(1, 2))
        kept = valid if self._discards else np.ones_like(valid)
        flat = kept[:, None] * joints.reshape(len(kept), -1)
        return np.column_stack([kept, kept * problem.fraction_of(values), valid, flat])
