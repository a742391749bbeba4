import runpy
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate, ECRGate, RXGate, RZZGate
from qiskit.exceptions import QiskitError
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator

import qiskit_maxkcut as mk
from qiskit_maxkcut.circuits.routing import moves
from qiskit_maxkcut.circuits.routing.device import device_circuits
from qiskit_maxkcut.circuits.routing.fractional import folded_rzz
from qiskit_maxkcut.circuits.routing.hardware import rebuilt_target
from qiskit_maxkcut.circuits.routing.search import find_plan
from qiskit_maxkcut.circuits.routing.sizes import two_qubit_size
from qiskit_maxkcut.model.files import read_document
from qiskit_maxkcut.noise.reading import read_circuit

SHAPES = {"hex": CouplingMap.from_heavy_hex(3), "grid": CouplingMap.from_grid(4, 4)}


def device(shape="hex", fractional=False):
    coupling = SHAPES[shape]
    gates = ["cz", "sx", "x", "rz"]
    target = GenericBackendV2(
        coupling.size(), gates, coupling_map=coupling, seed=2, control_flow=True
    ).target
    if fractional:
        target.add_instruction(RZZGate(Parameter("a")), dict(target["cz"]))
        target.add_instruction(RXGate(Parameter("b")), dict(target["sx"]))
    return target


def tangled(k):
    """Dense enough to need swaps, with no symmetry and an isolated vertex."""
    size = {2: 8, 3: 5, 4: 5, 5: 4}[k]
    graph = nx.gnm_random_graph(size - (k > 4), 2 * size - 2, seed=k)
    for weight, edge in zip(np.linspace(-1, 2.2, len(graph.edges)), graph.edges, strict=True):
        graph.edges[edge]["weight"] = weight
    graph.add_node("alone")
    return mk.MaxKCutProblem(graph, k)


def assert_runs_on(circuit, target):
    for step in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        assert step.name == "barrier" or target.instruction_supported(step.name, qubits)
        assert step.name != "rzz" or 0 <= step.params[0] <= np.pi / 2


def assert_right_distribution(circuit, problem, angles, brute_force):
    edges = [(u, v, w) for (u, v), w in zip(problem.edges, problem.weights, strict=True)]
    state = brute_force(problem.k, problem.num_vertices, edges, angles)
    assert_has_distribution(circuit, problem, state)


def assert_has_distribution(circuit, problem, state):
    """Read the qubits that the measurements name, and compare every probability."""
    register = next(register for register in circuit.cregs if register.name == "meas")
    source = {step.clbits[0]: step.qubits[0] for step in circuit.data if step.name == "measure"}
    bare = circuit.remove_final_measurements(inplace=False)
    bare.save_probabilities([source[bit] for bit in register])
    found = AerSimulator().run(bare, shots=1).result().data()["probabilities"]
    codes, n = problem.encoding.codes(problem.k), problem.num_vertices
    found = found.reshape((2**problem.qubits_per_vertex,) * n).T[np.ix_(*[codes] * n)]
    assert found == pytest.approx(abs(state) ** 2, abs=1e-7)


@pytest.mark.parametrize(
    ("k", "p", "mixer", "shape", "synthesis"),
    [
        (2, 2, "grover", "hex", "cx"),
        (2, 2, "transverse-field", "grid", "rzz"),
        (3, 1, "grover", "hex", "cx"),
        (3, 2, "grover", "hex", "cx"),
        (3, 2, "bkkt", "grid", "rzz"),
        (3, 2, "grover", "grid", "toffoli"),
        (3, 1, "grover", "grid", "temporary-and"),
        (4, 1, "bkkt", "grid", "cx"),
        (4, 3, "transverse-field", "hex", "rzz"),
        (5, 2, "grover", "grid", "cx"),
    ],
)
def test_routed_circuits_give_the_right_distribution(
    k, p, mixer, shape, synthesis, random_angles, brute_force
):
    problem, angles, target = (
        tangled(k),
        random_angles(k, p, mixer),
        device(shape, synthesis == "rzz"),
    )
    routes = device_circuits(problem, angles, target, synthesis=synthesis)
    # Circuits with ancillas have only Qiskit's route. Ours is checked even where it loses.
    assert len(routes) == (1 if synthesis not in ("cx", "rzz") else 2)
    for circuit in routes:
        assert_runs_on(circuit, target)
        assert ("rzz" in circuit.count_ops()) == (synthesis == "rzz")
        assert_right_distribution(circuit, problem, angles, brute_force)


