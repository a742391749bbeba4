"""However a circuit is measured, routed and stored, its labels are found or it is refused."""

import gzip
import io

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, qasm2, qasm3, qpy, transpile

import qiskit_maxkcut as mk
from qiskit_maxkcut.circuits.files import load_circuit
from qiskit_maxkcut.noise.measurements import label_vertices, with_label_register

EDGES = [("c", "a", 1.3), ("a", "d", 0.4), ("d", "b", 2.1), ("b", "a", -0.7), ("c", "d", 0.9)]
ANGLES = mk.Angles([0.5], [-0.8])


def measurings(problem, device):
    """The same circuit, as people measure it before and after routing."""
    plain, count = mk.qaoa_circuit(problem, ANGLES), problem.num_qubits
    start = np.random.default_rng(1).permutation(device.num_qubits)[:count].tolist()

    def routed(circuit):
        return transpile(circuit, device, initial_layout=start, seed_transpiler=1)

    def into(circuit, qubits, *sizes):
        wide = circuit.copy()
        for number, size in enumerate(sizes or [count]):
            wide.add_register(ClassicalRegister(size, f"r{number}"))
        wide.measure(qubits, range(count))
        return wide

    bare, swapped = routed(plain), plain.copy()
    swapped.cx([0, count - 1, 0], [count - 1, 0, count - 1])
    return {
        "before": routed(plain.measure_all(inplace=False)),
        "whole device": bare.measure_all(inplace=False),
        "active": bare.measure_active(inplace=False),
        "by layout": into(bare, bare.layout.final_index_layout()),
        "backwards": routed(into(plain, range(count)[::-1])),
        "two registers": routed(into(plain, range(count), 1, count - 1)),
        "own swaps": routed(into(swapped, [count - 1, *range(1, count - 1), 0])),
        "unused register": QuantumCircuit(count, count).compose(plain).measure_all(inplace=False),
    }


@pytest.mark.parametrize("k", [2, 3])
def test_every_way_of_measuring_gives_the_same_edges(k, line, brute_force_cuts):
    problem = mk.MaxKCutProblem(EDGES, k)
    expected = brute_force_cuts(problem, ANGLES)
    for name, circuit in measurings(problem, line(problem.num_qubits + 2)).items():
        rewritten = with_label_register(problem, circuit)
        assert [(each.name, each.size) for each in rewritten.cregs][-1] == ("meas", 4 * (k - 1))
        in_order = [rewritten.find_bit(bit).index for bit in rewritten.cregs[-1]]
        assert label_vertices(problem, rewritten).ravel().tolist() == in_order, name
        for each in (circuit, rewritten):
            found = mk.predict(problem, each).edge_probabilities
            np.testing.assert_allclose(found, expected, atol=1e-8, err_msg=name)


def test_a_measured_ancilla_keeps_its_bit():
    problem = mk.MaxKCutProblem(EDGES[:1], 4)
    circuit = mk.qaoa_circuit(problem, ANGLES, "temporary-and").measure_all(inplace=False)
    assert label_vertices(problem, circuit).tolist() == [[1, 2], [3, 4]]
    assert [each.size for each in with_label_register(problem, circuit).cregs] == [1, 4]


def as_qpy(*circuits):
    stream = io.BytesIO()
    qpy.dump(list(circuits), stream)
    return stream.getvalue()


@pytest.mark.parametrize("write", [as_qpy, mk.to_qasm3, qasm2.dumps, qasm3.dumps])
def test_files_keep_the_labels_or_are_refused(write, line, tmp_path, brute_force_cuts):
    problem, path = mk.MaxKCutProblem(EDGES, 2), tmp_path / "circuit"
    circuits = measurings(problem, line(6))
    at_the_start = transpile(
        mk.qaoa_circuit(problem, ANGLES), line(6), initial_layout=[2, 0, 3, 1], seed_transpiler=1
    )
    circuits["whole, at the start"] = at_the_start.measure_all(inplace=False)
    for name in ("before", "by layout", "whole device", "whole, at the start"):
        content = write(circuits[name])
        path.write_bytes(content if write is as_qpy else gzip.compress(content.encode("utf-16")))
        if "whole" in name and write in (qasm2.dumps, qasm3.dumps):
            with pytest.raises(mk.MaxKCutError, match="needs its layout"):
                label_vertices(problem, load_circuit(path))
        else:
            found = mk.predict(problem, load_circuit(path)).edge_probabilities
            np.testing.assert_allclose(found, brute_force_cuts(problem, ANGLES), atol=1e-7)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (as_qpy(QuantumCircuit(3))[:-9], "cannot read it as QPY"),
        (as_qpy(QuantumCircuit(3), QuantumCircuit(2)), "2 circuits"),
        (b"0 1\n1 2\n", "QPY, OpenQASM 2 or"),
        (b'OPENQASM 2.0;\ninclude "circuit";', "cannot read it as OpenQASM 2"),
        (b"OPENQASM 3;\nqubit[2", "not OpenQASM 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_file_is_named(content, words, tmp_path):
    (tmp_path / "circuit").write_bytes(content)
    with pytest.raises(mk.MaxKCutError, match=f"circuit.*{words}"):
        load_circuit(tmp_path / "circuit")
