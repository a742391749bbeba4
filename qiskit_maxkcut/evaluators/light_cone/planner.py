"""Decide how each edge is evaluated, before any model is known."""

import math
from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from qiskit_maxkcut.evaluators.light_cone.chunks import progress
from qiskit_maxkcut.evaluators.light_cone.cones import MOST_CYCLES, Cone, ConeFinder, Shape
from qiskit_maxkcut.evaluators.light_cone.contraction import Batch, Contraction, plan_contraction
from qiskit_maxkcut.evaluators.light_cone.graph import ConeGraph
from qiskit_maxkcut.evaluators.light_cone.messages import Part, TreeEdges, message_seconds
from qiskit_maxkcut.evaluators.light_cone.one_layer import OneLayer
from qiskit_maxkcut.evaluators.light_cone.parts import LightCones
from qiskit_maxkcut.evaluators.light_cone.patch import Patch
from qiskit_maxkcut.evaluators.light_cone.subtrees import Subtrees
from qiskit_maxkcut.evaluators.statevector import statevector_bytes, statevector_seconds
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.errors import TooLargeError
from qiskit_maxkcut.model.memory import format_bytes, memory_budget
from qiskit_maxkcut.model.symmetry import Symmetry

# A better contraction order is looked for once a shape's cones would take longer than this.
_WORTH_IMPROVING_SECONDS = 0.5
# How many models `plan_light_cones` expects to serve.
_MANY_MODELS = 100


def plan_light_cones(
    k: int,
    num_vertices: int,
    edges: IntArray,
    p: int,
    wanted: IntArray | None = None,
    *,
    symmetry: Symmetry | None = None,
    approximate: bool = False,
    most_entries: float = math.inf,
) -> LightCones:
    """Plan once for any number of models on one graph.

    ``wanted`` has positions in ``edges``, by default all. Every model must have the ``symmetry``,
    which saves a factor k and is not checked. The other options are those of `Planner`.

    >>> plan_light_cones(3, 3, np.array([[0, 1], [1, 2]]), p=2).approximated.tolist()
    [False, False]
    """
    planner = Planner(ConeGraph(k, num_vertices, edges, p, symmetry), approximate, most_entries)
    wanted = np.arange(len(edges)) if wanted is None else np.asarray(wanted, np.int64)
    return planner.plan(wanted, _MANY_MODELS)