@pytest.mark.parametrize(
    ("k", "n", "mixer", "score", "encoding", "synthesis"),
    [
        (2, 7, "custom", "edge", "binary", "cx"),
        (2, 4, "xy", "cut", "one-hot", "rzz"),
        (3, 5, "grover", "cut", "binary", "cx"),
        (3, 5, "custom", "cut", "binary", "rzz"),
        (3, 4, "grover", "edge", "binary", "cx"),
        (3, 5, "grover", "one", "binary", "cx"),
        (5, 3, "custom", "one", "binary", "cx"),
        (4, 4, "xy", "one", "binary", "rzz"),
        (3, 3, "xy", "cut", "one-hot", "cx"),
        (4, 3, "grover", "edge", "one-hot", "rzz"),
    ],
)
def test_every_route_of_a_general_model_is_right(
    k, n, mixer, score, encoding, synthesis, random_case
):
    case = random_case(k, n, 2, k + n, mixer, score=score, label_encoding=encoding)
    target = device("grid", synthesis == "rzz")
    routes = device_circuits(case.problem, case.angles, target, synthesis=synthesis)
    assert len(routes) > 1
    for circuit in routes:
        assert_runs_on(circuit, target)
        assert_has_distribution(circuit, case.problem, case.state)


@pytest.mark.parametrize("fractional", [False, True])
def test_an_ansatz_binds_later_and_its_observable_follows(
    fractional, random_angles, brute_force, brute_force_cuts
):
    problem, angles, target = tangled(3), random_angles(3, 3), device(fractional=fractional)
    ansatz, manager = mk.qaoa_ansatz(problem, 3), mk.device_pass_manager(target)
    routed = manager.run(ansatz)
    plain = transpile(ansatz, target=target, optimization_level=3, seed_transpiler=1)
    assert two_qubit_size(routed)[0] < 0.9 * two_qubit_size(plain)[0]
    observable = problem.cut_operator().apply_layout(routed.layout)
    found = mk.MaxKCutEstimator().run([(routed, observable, angles.parameter_values())]).result()
    assert found[0].data.evs == pytest.approx(problem.weights @ brute_force_cuts(problem, angles))
    bound = manager.run(ansatz.measure_all(inplace=False)).assign_parameters(
        angles.parameter_values()
    )
    assert_runs_on(bound, target)
    assert_right_distribution(bound, problem, angles, brute_force)


def test_a_bound_mixer_is_routed_as_one_unitary(random_angles):
    lone = mk.MaxKCutProblem(nx.empty_graph(1), 5, label_encoding="one-hot")
    circuit = mk.device_circuit(lone, random_angles(5, 1, "xy"), device("grid"))
    assert circuit.count_ops()["cz"] <= (2 * 5 - 3) + 5 * 4  # The W state, and ten rotations.


def test_petersen_on_kingston_beats_level_3_and_is_repeatable():
    pytest.importorskip("qiskit_ibm_runtime")
    backend, problem = mk.get_backend("fake_kingston"), mk.MaxKCutProblem(nx.petersen_graph(), 3)
    angles = mk.known_angles(3, 3, 1)
    plain = mk.qaoa_circuit(problem, angles).measure_all(inplace=False)
    theirs = two_qubit_size(transpile(plain, backend, optimization_level=3, seed_transpiler=1))
    circuit = mk.device_circuit(problem, angles, backend, seed=1)
    assert np.less(two_qubit_size(circuit), np.multiply(theirs, [0.75, 0.7])).all()
    find_plan.cache_clear()
    assert circuit == mk.device_circuit(problem, angles, backend, seed=1)


def two_apart(a, b):
    return abs(a - b) >= 2


