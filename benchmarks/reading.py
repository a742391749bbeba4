"""Time the reading of deep circuits, and check the stated bias of faults that had to be moved."""

import warnings
from collections import defaultdict
from functools import partial, reduce
from itertools import product

import networkx as nx
import numpy as np
from harness import Report, best_seconds, option_parser
from qiskit import QuantumCircuit, transpile
from qiskit.providers import QubitProperties
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error

import qiskit_maxkcut as mk
from qiskit_maxkcut.noise.reading import read_circuit
from qiskit_maxkcut.noise.reading.faults import in_best_slots
from qiskit_maxkcut.noise.reading.gates import noisy_gates
from qiskit_maxkcut.noise.reading.kak import pauli_transfer
from qiskit_maxkcut.noise.reading.rotations import Slot, Swap, to_rotations

COMMUTES = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
QUBITS = 6


def measured(problem: mk.MaxKCutProblem, angles: mk.Angles) -> QuantumCircuit:
    return mk.qaoa_circuit(problem, angles).measure_all(inplace=False)


def timed_reading(name: str, graph: nx.Graph, p: int, device: object) -> list[object]:
    steps, size = np.arange(1, p + 1) / p, len(graph)
    problem = mk.MaxKCutProblem(nx.convert_node_labels_to_integers(graph), 2)
    logical = measured(problem, mk.Angles(0.6 * steps, -0.6 * steps[::-1]))
    compile_it = partial(
        transpile, logical, device, initial_layout=list(graph), optimization_level=1
    )
    circuit, readings = compile_it(), []
    vertices = np.arange(size)[:, None]
    ours = best_seconds(
        lambda: readings.append(read_circuit(circuit, device, vertices=vertices)), 1
    )
    theirs, gates = best_seconds(compile_it, 1), len(circuit)
    return [
        name,
        p,
        readings[0].p,
        gates,
        f"{ours:.1f}",
        f"{1e6 * ours / gates:.0f}",
        f"{theirs:.1f}",
    ]


def applied(state: np.ndarray, transfer: np.ndarray, qubits: tuple[int, ...]) -> np.ndarray:
    """A channel on a density matrix, which is held as the mean of every Pauli."""
    width = len(qubits)
    moved = np.tensordot(transfer.reshape((4,) * 2 * width), state, (range(-width, 0), qubits))
    return np.moveaxis(moved, range(width), qubits)


def fidelities(rates: np.ndarray, exclusive: bool) -> np.ndarray:
    signed = (COMMUTES if rates.size == 4 else np.kron(COMMUTES, COMMUTES)) @ rates.ravel()
    clean = np.exp(-rates.sum())
    return clean + (1 - clean) * signed / rates.sum() if exclusive else clean * np.exp(signed)


def cut_fraction(problem: mk.MaxKCutProblem, state: np.ndarray, qubit_of: dict[int, int]) -> float:
    """The weighted chance that an edge's two codes differ."""
    m, same = problem.qubits_per_vertex, np.zeros(problem.num_edges)
    for (edge, ends), bits in product(enumerate(problem.edges), product((0, 3), repeat=m)):
        pauli = {qubit_of[m * end + bit]: bits[bit] for end in ends for bit in range(m)}
        same[edge] += state[tuple(pauli.get(qubit, 0) for qubit in range(QUBITS))] / 2**m
    return float(problem.weights @ (1 - same) / problem.scale)


def moved_by(problem: mk.MaxKCutProblem, circuit: QuantumCircuit, backend: object) -> list[float]:
    """The exact change of the cut when the faults are moved, and the bias that is stated."""
    gates, qubit_of = noisy_gates(circuit, mk.read_noise(backend))
    true = read = reduce(np.multiply.outer, [np.array([1.0, 0, 0, 1])] * QUBITS)
    for qubits, matrix, channel in gates:
        kept = fidelities(channel.rates, channel.exclusive)[:, None] if channel else 1
        true = applied(true, kept * pauli_transfer(matrix), qubits)
    written, moved = to_rotations(gates, set(qubit_of.values()))
    in_slot: dict[int, np.ndarray] = defaultdict(lambda: np.ones(1))
    for each in moved:
        (chosen,), rates, _ = in_best_slots([each])
        slot = each.slots[chosen]
        in_slot[slot] = in_slot[slot] * fidelities(rates, each.channel.exclusive)
    for index, item in enumerate(written):
        size = 2 ** len(item.qubits)
        if isinstance(item, Swap):
            read = read.swapaxes(*item.qubits)
        elif isinstance(item, Slot):
            read = applied(read, np.eye(size**2) * in_slot[index], item.qubits)
        else:
            axis = np.array([[0, -1j], [1j, 0]]) if item.about_y else np.diag([1, -1, -1, 1][:size])
            rotation = np.cos(item.angle / 2) * np.eye(size) - 1j * np.sin(item.angle / 2) * axis
            read = applied(read, pauli_transfer(rotation), item.qubits)
    vertices = np.arange(problem.num_qubits).reshape(problem.num_vertices, -1)
    bias = read_circuit(circuit, backend, vertices=vertices).bias(problem.edges)
    change = cut_fraction(problem, read, qubit_of) - cut_fraction(problem, true, qubit_of)
    return [abs(change), problem.weights @ bias / problem.scale]


