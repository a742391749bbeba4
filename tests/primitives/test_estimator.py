import io

import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy
from qiskit.primitives import BaseEstimatorV2, StatevectorEstimator
from qiskit.quantum_info import SparsePauliOp

import qiskit_maxkcut as mk


def run(estimator, *pub):
    return estimator.run([pub]).result()[0]


@pytest.mark.parametrize("weight", [1.0, -2.5])
def test_all_methods_agree_where_all_hold(weight, random_angles, brute_force_cuts):
    problem = mk.MaxKCutProblem([(u, v, weight) for u, v in nx.cycle_graph(6).edges], 3)
    angles = random_angles(3, 2)
    expected = problem.weights @ brute_force_cuts(problem, angles)
    for method in "auto", "tree", "light-cone", "statevector", "aer":
        estimate = mk.MaxKCutEstimator(method).estimate(problem, angles)
        assert estimate.method == method.replace("auto", "tree")
        assert estimate.cut_value == pytest.approx(expected, abs=1e-10)
        assert estimate.cut_fraction == pytest.approx(expected / 6 / abs(weight), abs=1e-10)


@pytest.mark.parametrize(
    ("graph", "reason"),
    [
        (nx.petersen_graph(), "girth is 5"),
        (nx.path_graph(9), "not regular"),
        ([(u, v, 1 + u) for u, v in nx.cycle_graph(9).edges], "weights"),
    ],
)
def test_the_tree_formula_is_refused_where_it_does_not_hold(graph, reason, random_angles):
    with pytest.raises(mk.MaxKCutError, match=reason):
        mk.MaxKCutEstimator("tree").estimate(mk.MaxKCutProblem(graph, 3), random_angles(3, 2))


@pytest.mark.parametrize("method", ["statevector", "aer"])
def test_a_state_that_cannot_fit_is_refused(method, random_angles):
    problem = mk.MaxKCutProblem(nx.cycle_graph(60), 3)
    with pytest.raises(mk.TooLargeError, match="memory"):
        mk.MaxKCutEstimator(method).estimate(problem, random_angles(3, 1))


@pytest.mark.parametrize(("k", "mixer"), [(3, "grover"), (3, "bkkt"), (4, "transverse-field")])
def test_pubs_broadcast_as_in_qiskits_estimator(k, mixer, lopsided):
    problem = lopsided(k)
    ansatz, estimator = mk.qaoa_ansatz(problem, 2, mixer), mk.MaxKCutEstimator()
    other = mk.MaxKCutProblem(nx.path_graph(5), k).cut_operator()
    values = np.random.default_rng(1).normal(size=(3, ansatz.num_parameters))
    pub = ansatz, [[problem.cut_operator()], [other]], values
    found = run(estimator, *pub)
    assert isinstance(estimator, BaseEstimatorV2)
    assert found.data.evs.shape == found.data.stds.shape == (2, 3)
    assert found.data.evs == pytest.approx(run(StatevectorEstimator(), *pub).data.evs, abs=1e-10)
    assert found.metadata["exact"]
    assert found.metadata["method"] != "aer"


def test_thousands_of_qubits_also_after_qpy():
    problem = mk.MaxKCutProblem(mk.random_regular_graph(3, 1000, girth=6), 3)
    row, stream = mk.known_row(3, 3, 2), io.BytesIO()
    ansatz = mk.qaoa_ansatz(problem, 2)
    qpy.dump(ansatz, stream)
    for circuit in ansatz, qpy.load(io.BytesIO(stream.getvalue()))[0]:
        found = run(
            mk.MaxKCutEstimator(), circuit, problem.cut_operator(), row.angles.parameter_values()
        )
        assert found.data.evs == pytest.approx(1500 * row.cut_fraction)


def test_what_is_not_recognised_goes_to_aer_or_is_refused(lopsided, random_angles):
    problem = lopsided(3)
    plain = mk.qaoa_circuit(problem, random_angles(3, 2))
    changed = plain.copy()
    changed.ry(0.7, 0)
    off_diagonal = SparsePauliOp(["IIXXIIIIXX", "ZIIIIIIIIZ"], [1, 2])
    for pub in (changed, problem.cut_operator()), (plain, off_diagonal):
        found = run(mk.MaxKCutEstimator(), *pub)
        assert found.metadata["method"] == "aer"
        assert found.data.evs == pytest.approx(run(StatevectorEstimator(), *pub).data.evs)
        with pytest.raises(mk.MaxKCutError, match="not recognised"):
            run(mk.MaxKCutEstimator("light-cone"), *pub)
    wide = QuantumCircuit(80)
    wide.h(range(80))
    with pytest.raises(mk.TooLargeError, match="not recognised"):
        run(mk.MaxKCutEstimator(), wide, "Z" * 80)


def test_a_graph_without_edges_cuts_nothing(random_angles):
    problem, angles = mk.MaxKCutProblem(nx.empty_graph(3), 3), random_angles(3, 2)
    assert mk.MaxKCutEstimator().estimate(problem, angles).cut_fraction == 0
    assert (
        run(
            mk.MaxKCutEstimator(), mk.qaoa_circuit(problem, angles), problem.cut_operator()
        ).data.evs
        == 0
    )


def test_bad_pubs_are_refused(lopsided):
    ansatz, observable = mk.qaoa_ansatz(lopsided(3), 1), lopsided(3).cut_operator()
    for pub, message in [
        ((ansatz, observable, [0.1]), "PUB 0"),
        ((ansatz, observable, [0.1, np.nan]), "finite"),
        ((ansatz, "ZZ", [0.1, 0.2]), "apply_layout"),
    ]:
        with pytest.raises(mk.MaxKCutError, match=message):
            run(mk.MaxKCutEstimator(), *pub)
