"""Within a time limit, evaluate a random sample of the cones that have cycles.

Every edge is first evaluated as a tree, which is cheap and nearly right. The sample then has to
estimate only the sum of the small differences between the true values and those.

Cones are taken in rising order of a uniform random number over their *size*, which is a guess at
that difference. Wherever this stops, a cone is in the sample with a probability in proportion to
its size (priority sampling).
"""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from qiskit_maxkcut.evaluators.light_cone.chunks import progress
from qiskit_maxkcut.evaluators.light_cone.graph import cone_graph
from qiskit_maxkcut.evaluators.light_cone.parts import LightCones
from qiskit_maxkcut.evaluators.light_cone.planner import Planner
from qiskit_maxkcut.evaluators.light_cone.plans import MixerPlan
from qiskit_maxkcut.evaluators.plans import Joints, Terms, extremes
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.mixers import MixerLike
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.qudits import QuditModel, angle_gradient, qaoa_model

# Fewer cones say too little about their own scatter, so this many are taken whatever the time.
LEAST_SAMPLE = 12
# Each edge more in the shortest cycle through an edge shrinks its difference by about this much.
_FALL_WITH_LENGTH = 0.5
# A cone that was certain to be taken says little about the others, but not nothing.
_LEAST_ODDS = 0.02


class ConeSample(NamedTuple):
    """Which cones were taken.

    Attributes:
        nearness: How short each edge's cycles are; 0 if its cone is a tree.
        chances: The chance that each edge had to be taken; 0 if it was not.
    """

    nearness: FloatArray
    chances: FloatArray

    def extrapolation(self, terms: Terms) -> tuple[FloatArray, FloatArray, FloatArray] | None:
        """Each term's size, its say in the mean of difference over size, and the sizes left out.

        None if too few of the terms were sampled.
        """
        edges, values = terms
        low, high = extremes(values)
        sizes, chances = (high - low) * self.nearness[edges], self.chances[edges]
        is_taken = (chances > 0) & (sizes > 0)
        if is_taken.sum() < LEAST_SAMPLE:
            return None
        sizes /= sizes.max()
        says = np.zeros(len(sizes))
        says[is_taken] = sizes[is_taken] * np.maximum(1 / chances[is_taken] - 1, _LEAST_ODDS)
        return sizes, says / says.sum(), sizes[~is_taken]

    def multipliers(self, terms: Terms) -> FloatArray:
        """How many times each sampled difference counts, to stand for the cones left out too."""
        if (found := self.extrapolation(terms)) is None:
            return np.ones(len(terms[1]))
        sizes, says, left_out = found
        return 1 + left_out.sum() * np.divide(says, sizes, out=np.zeros_like(says), where=says > 0)


class _SampledJoints(Joints):
    """True distributions for the sample, and those of trees for the other edges."""

    def __init__(self, mixed: Joints, trees: Joints, sample: ConeSample) -> None:
        super().__init__(mixed.same, mixed.tables, mixed.approximated)
        self._trees, self._sample = trees, sample
        self.sampled_cones = int(np.count_nonzero(sample.chances))

    def total(self, terms: Terms) -> tuple[float, float]:
        if (found := self._sample.extrapolation(terms)) is None:
            return super().total(terms)
        sizes, says, left_out = found
        as_trees, multipliers = self._trees.means(terms), self._sample.multipliers(terms)
        differences = self.means(terms) - as_trees
        too_large = self.approximated[terms[0]] & (says > 0)
        bound = (multipliers * self.bounds(terms)) @ too_large if too_large.any() else 0.0

        ratios, says = differences[says > 0] / sizes[says > 0], says[says > 0]
        count, unit = max(2.0, 1 / float(says @ says)), np.abs(ratios).max() or 1.0
        variance = says @ ((ratios - says @ ratios) / unit) ** 2 * count / (count - 1)
        error = unit * math.sqrt(variance * (left_out.sum() ** 2 / count + left_out @ left_out))
        # Widened by Student's t, so that two errors cover 95% also where the sample is small.
        error *= stdtrit(count - 1, ndtr(2)) / 2
        return float(as_trees.sum() + multipliers @ differences), float(error + bound)


