"""Decide how each edge is evaluated at p ≥ 2, before any angle is known."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qiskit_maxkcut.evaluators.light_cone.chunks import entries_in_flight, for_each_chunk
from qiskit_maxkcut.evaluators.light_cone.cones import MOST_CYCLES, Cone, ConeFinder, Shape
from qiskit_maxkcut.evaluators.light_cone.contraction import Contraction, plan_contraction
from qiskit_maxkcut.evaluators.light_cone.messages import Messages, message_bytes, message_seconds
from qiskit_maxkcut.evaluators.light_cone.subtrees import Products, Subtrees, whole_products
from qiskit_maxkcut.evaluators.statevector import (
    same_label_probabilities,
    statevector_bytes,
    statevector_seconds,
)
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.errors import TooLargeError
from qiskit_maxkcut.model.memory import format_bytes, memory_budget, require_memory
from qiskit_maxkcut.model.mixers import mixer_matrices
from qiskit_maxkcut.model.problem import MaxKCutProblem

_PLANNING_SECONDS = 5e-3
# A better contraction order is looked for once a shape's cones would take longer than this.
_WORTH_IMPROVING_SECONDS = 2.0


class _Batch(NamedTuple):
    """Distinct cones of one shape: an edge for each, their weights, and their bundles."""

    contraction: Contraction
    edges: IntArray
    weights: FloatArray
    bundles: list[tuple[int, Products]]


class LightConePlan:
    """The cheapest exact way to each edge in ``wanted``.

    A cone that is a tree is evaluated by messages. One with cycles is contracted, or simulated as
    a statevector of its own, and cones that are equal are evaluated once. A connected component
    is simulated whole where that is cheaper than its cones.

    Args:
        problem: The graph and k.
        p: The number of layers.
        wanted: Positions in ``problem.edges``.
        approximate: Whether a cone that does not fit is treated as a tree, or refused.
        most_entries: The largest statevector or tensor allowed, besides the memory budget.

    Attributes:
        approximated: Which edges are treated as trees although their cones have cycles.
        seconds: A rough running time for one set of angles.
    """

    def __init__(
        self,
        problem: MaxKCutProblem,
        p: int,
        wanted: IntArray,
        approximate: bool = False,
        most_entries: float = math.inf,
    ) -> None:
        self._problem, self._p, self._budget = problem, p, memory_budget()
        self._most_entries = max(1, min(most_entries, self._budget // 32))
        self.approximated = np.zeros(problem.num_edges, dtype=bool)
        self.seconds = 0.0
        self._copy_of = np.arange(problem.num_edges)
        self._patches: dict[bytes, list[int]] = defaultdict(list)
        self._contractions: dict[Shape, Contraction | None] = {}
        self._batches: list[_Batch] = []
        self._trees = wanted[:0]
        self._top_level = 0

        n = problem.num_vertices
        graph = coo_array((np.ones(problem.num_edges), tuple(problem.edges.T)), shape=(n, n))
        _, components = connected_components(graph, directed=False)
        self._component = components[problem.edges[:, 0]]
        sizes = np.bincount(components)
        # What simulating each component would cost, less what its cones have cost so far.
        distinct, which = np.unique(sizes, return_inverse=True)
        self._credit = np.array([self._simulation_seconds(n) for n in distinct.tolist()])[which]
        np.subtract.at(self._credit, self._component[wanted], message_seconds(problem.k, p, 1))
        has_cycles = np.bincount(self._component, minlength=len(sizes)) >= sizes

        if len(edges := wanted[~self._is_simulated(wanted)]):
            self._plan_cones(edges, has_cycles[self._component[edges]], approximate)
        members = np.split(np.argsort(components, kind="stable"), np.cumsum(sizes))
        simulated = wanted[self._is_simulated(wanted)]
        keys = {c: members[c].tobytes() for c in np.unique(self._component[simulated]).tolist()}
        for edge in simulated.tolist():
            self._patches[keys[self._component[edge]]].append(edge)
        self._copy_of[simulated] = simulated
        self.seconds += sum(self._simulation_seconds(len(key) // 8) for key in self._patches)

    def same_label(self, angles: Angles) -> FloatArray:
        """The probability that each edge is uncut; 0 for edges that were not wanted."""
        same = np.zeros(self._problem.num_edges)
        for vertices, edges in self._patches.items():
            same[edges] = self._simulate(np.frombuffer(vertices, dtype=np.int64), edges, angles)
        if len(self._trees) or self._batches:
            messages = Messages(self._problem.k, angles, self._subtrees.levels[: self._top_level])
            if len(self._trees):
                weights, left, right, which = self._distinct_trees
                same[self._trees] = messages.same_label(weights, left, right)[which]
            for batch in self._batches:
                same[batch.edges] = self._contract(batch, messages, angles)
        return same[self._copy_of]

    def _plan_cones(self, edges: IntArray, may_have_cycles: IntArray, approximate: bool) -> None:
        k, p = self._problem.k, self._p
        self._subtrees = Subtrees(self._problem, p, edges)
        finder = ConeFinder(self._problem, p, self._subtrees)
        suspects = edges[may_have_cycles]
        sizes, cycles = finder.measure(suspects)
        # The hardest cones come first, so that a refusal comes at once.
        order = np.argsort(-cycles, kind="stable")[: np.count_nonzero(cycles)]
        seen: dict[Cone, int] = {}
        contracted: dict[Shape, list[tuple[int, Cone]]] = defaultdict(list)
        patches: dict[bytes, list[int]] = defaultdict(list)
        for edge, size, loops in np.column_stack([suspects, sizes, cycles])[order].tolist():
            component = self._component[edge]
            if self._credit[component] <= 0:
                continue
            cone = finder.describe(edge) if loops <= MOST_CYCLES else None
            if cone in seen:
                self._copy_of[edge] = seen[cone]
                continue
            simulation = self._simulation_seconds(size)
            contraction = self._contraction_seconds(cone, component, simulation)
            if cone and contraction < simulation:
                contracted[cone.shape].append((edge, cone))
                self._credit[component] -= contraction
            elif simulation < math.inf:
                patch = patches[finder.vertices(edge).tobytes()]
                self._credit[component] -= 0 if patch else simulation
                patch.append(edge)
            elif approximate:
                self.approximated[edge] = True
                continue
            else:
                raise self._refusal(edge, size, loops)
            if cone:
                seen[cone] = edge

        self._patches.update(
            {key: group for key, group in patches.items() if not self._is_simulated(group[0])}
        )
        for shape, members in contracted.items():
            if kept := [member for member in members if not self._is_simulated(member[0])]:
                self._add_batch(shape, kept, finder.bundles)
        trees = np.union1d(np.setdiff1d(edges, suspects[order]), np.flatnonzero(self.approximated))
        self._trees = trees[~self._is_simulated(trees)]
        if len(self._trees):
            self._top_level, self._distinct_trees = p, self._subtrees.tree_edges(self._trees)
            self.seconds += message_seconds(k, p, len(self._distinct_trees[0]))
        levels = self._subtrees.levels[: self._top_level]
        self.seconds += sum(message_seconds(k, r, len(lv.weights)) for r, lv in enumerate(levels))
        tensors = max((entries_in_flight(b.contraction.peak) for b in self._batches), default=0)
        require_memory(
            message_bytes(k, levels) + 16 * int(tensors),
            f"The light-cone method at k={k}, p={p} on this graph",
            "Use fewer layers; each one less divides the memory by about k².",
        )

    def _is_simulated(self, edges: IntArray | int) -> IntArray:
        return self._credit[self._component[edges]] <= 0

    def _simulation_seconds(self, size: int) -> float:
        """The cost of a statevector of ``size`` vertices, infinite if it does not fit."""
        k = self._problem.k
        if statevector_bytes(k, size) > self._budget or k ** (size - 1) > self._most_entries:
            return math.inf
        return statevector_seconds(k, size, self._p)

    def _contraction_seconds(self, cone: Cone | None, component: int, simulation: float) -> float:
        """The cost of contracting a cone, infinite if that does not fit."""
        if cone is None:
            return math.inf
        shape, k = cone.shape, self._problem.k
        if shape not in self._contractions:
            self._credit[component] -= _PLANNING_SECONDS
            plan = plan_contraction(shape, k, self._most_entries)
            # Reordering often saves a factor k² in size, and seldom much more.
            near_miss = plan and not self._fits(plan) and plan.largest <= k**2 * self._most_entries
            if plan and near_miss and simulation == math.inf:
                plan = plan.improved(1)
            self._contractions[shape] = plan if plan and self._fits(plan) else None
        plan = self._contractions[shape]
        return plan.seconds if plan else math.inf

    def _fits(self, plan: Contraction) -> bool:
        return plan.largest <= self._most_entries and 16 * plan.peak <= self._budget

    def _add_batch(
        self, shape: Shape, members: list[tuple[int, Cone]], bundles: list[IntArray]
    ) -> None:
        edges, cones = zip(*members, strict=True)
        plan = self._contractions[shape]
        assert plan is not None
        if len(cones) * plan.seconds > _WORTH_IMPROVING_SECONDS:
            better = plan.improved(len(cones))
            plan = better if self._fits(better) else plan
        numbers = np.frombuffer(b"".join(cone.weights for cone in cones), dtype=np.int64)
        weights = self._subtrees.distinct_weights[numbers].reshape(len(cones), -1)
        depths = [depth for depth, has in zip(shape.depths, shape.has_bundle, strict=True) if has]
        products = [
            (depth, whole_products([bundles[cone.bundles[item]] for cone in cones]))
            for item, depth in enumerate(depths)
        ]
        self._batches.append(_Batch(plan, np.array(edges), weights, products))
        self._top_level = max([self._top_level, *depths])
        self.seconds += len(cones) * plan.seconds

    def _refusal(self, edge: int, size: int, cycles: int) -> TooLargeError:
        u, v = (self._problem.vertices[end] for end in self._problem.edges[edge])
        at_least = "at least " if cycles > MOST_CYCLES else ""
        limit = f"the {format_bytes(self._budget)} of memory available"
        if self._most_entries < self._budget // 32:
            limit = f"max_cone_size={self._most_entries}"
        return TooLargeError(
            f"At p={self._p} the light cone of the edge {u!r}-{v!r} has {at_least}{size} vertices "
            f"and {cycles} independent cycles. At k={self._problem.k} neither its statevector nor "
            f"a contraction fits {limit}. Use fewer layers (p=1 is exact on every graph), or pass "
            "approximate=True (--approximate) to treat such cones as trees."
        )

    def _simulate(self, vertices: IntArray, edges: list[int], angles: Angles) -> FloatArray:
        """Simulate the subgraph on ``vertices``, which holds the cones of ``edges``."""
        problem = self._problem
        starts, _, _, edge_ids = problem.adjacency
        touching = np.concatenate([edge_ids[starts[v] : starts[v + 1]] for v in vertices])
        ids, ends_inside = np.unique(touching, return_counts=True)
        inside = ids[ends_inside == 2]
        local, pairs = (np.searchsorted(vertices, problem.edges[each]) for each in (inside, edges))
        weights = problem.weights[inside]
        return same_label_probabilities(problem.k, len(vertices), local, weights, angles, pairs)

    def _contract(self, batch: _Batch, messages: Messages, angles: Angles) -> FloatArray:
        mixers, same = mixer_matrices(self._problem.k, angles), np.empty(len(batch.edges))

        def contract(chunk: slice) -> None:
            phases = np.exp(-1j * angles.gammas[:, None, None] * batch.weights[chunk].T)
            rows = [messages.products(depth, each.select(chunk)) for depth, each in batch.bundles]
            same[chunk] = batch.contraction.run(mixers, phases, rows)

        for_each_chunk(contract, len(same), batch.contraction.peak)
        return same
