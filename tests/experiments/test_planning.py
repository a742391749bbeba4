"""The choice of route, depth and shots."""

import itertools

import networkx as nx
import numpy as np
import pytest
from qiskit_aer import AerSimulator

import qiskit_maxkcut as mk
from qiskit_maxkcut.experiments import planning
from qiskit_maxkcut.noise.calibration import read_noise
from qiskit_maxkcut.noise.prediction import predict

SQUARE = mk.MaxKCutProblem(nx.cycle_graph(4), 2)
ANGLES = mk.Angles([0.8], [-0.8])


def test_the_spread_of_a_random_guess_is_that_of_all_labellings():
    rng = np.random.default_rng(1)
    edges = [(0, 1, 2.0), (1, 2, -1.0), (0, 2, 0.5), (2, 3, 1.0)]
    scores = {(u, v): rng.normal(size=(3, 3)) for u, v, _ in edges}
    general = mk.IntegerGraphProblem(edges, 3, score=scores, bonus=rng.normal(size=(4, 3)))
    for problem in general, mk.MaxKCutProblem(edges, 3):
        values = problem.cut_values(list(itertools.product(range(3), repeat=4)))
        assert planning.random_spread(problem) == pytest.approx(values.std() / problem.scale)


def test_a_route_is_chosen_by_its_prediction(line, monkeypatch):
    device = line(4)
    good = mk.device_circuit(SQUARE, ANGLES, device)
    # The same gates, and so as many faults, but a lower cut.
    poor = mk.device_circuit(SQUARE, mk.Angles([0.3], [-0.8]), device)
    padded = good.copy_empty_like()
    for step in good.data:
        for _ in range(5 if step.name == "cz" else 1):
            padded.append(step)
    for routes in [poor, good], [padded, good], [good, good.copy()]:
        monkeypatch.setattr(planning, "ranked_routes", lambda *_, routes=routes, **__: routes)
        assert planning.planned_circuit(SQUARE, ANGLES, device) is good


def test_more_noise_makes_the_best_depth_shallower(line, monkeypatch):
    device = line(4)
    plan = planning.plan_experiment(SQUARE, device, [2, 1], precision=0.005)
    deep, shallow = plan.depths
    assert plan.best is deep
    assert deep.two_qubit_gates > shallow.two_qubit_gates
    analytic = mk.MaxKCutEstimator().estimate(SQUARE, deep.angles)
    assert deep.ideal == pytest.approx(analytic.cut_fraction)
    assert deep.circuit == planning.planned_circuit(SQUARE, deep.angles, device)
    again = predict(SQUARE, shallow.circuit, device, precision=0.005).cut_fraction
    assert shallow.predicted.cut_fraction == again
    assert shallow.shots == np.ceil((5 * 0.25 / (again - 0.5)) ** 2)
    monkeypatch.setattr(planning, "read_noise", lambda *given: read_noise(*given, scale=15))
    assert planning.plan_experiment(SQUARE, device, [2, 1], precision=0.005).best.p == 1


def test_bad_plans_are_refused(line):
    for device, depths, words in [
        (AerSimulator(), [1], "has no noise"),
        (line(4), [], "at least one depth"),
        (line(4), 2, "at least one depth"),
        (line(4), [0], "A depth must be"),
    ]:
        with pytest.raises(mk.MaxKCutError, match=words):
            planning.plan_experiment(SQUARE, device, depths)
