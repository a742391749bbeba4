import numpy as np

import qiskit_maxkcut as mk
from qiskit_maxkcut.experiments.job_record import fingerprint, read_record, write_record

EDGES = [("a", "b", 2.0), ("b", "c", 1.0)]
LOPSIDED = np.arange(9.0).reshape(3, 3)


def scored(first, second, edges=EDGES, **more):
    return mk.IntegerGraphProblem(edges, 3, score={("a", "b"): first, ("b", "c"): second}, **more)


def test_problems_that_differ_in_anything_have_different_fingerprints():
    cut = mk.MaxKCutProblem(EDGES, 3)
    problems = [
        cut,
        mk.MaxKCutProblem(EDGES, 4),
        mk.MaxKCutProblem(EDGES, 3, weight=None),
        cut.encoded("one-hot"),
        cut.warm_started([0, 1, 0]),
        cut.warm_started([0, 1, 2]),
        cut.warm_started([0, 1, 0], 0.8),
        mk.MaxKCutProblem(EDGES, 3, initial_state=[1, 1j, 1]),
        mk.MaxKCutProblem(EDGES, 3, initial_state=[1, -1j, 1]),
        scored(LOPSIDED, LOPSIDED),
        scored(2 * LOPSIDED, 2 * LOPSIDED),
        scored(LOPSIDED, LOPSIDED.T),
        scored(LOPSIDED.T, LOPSIDED),
        scored(LOPSIDED, LOPSIDED, bonus={"a": [1, 0, 0]}),
        scored(LOPSIDED, LOPSIDED, bonus={"b": [1, 0, 0]}),
    ]
    assert len({*map(fingerprint, problems)}) == len(problems)


def test_the_order_of_edges_and_the_last_bits_of_a_state_do_not_matter():
    one = scored(LOPSIDED, LOPSIDED.T, [*EDGES], initial_state=[1, 2, 3])
    graph = one.to_networkx()
    graph.remove_edge("a", "b")
    graph.add_edge("b", "a", weight=2.0)
    other = scored(LOPSIDED, LOPSIDED.T, graph, initial_state=[1 + 1e-15, 2, 3])
    assert fingerprint(one) == fingerprint(other)


def test_a_record_keeps_a_custom_mixer():
    problem = scored(LOPSIDED, LOPSIDED)
    angles = mk.Angles([0.3], [0.4], mk.Mixer([[0, 1j, 0], [-1j, 0, 1], [0, 1, 2]]))
    metadata = {"circuit_metadata": write_record(problem, angles, 3)}
    assert read_record(metadata, problem, "job") == (angles, 3)