def random_case(seed: int) -> list[list[float]]:
    rng = np.random.default_rng(seed)
    k, p = rng.choice([(2, 1), (2, 2), (2, 3), (2, 8), (3, 1), (3, 2), (4, 1), (4, 2)]).tolist()
    graph = nx.gnm_random_graph(*((6, 8) if k == 2 else (3, 3)), seed=seed)
    problem = mk.MaxKCutProblem([(*edge, rng.uniform(0.5, 1.5)) for edge in graph.edges], k)
    angles = mk.Angles(np.sort(rng.uniform(0.3, 1, p)), np.sort(-rng.uniform(0.2, 1.2, p)))
    joining = [["cz"], ["ecr"], ["cx"], ["cz", "rzz"]][rng.integers(4)]
    basis, line = ["rz", "sx", "x", *joining], CouplingMap.from_line(QUBITS)
    device = GenericBackendV2(QUBITS, basis, coupling_map=line, seed=seed)
    lifetimes = rng.uniform([1e-4, 3e-5], [3e-4, 2e-4], (QUBITS, 2))
    device.target.qubit_properties = [QubitProperties(*each) for each in lifetimes]
    options = {"optimization_level": int(rng.integers(1, 4)), "seed_transpiler": seed}
    circuit = transpile(measured(problem, angles), device, **options)
    chance = 0.6 / sum(circuit.count_ops().get(gate, 0) for gate in joining)
    model = NoiseModel(basis)
    for gates, width, total in (joining, 2, chance), ("sx", 1, chance / 8):
        none, *faults = map("".join, product("IXYZ", repeat=width))
        error = pauli_error([(str(rng.choice(faults)), total), (none, 1 - total)])
        model.add_all_qubit_quantum_error(error, gates)
    return [moved_by(problem, circuit, each) for each in (device, AerSimulator(noise_model=model))]


def main() -> None:
    quick = option_parser(__doc__).parse_args().quick
    warnings.simplefilter("ignore")  # The snapshot lists some couplers as dead.
    report, device = Report("reading", quick), mk.get_backend("fake_fez")
    chip = nx.Graph(list(device.coupling_map))
    lists = {each["name"]: each["qubits"] for each in device.properties().general_qlists}
    chain = nx.path_graph(lists["lf_100"])
    cases = [("chain of 100", chain, p) for p in ((2,) if quick else (25, 50, 100))]
    cases += [("the whole chip", chip, p) for p in ((1,) if quick else (25, 50))]
    report.text(
        "Reading k = 2 circuits with the noise of fake_fez, in one run each, beside the time that "
        "Qiskit takes to transpile them at level 1."
    )
    header = ["graph", "p", "layers read", "gates", "seconds", "µs a gate", "transpiling, s"]
    report.table(header, [timed_reading(*case, device) for case in cases])
    found = np.array([random_case(1000 + seed) for seed in range(2 if quick else 100)])
    report.text(
        f"What moving the faults does to the cut fraction, by density matrices of {len(found)} "
        "random circuits on 6 qubits: k = 2 to 4, p = 1 to 8, transpiler levels 1 to 3. They did "
        "not set the estimate. `predict` itself would read circuits this small gate by gate."
    )
    header = ["noise", "largest change", "median bias stated", "within it", "within twice it"]
    rows = [
        [name, f"{change.max():.4f}", f"{np.median(bias):.4f}"]
        + [f"{np.mean(change <= times * bias + 1e-7):.0%}" for times in (1, 2)]
        for name, (change, bias) in zip(
            ("short T2", "one Pauli"), found.T.swapaxes(0, 1), strict=True
        )
    ]
    report.table(header, rows)


if __name__ == "__main__":
    main()
