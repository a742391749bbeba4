"""Tune angles for one particular graph."""

from contextlib import suppress
from dataclasses import dataclass, replace

from qiskit_maxkcut.angles.climb import Callback, climb
from qiskit_maxkcut.angles.defaults import default_angles
from qiskit_maxkcut.angles.schedules import stretch
from qiskit_maxkcut.evaluators.methods import GraphEstimate, Options, Plan, make_plan
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_instance, check_integer
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem

# Hubs, triangles and uneven weights move the best size of γ away from the tree's.
_GAMMA_SCALES = (1.0, 0.5, 0.7, 1.4)
# A search takes some hundred values. See ``approximate`` for these limits on one.
_QUICK_SECONDS, _SLOW_SECONDS = 5.0, 60.0


@dataclass(frozen=True)
class TunedAngles(GraphEstimate):
    """Angles tuned for one graph, and the `GraphEstimate` that they reach on it.

    Attributes:
        angles: The tuned angles.
        start_cut_fraction: The cut fraction of the angles that the search began from.
        converged: Whether it ended at a local optimum, and not at ``max_iterations``.

    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> tuned = tune_angles(MaxKCutProblem([("a", "b")], k=2), p=1)
    >>> round(tuned.cut_fraction, 6), tuned.angles.p, tuned.converged
    (1.0, 1, True)
    """

    angles: Angles
    start_cut_fraction: float
    converged: bool


def tune_angles(
    problem: IntegerGraphProblem,
    p: int,
    mixer: MixerLike = "grover",
    *,
    start: Angles | None = None,
    approximate: bool | None = None,
    max_cone_size: int | None = None,
    max_iterations: int = 200,
    callback: Callback | None = None,
) -> TunedAngles:
    """Climb to a local optimum of the expected cut on this graph. No randomness is involved.

    Through the network, the search moves a few smooth coefficients of the schedule and leaves out
    cycles. Its result is then judged with cycles and a wider bond, and states its error.

    Args:
        problem: The graph and k, with any scores, bonuses and initial state.
        p: The number of layers.
        mixer: The name of a mixer, or a `Mixer`.
        start: Where to begin; by default `default_angles`. The result is never worse than that.
        approximate: Whether to tune through the network. True does so where an exact value takes
            over 5 s, None where it takes over a minute or does not fit, and False never.
        max_cone_size: As for `MaxKCutEstimator`.
        max_iterations: The most steps of L-BFGS to take.
        callback: Called after each step with its angles and their cut fraction.

    Returns:
        The angles, with the estimate that they reach.

    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> problem = MaxKCutProblem([(0, 1, 2.0), (1, 2, 1.0), (0, 2, 1.0), (2, 3, 3.0)], k=3)
    >>> tuned = tune_angles(problem, p=1)
    >>> tuned.exact, tuned.cut_fraction > tuned.start_cut_fraction
    (True, True)
    """
    k = check_problem(problem).k
    p = check_integer("p, the number of layers,", p, 1)
    mixer = get_mixer(mixer, k).handle
    max_iterations = check_integer("max_iterations", max_iterations, 1)
    if callback is not None and not callable(callback):
        raise MaxKCutError(f"callback must be a function, got {type(callback).__name__}.")
    if start is not None:
        check_instance("start", start, Angles).check_labels(k)
        if (start.p, start.mixer) != (p, mixer):
            raise MaxKCutError(
                f"start must hold {p} layer(s) for the {mixer} mixer, got {start.p} for the "
                f"{start.mixer} mixer. Pass p=start.p and mixer=start.mixer."
            )
    plan = _tuning_plan(problem, p, mixer, approximate, max_cone_size)
    if start is None:
        start = default_angles(problem, p, mixer)[0]
        busy = stretch(start, p)  # Idle layers have no gradient, so a climb would leave them idle.
        starts = [Angles(scale * busy.gammas, busy.betas, mixer) for scale in _GAMMA_SCALES]
    else:
        starts = [start]
    tried = {angles: plan.estimate(angles) for angles in dict.fromkeys([start, *starts])}

    def best(choices: list[Angles]) -> Angles:
        return max(choices, key=lambda angles: tried[angles].cut_fraction)

    converged = True
    if problem.scale:
        found, _, converged = climb(plan, best(starts), max_iterations, callback)
        tried[found] = plan.estimate(found)
    angles = best(list(tried))
    return TunedAngles(
        **vars(tried[angles]),
        angles=angles,
        start_cut_fraction=tried[start].cut_fraction,
        converged=converged,
    )


def _tuning_plan(
    problem: IntegerGraphProblem,
    p: int,
    mixer: MixerLike,
    approximate: bool | None,
    max_cone_size: int | None,
) -> Plan:
    options = Options("auto", approximate or False, max_cone_size, patience=_QUICK_SECONDS)
    if approximate is None:
        with suppress(TooLargeError):
            if (
                plan := make_plan(problem, p, options, mixer=mixer)
            ).seconds <= _SLOW_SECONDS or p == 1:
                return plan
        options = replace(options, method="network")
    return make_plan(problem, p, options, mixer=mixer)
