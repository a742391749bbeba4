"""Circuits that are ready for a backend."""

from collections.abc import Iterator

from qiskit.circuit import ClassicalRegister, Gate, QuantumCircuit
from qiskit.transpiler import StagedPassManager, Target

from qiskit_maxkcut.circuits.ansatz import qaoa_circuit
from qiskit_maxkcut.circuits.polynomial import vertex_of
from qiskit_maxkcut.circuits.routing.hardware import (
    FIXED_GATES,
    Device,
    has_fractional_rzz,
    require_qubits,
    target_of,
)
from qiskit_maxkcut.circuits.routing.merging import merge_mixers
from qiskit_maxkcut.circuits.routing.passes import Router
from qiskit_maxkcut.circuits.synthesis import FRACTIONAL, PLAIN, Synthesis, get_synthesis
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.encodings import LABEL_REGISTER
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem


def device_circuit(
    problem: IntegerGraphProblem,
    angles: Angles,
    backend: Device,
    seed: int | None = 1,
    *,
    synthesis: str | None = None,
) -> QuantumCircuit:
    """The measured QAOA circuit, in a backend's own gates and on its working qubits.

    This is the quick way to a circuit with few gates. `planned_circuit` also lets a prediction of
    the noise choose between our route and Qiskit's, and `device_circuits` gives both to compare.
    The search for a route is done once for a graph, device and seed, and serves every depth.

    Args:
        problem: The graph and k, with any scores, initial state and encoding.
        angles: The angles and their mixer.
        backend: A backend, whose own translation and scheduling plugins are used, a ``Target``, or
            a `DeviceNoise` from `read_noise` or `fit_noise`. The route follows its error rates.
        seed: The seed of the search, or None for a fresh one.
        synthesis: As for `qaoa_circuit`. By default ``"rzz"`` on a backend with fractional gates,
            which take any angle, and ``"cx"`` on others. Only ``"rzz"`` uses fractional RZZ gates,
            and where CX, CZ or ECR are the only two-qubit gates it is the same as ``"cx"``.

    Returns:
        The circuit. Bit m·i + b of the register ``meas`` is qubit b of vertex i, so
        ``problem.decode`` reads the counts, and ``observable.apply_layout(circuit.layout)`` moves
        an observable on the label qubits to where they end. It may borrow idle qubits, which it
        leaves as 0.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> line = GenericBackendV2(3, coupling_map=[[0, 1], [1, 2]], seed=1)
    >>> triangle = MaxKCutProblem([("a", "b"), ("b", "c"), ("a", "c")], k=2)
    >>> device_circuit(triangle, Angles([0.8], [-0.9]), line).count_ops()["cx"]
    7
    """
    return next(ranked_routes(problem, angles, backend, seed, synthesis))


def device_circuits(
    problem: IntegerGraphProblem,
    angles: Angles,
    backend: Device,
    seed: int | None = 1,
    *,
    synthesis: str | None = None,
) -> list[QuantumCircuit]:
    """The circuit along our route and along Qiskit's, to compare them or to choose yourself.

    Qiskit searches each layer anew, so for a deep circuit this is far slower than `device_circuit`.

    Args:
        problem: As for `device_circuit`.
        angles: Likewise.
        backend: Likewise.
        seed: Likewise.
        synthesis: Likewise.

    Returns:
        Circuits such as `device_circuit` returns, with its choice first. There is only Qiskit's if
        all qubits are coupled or the synthesis has ancillas.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_maxkcut import MaxKCutProblem
    >>> line = GenericBackendV2(3, coupling_map=[[0, 1], [1, 2]], seed=1)
    >>> len(device_circuits(MaxKCutProblem([("a", "b")], k=2), Angles([0.8], [-0.9]), line))
    2
    """
    return list(ranked_routes(problem, angles, backend, seed, synthesis, every=True))


def device_pass_manager(backend: Device, *, seed: int | None = 1) -> StagedPassManager:
    """A pass manager that does what `device_circuit` does, to any circuit, bound or not.

    It routes a circuit's `PhaseSeparator` gates itself if they are of one graph, without ancillas,
    and nothing else joins two vertices. Other circuits get Qiskit's level 3. Measurements follow
    their qubits, and ``observable.apply_layout(circuit.layout)`` moves an observable. On a backend
    with fractional gates, RZZ angles are in range for any parameter values.

    Args:
        backend: As for `device_circuit`.
        seed: The seed of the search, or None for a fresh one.

    Returns:
        The pass manager. Its stages are ``compilation``, and ``scheduling``, which is empty unless
        the backend names a plugin for it.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_maxkcut import MaxKCutProblem, qaoa_ansatz
    >>> line = GenericBackendV2(3, coupling_map=[[0, 1], [1, 2]], seed=1)
    >>> ansatz = qaoa_ansatz(MaxKCutProblem([("a", "b")], k=2), p=2)
    >>> device_pass_manager(line).run(ansatz).num_parameters
    4
    """
    return Router(backend, seed).pass_manager()


def default_synthesis(target: Target) -> str:
    """The name of the synthesis that suits a target."""
    return (FRACTIONAL if has_fractional_rzz(target) else PLAIN).name


def suited_synthesis(
    name: str | None, problem: IntegerGraphProblem, target: Target | None
) -> Synthesis:
    """The synthesis of that name or the target's default, or the plain one if it does the same."""
    method = get_synthesis(
        default_synthesis(target) if name is None and target is not None else name
    )
    if method.native_rzz and target is not None:
        names = {
            gate.name
            for gate in target.operations
            if isinstance(gate, Gate) and gate.num_qubits == 2
        }
        method = PLAIN if names <= set(FIXED_GATES) else method
    return method.suited_to(vertex_of(problem))


def ranked_routes(
    problem: IntegerGraphProblem,
    angles: Angles,
    backend: Device,
    seed: int | None,
    synthesis: str | None,
    every: bool = False,
) -> Iterator[QuantumCircuit]:
    """The measured circuit along each route that may be the best, or along ``every`` one."""
    width = check_problem(problem).num_qubits
    method = suited_synthesis(synthesis, problem, target_of(backend))
    router = Router(backend, seed, keep_rzz=method.native_rzz)
    require_qubits(width + method.ancillas(vertex_of(problem)), router.target, router.name)
    circuit = merge_mixers(qaoa_circuit(problem, angles, method.name))
    labels = ClassicalRegister(width, LABEL_REGISTER)
    circuit.add_register(labels)
    # Without a barrier Qiskit drops the last phases, which other observables would miss.
    circuit.barrier()
    circuit.measure(range(width), labels)
    for route in router.routes(circuit, every):
        yield router.pass_manager(route, width).run(circuit.copy_empty_like())
