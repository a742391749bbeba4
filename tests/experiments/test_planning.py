"""The choice of route, depth and shots."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from qiskit_aer import AerSimulator

import qiskit_maxkcut as mk
from qiskit_maxkcut.experiments import planning
from qiskit_maxkcut.noise.calibration import read_noise
from qiskit_maxkcut.noise.calibration.channels import TWO_QUBIT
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
        assert mk.planned_circuit(SQUARE, ANGLES, device) is good


def test_more_noise_makes_the_best_depth_shallower(line):
    device = line(4)
    plan = mk.plan_experiment(SQUARE, device, [2, 1], precision=0.005)
    deep, shallow = plan.depths
    assert plan.best is deep
    assert deep.two_qubit_gates > shallow.two_qubit_gates
    analytic = mk.MaxKCutEstimator().estimate(SQUARE, deep.angles)
    assert deep.ideal == pytest.approx(analytic.cut_fraction)
    assert deep.circuit == mk.planned_circuit(SQUARE, deep.angles, device)
    again = predict(SQUARE, shallow.circuit, device, precision=0.005).cut_fraction
    assert shallow.predicted.cut_fraction == again
    assert shallow.shots == np.ceil((5 * 0.25 / (again - 0.5)) ** 2)
    noisy = read_noise(device, scale=15)
    for plan in (
        mk.plan_experiment(SQUARE, noisy, [2, 1], precision=0.005),
        mk.plan_experiment(SQUARE, device, [2, 1], precision=0.005, calibration=noisy),
    ):
        assert plan.best.p == 1


def test_the_planned_shots_do_what_they_are_for(line):
    device = line(5)
    problem = mk.MaxKCutProblem([(0, 1, 2), (1, 2, 1), (2, 3, 0.5), (3, 4, 1)], 2)
    plan = mk.plan_experiment(
        problem, device, [ANGLES, mk.Angles([0.4, 0.6], [-1.0, -0.6])], precision=0.004
    )
    (jobs,) = plan.comparisons
    runs = [
        mk.sample(problem, d.angles, backend=device, circuit=d.circuit, shots=d.precision_shots)
        for d in plan.depths
    ]
    assert [run.error for run in runs] == pytest.approx([0.004] * 2, rel=0.4)
    scale = (plan.depths[0].precision_shots / jobs.shots) ** 0.5
    gap = abs(np.diff([depth.predicted.cut_fraction for depth in plan.depths])[0])
    assert gap / (scale * np.hypot(*[run.error for run in runs])) == pytest.approx(5, rel=0.6)
    each = [depth.circuit.estimate_duration(device.target) for depth in plan.depths]
    each = np.add(each, 250e-6 + device.target["reset"][0,].duration)
    assert plan.depths[1].device_seconds() == pytest.approx(2 + runs[1].shots * each[1])
    assert jobs.device_seconds == pytest.approx(4 + jobs.shots * each.sum())
    assert plan.pilot.depths == jobs.depths == (1, 2)


def test_depths_that_the_prediction_cannot_tell_apart_are_marked(line):
    (jobs,) = mk.plan_experiment(SQUARE, line(4), [ANGLES, ANGLES], precision=0.02).comparisons
    assert jobs.at_least


def test_routes_and_plans_follow_fitted_rates(line):
    device, edge = line(5), mk.MaxKCutProblem([(0, 1)], 2)

    def coupler(circuit):
        (pair,) = {step.qubits for step in circuit.data if step.name == "cz"}
        return tuple(sorted(circuit.find_bit(qubit).index for qubit in pair))

    usual = coupler(mk.device_circuit(edge, ANGLES, device))
    fitted = replace(read_noise(device), factors={(TWO_QUBIT, usual): 80.0}, fit={})
    assert coupler(mk.device_circuit(edge, ANGLES, fitted)) != usual
    assert coupler(mk.planned_circuit(edge, ANGLES, fitted)) != usual


def test_finished_depths_outlast_an_interrupt(line):
    def depths():
        yield ANGLES
        assert len(shown) == 1
        raise KeyboardInterrupt

    shown = []
    with pytest.raises(KeyboardInterrupt) as stop:
        mk.plan_experiment(SQUARE, line(4), depths(), precision=0.02, callback=shown.append)
    assert stop.value.plan.best.p == shown[0].best.p == 1


def test_a_hopeless_depth_is_not_routed(line):
    problem, deep = mk.MaxKCutProblem(nx.cycle_graph(30), 4), mk.Angles([0.4] * 90, [-0.3] * 90)
    # The device is too small, so a route would have been refused.
    (depth,) = mk.plan_experiment(problem, line(4), [deep], max_seconds=0.01).depths
    assert (depth.p, depth.circuit, depth.device_seconds()) == (90, None, None)
    assert "limit is 0.01 s" in depth.reason


def test_another_devices_calibration_is_refused(line):
    with pytest.raises(mk.MaxKCutError, match="which the backend lacks"):
        mk.plan_experiment(SQUARE, line(4), [ANGLES], calibration=line(4, "ecr"))


def test_bad_plans_are_refused(line):
    for device, depths, words in [
        (AerSimulator(), [1], "has no noise"),
        (line(4), [], "at least one depth"),
        (line(4), 2, "at least one depth"),
        (line(4), [0], "A depth must be"),
    ]:
        with pytest.raises(mk.MaxKCutError, match=words):
            mk.plan_experiment(SQUARE, device, depths)