class SampledPlan(MixerPlan):
    """A `ConePlan` that stops at ``time_limit``.

    The first evaluation fixes the sample, so that later ones give a smooth function of the angles.
    """

    def __init__(
        self,
        problem: IntegerGraphProblem,
        p: int,
        mixer: MixerLike,
        wanted: IntArray,
        approximate: bool,
        most_entries: float,
        time_limit: float,
        seed: int,
    ) -> None:
        began = time.perf_counter()
        super().__init__(problem, p, mixer)
        graph, self._terms = cone_graph(problem, p, mixer)
        self._planner = Planner(graph, approximate, most_entries, max(1, time_limit / 2))
        self._wanted, self._trees = wanted, self._planner.plan_as_trees(wanted)
        _, cycles, shortest = self._planner.finder.measure(wanted)
        self._nearness = np.zeros(problem.num_edges)
        self._nearness[wanted] = (cycles > 0) * _FALL_WITH_LENGTH**shortest
        low, high = extremes(self.observables)
        self._sizes = self._nearness * np.maximum(high - low, 1e-100)
        costly = np.flatnonzero(self._nearness)
        keys = np.random.default_rng(seed).random(len(costly)) / self._sizes[costly]
        self._queue, self._keys = costly[keys.argsort()], np.sort(keys)
        self._hardest = wanted[[cycles.argmax()]]
        self._batches: list[tuple[IntArray, LightCones]] = []
        self._sample: ConeSample | None = None
        self.approximated[costly], self.seconds = True, time_limit
        self._time_left = time_limit - (time.perf_counter() - began)

    def least_seconds(self) -> float:
        """About how long the smallest sample takes; infinite if the hardest cone fits nothing."""
        hardest = self._planner.plan(self._hardest)
        seconds = self._trees.seconds + min(LEAST_SAMPLE, len(self._queue)) * hardest.seconds
        return math.inf if hardest.approximated.any() else seconds

    def _joints(self, angles: Angles) -> Joints:
        deadline = time.perf_counter() + self._time_left
        model = qaoa_model(self._terms, angles)
        as_trees = np.zeros((self.problem.num_edges, self.problem.k, self.problem.k))
        as_trees[self._wanted] = self._trees.edge_distributions(model)
        found = as_trees.copy()
        if self._sample is None:
            self._sample = self._take_sample(model, deadline, found)
        else:
            with progress("Sampled light cones", self.seconds) as advance:
                for edges, cones in self._batches:
                    found[edges] = cones.edge_distributions(model)
                    advance(self.seconds * len(edges) / np.count_nonzero(self._sample.chances))
        joints, trees = (Joints.whole(each, self.approximated) for each in (found, as_trees))
        is_complete = self._sample.chances[self._queue].all()
        return joints if is_complete else _SampledJoints(joints, trees, self._sample)

    def _edge_gradient(self, angles: Angles) -> tuple[float, FloatArray]:
        if self._sample is None:
            self._joints(angles)
        assert self._sample is not None
        model, tables = qaoa_model(self._terms, angles), self.observables
        counts = (self._sample.chances > 0) * self._sample.multipliers((slice(None), tables))
        pieces = [(self._trees, self._wanted, 1 - counts)]
        pieces += [(cones, edges, counts) for edges, cones in self._batches]
        results = [
            cones.expectation_gradient(model, weights[edges, None, None] * tables[edges])
            for cones, edges, weights in pieces
        ]
        value, d_phases, d_unitaries = (np.sum(each, axis=0) for each in zip(*results, strict=True))
        return float(value), angle_gradient(self._terms, angles, model, d_phases, d_unitaries)

    def _take_sample(self, model: QuditModel, deadline: float, found: FloatArray) -> ConeSample:
        """Evaluate ever larger batches into ``found``. If interrupted, it keeps nothing."""
        batches, done, count = [], 0, LEAST_SAMPLE
        with progress("Sampling light cones", self._time_left) as advance:
            while count and len(edges := self._queue[done : done + count]):
                began, cones = time.perf_counter(), self._planner.plan(edges)
                found[edges] = cones.edge_distributions(model)
                batches.append((edges, cones))
                now, done = time.perf_counter(), done + len(edges)
                advance(now - began)
                # Half of the time left, as the next cones may be slower than the last.
                count = int(
                    max(0, min(4 * done, len(edges) * (deadline - now) / (now - began) / 2))
                )
        chances, taken = np.zeros(self.problem.num_edges), self._queue[:done]
        threshold = self._keys[done] if done < len(self._keys) else math.inf
        chances[taken] = np.minimum(1, self._sizes[taken] * threshold)
        for edges, cones in batches:
            self.approximated[edges] = cones.approximated
        self._batches = batches
        return ConeSample(self._nearness, chances)
