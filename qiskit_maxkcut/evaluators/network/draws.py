"""The network for many models of one graph, such as draws of noise, at a bond that serves all."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from qiskit_maxkcut.evaluators.network.estimate import Network, NetworkEstimate
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.qudits import QuditModel


class GrowingNetwork:
    """Starts at ``bond``, and keeps any wider one that a model has needed.

    Attributes:
        seconds: A rough time for one model at the first bond.
        estimates: Those of all models so far.
    """

    def __init__(
        self,
        k: int,
        edges: IntArray,
        p: int,
        bond: int,
        most_seconds: float,
        objective: FloatArray | None,
        target_error: float,
    ) -> None:
        self._at_bond = partial(Network, k, edges, p, False)
        self._network, self._most_seconds = self._at_bond(bond), most_seconds
        self._objective = np.zeros((len(edges), k, k)) if objective is None else objective
        self._target, self.seconds = target_error, self._network.seconds
        self.estimates: list[NetworkEstimate] = []

    def __call__(self, models: Sequence[QuditModel]) -> FloatArray:
        """Shape (models, edges, k, k)."""
        for model in models:
            while True:
                found = self._network.estimate(model, self._objective)
                truncation = found.truncation_error(self._objective)
                if truncation <= max(self._target, found.error(self._objective) / 4):
                    break
                if (wider := self._at_bond(found.bond * 3 // 2)).seconds > self._most_seconds:
                    break
                self._network = wider
            self.estimates.append(found)
        return np.array([found.distributions for found in self.estimates[-len(models) :]])