@pytest.mark.parametrize(
    ("k", "options", "mixer", "shape", "share"),
    [
        (5, {}, "grover", "hex", 0.75),
        (6, {}, "bkkt", "grid", 0.9),
        (7, {"score": lambda a, b: (a + b + a * b) % 5}, "grover", "grid", 0.85),
        (8, {}, "transverse-field", "grid", 0.85),
        (4, {"score": two_apart}, "grover", "hex", 0.85),
        (3, {"label_encoding": "one-hot"}, "xy", "hex", 0.85),
        (9, {}, "grover", "hex", 0.85),
    ],
)
def test_wide_labels_read_as_their_layers_with_fewer_gates(
    k, options, mixer, shape, share, random_angles
):
    coupling = CouplingMap.from_heavy_hex(5) if shape == "hex" else CouplingMap.from_grid(5, 6)
    backend = GenericBackendV2(
        coupling.size(), ["cz", "sx", "x", "rz"], coupling_map=coupling, seed=3
    )
    graph = nx.gnm_random_graph(*((6, 9) if k < 6 else (4, 5)), seed=k)
    weighted = [(u, v, 0.4 + 0.3 * u - 0.17 * v) for u, v in graph.edges]
    kind = mk.IntegerGraphProblem if "score" in options else mk.MaxKCutProblem
    problem, angles = kind(weighted, k, **options), random_angles(k, 2, mixer)
    ours, theirs = device_circuits(problem, angles, backend)
    assert np.less(two_qubit_size(ours), np.multiply(two_qubit_size(theirs), [share, 0.7])).all()
    assert_runs_on(ours, backend.target)
    analytic = mk.MaxKCutEstimator().estimate(problem, angles).cut_fraction
    assert mk.predict(problem, ours).cut_fraction == pytest.approx(analytic, abs=1e-9)
    vertices = np.arange(problem.num_qubits).reshape(problem.num_vertices, -1)
    assert read_circuit(ours, vertices=vertices).p == 2


@pytest.mark.parametrize("fractional", [False, True])
def test_a_wide_circuit_keeps_its_whole_unitary(fractional):
    """With gates of the user's own, unbound angles, spare codes and the global phase."""
    problem = mk.IntegerGraphProblem(
        [(0, 1, 0.7)], 5, score=lambda a, b: a * b % 4, bonus=np.arange(10.0).reshape(2, 5) ** 2
    )
    circuit, gamma = QuantumCircuit(6), Parameter("gamma")
    circuit.ccx(0, 2, 1)
    circuit.append(mk.PhaseSeparator(problem, gamma), range(6))
    circuit.cp(0.3, 3, 5)
    circuit.append(mk.GroverMixer(5, 2 * gamma), [2, 0, 1])
    circuit.append(mk.PhaseSeparator(problem, 0.4), range(6))
    line = GenericBackendV2(
        6, ["cz", "sx", "x", "rz"], coupling_map=CouplingMap.from_line(6), seed=1
    )
    if fractional:
        line.target.add_instruction(RZZGate(Parameter("a")), dict(line.target["cz"]))
        line.target.add_instruction(RXGate(Parameter("b")), dict(line.target["sx"]))
    routed = mk.device_pass_manager(line).run(circuit)
    plain = transpile(circuit, line, optimization_level=3, seed_transpiler=1)
    assert two_qubit_size(routed)[0] < 0.8 * two_qubit_size(plain)[0]
    assert_runs_on(routed.assign_parameters([0.9]), line.target)
    expected = Operator(circuit.assign_parameters([0.9]))
    assert Operator.from_circuit(routed.assign_parameters([0.9])) == expected


def test_one_search_serves_every_depth_and_weighting(random_angles):
    target, edges = device("grid"), tangled(3).edges.tolist()
    find_plan.cache_clear()
    for p in 1, 2, 5:
        problem = mk.MaxKCutProblem([(u, v, 1 + p * u) for u, v in edges], 3)
        mk.device_circuit(problem, random_angles(3, p), target)
    assert find_plan.cache_info().misses == 1
    mk.device_circuit(problem, random_angles(3, 1), device("hex"))
    assert find_plan.cache_info().misses == 2


