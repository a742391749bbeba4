import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import SparseObservable

import qiskit_maxkcut as mk


@pytest.mark.parametrize("k", [2, 3, 4, 5, 8])
def test_each_basis_state_has_its_cut_value(k):
    graph = nx.Graph()
    graph.add_node("alone")
    graph.add_weighted_edges_from([("c", "a", 0.7), ("a", "b", -1.3), ("b", "c", 1e-9)])
    problem = mk.MaxKCutProblem(graph, k)
    operator, m = problem.cut_operator(), problem.qubits_per_vertex
    codes = np.arange(2**problem.num_qubits)[:, None] >> m * np.arange(4) & 2**m - 1
    assert not operator.paulis.x.any()
    diagonal = operator.to_matrix(sparse=True).diagonal()
    assert np.abs(diagonal - problem.cut_values(codes)).max() < 1e-14


def test_a_graph_without_edges_has_the_zero_operator():
    operator = mk.MaxKCutProblem(nx.empty_graph(2), 3).cut_operator()
    assert np.array_equal(operator.to_matrix(), np.zeros((16, 16)))


def test_a_large_graph_gets_a_sparse_observable():
    operator = mk.MaxKCutProblem(nx.path_graph(20_000), 3).cut_operator()
    assert isinstance(operator, SparseObservable)
    assert (operator.num_qubits, operator.num_terms) == (40_000, 1 + 3 * 19_999)
    assert operator[-3:].to_sparse_list() == [
        ("ZZ", [39_996, 39_998], -0.25),
        ("ZZ", [39_997, 39_999], -0.25),
        ("ZZZZ", [39_996, 39_997, 39_998, 39_999], -0.25),
    ]


def test_an_operator_that_cannot_fit_is_refused():
    with pytest.raises(mk.TooLargeError, match="memory"):
        mk.MaxKCutProblem([(0, 1)], 2**50).cut_operator()
