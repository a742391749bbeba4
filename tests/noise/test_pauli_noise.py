"""Any Pauli noise, however the circuit was transpiled, against Aer's density matrix."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error, pauli_error
from scipy.stats import chi2

import qiskit_maxkcut as mk
from qiskit_maxkcut.noise.reading import read_circuit

BASES = [
    ["cz", "sx", "rz", "x"],
    ["ecr", "sx", "rz", "x"],
    ["cz", "r"],
    ["rxx", "rx", "ry", "rz"],
    ["cx", "sx", "rz", "x"],
]


def noisy(**errors):
    model = NoiseModel(["rz", "sx", "x", "rx", "ry", "r", "h", "cx", "cz"])
    for gate, error in errors.items():
        model.add_all_qubit_quantum_error(error, gate)
    return model


def random_channel(width, total, rng):
    """One to three Paulis that exclude each other, so no product of independent faults."""
    names = ["".join(each) for each in product("IXYZ", repeat=width)]
    chosen = rng.choice(names[1:], rng.integers(1, 4), replace=False).tolist()
    chances = total * rng.dirichlet(np.ones(len(chosen)))
    return pauli_error([*zip(chosen, chances, strict=True), (names[0], 1 - total)])


def cut_fraction(problem, chances):
    size, k = 2**problem.qubits_per_vertex, problem.k
    scores = np.full((size, size), 1 - 1 / k)  # A spare code becomes a random label.
    scores[:k, :k] = 1 - np.eye(k)
    codes = np.indices((size,) * problem.num_vertices)[::-1].reshape(problem.num_vertices, -1)
    return problem.weights @ scores[*codes[problem.edges.T]] @ chances / problem.scale


def assert_shots_follow(chances, circuit, model, shots):
    result = mk.MaxKCutSampler(AerSimulator(noise_model=model)).run([circuit], shots=shots).result()
    counts = np.bincount(result[0].join_data().array[:, 0], minlength=len(chances))
    expected = shots * chances + 1e-9
    assert chi2.sf(((counts - expected) ** 2 / expected).sum(), len(chances) - 1) > 1e-4


@pytest.mark.parametrize(
    ("gate", "fault", "chance", "right"), [("cz", "ZI", 0.05, 0.8144), ("sx", "Z", 0.02, 0.8029)]
)
def test_dephasing_on_one_edge(measured, gate, fault, chance, right):
    problem = mk.MaxKCutProblem([(0, 1)], 2)
    circuit = measured(problem, mk.Angles([0.8], [-0.9]))
    circuit = transpile(circuit, basis_gates=BASES[0], optimization_level=1)
    model = noisy(**{gate: pauli_error([(fault, chance), ("I" * len(fault), 1 - chance)])})
    found = mk.predict(problem, circuit, AerSimulator(noise_model=model))
    assert found.error <= 5e-4
    assert found.cut_fraction == pytest.approx(right, abs=1.5e-3)


@pytest.mark.parametrize(("k", "level"), list(product([2, 3, 4], range(4))))
def test_random_channels_are_exact(measured, aer_chances, k, level):
    rng = np.random.default_rng([k, level])
    edges = [(0, 1), (1, 2), (0, 2), (2, 3)] if k == 2 else [(0, 1)]
    problem = mk.MaxKCutProblem([(*edge, rng.uniform(0.5, 1.5)) for edge in edges], k)
    circuit = transpile(
        measured(problem, mk.Angles(rng.uniform(0.3, 1.2, 2), -rng.uniform(0.3, 1.2, 2))),
        basis_gates=(basis := BASES[(2 * k + level) % len(BASES)]),
        coupling_map=CouplingMap.from_line(4),
        optimization_level=level,
        seed_transpiler=1,
    )
    uses = circuit.count_ops()
    errors = {g: random_channel(2 - i, 0.4 / uses[g], rng) for i, g in enumerate(basis[:2])}
    chances = aer_chances(circuit, model := noisy(**errors))
    found = mk.predict(problem, circuit, AerSimulator(noise_model=model), precision=2e-3)
    assert abs(found.cut_fraction - cut_fraction(problem, chances)) < 4 * found.error < 0.01
    assert_shots_follow(chances, circuit, model, 6000)


@pytest.mark.parametrize("chances", [(0.4, 0.3, 0, 0.3), (0.2, 0.8, 0, 0), (0, 0, 1, 0)])
def test_faults_that_exclude_each_other_or_are_likelier_than_not(aer_chances, chances):
    circuit = QuantumCircuit(2)
    circuit.ry(0.3, 0)
    circuit.cx(0, 1)
    circuit.x(0)
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.ry(0.9, 1)
    circuit.cx(0, 1)
    circuit.x(1)
    circuit.ry(0.5, [0, 1])
    circuit.measure_all()
    model = noisy(x=pauli_error(list(zip("IXYZ", chances, strict=True))))
    assert_shots_follow(aer_chances(circuit, model), circuit, model, 20_000)


def test_the_error_covers_faults_that_a_large_circuit_cannot_keep(measured, aer_chances):
    """Copies side by side are too many qubits to read gate by gate, and have one copy's cut."""
    edges, copies = [(0, 1, 1.0), (1, 2, 0.6), (0, 2, 1.3), (2, 3, 0.8)], 6
    one = mk.MaxKCutProblem(edges, 2)
    many = mk.MaxKCutProblem(nx.disjoint_union_all([one.to_networkx()] * copies), 2)
    options = {"coupling_map": CouplingMap.from_line(4), "seed_transpiler": 1}
    small = transpile(measured(one, mk.Angles([0.6], [-0.8])), basis_gates=BASES[1], **options)
    large = QuantumCircuit(4 * copies, 4 * copies)
    for start in range(0, 4 * copies, 4):
        large.compose(small, range(start, start + 4), range(start, start + 4), inplace=True)
    dephasing = noisy(ecr=pauli_error([("ZI", 0.04), ("II", 0.96)]))
    found = mk.predict(many, large, AerSimulator(noise_model=dephasing), precision=1e-3)
    assert 2e-3 < found.error < 0.02
    assert abs(found.cut_fraction - cut_fraction(one, aer_chances(small, dephasing))) < found.error
    sampler = mk.MaxKCutSampler(AerSimulator(noise_model=dephasing))
    assert 2e-3 < sampler.run([large], shots=100).result()[0].metadata["bias"] < 0.02
    even = read_circuit(large, AerSimulator(noise_model=noisy(ecr=depolarizing_error(0.04, 2))))
    assert not even.bias(many.edges).any()
