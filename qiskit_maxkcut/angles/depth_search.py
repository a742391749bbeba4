"""One depth of the search for default angles: propose schedules, and climb the best a little.

The result is kept only if it beats the depth before on the graph itself.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qiskit_maxkcut.angles.climb import SMOOTH_TERMS, climb
from qiskit_maxkcut.angles.ladder import Rung
from qiskit_maxkcut.angles.schedules import stretch
from qiskit_maxkcut.angles.starts import has_tree_angles, single_layers, spread_over, tree_rung
from qiskit_maxkcut.evaluators.methods import Options, Plan, make_plan, why_not_tree
from qiskit_maxkcut.model import costs
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import TooLargeError
from qiskit_maxkcut.model.mixers import MixerLike
from qiskit_maxkcut.model.problem import IntegerGraphProblem

# Modelled seconds: of the search at one depth, and of an exact value that leaves time to climb.
_SECONDS, _EXACT_SECONDS = 1.5, 0.1
_MOST_STEPS, _LEAST_GAIN = 12, 1e-4
_LARGEST_CONE = 2**16
# Leaves, hubs, triangles and uneven weights move the best size of γ away from the tree's.
_GAMMA_SCALES = (1.0, 1.3, 0.75, 1.7)
# A regular graph keeps the table's well-known angles unless a search gains more than this.
_WORTH_LEAVING_THE_TABLE = 0.015
# On a lattice, cycles add more than this to the cut. The network, blind to them, would lead astray.
_GAIN_OF_CYCLES = 0.015
_SEARCHED = "from a short search on this graph"


class Depth(NamedTuple):
    """What the search holds after one depth.

    Attributes:
        rung: The angles to give, of that depth or fewer layers.
        value: Their cut fraction.
        optimum: The best angles found, which the next depth stretches.
        scale: The factor on the tree's γ that proposed best, or None if stretching did.
        exact: Whether this value and all before it are exact.
        seconds: The modelled time so far.
    """

    rung: Rung
    value: float
    optimum: Angles
    scale: float | None
    exact: bool
    seconds: float


class _Evaluator(NamedTuple):
    """A quick cut fraction and a plan to climb by, with the modelled time of a value and a step."""

    plan: Plan
    value: Callable[[Angles], float]
    seconds: float
    step_seconds: float
    exact: bool


def search_depth(
    problem: IntegerGraphProblem, p: int, mixer: MixerLike, held: Depth | None
) -> Depth | None:
    """Go on from ``held`` to depth p. None if no values there are both quick and to be trusted."""
    if not (evaluator := _evaluator(problem, p, mixer, held)):
        return None
    is_regular = has_tree_angles(problem) and not why_not_tree(problem, 0)
    table = tree_rung(problem, p, mixer) if is_regular else None
    is_optimal = table and evaluator.plan.method == "tree"
    most = 1 if is_optimal else max(2, int(_SECONDS / evaluator.seconds) // 2)
    starts = [
        (stretch(rung.angles, p), by) for rung, by in proposals(problem, p, mixer, held)[:most]
    ]
    values = [evaluator.value(angles) for angles, _ in starts]
    (optimum, scale), value = starts[np.argmax(values)], max(values)
    seconds = evaluator.seconds * len(starts)
    steps = (
        0 if is_optimal else min(_MOST_STEPS, int((_SECONDS - seconds) / evaluator.step_seconds))
    )
    if steps > 1:  # The first step only finds the direction.
        climbed = climb(evaluator.plan, optimum, steps - 1, least_gain=_LEAST_GAIN).angles
        seconds += steps * evaluator.step_seconds
        if (reached := evaluator.value(climbed)) > value:
            optimum, value = climbed, reached
    exact = evaluator.exact and (held is None or held.exact)
    rung, floor = Rung(optimum, _SEARCHED), -math.inf
    if held:  # An approximate value is compared only with another by the same method.
        floor = held.value if exact else evaluator.value(held.rung.angles)
        seconds += held.seconds
    if table:
        tabled = evaluator.value(table.filled(p)[0])
        if is_optimal or tabled >= max(value - _WORTH_LEAVING_THE_TABLE, floor):
            rung, value, scale = table, tabled, 1.0
    if held and value < floor and not is_optimal:
        rung, value = held.rung, floor
    return Depth(rung, value, optimum, scale, exact, seconds)


def proposals(
    problem: IntegerGraphProblem, p: int, mixer: MixerLike, held: Depth | None
) -> list[tuple[Rung, float | None]]:
    """Schedules of up to p layers, each with its `Depth.scale`, the most promising first."""
    found: list[tuple[Rung, float | None]] = []
    if has_tree_angles(problem):
        found = [(tree_rung(problem, p, mixer, scale), scale) for scale in _GAMMA_SCALES]
    elif held is None:
        peaks = [peak.angles for peak in single_layers(problem, mixer)]
        found = [(Rung(spread_over(peak, p)[0], _SEARCHED), None) for peak in peaks]
    if held:
        last = held.optimum
        longer = spread_over(last, p) if last.p == 1 else [stretch(last, p)]
        found += [(Rung(each, f"{_SEARCHED}, stretched from p={last.p}"), None) for each in longer]
    winner = held.scale if held else 1.0
    return sorted(found, key=lambda proposal: (proposal[1] != winner, proposal[1] is not None))


def is_lattice(problem: IntegerGraphProblem, mixer: MixerLike, held: Depth | None) -> bool:
    """Whether the graph's cycles add much to the last exact value."""
    if not held or not held.exact:
        return False
    network = _network_evaluator(problem, held.rung.angles.p, mixer)
    return network is not None and network.value(held.rung.angles) < held.value - _GAIN_OF_CYCLES


def _evaluator(
    problem: IntegerGraphProblem, p: int, mixer: MixerLike, held: Depth | None
) -> _Evaluator | None:
    exact = None
    if (held is None or held.exact) and (p == 1 or problem.num_edges * costs.CONE_EDGE < _SECONDS):
        with suppress(TooLargeError):
            plan = make_plan(problem, p, Options(max_cone_size=_LARGEST_CONE), mixer=mixer)
            each = plan.seconds + 4 * costs.MODEL_OVERHEAD
            if 2 * each < _SECONDS:
                exact = _Evaluator(
                    plan, lambda x: plan.estimate(x).cut_fraction, each, 4 * each, True
                )
    if p == 1 or (exact and exact.seconds < _EXACT_SECONDS):
        return exact
    network = _network_evaluator(problem, p, mixer)
    if not network or is_lattice(problem, mixer, held):
        return exact
    if exact and exact.step_seconds > 2 * network.step_seconds:
        return exact._replace(plan=network.plan, step_seconds=network.step_seconds)
    return exact or network


def _network_evaluator(problem: IntegerGraphProblem, p: int, mixer: MixerLike) -> _Evaluator | None:
    from qiskit_maxkcut.evaluators.network.plan import NetworkPlan

    if problem.num_edges * costs.CONE_EDGE > _SECONDS or not problem.num_edges:
        return None
    with suppress(TooLargeError):
        plan = NetworkPlan(problem, p, mixer, max_bond=2 * problem.k)
        if 2 * (each := plan.quick_seconds) < _SECONDS:
            step = each * (1 + 4 * min(p, SMOOTH_TERMS))
            return _Evaluator(plan, lambda x: float(plan.quick_values([x])[0]), each, step, False)
    return None