@pytest.mark.parametrize("shape", ["own", "chain", "ring"])
def test_a_graph_that_embeds_needs_no_swaps(shape, random_angles):
    coupling = CouplingMap.from_heavy_hex(5)
    backend = GenericBackendV2(coupling.size(), coupling_map=coupling, seed=1)
    graph = {
        "own": nx.Graph(list(coupling.get_edges())),
        "chain": nx.path_graph(38),
        "ring": nx.cycle_graph(28),
    }[shape]
    edges = np.random.default_rng(1).permutation(list(graph.edges)).tolist()
    problem, angles = mk.MaxKCutProblem(edges, 2), random_angles(2, 1)
    circuit = mk.device_circuit(problem, angles, backend)
    assert two_qubit_size(circuit) == (2 * len(edges), 2 * max(dict(graph.degree).values()))
    analytic = mk.MaxKCutEstimator().estimate(problem, angles).cut_fraction
    assert mk.predict(problem, circuit).cut_fraction == pytest.approx(analytic)


def couplers_of(circuit):
    pairs = [step.qubits for step in circuit.data if step.name in ("cz", "ecr")]
    return {frozenset(circuit.find_bit(qubit).index for qubit in pair) for pair in pairs}


@pytest.mark.parametrize("gap", ["cz", "measure", "sx", "spoiled"])
def test_routes_leave_what_is_unknown_or_spoiled(gap, random_angles):
    target, angles = device("grid"), random_angles(2, 1)
    problem = mk.MaxKCutProblem([(0, 1), (1, 2), (0, 2), (2, 3)], 2)
    pair = min(couplers_of(mk.device_circuit(problem, angles, target)), key=sorted)
    a, b = sorted(pair)
    name, error = ("cz", 0.2) if gap == "spoiled" else (gap, None)
    for on in [(a, b), (b, a)] if name == "cz" else [(a,)]:
        target.update_instruction_properties(name, on, InstructionProperties(error=error))
    used = couplers_of(mk.device_circuit(problem, angles, mk.read_noise(target)))
    assert pair not in used
    assert name == "cz" or not any(a in each for each in used)


def test_a_couplers_error_serves_its_other_direction(random_angles):
    target = GenericBackendV2(
        4, ["ecr", "sx", "x", "rz"], coupling_map=CouplingMap.from_line(4), seed=1
    ).target
    errors = {(0, 1): 0.02, (1, 0): 0.02, (1, 2): 1.0, (2, 1): None, (2, 3): None, (3, 2): 1e-4}
    for on, error in errors.items():
        target.update_instruction_properties("ecr", on, InstructionProperties(error=error))
    for circuit in device_circuits(mk.MaxKCutProblem([(0, 1)], 2), random_angles(2, 1), target):
        assert couplers_of(circuit) == {frozenset((2, 3))}
    with pytest.raises(mk.MaxKCutError, match="leaves 2 connected"):
        mk.device_circuit(mk.MaxKCutProblem([(0, 1), (1, 2)], 2), random_angles(2, 1), target)


def test_faulty_couplers_are_avoided(random_angles):
    target = device("grid")
    for pair in [pair for pair in target["cz"] if 5 in pair]:
        target.update_instruction_properties("cz", pair, InstructionProperties(error=1.0))
    ours, theirs = device_circuits(tangled(3), random_angles(3, 1), target)
    for circuit in ours, theirs:
        pairs = [step.qubits for step in circuit.data if step.name == "cz"]
        assert pairs
        assert not any(circuit.qubits[5] in pair for pair in pairs)


@pytest.mark.parametrize("synthesis", ["cx", "temporary-and"])
def test_a_device_with_cx_on_some_couplers_and_ecr_on_others(synthesis, random_angles, brute_force):
    target = GenericBackendV2(
        7, ["cz", "sx", "x", "rz"], coupling_map=CouplingMap.from_line(7), seed=1, control_flow=True
    ).target
    target = rebuilt_target(target, {("cz", pair) for pair in target["cz"]})
    target.add_instruction(CXGate(), {(0, 1): None, (3, 2): None, (4, 5): None})
    target.add_instruction(ECRGate(), {(2, 1): None, (3, 4): None, (6, 5): None})
    problem, angles = (
        mk.MaxKCutProblem([(0, 1, 0.5), (1, 2, 2), (0, 2, -1)], 3),
        random_angles(3, 1),
    )
    for circuit in device_circuits(problem, angles, target, synthesis=synthesis):
        assert_runs_on(circuit, target)
        assert_right_distribution(circuit, problem, angles, brute_force)


