"""Get a QAOA circuit onto a backend or a sampler, and its measured bits back."""

import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BaseSamplerV2, BitArray, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2

from qiskit_maxkcut.circuits.ansatz import qaoa_circuit
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.primitives import ibm
from qiskit_maxkcut.primitives.simulation import (
    device_noise,
    require_state_fits,
    require_within_reach,
)

LABEL_REGISTER = "meas"


class Shots(NamedTuple):
    """Measured bits, of shape (shots, label qubits), and where they came from."""

    bits: NDArray[np.bool_]
    backend: str
    job_id: str


def prepare_circuit(
    problem: MaxKCutProblem,
    angles: Angles,
    runner: BackendV2 | BaseSamplerV2,
    shots: int,
    seed: int | None,
    synthesis: str | None,
    max_seconds: float | None,
) -> QuantumCircuit:
    """The measured circuit that ``runner`` accepts, unless simulating it is out of reach."""
    backend = backend_of(runner)
    simulated = _holds_whole_state(backend or runner)
    if simulated:
        require_state_fits(problem.num_qubits)
    circuit = None
    if backend is None or (_is_aer(backend) and not backend.coupling_map and not _noisy(backend)):
        # Nothing needs translating, and loading the transpiler's plugins would take seconds.
        circuit = qaoa_circuit(problem, angles, synthesis or "cx").decompose("maxkcut_*")
        circuit.add_register(ClassicalRegister(problem.num_qubits, LABEL_REGISTER))
        circuit.measure(range(problem.num_qubits), circuit.cregs[-1])
    if circuit is None or (backend and not set(circuit.count_ops()) <= {*backend.operation_names}):
        from qiskit_maxkcut.circuits.routing.device import device_circuit

        circuit = device_circuit(problem, angles, backend, seed, synthesis=synthesis)
    if simulated:
        require_within_reach(circuit, shots, _noisy(backend), max_seconds)
    return circuit


def run_on_backend(circuit: QuantumCircuit, backend: BackendV2, shots: int, seed: int) -> Shots:
    """Run through ``backend.run``, as simulators and most providers allow."""
    runner = backend
    # The fake device's own simulator alone has the noise of idle qubits, and of a user's model.
    if (
        ibm.is_fake(backend)
        and backend.options.get("noise_model") is None
        and not circuit.has_control_flow_op()
        and "delay" not in circuit.count_ops()
    ):
        from qiskit_aer import AerSimulator

        runner = AerSimulator(**dict(backend.options.items()))
        runner.set_options(noise_model=device_noise(backend, circuit))
    options = {"seed_simulator": seed} if "seed_simulator" in runner.options else {}
    with ibm.explained(f"{backend.name} could not run the circuit", "Nothing was measured."):
        job = runner.run(circuit, shots=shots, **options)
    _announce(job, backend)
    with ibm.explained(f"No result came from job {job.job_id()}", f"It ran on {backend.name}."):
        counts = job.result().get_counts()
    keys = {key.replace(" ", ""): count for key, count in counts.items()}
    bits = BitArray.from_counts(keys, circuit.num_clbits).to_bool_array(order="little")
    register = next(register for register in circuit.cregs if register.name == LABEL_REGISTER)
    columns = [circuit.find_bit(bit).index for bit in register]
    # Counts group equal shots together, and users may take the first few for a fair draw.
    return Shots(
        np.random.default_rng(seed).permutation(bits[:, columns]), backend.name, job.job_id()
    )


def run_on_sampler(circuit: QuantumCircuit, sampler: BaseSamplerV2, shots: int) -> Shots:
    """Run through a sampler primitive."""
    backend = backend_of(sampler)
    name = backend.name if backend else type(sampler).__name__
    with ibm.explained(f"{name} did not accept the circuit", "Nothing was measured."):
        job = sampler.run([circuit], shots=shots)
    _announce(job, backend or sampler)
    return Shots(label_bits(wait_for(job)), name, job.job_id())


def wait_for(job: Any) -> Any:
    """The result of a sampler job's first circuit."""
    with ibm.explained(
        f"No result came from job {job.job_id()}",
        "If it is an IBM job that did not itself fail, get it later with fetch_sample "
        "(maxkcut check --job).",
    ):
        result = job.result()
    if not result:
        raise MaxKCutError(f"Job {job.job_id()} holds no result. It may have been deleted.")
    return result[0]


def label_bits(pub_result: Any) -> NDArray[np.bool_]:
    """A row for each shot, with qubit 0 first."""
    return pub_result.data[LABEL_REGISTER].to_bool_array(order="little")


def backend_of(runner: Any) -> BackendV2 | None:
    """The backend behind a sampler or job. They have no common way to name it."""
    if isinstance(runner, BackendV2):
        return runner
    found = getattr(runner, "backend", None) or getattr(runner, "_backend", None)
    found = found() if callable(found) else found
    return found if isinstance(found, BackendV2) else None


def _announce(job: Any, runner: BackendV2 | BaseSamplerV2) -> None:
    if _is_aer(runner) or isinstance(runner, StatevectorSampler):
        return
    message = f"Submitted job {job.job_id()} to {getattr(runner, 'name', type(runner).__name__)}."
    if ibm.is_real(runner):
        message += (
            f" If this process stops, fetch_sample(problem, {job.job_id()!r}) gets the result, "
            f"as does the same maxkcut check command with --job {job.job_id()}"
        )
    print(message, file=sys.stderr, flush=True)


def _is_aer(runner: object) -> bool:
    aer = sys.modules.get("qiskit_aer")
    return aer is not None and isinstance(runner, aer.AerSimulator)


def _holds_whole_state(runner: Any) -> bool:
    if _is_aer(runner):
        return runner.options.method in ("automatic", "statevector", "density_matrix")
    kinds = (StatevectorSampler, BasicSimulator, GenericBackendV2)
    return ibm.is_fake(runner) or isinstance(runner, kinds)


def _noisy(backend: BackendV2 | None) -> bool:
    if backend is None:
        return False
    if isinstance(backend, GenericBackendV2):
        return any(backend.target["measure"].values())
    model = backend.options.get("noise_model")
    return ibm.is_fake(backend) or (model is not None and not model.is_ideal())
