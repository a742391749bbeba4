"""A finished plan: parts that each evaluate some edges, and which of those every edge equals."""

from collections.abc import Sequence

import numpy as np

from qiskit_maxkcut.evaluators.light_cone.chunks import progress
from qiskit_maxkcut.evaluators.light_cone.graph import ConeGraph
from qiskit_maxkcut.evaluators.light_cone.messages import (
    Messages,
    Part,
    message_seconds,
    stored_bytes,
)
from qiskit_maxkcut.evaluators.light_cone.subtrees import Senders
from qiskit_maxkcut.evaluators.light_cone.tables import Tables, add_rows
from qiskit_maxkcut.evaluators.state_space import symmetrised
from qiskit_maxkcut.model.arrays import ComplexArray, FloatArray, IntArray
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.qudits import QuditModel


class LightCones:
    """The light cones of some edges, ready for any model on their graph.

    Attributes:
        sources: For each wanted edge, twice its cone's place among the cones of all parts, plus
            one if that cone has the ends in reverse.
        approximated: Whether each wanted edge is treated as a tree although its cone has cycles.
        seconds: A rough running time for one model.
    """

    def __init__(
        self,
        graph: ConeGraph,
        parts: Sequence[Part],
        levels: Sequence[Senders],
        sources: IntArray,
        approximated: np.ndarray,
    ) -> None:
        self.graph, self.sources, self.approximated = graph, sources, approximated
        self._parts = parts
        self._levels = levels[: max((part.top_level for part in parts), default=0)]
        self._bounds = np.cumsum([0, *(part.count for part in parts)])
        self.seconds = sum(part.seconds for part in parts) + sum(
            message_seconds(graph, depth, len(level.slots))
            for depth, level in enumerate(self._levels)
        )
        self._require_memory(gradient=False)

    def edge_distributions(self, model: QuditModel) -> FloatArray:
        """The joint distribution of each wanted edge, with rows for its first vertex."""
        return self.distinct_distributions(model)[self.sources]

    def distinct_distributions(self, model: QuditModel) -> FloatArray:
        """The distributions that ``sources`` points into."""
        k = self.graph.k
        joints = np.empty((self._bounds[-1], 2, k, k))
        with progress("Light cones", self.seconds) as advance:
            messages = Messages(Tables(self.graph, model), self._levels, advance)
            for part, start in zip(self._parts, self._bounds, strict=False):
                joints[start : start + part.count, 0] = symmetrised(
                    self.graph.differences, part.evaluate(messages)
                )
        joints[:, 1] = joints[:, 0].mT
        return joints.reshape(-1, k, k)

    def expectation_gradient(
        self, model: QuditModel, observables: FloatArray
    ) -> tuple[float, ComplexArray, ComplexArray]:
        """``Σ observables · edge_distributions(model)``, and its gradients for `angle_gradient`.

        The gradients hold for changes of the model that keep the symmetry it was planned with.
        """
        self._require_memory(gradient=True)
        k, value = self.graph.k, 0.0
        both = np.zeros((2 * self._bounds[-1], k, k))
        add_rows(both, self.sources, np.broadcast_to(observables, (len(self.sources), k, k)))
        summed = symmetrised(self.graph.differences, both[::2] + both[1::2].mT)
        with progress("Light cones, with gradients", self.seconds) as advance:
            messages = Messages(Tables(self.graph, model), self._levels, advance)
            for part, start in zip(self._parts, self._bounds, strict=False):
                value += part.expectation(messages, summed[start : start + part.count])
            messages.pull_down()
        return value, *messages.tables.gradients()

    def _require_memory(self, gradient: bool) -> None:
        graph = self.graph
        tables = 4 * graph.p * graph.num_edge_kinds + len(self.sources) + 2 * int(self._bounds[-1])
        require_memory(
            16 * graph.k**2 * tables
            + stored_bytes(graph, self._levels, gradient)
            + max((part.bytes_needed(gradient) for part in self._parts), default=0),
            f"The light-cone {'gradient' if gradient else 'method'} at k={graph.k}, p={graph.p} "
            "on this graph",
            "Use fewer layers; each one less divides the memory by about k²."
            if graph.p > 1
            else "Use fewer labels.",
        )
