"""Time MaxKCutSampler with and without a device's noise, and beside Aer."""

import time

import networkx as nx
from harness import Report, best_seconds, option_parser
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

import qiskit_maxkcut as mk
from qiskit_maxkcut.runners.noise_models import device_noise

# The graph (a name, or the size of a random 3-regular one), k, p and the shots.
NOISELESS = [
    ("heawood", 3, 2, 4096),
    ("petersen", 6, 1, 4096),
    (40, 3, 1, 1000),
    (60, 3, 1, 1000),
    (20, 3, 2, 1000),
]
NOISY = [("petersen", 3, 1, 4096), (30, 3, 1, 1000), (50, 3, 1, 200), ("petersen", 3, 2, 200)]


def prepared(graph, k: int, p: int, device) -> tuple[mk.MaxKCutProblem, QuantumCircuit]:
    is_named = isinstance(graph, str)
    built = mk.named_graph(graph) if is_named else nx.random_regular_graph(3, graph, seed=1)
    problem = mk.MaxKCutProblem(built, k)
    angles = mk.default_angles(problem, p)[0]
    if device:
        return problem, mk.device_circuit(problem, angles, device)
    return problem, mk.qaoa_circuit(problem, angles).measure_all(inplace=False)


def sampled(circuit: QuantumCircuit, shots: int, sampler) -> tuple[float, str]:
    start = time.perf_counter()
    result = sampler.run([circuit], shots=shots).result()[0]
    return time.perf_counter() - start, result.metadata["method"]


def row(graph, k: int, p: int, shots: int, device=None) -> list[object]:
    problem, circuit = prepared(graph, k, p, device)
    sampler = mk.MaxKCutSampler(device)
    said = sampler.seconds(circuit, shots)
    seconds, method = sampled(circuit, shots, sampler)
    name = graph if isinstance(graph, str) else f"random 3-regular, {graph} vertices"
    times = f"{seconds:.2f}", f"{said:.2f}"
    return [name, k, p, problem.num_qubits, shots, method, *times]


def against_aer(report: Report, graph: str, device, shots: int) -> None:
    problem, circuit = prepared(graph, 3, 1, device)
    ours = sampled(circuit, 4096, mk.MaxKCutSampler(device, idle=False))[0] / 4096
    simulator = AerSimulator(noise_model=device_noise(device, circuit))
    few, more = (
        best_seconds(lambda count=count: simulator.run(circuit, shots=count).result(), 1)
        for count in (2, 2 + shots)
    )
    theirs = (more - few) / shots
    report.text(
        f"A noisy shot of {graph} at k = 3, p = 1 ({problem.num_qubits} qubits) takes Aer "
        f"{theirs:.3g} s and the sampler {1e3 * ours:.3g} ms: {theirs / ours:,.0f}x faster. Aer's "
        f"time is what {shots} more shots add to a run, and the sampler's is a whole run of 4096. "
        "Both leave out decoherence while idle."
    )


def main() -> None:
    quick = option_parser(__doc__).parse_args().quick
    report, device = Report("sampler", quick), mk.get_backend("fake_kingston")
    header = ["graph", "k", "p", "qubits", "shots", "method", "`run` (s)", "`seconds` said"]
    report.text("Without noise. The time includes reading the circuit and planning.")
    report.table(header, [row(*case) for case in NOISELESS[: 3 if quick else None]])
    report.text("Routed for fake_kingston, with its noise. Routing is not timed.")
    report.table(header, [row(*case, device) for case in NOISY[: 1 if quick else None]])
    graph, shots = ("tetrahedron", 200) if quick else ("petersen", 2)
    against_aer(report, graph, device, shots)


if __name__ == "__main__":
    main()
