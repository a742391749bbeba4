import itertools
import time

import networkx as nx
import numpy as np
import pytest

import qiskit_maxkcut as mk
from qiskit_maxkcut.evaluators.light_cone import sampling
from qiskit_maxkcut.evaluators.methods import Options, make_plan

ANGLES = mk.Angles([0.5, 0.9], [-1.1, -0.6])
# So short that only the least sample is taken, on any machine.
NO_TIME = 1e-9


def sampled_plan(problem, seed=1, time_limit=NO_TIME, **options):
    return make_plan(problem, 2, Options("light-cone", time_limit=time_limit, seed=seed, **options))


def weighted(graph, weights, k=2):
    rng = np.random.default_rng(0)
    draw = {"equal": lambda: 1, "signs": lambda: rng.choice([-1, 1]), "wide": rng.lognormal}
    return mk.MaxKCutProblem([(u, v, draw[weights]()) for u, v in graph.edges], k)


class Recorded:
    """Stands in for the planner, so that hundreds of samples reuse one exact evaluation."""

    approximated = False

    def __init__(self, exact, edges=None):
        self.exact, self.edges = exact, edges

    def plan(self, edges):
        return Recorded(self.exact, edges)

    def edge_distributions(self, model):
        return self.exact[self.edges]


@pytest.mark.parametrize(
    ("graph", "weights"),
    [
        (nx.random_regular_graph(4, 60, seed=1), "equal"),
        (nx.grid_2d_graph(6, 12, periodic=True), "signs"),
        (nx.gnm_random_graph(80, 130, seed=1), "wide"),
    ],
)
def test_the_error_covers_the_exact_value_as_often_as_it_claims(graph, weights, monkeypatch):
    problem = weighted(graph, weights)
    exact = make_plan(problem, 2, Options()).estimate(ANGLES)
    monkeypatch.setattr(sampling.Planner, "plan", Recorded(exact.edge_distributions).plan)
    found = [sampled_plan(problem, seed).estimate(ANGLES) for seed in range(200)]
    misses = np.array([(each.cut_fraction - exact.cut_fraction) / each.error for each in found])
    assert 0.58 < (abs(misses) < 1).mean() < 0.85
    assert (abs(misses) < 2).mean() > 0.89


def test_a_sample_says_what_it_is_and_follows_its_seed():
    problem = weighted(nx.random_regular_graph(4, 60, seed=1), "signs")
    exact = make_plan(problem, 2, Options()).estimate(ANGLES)
    first, again, other = (sampled_plan(problem, seed).estimate(ANGLES) for seed in (1, 1, 2))
    assert first == again != other
    assert (first.exact, first.sampled_cones) == (False, sampling.LEAST_SAMPLE)
    is_right = np.isclose(first.edge_probabilities, exact.edge_probabilities, rtol=0, atol=1e-12)
    assert is_right[~first.approximated].all()
    assert not is_right[first.approximated].all()


def test_more_time_gives_a_larger_sample_and_at_last_the_exact_value(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", itertools.count().__next__)  # A second a reading.
    problem = weighted(nx.grid_2d_graph(6, 12, periodic=True), "signs")
    short, longer, ample = (sampled_plan(problem, 1, t).estimate(ANGLES) for t in (2, 8, 1000))
    assert short.sampled_cones < longer.sampled_cones < problem.num_edges
    assert short.error > longer.error
    assert (ample.exact, ample.error, ample.sampled_cones) == (True, 0, 0)
    exact = make_plan(problem, 2, Options()).estimate(ANGLES)
    assert ample.cut_value == pytest.approx(exact.cut_value, abs=1e-10)


def test_the_gradient_is_that_of_the_sampled_value(assert_slope):
    rng, graph = np.random.default_rng(0), nx.random_regular_graph(3, 30, seed=1)
    scores = {edge: rng.normal(size=(2, 2)) for edge in graph.edges}
    plan = sampled_plan(mk.IntegerGraphProblem(graph, 2, score=scores, bonus=[0, 0.3]))
    assert_slope(plan, ANGLES)
    assert plan.estimate(ANGLES).sampled_cones


def test_a_sum_that_the_sample_hardly_meets_gets_the_bound():
    plan = sampled_plan(weighted(nx.random_regular_graph(4, 60, seed=1), "equal"))
    missed = np.flatnonzero(plan.estimate(ANGLES).approximated)[:1]
    [same], [error] = plan.expectations(ANGLES, [(missed, np.ones(1))])
    assert error == max(same, 1 - same)


def test_sampled_cones_that_fit_nothing_are_refused_or_bounded():
    problem = mk.MaxKCutProblem(nx.complete_graph(40), 3)
    with pytest.raises(mk.TooLargeError, match="time limit"):
        sampled_plan(problem).estimate(ANGLES)
    bound = make_plan(problem, 2, Options("light-cone", True)).estimate(ANGLES).error
    assert sampled_plan(problem, approximate=True).estimate(ANGLES).error == pytest.approx(bound)


def test_an_interrupted_sample_leaves_the_plan_whole(monkeypatch):
    problem = weighted(nx.grid_2d_graph(6, 12, periodic=True), "signs")
    plan, real, calls = sampled_plan(problem, 1, 1000), sampling.Planner.plan, itertools.count()

    def interrupted(planner, edges):
        if next(calls) == 1:
            raise KeyboardInterrupt
        return real(planner, edges)

    monkeypatch.setattr(sampling.Planner, "plan", interrupted)
    with pytest.raises(KeyboardInterrupt):
        plan.estimate(ANGLES)
    exact = make_plan(problem, 2, Options()).estimate(ANGLES)
    assert plan.estimate(ANGLES).cut_value == pytest.approx(exact.cut_value, abs=1e-10)


@pytest.mark.parametrize(
    "options",
    [
        *({"time_limit": bad} for bad in (0, -1, np.nan, np.inf, True, "5")),
        {"seed": -1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(mk.MaxKCutError, match=r"time_limit|seed"):
        mk.MaxKCutEstimator(**options)


@pytest.mark.parametrize("method", ["tree", "statevector", "aer"])
@pytest.mark.parametrize("option", [{"time_limit": 5}, {"approximate": True}, {"max_cone_size": 9}])
def test_an_option_that_cannot_apply_is_warned_of(method, option):
    with pytest.warns(UserWarning, match=f"{next(iter(option))} has no effect"):
        mk.MaxKCutEstimator(method, **option)


def test_the_primitive_samples_as_the_estimator_does():
    problem = weighted(nx.random_regular_graph(4, 60, seed=1), "signs")
    direct = mk.MaxKCutEstimator(time_limit=NO_TIME, seed=3).estimate(problem, ANGLES)
    pub = mk.qaoa_circuit(problem, ANGLES), problem.cut_operator()
    result = mk.MaxKCutEstimator(time_limit=NO_TIME, seed=3).run([pub]).result()[0]
    assert direct.sampled_cones
    assert not result.metadata["exact"]
    assert abs(result.data.evs - direct.cut_value) < 4 * result.data.stds < 0.1 * problem.scale
