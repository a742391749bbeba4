"""Choose how a graph's expected cut is evaluated. A plan is made once, and serves any angles."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qiskit_maxkcut.evaluators import statevector
from qiskit_maxkcut.evaluators.plans import GraphEstimate, Joints, Plan
from qiskit_maxkcut.evaluators.tree_plan import TreePlan, why_not_tree
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_choice, check_integer, check_positive
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.memory import fits_in_memory, require_memory
from qiskit_maxkcut.model.mixers import MixerLike
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem
from qiskit_maxkcut.model.qudits import QuditModel, angle_gradient, qaoa_model, qaoa_symmetry

if TYPE_CHECKING:
    from qiskit_maxkcut.evaluators.network.estimate import NetworkEstimate

__all__ = ["METHODS", "GraphEstimate", "Options", "Plan", "make_plan", "why_not_tree"]

METHODS = ("auto", "tree", "light-cone", "statevector", "network")
# A statevector this quick is done before the light-cone kernels would have loaded.
_NEGLIGIBLE_SECONDS = 0.02
# Likewise for each layer of one of many models.
_NEGLIGIBLE_LAYER_SECONDS = 1e-3
# A rough way serves as a first guess where it is this many times quicker.
_WORTHWHILE = 3
# With a smaller bond the error of a noisy model does not yet fall steadily.
_LEAST_BOND = 4
_SPARSE_EXACT_SECONDS = 0.3
# Whoever accepts an approximation would not wait minutes for each cone that just fits.
_APPROXIMATE_CONE_SIZE = 2**22
_NETWORK_ADVICE = (
    'A tensor network gives a value with an estimated error: use method="network", or leave the '
    "method to approximate=True (--approximate)."
)


@dataclass(frozen=True)
class Options:
    """What the user asks of a plan; see `MaxKCutEstimator`.

    Without a ``time_limit``, ``patience`` is the seconds that ``approximate`` waits for an exact
    value, and that the network spends on wider bonds. It goes by estimates, and not by the clock.
    """

    method: str = "auto"
    approximate: bool = False
    max_cone_size: int | None = None
    time_limit: float | None = None
    seed: int = 1
    max_bond: int | None = None
    target_error: float | None = None
    patience: float = 30.0

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        if not isinstance(self.approximate, bool | np.bool_):
            raise MaxKCutError(f"approximate must be True or False, got {self.approximate!r}.")
        check_integer("seed", self.seed, 0)
        for name in ("max_cone_size", "max_bond"):
            if getattr(self, name) is not None:
                check_integer(name, getattr(self, name), 1)
        for name in ("time_limit", "target_error"):
            if getattr(self, name) is not None:
                check_positive(name, getattr(self, name))

    def unused(self, method: str) -> dict[str, str]:
        """The options that were given and that ``method`` will ignore, each with the reason."""
        found = {}
        if method not in ("auto", "light-cone"):
            ignored = ["max_cone_size"] + ["approximate", "time_limit"] * (method != "network")
            found = dict.fromkeys(ignored, f'with method="{method}": it is for light cones')
        if method != "network" and not (method == "auto" and self.approximate):
            why = 'without method="network" or approximate=True: it is for the network'
            found |= dict.fromkeys(["max_bond", "target_error"], why)
        elif self.max_bond:
            found["target_error"] = "with max_bond, which fixes the bond"
            if method == "network":
                found["time_limit"] = found["target_error"]
        return {name: why for name, why in found.items() if getattr(self, name)}


def make_plan(
    problem: IntegerGraphProblem,
    p: int,
    options: Options,
    wanted: IntArray | None = None,
    mixer: MixerLike = "grover",
) -> Plan:
    """Prepare the method asked for, or the cheapest exact one, for all edges or the wanted ones.

    With ``approximate``, "auto" turns to the network where exact methods do not fit or are slow.
    """
    wanted = np.arange(problem.num_edges) if wanted is None else wanted
    if not problem.num_edges and options.method == "network":
        options = Options()
    exact = None
    if options.method != "network":
        falls_back = options.approximate and options.method == "auto"
        try:
            exact = _exact_plan(problem, p, options, wanted, mixer)
        except TooLargeError as error:
            if not falls_back:
                raise TooLargeError(f"{error} {_NETWORK_ADVICE}" if p > 1 else error) from None
        patience = options.time_limit or options.patience
        if exact and (not falls_back or exact.seconds <= patience or not problem.num_edges):
            return exact
    from qiskit_maxkcut.evaluators.network.plan import NetworkPlan

    names = "max_bond", "target_error", "time_limit", "patience"
    network = NetworkPlan(problem, p, mixer, **{name: getattr(options, name) for name in names})
    return exact if exact and exact.seconds <= network.seconds else network


def _exact_plan(
    problem: IntegerGraphProblem, p: int, options: Options, wanted: IntArray, mixer: MixerLike
) -> Plan:
    # Lone edges are cheaper to simulate, at any depth, than to put through the formula.
    if options.method == "tree" or (options.method == "auto" and problem.degrees.max() > 1):
        if not (reason := why_not_tree(problem, p)):
            return TreePlan(problem, p, mixer)
        if options.method == "tree":
            raise MaxKCutError(
                f"At p={p} the tree formula needs a regular graph with equal weights and a girth "
                f"of at least {2 * p + 2}, on which all vertices and edges are alike, but "
                f'{reason}. Use method="auto" or "light-cone".'
            )

    symmetry = qaoa_symmetry(problem, mixer)
    k, n, symmetric = problem.k, problem.num_vertices, symmetry.shift or symmetry.xor
    if options.method == "statevector":
        return _StatevectorPlan(problem, p, symmetric)
    light_cones = partial(_light_cone_plan, problem, p, wanted, mixer, symmetric)
    seconds = statevector.statevector_seconds(k, n, p, symmetric)
    fits = fits_in_memory(statevector.statevector_bytes(k, n, symmetric))
    if options.method == "light-cone" or not fits or seconds > (options.time_limit or math.inf):
        return light_cones(options)
    if seconds > _NEGLIGIBLE_SECONDS:
        try:
            plan = light_cones(replace(options, time_limit=None))
            if plan.seconds < seconds:
                return plan
        except TooLargeError:
            pass  # The statevector fits.
    return _StatevectorPlan(problem, p, symmetric)


class Evaluator(NamedTuple):
    """A way from models on one graph to their edges' joint distributions.

    ``seconds`` is a rough time for one model, and ``distributions`` gives shape (models, edges, k,
    k). The network adds to ``estimates`` what it knew of each model's error.
    """

    method: str
    seconds: float
    distributions: Callable[[Sequence[QuditModel]], FloatArray]
    estimates: Sequence["NetworkEstimate"] = ()


def model_evaluators(
    k: int,
    num_vertices: int,
    edges: IntArray,
    p: int,
    most_seconds: float,
    rough: bool,
    objective: FloatArray | None = None,
    target_error: float = math.inf,
) -> list[Evaluator]:
    """Ways to evaluate many models on one graph, such as draws of noise, the best one last.

    The best is exact if an exact method takes at most ``most_seconds`` for a model, and else the
    network, whose bond grows within that time until the sum of the edges' ``objective`` tables has
    the ``target_error``. With ``rough``, a far quicker way comes before it, if there is one.
    """
    from qiskit_maxkcut.evaluators.light_cone.planner import plan_light_cones
    from qiskit_maxkcut.evaluators.network.draws import GrowingNetwork
    from qiskit_maxkcut.evaluators.network.state import network_distributions, network_seconds

    def one_by_one(method: str, seconds: float, evaluate: Callable[..., FloatArray]) -> Evaluator:
        seconds += costs.MODEL_OVERHEAD
        return Evaluator(method, seconds, lambda models: np.array([evaluate(x) for x in models]))

    def cones(**options: Any) -> list[Evaluator]:
        try:
            plan = plan_light_cones(k, num_vertices, edges, p, **options)
        except TooLargeError:
            return []
        return [one_by_one("light-cone", plan.seconds, plan.edge_distributions)]

    exact = []
    if not len(edges) or fits_in_memory(statevector.statevector_bytes(k, num_vertices, False)):
        seconds = statevector.statevector_seconds(k, num_vertices, p, False) if len(edges) else 0
        whole = partial(statevector.edge_distributions, pairs=edges)
        exact.append(one_by_one("statevector", seconds, whole))
    if not exact or exact[0].seconds > _NEGLIGIBLE_LAYER_SECONDS * p + costs.MODEL_OVERHEAD:
        exact += cones()
    best = min(exact, key=lambda way: way.seconds, default=None)
    if not len(edges):
        return exact
    bond = max(k, _LEAST_BOND)
    quick = Evaluator(
        "network", network_seconds(k, edges, p, bond), partial(network_distributions, bond=bond)
    )
    # With so few edges there are hardly any cycles, and a wider bond mends all other errors.
    is_sparse = rough and len(edges) < num_vertices
    patience = min(most_seconds, _SPARSE_EXACT_SECONDS) if is_sparse else most_seconds
    if best is None or best.seconds > max(patience, _WORTHWHILE * quick.seconds):
        room = most_seconds / (_WORTHWHILE if rough else 1)  # Most of the time goes to rough ones.
        wide = GrowingNetwork(k, edges, p, 2 * bond, room, objective, target_error)
        return [quick] * rough + [Evaluator("network", wide.seconds, wide, wide.estimates)]
    if rough and best.seconds > _WORTHWHILE * costs.MODEL_OVERHEAD and k ** (2 * p) <= 2**24:
        trees = cones(approximate=True, most_entries=1)
        quick = min([quick, *trees], key=lambda way: way.seconds)
    return [quick, best] if rough and _WORTHWHILE * quick.seconds < best.seconds else [best]


class _StatevectorPlan(Plan):
    method = "statevector"

    def __init__(self, problem: IntegerGraphProblem, p: int, symmetric: bool) -> None:
        super().__init__(problem)
        k, n = problem.k, problem.num_vertices
        self.seconds = statevector.statevector_seconds(k, n, p, symmetric)
        self._bytes = statevector.statevector_bytes(k, n, symmetric)
        self._require("statevector", self._bytes)

    def _joints(self, angles: Angles) -> Joints:
        found = statevector.edge_distributions(qaoa_model(self.problem, angles), self.problem.edges)
        return Joints.whole(found, self.approximated)

    def _edge_gradient(self, angles: Angles) -> tuple[float, FloatArray]:
        self._require("gradient of the statevector", 2 * self._bytes)
        problem, model = self.problem, qaoa_model(self.problem, angles)
        value, *gradients = statevector.expectation_gradient(model, problem.edges, self.observables)
        return value, angle_gradient(problem, angles, model, *gradients)

    def _require(self, what: str, num_bytes: float) -> None:
        require_memory(
            num_bytes,
            f"The {what} of {self.problem.num_vertices} vertices at k={self.problem.k}",
            'Use method="auto" or "light-cone", whose cost depends on p and not on the '
            "graph's size.",
        )


def _light_cone_plan(
    problem: IntegerGraphProblem,
    p: int,
    wanted: IntArray,
    mixer: MixerLike,
    symmetric: bool,
    options: Options,
) -> Plan:
    from qiskit_maxkcut.evaluators.light_cone.plans import ConePlan, CutLayerPlan

    if p == 1 and symmetric and isinstance(problem, MaxKCutProblem):
        return CutLayerPlan(problem, mixer, wanted)
    size = options.max_cone_size or (_APPROXIMATE_CONE_SIZE if options.approximate else math.inf)
    as_trees = options.approximate and options.method == "light-cone"
    if options.time_limit is None or p == 1 or not len(wanted):
        return ConePlan(problem, p, mixer, wanted, as_trees, size)
    from qiskit_maxkcut.evaluators.light_cone.sampling import SampledPlan

    task = problem, p, mixer, wanted, options.approximate, size
    plan = SampledPlan(*task, options.time_limit, options.seed)
    if options.approximate and not as_trees:
        plan.seconds = max(plan.seconds, plan.least_seconds())
    return plan
