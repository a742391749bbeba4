from dataclasses import replace

import numpy as np
import pytest

import qiskit_maxkcut as mk
from qiskit_maxkcut.evaluators.statevector import edge_distributions, expectation_gradient
from qiskit_maxkcut.model.qudits import qaoa_model

SYMMETRIC = {"score": "cut", "warm": False}
CASES = [
    *[(k, n, "custom", {}) for k, n in [(2, 9), (3, 7), (4, 5), (5, 4), (3, 2), (6, 3)]],
    (3, 6, "grover", {"score": "cut"}),
    (3, 6, "xy", {"score": "one", "warm": False, "bonus": False}),
    (3, 5, "custom", SYMMETRIC),
    (2, 8, "grover", SYMMETRIC),
    (3, 7, "bkkt", SYMMETRIC),
    (4, 5, "transverse-field", SYMMETRIC),
    (8, 3, "transverse-field", SYMMETRIC),
    (5, 4, "xy", SYMMETRIC),
    (5, 2, "bkkt", SYMMETRIC),
]


@pytest.mark.parametrize(("k", "n", "mixer", "more"), CASES)
def test_state_and_every_pair_match_brute_force(random_case, k, n, mixer, more):
    case = random_case(k, n, 2, k + n, mixer, **more)
    assert np.abs(mk.qudit_statevector(case.problem, case.angles) - case.state).max() < 1e-12
    pairs = np.indices((n, n)).reshape(2, -1).T
    chances, x = abs(case.state) ** 2, np.indices((k,) * n).reshape(n, -1)
    expected = [np.bincount(k * x[u] + x[v], chances.ravel(), k * k) for u, v in pairs]
    found = edge_distributions(qaoa_model(case.problem, case.angles), pairs)
    assert np.abs(found.reshape(n * n, -1) - expected).max() < 1e-12


@pytest.mark.parametrize("is_observable_symmetric", [False, True])
@pytest.mark.parametrize(("k", "n", "mixer", "more"), CASES)
def test_slopes_match_differences(random_case, k, n, mixer, more, is_observable_symmetric):
    case, rng = random_case(k, n, 3, k + n, mixer, **more), np.random.default_rng(0)
    model = qaoa_model(case.problem, case.angles)
    pairs = np.array([*case.problem.edges, (n - 1, 0), (0, 0), (1, 1)])
    observables = rng.normal(size=(len(pairs), k, k))
    if is_observable_symmetric:
        observables = observables[:, :1, :1] * np.eye(k) + 0.3
    value, d_phases, d_unitaries = expectation_gradient(model, pairs, observables)
    assert value == pytest.approx((observables * edge_distributions(model, pairs)).sum())
    for name, slope in [("phases", d_phases), ("unitaries", d_unitaries)]:
        step = 1e-6 * rng.normal(size=(*slope.shape, 2)) @ [1, 1j]
        ends = [replace(model, **{name: getattr(model, name) + s * step}) for s in (1, -1)]
        up, down = ((observables * edge_distributions(end, pairs)).sum() for end in ends)
        assert (slope * step).sum().real == pytest.approx((up - down) / 2, rel=1e-6, abs=1e-13)


@pytest.mark.parametrize(("k", "n", "mixer", "more"), [CASES[1], CASES[10]])
def test_layers_too_large_to_keep_are_undone(random_case, monkeypatch, k, n, mixer, more):
    case = random_case(k, n, 3, 0, mixer, **more)
    given = qaoa_model(case.problem, case.angles), case.problem.edges, case.problem.scores
    kept = expectation_gradient(*given)
    monkeypatch.setenv("MAXKCUT_MEMORY_GB", "1e-9")
    assert all(map(np.allclose, kept, expectation_gradient(*given)))


@pytest.mark.parametrize("state", [None, [1, 2j, 0]])
def test_a_lone_vertex(state):
    problem = mk.MaxKCutProblem(np.zeros((1, 1)), 3, initial_state=state)
    start = np.full(3, 3**-0.5) if state is None else problem.initial_state[0]
    assert np.allclose(mk.qudit_statevector(problem, mk.Angles([1], [0.4])), np.exp(-0.4j) * start)


def test_too_large_a_state_is_refused():
    problem = mk.MaxKCutProblem([(v, v + 1) for v in range(2000)], 3)
    with pytest.raises(mk.TooLargeError, match="statevector of 2001 vertices"):
        mk.qudit_statevector(problem, mk.Angles([1], [1]))
