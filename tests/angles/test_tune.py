import networkx as nx
import numpy as np
import pytest

import qiskit_maxkcut as mk
from qiskit_maxkcut.angles.schedules import with_idle_layers
from qiskit_maxkcut.evaluators.methods import Plan

GRAPH = nx.gnm_random_graph(5, 7, seed=2)
CUT = mk.MaxKCutProblem(GRAPH, 3)
WARM = CUT.warm_started([0, 1, 2, 0, 1])


def channels(size=1.0):
    apart, liked = size * (abs(np.arange(4) - np.arange(4)[:, None]) >= 2), size * np.eye(4)
    return mk.IntegerGraphProblem(GRAPH, 4, score=apart, bonus={0: liked[0], 2: liked[2] / 2})


def value(problem, angles):
    """From the whole state, and not from the plan that the search used."""
    chances = abs(mk.qudit_statevector(problem, angles).ravel()) ** 2
    strings = np.indices((problem.k,) * problem.num_vertices).reshape(problem.num_vertices, -1).T
    return problem.fraction_of(chances @ problem.cut_values(strings))


@pytest.mark.parametrize(
    ("problem", "mixer"),
    [
        (WARM, "grover"),
        (channels(), "xy"),
        (mk.MaxKCutProblem(GRAPH, 4), "xy"),
        (WARM, mk.Mixer([[0, 50, 0], [50, 0, 50], [0, 50, 0]])),
    ],
)
def test_no_random_start_climbs_higher(problem, mixer):
    tuned, rng = mk.tune_angles(problem, 2, mixer), np.random.default_rng(0)
    assert tuned.converged and tuned.cut_fraction == pytest.approx(value(problem, tuned.angles))
    size = abs(tuned.angles.betas).max()
    for _ in range(4):
        start = mk.Angles(rng.uniform(-2, 2, 2), size * rng.uniform(-3, 3, 2), mixer)
        rival = mk.tune_angles(problem, 2, mixer, start=start, max_iterations=25)
        assert rival.cut_fraction < tuned.cut_fraction + 1e-6


@pytest.mark.parametrize("mixer", ["custom", "bkkt"])
def test_the_end_is_a_local_optimum_of_any_problem(random_case, mixer):
    case = random_case(3, 4, 2, 5, mixer)
    tuned = mk.tune_angles(case.problem, 2, case.angles.mixer)
    point = tuned.angles.parameter_values()
    for step in 1e-2 * np.concatenate([np.eye(len(point)), -np.eye(len(point))]):
        nearby = mk.Angles.from_parameter_values(point + step, 2, case.angles.mixer)
        assert value(case.problem, nearby) < tuned.cut_fraction + 1e-9


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_the_size_of_the_scores_does_not_matter(size):
    plain, scaled = mk.tune_angles(channels(), 1), mk.tune_angles(channels(size), 1)
    assert scaled.cut_fraction == pytest.approx(plain.cut_fraction)


def test_bonuses_alone_are_tuned():
    problem = mk.IntegerGraphProblem(nx.empty_graph(2), 2, score=np.eye(2), bonus=[0, 3])
    assert mk.tune_angles(problem, 1).cut_fraction == pytest.approx(1)


def test_no_differences_are_taken(monkeypatch):
    calls, estimate = [], Plan.estimate
    monkeypatch.setattr(Plan, "estimate", lambda *given: calls.append(1) or estimate(*given))
    steps = []
    start = mk.known_angles(3, 3, 3)
    mk.tune_angles(CUT, 3, start=start, callback=lambda angles, fraction: steps.append(fraction))
    assert len(calls) <= 6 < len(steps)


def test_idle_layers_are_put_to_work(monkeypatch):
    one = mk.tune_angles(CUT, 1)
    idle = with_idle_layers(one.angles, 2)
    monkeypatch.setattr("qiskit_maxkcut.angles.tune.default_angles", lambda *_: (idle, ""))
    assert mk.tune_angles(CUT, 2).cut_fraction > one.cut_fraction + 0.02
