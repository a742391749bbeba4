from dataclasses import replace
from functools import reduce

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

import qiskit_maxkcut as mk
from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.evaluators.shots.plan import plan_shots
from qiskit_maxkcut.model.qudits import qaoa_model

METHODS = ["statevector", "contraction"]
SYMMETRIC = {"score": "cut", "warm": False}


def draw_shots(model, shots, rng, method="auto"):
    plan = plan_shots(model, shots, method=method)
    return plan.in_batches(lambda count, rng: plan.labels(Models.of(model), count, rng), rng)


def fit(labels, state):
    """The p-value of whole strings, with the rarest pooled until five are expected."""
    expected = len(labels) * abs(state.ravel()) ** 2
    seen = np.bincount(np.ravel_multi_index(labels.T, state.shape), minlength=state.size)
    order = np.argsort(expected)
    pooled = max((expected < 5).sum(), (expected[order].cumsum() < 5).sum() + 1)
    starts = [0, *range(pooled, state.size)]
    return chisquare(*(np.add.reduceat(each[order], starts) for each in (seen, expected))).pvalue


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("k", "n", "p", "mixer", "more"),
    [
        (2, 9, 1, "custom", {}),
        (2, 8, 3, "custom", {}),
        (3, 6, 1, "grover", {}),
        (3, 6, 2, "custom", {}),
        (4, 4, 2, "xy", {"edges": nx.complete_graph(4).edges}),
        (2, 10, 1, "custom", {"edges": nx.petersen_graph().edges}),
        (2, 9, 2, "custom", {"edges": nx.balanced_tree(2, 2).edges}),
        (3, 3, 2, "custom", {"edges": [(0, 2)]}),
        (3, 5, 2, "bkkt", SYMMETRIC),
        (4, 4, 2, "transverse-field", SYMMETRIC),
    ],
)
def test_strings_follow_brute_force(random_case, method, k, n, p, mixer, more):
    case = random_case(k, n, p, n + p, mixer, **more)
    model = qaoa_model(case.problem, case.angles)
    labels = draw_shots(model, 20_000, np.random.default_rng(1), method)
    assert labels.shape == (20_000, n)
    assert fit(labels, case.state) > 1e-3
    assert fit(labels[:, ::-1], case.state) < 1e-6


@pytest.mark.parametrize(("method", "shots"), [("statevector", 900), ("contraction", 15_000)])
def test_each_shot_can_have_its_own_model(random_case, method, shots):
    cases = [random_case(2, 4, 2, seed, edges=nx.complete_graph(4).edges) for seed in range(3)]
    models = [qaoa_model(case.problem, case.angles) for case in cases]
    assert all(np.array_equal(model.edges, models[0].edges) for model in models)
    which = np.arange(shots) % 3
    arrays = zip(*((model.states, model.phases, model.unitaries) for model in models), strict=True)
    stacked = Models(models[0].edges, *(np.array(each)[which] for each in arrays))
    plan = plan_shots(models[0], shots, varies=True, method=method)
    labels = plan.labels(stacked, shots, np.random.default_rng(2))
    assert min(fit(labels[i::3], case.state) for i, case in enumerate(cases)) > 1e-3
    assert fit(labels[::3], cases[1].state) < 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_tables_of_ones_can_be_left_out(random_case, seed):
    case, rng = random_case(2, 6, 4, seed), np.random.default_rng(seed)
    model = qaoa_model(case.problem, case.angles)
    active = rng.random(model.phases.shape[:2]) < 0.4
    model = replace(model, phases=np.where(active[..., None, None], model.phases, 1))
    state = reduce(np.multiply.outer, model.states)
    x = np.indices(state.shape)
    for tables, unitaries in zip(model.phases, model.unitaries, strict=True):
        for (u, v), table in zip(model.edges, tables, strict=True):
            state = state * table[x[u], x[v]]
        for unitary in unitaries:
            state = np.tensordot(state, unitary, (0, 1))
    plan = plan_shots(model, 10_000, active=active, method="contraction")
    assert len(plan.order.steps) < 24
    assert fit(plan.labels(Models.of(model), 10_000, rng), state) > 1e-3


@pytest.mark.parametrize(
    ("graph", "p", "shots"),
    [(nx.random_regular_graph(3, 40, seed=1), 1, 400), (nx.path_graph(1500), 1, 20)],
)
def test_graphs_past_any_statevector_give_the_exact_mean(graph, p, shots):
    problem, angles = mk.MaxKCutProblem(graph, 3), mk.known_angles(3, 3, p)
    cuts = problem.cut_values(
        draw_shots(qaoa_model(problem, angles), shots, np.random.default_rng(3))
    )
    exact = mk.MaxKCutEstimator().estimate(problem, angles).cut_value
    assert abs(cuts.mean() - exact) < 4 * cuts.std() / shots**0.5 < 0.02 * exact


def test_a_certain_label_stays_certain():
    problem = mk.MaxKCutProblem(nx.cycle_graph(5), 3).warm_started([0, 1, 2, 0, 1], 1.0)
    model = qaoa_model(problem, mk.Angles([0.4, 0.9], [1.0, 0.3]))
    for method in METHODS:
        assert (draw_shots(model, 50, np.random.default_rng(0), method) == [0, 1, 2, 0, 1]).all()


def model_of(graph, p=1):
    return qaoa_model(mk.MaxKCutProblem(graph, 3), mk.Angles([0.5] * p, [-0.7] * p))


def test_the_cheaper_method_is_chosen():
    assert plan_shots(model_of(nx.petersen_graph(), 3), 1000).method == "statevector"
    assert plan_shots(model_of(nx.cycle_graph(16)), 1000).method == "contraction"
    assert plan_shots(model_of(nx.petersen_graph()), 1000, varies=True).method == "contraction"


def test_what_fits_neither_method_is_refused():
    with pytest.raises(mk.TooLargeError, match="1000 vertices"):
        plan_shots(model_of(nx.random_regular_graph(3, 1000, seed=1)), 10)
    with pytest.raises(mk.TooLargeError, match="fewer shots"):
        plan_shots(model_of(nx.path_graph(3)), 10**13)


def test_batches_are_independent_whatever_the_threads(monkeypatch):
    model, drawn = model_of(nx.cycle_graph(100)), []
    assert plan_shots(model, 4000).batch < 2000
    for threads in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        drawn.append(draw_shots(model, 4000, np.random.default_rng(5)))
    assert np.array_equal(*drawn)
    assert len(np.unique(drawn[0], axis=0)) == 4000
