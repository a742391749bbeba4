"""The network as a `Plan` for a problem."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from qiskit_maxkcut.evaluators.network.estimate import Network, NetworkEstimate
from qiskit_maxkcut.evaluators.network.state import network_seconds, plain_results
from qiskit_maxkcut.evaluators.plans import Joints, Plan, Terms
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.mixers import MixerLike
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.qudits import qaoa_model, qaoa_symmetry

_SEARCH_BOND = 8
# Truncation makes the value slightly rough, which a shorter difference would magnify.
_STEP = 0.01


class NetworkPlan(Plan):
    """The network for a problem that has edges. ``options`` are those of `Network`.

    Attributes:
        search_bond: The bond of `quick_values`.
        quick_seconds: A rough running time of one of those.
    """

    method = "network"

    def __init__(
        self, problem: IntegerGraphProblem, p: int, mixer: MixerLike = "grover", **options: Any
    ) -> None:
        super().__init__(problem)
        symmetric = qaoa_symmetry(problem, mixer).differences is not None
        self._network = Network(problem.k, problem.edges, p, symmetric, **options)
        self.approximated[:], self.seconds = True, self._network.seconds
        self.search_bond = options.get("max_bond") or max(_SEARCH_BOND, 2 * problem.k)
        size = problem.k, problem.edges, p, self.search_bond
        self.quick_seconds = network_seconds(*size, symmetric)

    def quick_values(self, choices: Sequence[Angles], caution: float = 0.0) -> FloatArray:
        """Cut fractions without cycles, less ``caution`` times their error of truncation."""
        models, values = [qaoa_model(self.problem, self._checked(x)) for x in choices], []
        results = plain_results(models, self.search_bond)
        for angles, plain, lost in zip(choices, *results, strict=True):
            found = NetworkEstimate.without_cycles(plain, lost, self.search_bond)
            value = (plain * self.observables).sum() + self._isolated_bonuses(angles)[0]
            values.append(value - caution * found.error(self.observables))
        return np.array(values)

    def quick_gradient(
        self, angles: Angles, steps: FloatArray, caution: float = 0.0
    ) -> tuple[float, FloatArray]:
        """One of `quick_values`, and what each row of ``steps`` in the parameters adds to it."""
        points = angles.parameter_values() + np.concatenate([steps, -steps])
        choices = [Angles.from_parameter_values(x, angles.p, angles.mixer) for x in points]
        values = self.quick_values([angles, *choices], caution)
        return float(values[0]), np.subtract(*values[1:].reshape(2, -1)) / 2

    def gradient(self, angles: Angles) -> tuple[float, FloatArray]:
        """The network has no reverse pass, so this takes central differences."""
        weight = np.abs(self.problem.weights).max() * np.ptp(self.problem.scores) or 1.0
        sizes = _STEP * np.append(np.ones(angles.betas.size), np.full(angles.p, 1 / weight))
        value = self.estimate(angles).cut_fraction
        return value, self.quick_gradient(angles, np.diag(sizes))[1] / sizes

    def _joints(self, angles: Angles) -> Joints:
        found = self._network.estimate(qaoa_model(self.problem, angles), self.observables)
        return _NetworkJoints(found)


class _NetworkJoints(Joints):
    def __init__(self, found: NetworkEstimate) -> None:
        tables = found.distributions
        everywhere = np.ones(len(tables), dtype=bool)
        super().__init__(np.einsum("eaa->e", tables), partial(np.array, tables), everywhere)
        self._found, self.bond = found, found.bond

    def errors(self, terms: Terms) -> FloatArray:
        errors = self._found.edge_errors(self._as_tables(terms[1]), terms[0])
        return np.minimum(errors, self.bounds(terms))

    def total(self, terms: Terms) -> tuple[float, float]:
        value, bound = super().total(terms)
        return value, min(bound, self._found.error(self._as_tables(terms[1]), terms[0]))

    def _as_tables(self, values: FloatArray) -> FloatArray:
        return values if values.ndim > 1 else values[:, None, None] * np.eye(self.tables().shape[1])
