"""The light cones as a `Plan` for a problem."""

import math
from functools import partial

import numpy as np

from qiskit_maxkcut.evaluators.light_cone.cut_layer import CutLayer
from qiskit_maxkcut.evaluators.light_cone.graph import cone_graph
from qiskit_maxkcut.evaluators.light_cone.planner import Planner
from qiskit_maxkcut.evaluators.plans import Joints, Plan, Terms
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem
from qiskit_maxkcut.model.qudits import angle_gradient, qaoa_model, qaoa_symmetry


class MixerPlan(Plan):
    """A plan that relies on the symmetry of its mixer."""

    method = "light-cone"

    def __init__(self, problem: IntegerGraphProblem, p: int, mixer: MixerLike) -> None:
        super().__init__(problem)
        self._p, self._mixer = p, get_mixer(mixer).handle

    def _checked(self, angles: Angles) -> Angles:
        if (angles.p, angles.mixer) != (self._p, self._mixer):
            raise MaxKCutError(
                f"This plan is for {self._p} layer(s) of the {self._mixer} mixer, got {angles.p} "
                f"of the {angles.mixer} mixer."
            )
        return super()._checked(angles)


class ConePlan(MixerPlan):
    """The light cones of the edges ``wanted``, for any problem. See `plan_light_cones`."""

    def __init__(
        self,
        problem: IntegerGraphProblem,
        p: int,
        mixer: MixerLike,
        wanted: IntArray,
        approximate: bool = False,
        most_entries: float = math.inf,
    ) -> None:
        super().__init__(problem, p, mixer)
        graph, self._terms = cone_graph(problem, p, mixer)
        self._wanted, self._cones = wanted, Planner(graph, approximate, most_entries).plan(wanted)
        self.approximated[wanted], self.seconds = self._cones.approximated, self._cones.seconds

    def _joints(self, angles: Angles) -> Joints:
        model = qaoa_model(self._terms, angles)
        found = self._cones.distinct_distributions(model)
        which = np.full(self.problem.num_edges, -1)
        which[self._wanted] = self._cones.sources
        unwanted = np.zeros((1, *found.shape[1:]))
        joints = Joints.shared(np.concatenate([found, unwanted]), which, self.approximated)
        if self.approximated.any():
            found_sum = self._objective, float(joints.means(self._objective).sum())
            joints.likely_error = partial(_distance_from_network, self.problem, angles, *found_sum)
        return joints

    def _edge_gradient(self, angles: Angles) -> tuple[float, FloatArray]:
        model = qaoa_model(self._terms, angles)
        value, *gradients = self._cones.expectation_gradient(model, self.observables[self._wanted])
        return value, angle_gradient(self._terms, angles, model, *gradients)


def _distance_from_network(
    problem: IntegerGraphProblem, angles: Angles, terms: Terms, value: float
) -> float:
    """The likely error of a sum of terms that came to ``value``."""
    from qiskit_maxkcut.evaluators.network.plan import NetworkPlan

    (found,), (error,) = NetworkPlan(problem, angles.p, angles.mixer).expectations(angles, [terms])
    return float(problem.fraction_of(abs(found - value) + error))


class CutLayerPlan(MixerPlan):
    """One layer on a cut that has a shift or XOR symmetry. See `CutLayer`."""

    def __init__(self, problem: MaxKCutProblem, mixer: MixerLike, wanted: IntArray) -> None:
        super().__init__(problem, 1, mixer)
        self._layer, self._wanted = CutLayer(problem, wanted), wanted
        self.seconds = self._layer.seconds

    def _joints(self, angles: Angles) -> Joints:
        same = self._layer.same_label(angles)
        if qaoa_symmetry(self.problem, angles.mixer).permutation:
            return Joints.of_cut(self.problem.k, same, self.approximated)
        compute = partial(_one_layer_distributions, self.problem, angles, self._wanted)
        return Joints(same, compute, self.approximated)

    def _edge_gradient(self, angles: Angles) -> tuple[float, FloatArray]:
        uncut, gradient = self._layer.gradient(angles)
        return self.problem.fraction_of(self.problem.total_weight) - uncut, -gradient


def _one_layer_distributions(
    problem: IntegerGraphProblem, angles: Angles, wanted: IntArray
) -> FloatArray:
    return ConePlan(problem, 1, angles.mixer, wanted).distributions(angles)
