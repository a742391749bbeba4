"""A sampler that knows the structure of QAOA on a graph."""

import copy
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub, SamplerPubLike

from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.evaluators.shots.plan import METHODS, ShotPlan, plan_shots
from qiskit_maxkcut.model.checks import check_choice, check_integer, check_seed
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.qudits import qaoa_model
from qiskit_maxkcut.noise.calibration import Backend, read_noise
from qiskit_maxkcut.noise.reading import Reading, read_circuit
from qiskit_maxkcut.primitives.estimator.layers import (
    NotRecognisedError,
    RecognisedLayers,
    read_layers,
)
from qiskit_maxkcut.primitives.pubs import bindings, sampler_pubs

Bits = NDArray[np.bool_]
# A bias of this over the root of the shots is well within their standard error.
_BIAS_OF_ONE_SHOT = 0.02


class _Task(NamedTuple):
    """One circuit at one set of parameter values. ``draw`` gives a batch of its classical bits."""

    plan: ShotPlan
    draw: Callable[[int, np.random.Generator], Bits]
    bias: float = 0.0


class MaxKCutSampler(BaseSamplerV2):
    """Exact shots of QAOA circuits, with or without a device's noise, far past a qubit simulator.

    It takes this package's circuits before or after transpiling, and any other circuit whose gates
    form a few layers on a graph. All measurements must come last.

    Args:
        backend: The device, or Aer simulator, whose noise each shot suffers, as for `predict`.
            Circuits must then be transpiled for it. Nothing is submitted to it. None is no noise.
        seed: Each `run` with the same seed and PUBs gives the same shots. None draws afresh.
        idle: Whether qubits decohere while they wait, which Aer's device model leaves out.
        default_shots: The shots of a PUB for which neither it nor `run` gives a number.
        method: ``"statevector"`` holds the whole state, on a level for each label.
            ``"contraction"`` holds only a few vertices at a time, and suits sparse graphs and few
            layers. ``"auto"`` takes the cheaper.

    >>> import networkx as nx
    >>> from qiskit_maxkcut import Angles, MaxKCutProblem, qaoa_circuit
    >>> circuit = qaoa_circuit(MaxKCutProblem(nx.cycle_graph(50), k=3), Angles([0.9], [-1.0]))
    >>> circuit.measure_all()
    >>> result = MaxKCutSampler().run([circuit], shots=200).result()[0]
    >>> result.data.meas.num_bits, result.data.meas.num_shots, result.metadata["method"]
    (100, 200, 'contraction')
    """

    def __init__(
        self,
        backend: Backend = None,
        seed: int | None = 1,
        *,
        idle: bool = True,
        default_shots: int = 1024,
        method: str = "auto",
    ) -> None:
        self._backend, self._idle, self._noise = backend, idle, read_noise(backend, idle)
        self._read: Callable[..., Reading] = read_circuit
        self._seed = check_seed(seed)
        self._default_shots = check_integer("default_shots", default_shots, 1)
        self._method = check_choice("method", method, METHODS)

    @property
    def backend(self) -> Backend:
        """The backend whose noise is simulated, or None."""
        return self._backend

    @property
    def idle(self) -> bool:
        """Whether that noise includes decoherence while qubits wait."""
        return self._idle

    @property
    def seed(self) -> int | None:
        """The seed of each `run`."""
        return self._seed

    @property
    def default_shots(self) -> int:
        """The shots of a PUB that is given no number."""
        return self._default_shots

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Draw shots for each PUB and each of its sets of parameter values, all independently.

        The work is done before this returns, so it shows progress and stops on Ctrl-C.

        Args:
            pubs: Measured circuits, or tuples of one, its parameter values and its shots.
            shots: The shots of a PUB that gives no number itself.

        Returns:
            A finished job. Each PUB's result has a ``BitArray`` in ``data`` for each classical
            register, and its metadata gives ``shots``, ``method``, ``noisy`` and ``bias``. That
            is how far an edge's chance of being cut may be off where Pauli noise is not exact.

        Raises:
            MaxKCutError: If a circuit cannot be read.
            TooLargeError: If it does not fit in memory.
        """
        coerced = self._read_pubs(pubs, shots)
        streams = np.random.default_rng(self._seed).spawn(len(coerced))
        results = [self._run_pub(pub, rng) for pub, rng in zip(coerced, streams, strict=True)]
        job = PrimitiveJob(PrimitiveResult, results, {"version": 2})
        job._submit()
        job.result()
        return job

    def seconds(self, pub: SamplerPubLike, shots: int | None = None) -> float:
        """The seconds that `run` would take for one PUB on this machine, by timing a few shots.

        It takes a PUB and ``shots`` as `run` does, and refuses what `run` would.
        """
        (coerced,) = self._read_pubs([pub], shots)
        start = time.perf_counter()
        if (task := next(self._tasks(coerced), None)) is None:
            return 0.0
        planning = time.perf_counter() - start
        return coerced.size * (planning + task.plan.timed_seconds(task.draw))

    def rough_seconds(self, circuit: QuantumCircuit, shots: int) -> float:
        """The same for a bound circuit on a typical machine, with nothing timed."""
        plan = next(self._tasks(SamplerPub.coerce(circuit, shots))).plan
        return plan.seconds / plan.threads

    def reading_with(self, read: Callable[..., Reading]) -> "MaxKCutSampler":
        """A copy that calls ``read(circuit, noise)``, and so can share an experiment's readings."""
        other = copy.copy(self)
        other._read = read
        return other

    def _read_pubs(self, pubs: Any, shots: int | None) -> list[SamplerPub]:
        shots = self._default_shots if shots is None else check_integer("shots", shots, 1)
        return sampler_pubs(pubs, shots)

    def _run_pub(self, pub: SamplerPub, rng: np.random.Generator) -> SamplerPubResult:
        circuit, methods, biases = pub.circuit, set(), [0.0]
        what = f"Holding {pub.size * pub.shots} shots of {circuit.num_clbits} bits"
        require_memory(3 * pub.size * pub.shots * circuit.num_clbits, what, "Take fewer shots.")
        bits = np.empty((pub.size, pub.shots, circuit.num_clbits), dtype=bool)
        show = None if pub.size > 1 else False
        with progress_bar("Parameter values", pub.size, "set", show) as bar:
            for index, (plan, draw, bias) in enumerate(self._tasks(pub)):
                bits[index] = plan.in_batches(draw, rng)
                methods.add(plan.method)
                biases.append(bias)
                bar.update()
        bits, registers = bits.reshape(*pub.shape, *bits.shape[1:]), {}
        for register in circuit.cregs:
            own = bits[..., [circuit.find_bit(bit).index for bit in register]]
            packed = np.packbits(own, axis=-1, bitorder="little")[..., ::-1]
            registers[register.name] = BitArray(packed.copy(), register.size)
        metadata = {
            "shots": pub.shots,
            "circuit_metadata": circuit.metadata,
            "method": " and ".join(sorted(methods)),
            "noisy": self._noise is not None,
            "bias": max(biases),
        }
        return SamplerPubResult(DataBin(**registers, shape=pub.shape), metadata)

    def _tasks(self, pub: SamplerPub) -> Iterator[_Task]:
        layers = None
        if self._noise is None:
            with suppress(NotRecognisedError):
                layers = read_layers(pub.circuit)
        for values in bindings(pub):
            yield self._on_labels(pub, layers, values) if layers else self._on_gates(pub, values)

    def _on_labels(
        self, pub: SamplerPub, layers: RecognisedLayers, values: dict[Parameter, float]
    ) -> _Task:
        """Our own gates, on k levels a vertex however many qubits hold them."""
        circuit, problem = pub.circuit, layers.problem
        model = qaoa_model(problem, layers.angles(values))
        plan = plan_shots(model, pub.shots, method=self._method)
        table = problem.encoding.bits(problem.k)
        holders = {q: (v, b) for v, on in enumerate(layers.qubits) for b, q in enumerate(on)}
        read = {clbit: holders[q] for clbit, q in layers.measured.items() if q in holders}
        if not layers.measured:
            raise MaxKCutError("The circuit measures nothing. Call its measure_all() first.")

        def draw(count: int, rng: np.random.Generator) -> Bits:
            labels = plan.labels(Models.of(model), count, rng)
            bits = np.zeros((count, circuit.num_clbits), dtype=bool)
            for clbit, (vertex, bit) in read.items():
                bits[:, clbit] = table[labels[:, vertex], bit]
            return bits

        return _Task(plan, draw)

    def _on_gates(self, pub: SamplerPub, values: dict[Parameter, float]) -> _Task:
        """Any gates. Under noise, each shot draws its faults first and has a model of its own."""
        circuit = pub.circuit.assign_parameters(values) if values else pub.circuit
        reading = self._read(circuit, self._noise).within(_BIAS_OF_ONE_SHOT / pub.shots**0.5)
        ideal, varies = reading.ideal, reading.noisy
        plan = plan_shots(
            ideal, pub.shots, varies=varies, active=reading.active, method=self._method
        )

        def draw(count: int, rng: np.random.Generator) -> Bits:
            models = reading.models(reading.draw(count, rng)) if varies else Models.of(ideal)
            return reading.read_bits(plan.labels(models, count, rng), rng)

        return _Task(plan, draw, float(reading.bias(reading.edges).max(initial=0)))
