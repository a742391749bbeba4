import io
import pickle

import networkx as nx
import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, qpy, transpile
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error
from scipy.stats import chi2_contingency

import qiskit_maxkcut as mk
from qiskit_maxkcut.primitives.sampler import MaxKCutSampler
from qiskit_maxkcut.runners.noise_models import device_noise

BASIS = ["cz", "rz", "sx", "x"]
PATH = mk.MaxKCutProblem([("b", "a", 1.7), ("b", "c", -0.6)], 3)
ANGLES = mk.Angles([0.9], [-1.1])


def measured(circuit):
    return circuit.measure_all(inplace=False)


def counts_of(circuit, shots, *arguments, **options):
    result = MaxKCutSampler(*arguments, **options).run([circuit], shots=shots).result()[0]
    return result.join_data().get_counts()


def alike(first, second):
    """The p-value that two sets of counts share a distribution, with rare strings pooled."""
    table = np.array([[first.get(key, 0), second.get(key, 0)] for key in sorted(first | second)])
    is_rare = table.sum(axis=1) < 12
    rows = [*table[~is_rare], *([table[is_rare].sum(axis=0)] if is_rare.any() else [])]
    return chi2_contingency(rows).pvalue


def on_aer(circuit, shots, simulator=None):
    job = (simulator or AerSimulator()).run(circuit, shots=shots, seed_simulator=3)
    return {key.replace(" ", ""): count for key, count in job.result().get_counts().items()}


@pytest.mark.parametrize("form", ["as built", "loaded", "transpiled"])
@pytest.mark.parametrize(
    ("k", "n", "more"),
    [
        (3, 4, {"mixer": "grover", "score": "cut", "warm": False}),
        (5, 2, {}),
        (3, 3, {"mixer": "xy", "label_encoding": "one-hot"}),
    ],
)
def test_bits_follow_brute_force(random_case, form, k, n, more):
    case = random_case(k, n, 2, 4, **more)
    circuit = measured(mk.qaoa_circuit(case.problem, case.angles))
    if form == "loaded":
        qpy.dump(circuit, stored := io.BytesIO())
        circuit = qpy.load(io.BytesIO(stored.getvalue()))[0]
    if form == "transpiled":
        line = CouplingMap.from_line(circuit.num_qubits + 1)
        circuit = transpile(circuit, basis_gates=BASIS, coupling_map=line, seed_transpiler=1)
    seen = {
        tuple(case.problem.decode(key).values()): c for key, c in counts_of(circuit, 8000).items()
    }
    drawn = np.random.default_rng(0).multinomial(8000, abs(case.state.ravel()) ** 2)
    assert alike(seen, dict(zip(np.ndindex(case.state.shape), drawn, strict=True))) > 1e-3


@pytest.mark.parametrize(("method", "shots"), [("contraction", 20_000), ("statevector", 1500)])
def test_noisy_shots_follow_aer(method, shots):
    noise = NoiseModel(BASIS)
    noise.add_all_qubit_quantum_error(depolarizing_error(0.03, 2), "cz")
    noise.add_all_qubit_quantum_error(pauli_error([("Z", 0.004), ("I", 0.996)]), "sx")
    noise.add_readout_error(ReadoutError([[0.99, 0.01], [0.15, 0.85]]), [1])
    simulator = AerSimulator(noise_model=noise)
    circuit = transpile(measured(mk.qaoa_circuit(PATH, ANGLES)), basis_gates=BASIS)
    theirs = on_aer(circuit, 20_000, simulator)
    assert alike(counts_of(circuit, shots, simulator, method=method), theirs) > 1e-3
    assert alike(counts_of(circuit, shots, method=method), theirs) < 1e-9


def test_a_heron_device_follows_aer():
    device = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeTorino()
    circuit = mk.device_circuit(PATH, ANGLES, device)
    theirs = on_aer(circuit, 10_000, AerSimulator(noise_model=device_noise(device, circuit)))
    assert alike(counts_of(circuit, 10_000, device, idle=False), theirs) > 1e-3
    assert alike(counts_of(circuit, 10_000), theirs) < 1e-9


def test_qubits_that_wait_decohere_unless_told_not_to():
    device, circuit = GenericBackendV2(2, seed=1), QuantumCircuit(2)
    circuit.x(0)
    circuit.barrier()
    circuit.delay(1e-4, 1, unit="s")
    assert counts_of(measured(circuit), 500, device, idle=False)["01"] > 490
    assert counts_of(measured(circuit), 500, device)["01"] < 450