@pytest.mark.parametrize("name", ["cairo", "burlington", "peekskill", "prague", "fractional"])
def test_each_kind_of_fake_device(name, random_angles, brute_force):
    pytest.importorskip("qiskit_ibm_runtime")
    backend, angles = mk.get_backend(f"fake_{name}"), random_angles(2, 1)
    problem = mk.MaxKCutProblem([(0, 1, 0.5), (1, 2, 2), (0, 2, -1), (2, 3, 1)], 2)
    for circuit in device_circuits(problem, angles, backend):
        assert_runs_on(circuit, backend.target)
        assert_right_distribution(circuit, problem, angles, brute_force)


def test_a_backends_own_stage_plugins_are_used(random_angles):
    class Scheduled(GenericBackendV2):
        translation = "translator"

        def get_translation_stage_plugin(self):
            return self.translation

        def get_scheduling_stage_plugin(self):
            return "alap"

    backend = Scheduled(8, coupling_map=CouplingMap.from_line(8), seed=1)
    problem, angles = mk.MaxKCutProblem([(0, 1), (1, 2), (0, 2)], 2), random_angles(2, 1)
    bare = mk.qaoa_circuit(problem, angles)
    for circuit in (
        *device_circuits(problem, angles, backend),
        mk.device_pass_manager(backend).run(bare),
    ):
        assert "delay" in circuit.count_ops()
        assert len(circuit.layout.final_index_layout()) == 3
    assert "delay" not in mk.device_circuit(problem, angles, backend.target).count_ops()
    backend.translation = "no_such_plugin"
    with pytest.raises(mk.MaxKCutError, match="no_such_plugin"):
        mk.device_circuit(problem, angles, backend)


def test_a_target_that_does_not_load_is_explained(random_angles):
    class Offline(GenericBackendV2):
        @property
        def target(self):
            raise QiskitError("502 Bad Gateway.")

    backend = Offline.__new__(Offline)
    backend.name = "offline"
    for call in mk.device_circuit, mk.circuit_costs:
        with pytest.raises(mk.MaxKCutError, match="offline did not load: 502"):
            call(tangled(2), random_angles(2, 1), backend)


@pytest.mark.parametrize("angle", [-7.0, -np.pi / 2, -0.2, 0.0, 1.0, 2.0, np.pi, 40.0])
def test_folding_keeps_the_rzz_gate(angle):
    unbound = Parameter("angle")
    for circuit in folded_rzz(angle), folded_rzz(unbound).assign_parameters([angle]):
        assert Operator(circuit) == Operator(RZZGate(angle))


@pytest.mark.parametrize(("window", "start"), [(moves.BRIDGED_PAIR, 0), (moves.PATH, 4)])
def test_shipped_moves_are_found_again(window, start):
    shipped = read_document(moves.TABLE, "moves", 1)["rows"]
    tool = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "move_search.py"))
    rows = tool["search_rows"](window, False, start)
    assert len(rows) == 3
    assert all(row in shipped for row in rows)


def test_a_device_that_cannot_run_the_circuit_is_refused(random_angles):
    line = GenericBackendV2(13, coupling_map=CouplingMap.from_line(13), seed=1)
    with pytest.raises(mk.MaxKCutError, match="needs 20 qubits"):
        mk.device_circuit(mk.MaxKCutProblem(nx.petersen_graph(), 3), random_angles(3, 1), line)
    with pytest.raises(mk.MaxKCutError, match="toffoli"):
        mk.device_circuit(tangled(3), random_angles(3, 1), line, synthesis="temporary-and")
    with pytest.raises(mk.MaxKCutError, match="BackendV2"):
        mk.device_circuit(tangled(3), random_angles(3, 1), "kingston")