class Planner:
    """Finds the cheapest exact way to each edge of a graph.

    A cone that is a tree is evaluated by messages. One with cycles is contracted, or simulated as
    a statevector of its own, and cones that are equal are evaluated once. A connected component
    is simulated whole where that is cheaper than its cones.

    A cone does not fit if it needs a statevector or tensor of over ``most_entries``, more than the
    memory budget, or over ``most_seconds``. With ``approximate`` it is then treated as a tree, and
    otherwise refused.
    """

    def __init__(
        self,
        graph: ConeGraph,
        approximate: bool = False,
        most_entries: float = math.inf,
        most_seconds: float = math.inf,
    ) -> None:
        self.graph, self._approximate, self._most_seconds = graph, approximate, most_seconds
        if graph.p == 1:  # Its formula needs no search.
            return
        self._budget = memory_budget()
        self._most_entries = max(1, min(most_entries, self._budget // 32))
        self._contractions: dict[Shape, Contraction | None] = {}
        self._improved_for: dict[Shape, float] = {}
        self.finder = ConeFinder(graph)
        lists = np.ones(len(graph.neighbors)), graph.neighbors, graph.starts
        matrix = csr_array(lists, shape=(graph.num_vertices,) * 2)
        _, self._vertex_component = connected_components(matrix, connection="strong")
        self._component = self._vertex_component[graph.edges[:, 0]]
        self._sizes = np.bincount(self._vertex_component)
        self._has_cycles = np.bincount(self._component, minlength=len(self._sizes)) >= self._sizes

    def plan(self, wanted: IntArray, models: int = 1) -> LightCones:
        """The plan for some positions in ``graph.edges``. More ``models`` repay more search."""
        graph = self.graph
        if graph.p == 1:
            sources, exact = 2 * np.arange(len(wanted)), np.zeros(len(wanted), dtype=bool)
            return LightCones(graph, [OneLayer(graph, wanted)], [], sources, exact)
        draft = _Draft(graph)
        # What simulating each component would cost, less what its cones have cost so far.
        distinct, which = np.unique(self._sizes, return_inverse=True)
        credit = np.array([self._simulation_seconds(n) for n in distinct.tolist()])[which]
        counts = np.bincount(self._component[wanted], minlength=len(credit))
        credit -= counts * message_seconds(graph, graph.p, 1)
        is_wanted = np.bincount(wanted, minlength=len(graph.edges)) > 0
        edges = np.flatnonzero(is_wanted & (credit[self._component] > 0))
        subtrees = Subtrees(graph, edges) if len(edges) else None
        if subtrees:
            self._plan_cycles(edges, subtrees, credit, draft)

        is_simulated = is_wanted & (credit[self._component] <= 0)
        draft.copy_of[is_simulated] = np.flatnonzero(is_simulated)
        draft.approximated[is_simulated] = False
        self._add_components(np.flatnonzero(is_simulated), draft)
        for vertices, group in draft.patches.items():
            if not is_simulated[group[0]]:
                draft.add_patch(np.frombuffer(vertices, dtype=np.int64), np.array(group))
        self._add_batches(
            {e: c for e, c in draft.contracted.items() if not is_simulated[e]}, models, draft
        )
        if subtrees and len(trees := edges[draft.places[draft.copy_of[edges]] < 0]):
            near, far, which, draft.is_reversed[trees] = subtrees.tree_edges(trees)
            draft.add(TreeEdges(graph, near, far), trees, which)
        sources = 2 * draft.places[draft.copy_of[wanted]] + draft.is_reversed[wanted]
        levels = subtrees.levels if subtrees else []
        return LightCones(graph, draft.parts, levels, sources, draft.approximated[wanted])

    def plan_as_trees(self, wanted: IntArray) -> LightCones:
        """The plan that treats every cone as a tree. It marks none as approximated."""
        subtrees = Subtrees(self.graph, wanted)
        near, far, which, is_reversed = subtrees.tree_edges(wanted)
        parts, unmarked = [TreeEdges(self.graph, near, far)], np.zeros(len(wanted), dtype=bool)
        return LightCones(self.graph, parts, subtrees.levels, 2 * which + is_reversed, unmarked)

    def _plan_cycles(
        self, edges: IntArray, subtrees: Subtrees, credit: FloatArray, draft: "_Draft"
    ) -> None:
        suspects = edges[self._has_cycles[self._component[edges]]]
        sizes, cycles, _ = self.finder.measure(suspects)
        # The hardest cones come first, so that a refusal comes at once.
        order = np.argsort(-cycles, kind="stable")[: np.count_nonzero(cycles)]
        seen: dict[Cone, int] = {}
        with progress("Planning light cones", len(order) * costs.CONE_PLANNING) as advance:
            for edge, size, loops in np.column_stack([suspects, sizes, cycles])[order].tolist():
                advance(costs.CONE_PLANNING)
                component = self._component[edge]
                if credit[component] <= 0:
                    continue
                cone = None
                if loops <= MOST_CYCLES:
                    cone, draft.is_reversed[edge] = self.finder.describe(edge, subtrees.message_at)
                if cone in seen:
                    draft.copy_of[edge] = seen[cone]
                    continue
                if cone and cone.shape not in self._contractions:
                    credit[component] -= costs.CONE_PLANNING
                simulation = self._simulation_seconds(size)
                contraction = self._contraction_seconds(cone, simulation)
                if cone and contraction < simulation:
                    draft.contracted[edge] = cone
                    credit[component] -= contraction
                elif simulation < math.inf:
                    patch = draft.patches[self.finder.vertices(edge).tobytes()]
                    credit[component] -= 0 if patch else simulation
                    patch.append(edge)
                elif self._approximate:
                    draft.approximated[edge] = True
                    continue
                else:
                    raise self._refusal(edge, size, loops)
                if cone:
                    seen[cone] = edge

    def _add_components(self, edges: IntArray, draft: "_Draft") -> None:
        """Simulate the components of these edges whole."""
        if not len(edges):
            return
        members = np.argsort(self._vertex_component, kind="stable")
        ends = np.cumsum(self._sizes)
        edges = edges[np.argsort(self._component[edges], kind="stable")]
        components, firsts = np.unique(self._component[edges], return_index=True)
        for c, group in zip(components.tolist(), np.split(edges, firsts[1:]), strict=True):
            draft.add_patch(members[ends[c] - self._sizes[c] : ends[c]], group)

    def _add_batches(self, cones: dict[int, Cone], models: int, draft: "_Draft") -> None:
        by_shape: dict[Shape, list[int]] = defaultdict(list)
        for edge, cone in cones.items():
            by_shape[cone.shape].append(edge)
        total = models * sum(self._contraction_seconds(cone) for cone in cones.values())
        with progress("Ordering contractions", total) as advance:
            for shape, edges in by_shape.items():
                plan = self._contractions[shape]
                assert plan is not None
                seconds = models * len(edges) * plan.seconds
                if seconds > max(_WORTH_IMPROVING_SECONDS, 10 * self._improved_for.get(shape, 0)):
                    self._improved_for[shape] = seconds
                    better = plan.improved(models * len(edges))
                    self._contractions[shape] = plan = better if self._fits(better) else plan
                members = [cones[edge] for edge in edges]
                draft.add(Batch(self.graph, plan, members, self.finder.bundles), np.array(edges))
                advance(seconds)

    def _simulation_seconds(self, size: int) -> float:
        """The cost of a statevector of ``size`` vertices, infinite if it does not fit."""
        k, symmetric = self.graph.k, self.graph.symmetric
        if statevector_bytes(k, size, symmetric) > self._budget:
            return math.inf
        if k ** (size - symmetric) > self._most_entries:
            return math.inf
        seconds = statevector_seconds(k, size, self.graph.p, symmetric)
        return seconds if seconds <= self._most_seconds else math.inf

    def _contraction_seconds(self, cone: Cone | None, simulation: float = 0) -> float:
        """The cost of contracting a cone, infinite if that does not fit."""
        if cone is None:
            return math.inf
        shape, k = cone.shape, self.graph.k
        if shape not in self._contractions:
            plan = plan_contraction(shape, self.graph, self._most_entries)
            # Reordering often saves a factor k² in size, and seldom much more.
            near_miss = plan and not self._fits(plan) and plan.largest <= k**2 * self._most_entries
            if plan and near_miss and simulation == math.inf:
                plan = plan.improved(1)
            self._contractions[shape] = plan if plan and self._fits(plan) else None
        plan = self._contractions[shape]
        return plan.seconds if plan else math.inf

    def _fits(self, plan: Contraction) -> bool:
        has_room = plan.largest <= self._most_entries and 16 * plan.peak <= self._budget
        return has_room and plan.seconds <= self._most_seconds

    def _refusal(self, edge: int, size: int, cycles: int) -> TooLargeError:
        graph = self.graph
        u, v = (graph.names[end] for end in graph.edges[edge])
        at_least = "at least " if cycles > MOST_CYCLES else ""
        limit = f"the {format_bytes(self._budget)} of memory available"
        if self._most_entries < self._budget // 32:
            limit = f"max_cone_size={self._most_entries}"
        advice = "Use"
        if self._most_seconds < math.inf:
            limit, advice = f"{limit} and the time limit", "Allow more time, or use"
        return TooLargeError(
            f"At p={graph.p} the light cone of the edge {u!r}-{v!r} has {at_least}{size} vertices "
            f"and {cycles} independent cycles. At k={graph.k} neither its statevector nor "
            f"a contraction fits {limit}. {advice} fewer layers (p=1 is exact on every graph)."
        )


class _Draft:
    """A plan in the making, with an entry for every edge of the graph.

    Attributes:
        copy_of: The edge with an equal cone that is evaluated in its place, or itself.
        is_reversed: Whether that cone, as it is evaluated, has the edge's ends in reverse.
        places: An evaluated edge's place among the cones of all ``parts``, or −1.
    """

    def __init__(self, graph: ConeGraph) -> None:
        self._graph, self._count = graph, 0
        self.parts: list[Part] = []
        self.patches: dict[bytes, list[int]] = defaultdict(list)
        self.contracted: dict[int, Cone] = {}
        self.copy_of = np.arange(len(graph.edges))
        self.places = np.full(len(graph.edges), -1)
        self.is_reversed, self.approximated = np.zeros((2, len(graph.edges)), dtype=bool)

    def add(self, part: Part, edges: IntArray, which: IntArray | None = None) -> None:
        self.places[edges] = self._count + (np.arange(len(edges)) if which is None else which)
        self.parts.append(part)
        self._count += part.count

    def add_patch(self, vertices: IntArray, edges: IntArray) -> None:
        pairs = self._graph.edges[edges]
        pairs = np.where(self.is_reversed[edges, None], pairs[:, ::-1], pairs)
        self.add(Patch(self._graph, vertices, pairs), edges)