def test_registers_wrappers_and_ancillas_are_read_as_aer_reads_them():
    inner = mk.qaoa_circuit(PATH, ANGLES, "toffoli")
    inner.add_register(ClassicalRegister(2))
    inner.measure([3, 0], [0, 1])
    circuit = QuantumCircuit(inner.num_qubits)
    for size, name in [(9, "wide"), (3, "narrow")]:
        circuit.add_register(ClassicalRegister(size, name))
    circuit.append(inner.to_instruction(), range(7)[::-1], [10, 2])
    circuit.measure([0, 1, 2, 2, 4], [0, 8, 9, 5, 11])
    data = MaxKCutSampler().run([circuit], shots=5000).result()[0].data
    assert (data.wide.num_bits, data.narrow.num_bits) == (9, 3)
    theirs = on_aer(transpile(circuit, basis_gates=BASIS), 5000)
    assert alike(counts_of(circuit, 5000), theirs) > 1e-3


@pytest.mark.parametrize("is_transpiled", [False, True])
def test_pubs_are_broadcast_as_qiskit_does(is_transpiled):
    ansatz = measured(mk.qaoa_ansatz(PATH, 1))
    ansatz.metadata = {"note": 1}
    if is_transpiled:
        ansatz = transpile(ansatz, basis_gates=BASIS)
    values = np.array([[[-1.1, 0.9], [0.7, 0.9]], [[-2.0, 0.3], [-1.1, 0.9]]])
    pubs = [(ansatz, values, 2000), (ansatz, values[0, 0]), (ansatz, np.zeros((0, 2)))]
    job = MaxKCutSampler(default_shots=7).run(pubs)
    ours, theirs = job.result(), StatevectorSampler(seed=1).run(pubs[:1]).result()
    assert job.done() and isinstance(MaxKCutSampler(), BaseSamplerV2)
    assert [each.data.meas.array.shape for each in ours] == [(2, 2, 2000, 1), (7, 1), (0, 7, 1)]
    assert ours[0].metadata.items() >= theirs[0].metadata.items()
    for place in np.ndindex(2, 2):
        assert alike(*(each[0].data.meas.get_counts(place) for each in (ours, theirs))) > 1e-3
    assert ours[0].data.meas[0, 0] != ours[0].data.meas[1, 1]


def test_a_seed_repeats_a_run_but_not_a_pub():
    circuit = measured(mk.qaoa_circuit(PATH, ANGLES))

    def run(sampler):
        return [result.data.meas for result in sampler.run([circuit] * 2, shots=50).result()]

    first = run(sampler := MaxKCutSampler(seed=4))
    assert first == run(sampler) == run(pickle.loads(pickle.dumps(sampler)))
    assert first[0] != first[1] and first != run(MaxKCutSampler(seed=5))
    assert run(MaxKCutSampler(seed=None)) != run(MaxKCutSampler(seed=None))


@pytest.mark.parametrize("encoding", ["binary", "one-hot"])
def test_a_vertex_costs_k_levels_whatever_its_qubits(encoding, monkeypatch):
    monkeypatch.setenv("MAXKCUT_MEMORY_GB", "0.005")  # 8⁷ amplitudes would not fit.
    problem = mk.MaxKCutProblem(nx.complete_graph(7), 6, label_encoding=encoding)
    circuit = measured(mk.qaoa_circuit(problem, mk.Angles([0.3, 0.5], [-0.9, -0.4])))
    result = MaxKCutSampler(AerSimulator()).run([circuit], shots=20).result()[0]
    assert (result.metadata["method"], result.metadata["noisy"]) == ("statevector", False)
    assert all(len(problem.decode(key)) == 7 for key in result.data.meas.get_counts())


def test_the_time_can_be_asked_for():
    circuit = measured(mk.qaoa_circuit(mk.MaxKCutProblem(nx.cycle_graph(40), 3), ANGLES))
    assert 0 < MaxKCutSampler().seconds(circuit, 10) < MaxKCutSampler().seconds(circuit, 10**6)
    with pytest.raises(mk.TooLargeError):
        MaxKCutSampler(method="statevector").seconds(circuit)


def test_what_cannot_be_read_is_refused():
    bare, ansatz = mk.qaoa_circuit(PATH, ANGLES), measured(mk.qaoa_ansatz(PATH, 1))
    unmeasured = bare.copy()
    unmeasured.add_register(ClassicalRegister(1))
    for pubs, message in [
        (measured(bare), "list of PUBs"),
        (["text"], "got a str"),
        ([bare], "no classical register"),
        ([unmeasured], "measures nothing"),
        ([ansatz], "number of values"),
        ([(ansatz, [0.1, np.nan])], "finite"),
        ([(measured(bare), None, 0)], "shots"),
        ([measured(mk.qaoa_circuit(PATH, ANGLES, "temporary-and"))], "before its end"),
    ]:
        with pytest.raises(mk.MaxKCutError, match=message):
            MaxKCutSampler().run(pubs)
    with pytest.raises(mk.MaxKCutError, match="Transpile"):
        MaxKCutSampler(GenericBackendV2(6, seed=1)).run([measured(bare)])
    for options in [{"backend": 3}, {"seed": -1}, {"method": "aer"}, {"default_shots": 0}]:
        with pytest.raises(mk.MaxKCutError):
            MaxKCutSampler(**options)
