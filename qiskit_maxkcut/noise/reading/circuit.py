"""A measured circuit and a backend's noise, read as random `QuditModel`s on one graph."""

import copy
import gc
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial, reduce

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy.sparse import csr_array, vstack

from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.qudits import QuditModel
from qiskit_maxkcut.noise.calibration import Backend, DeviceNoise, read_noise
from qiskit_maxkcut.noise.calibration.channels import READOUT
from qiskit_maxkcut.noise.reading.draws import Bits, ModelBuilder, fewest_levels
from qiskit_maxkcut.noise.reading.faults import Faults, place_faults, words
from qiskit_maxkcut.noise.reading.frame import Frame, on_vertices, pull_back
from qiskit_maxkcut.noise.reading.gates import NoisyGate, noisy_gates
from qiskit_maxkcut.noise.reading.layers import SortedTerms, sort_into_layers
from qiskit_maxkcut.noise.reading.rotations import to_rotations

_WIDEST_VERTEX = 8
# Beyond this many qubits no statevector fits, so layers with next to no gates are of no use.
_STATEVECTOR_QUBITS = 32
_SPARE_LAYERS = 64
# Reading gate by gate may add layers until their number times the statevector's size is this.
_SMALL_WORK = 2**17
# What the misfits on an edge's ends, added in quadrature, may do to its chance of being cut.
# benchmarks/reading.py checks this against density matrices.
_BIAS_PER_MISFIT = 0.15
_FAULTS_AT_ONCE = 2**16
_BATCH_BYTES = 64 * 10**6
_MOST_IN_A_BATCH = 4096


class Reading:
    """What `read_circuit` makes of a circuit. Each draw of the faults is a model on one graph.

    Attributes:
        num_vertices: The vertices asked for, and after them any that hold ancillas.
        edges: Shape (edges, 2), the lower vertex first.
        p: The number of layers.
        active: Shape (p, edges). Where it is False, the table of phases is all ones.
        qubits: Shape (vertices, m): the qubits on which each vertex is measured, or −1.
        clbits: Likewise, the classical bit of each of those, or −1.
        readout: Shape (vertices, m, 2): the chance of misreading each when it is 0 and when it is
            1. The models leave that out.
        rates: The rate of each fault, in order of time.
        sources: The source of each fault, as a position in `SOURCES`.
        origins: Shape (faults, 2): the two qubits where each arises, or the only one and −1.
        noise: What the faults were read from.
    """

    def __init__(
        self,
        frame: Frame,
        layers: SortedTerms,
        faults: Faults,
        qubits: IntArray,
        clbits: IntArray,
        num_clbits: int,
        noise: DeviceNoise | None,
    ) -> None:
        self.qubits, self.clbits, self._num_clbits, self.noise = qubits, clbits, num_clbits, noise
        self.num_vertices, self.p = len(qubits), layers.p
        self._builder = ModelBuilder(layers, qubits)
        self.edges, self.active = self._builder.edges, self._builder.active
        self._model_bytes = 16 * self.p * (len(qubits) + len(self.edges)) * 4 ** qubits.shape[1]
        require_memory(
            6 * self._model_bytes,
            f"The circuit's {self.p} layers on vertices of {qubits.shape[1]} qubits",
            "Use fewer labels or layers.",
        )
        self.readout = np.zeros((*qubits.shape, 2))
        if noise:
            self.readout[clbits >= 0] = [noise.misreadings(q) for q in qubits[clbits >= 0].tolist()]
        self._signs = words(frame.signs, frame.num_qubits, z_first=True)
        self._read_by_gate: Callable[[], Reading | None] | None = None
        self._left_out: tuple[int, ...] = ()
        self._keep(faults)

    def _keep(self, faults: Faults) -> None:
        self._faults, self.rates = faults, faults.rates
        self.sources, self.origins = faults.sources, faults.origins

    def without(self, *sources: int) -> "Reading":
        """The same reading with no noise from these positions in `SOURCES`."""
        other = copy.copy(self)
        vars(other).pop("_faultless", None)
        other._keep(self._faults.part(~np.isin(self.sources, sources)))
        other.readout = self.readout * (READOUT not in sources)
        other._left_out += sources
        return other

    def bias(self, edges: IntArray) -> FloatArray:
        """How far each edge's chance of being cut may be off, since faults were moved.

        It is 0 unless the transpiler's rewriting turned Pauli faults into faults of other kinds.
        """
        moved = self._faults.part(self._faults.misfits > 0)
        on_vertex = np.sqrt(moved.misfits @ self._hits(moved))
        return np.minimum(_BIAS_PER_MISFIT * on_vertex[edges].sum(axis=1), 0.5)

    def within(self, tolerance: float) -> "Reading":
        """This reading if its mean `bias` is within ``tolerance``, or else one without any.

        That one is read gate by gate, which may add layers. A circuit too large for those keeps
        this reading.
        """
        vertices = np.arange(self.num_vertices).repeat(2).reshape(-1, 2)
        if self.bias(self.edges if len(self.edges) else vertices).mean() <= tolerance:
            return self
        return self._by_gate.without(*self._left_out) if self._by_gate else self

    @cached_property
    def _by_gate(self) -> "Reading | None":
        return self._read_by_gate() if self._read_by_gate else None

    @property
    def noisy(self) -> bool:
        """Whether there are faults to draw. Misreadings do not count."""
        return len(self.rates) > 0

    @property
    def levels(self) -> int:
        """The levels of a vertex: one for each code, or without faults for each that is reached."""
        return self.codes.shape[1]

    @property
    def codes(self) -> IntArray:
        """Shape (vertices, levels): the code that each level is measured as."""
        return self._faultless[1]

    @property
    def ideal(self) -> QuditModel:
        """The model in which no fault strikes."""
        return self._faultless[0][0]

    @property
    def batch_size(self) -> int:
        """How many models to build at once."""
        return min(max(1, _BATCH_BYTES // self._model_bytes), _MOST_IN_A_BATCH)

    @cached_property
    def _faultless(self) -> tuple[Models, IntArray]:
        models = self._builder.build(np.zeros((1, len(self._signs)), dtype=bool))
        if not self.noisy:
            return fewest_levels(models)
        return models, np.tile(np.arange(models.states.shape[2]), (self.num_vertices, 1))

    def draw(self, count: int, rng: np.random.Generator) -> Bits:
        """For each of ``count`` runs, a row of the signs that its faults flip."""
        return self.flips(self.strikes(rng.poisson(self.rates.sum(), count), rng))

    def strikes(self, numbers: IntArray, rng: np.random.Generator) -> list[IntArray]:
        """For each of ``numbers``, that many faults drawn by their rates."""
        total = np.cumsum(self.rates)
        picks = np.searchsorted(total, rng.random(numbers.sum()) * total[-1:].sum())
        return np.split(picks, np.cumsum(numbers))[:-1]

    def flips(self, strikes: Sequence[IntArray]) -> Bits:
        """The signs that each set of faults flips. Each set must be in a random order."""
        return self._faults.flips(strikes, self._signs)

    def models(self, flips: Bits) -> Models:
        """The model of each row of signs."""
        if self.noisy:
            return self._builder.build(flips)
        one = self._faultless[0]
        arrays = one.states, one.phases, one.unitaries
        return Models(self.edges, *(np.broadcast_to(a, (len(flips), *a.shape[1:])) for a in arrays))

    def read_bits(self, levels: IntArray, rng: np.random.Generator) -> Bits:
        """The circuit's classical bits, misreadings included, for each row of measured levels."""
        codes = self.codes[np.arange(self.num_vertices), levels]
        true = (codes[..., None] >> np.arange(self.clbits.shape[1]) & 1).astype(bool)
        if self.readout.any():
            chances = np.where(true, self.readout[..., 1], self.readout[..., 0])
            true ^= rng.random(true.shape) < chances
        bits = np.zeros((len(levels), self._num_clbits), dtype=bool)
        bits[:, self.clbits[self.clbits >= 0]] = true[:, self.clbits >= 0]
        return bits

    def hits(self) -> csr_array:
        """Shape (faults, vertices): whether a fault acts on a vertex."""
        return self._hits(self._faults)

    def _hits(self, faults: Faults) -> csr_array:
        support = np.bitwise_or(*np.hsplit(faults.paulis, 2))
        blocks = np.array_split(support, len(support) // _FAULTS_AT_ONCE + 1)
        return vstack([csr_array(on_vertices(block, self.qubits) > 0) for block in blocks], "csr")


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Reading keeps millions of small objects, and the collector's scans would double its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_garbage_collection()
def read_circuit(
    circuit: QuantumCircuit,
    backend: Backend = None,
    *,
    idle: bool = True,
    vertices: Sequence[Sequence[int]] | IntArray | None = None,
) -> Reading:
    """Read a circuit's own gates as layers on a graph, with the faults that may strike them.

    Args:
        circuit: A bound circuit that is measured at its end.
        backend: Whose noise to read, as for `read_noise`. None for no noise.
        idle: As for `read_noise`.
        vertices: For each vertex, the positions in ``circuit.clbits`` of its bits, lowest first.
            By default the measured bits in their order, grouped so that the layers are fewest.

    Returns:
        The reading.

    >>> pair = QuantumCircuit(2)
    >>> _ = pair.h([0, 1]), pair.rzz(0.8, 0, 1), pair.rx(0.3, [0, 1]), pair.measure_all()
    >>> reading = read_circuit(pair)
    >>> reading.edges.tolist(), reading.p, reading.levels
    ([[0, 1]], 1, 2)
    """
    noise = read_noise(backend, idle)
    gates, measured = noisy_gates(check_circuit(circuit), noise)
    if vertices is None:
        groupings = _groupings(sorted(measured))
    else:
        groupings = [_checked(np.array(vertices, dtype=np.int64), measured)]
    reading = _read(circuit, noise, gates, measured, groupings, None)
    if reading is None:
        raise TooLargeError(
            "The circuit's gates do not form layers on a graph, and it has too many qubits to be "
            "read without them. Ancillas that many edges share do this, as in the 'toffoli' "
            "synthesis: use 'cx' or 'rzz'."
        )
    if reading._faults.misfits.any():
        own = reading.clbits[(reading.clbits >= 0).any(axis=1)]
        most = max(reading.p, _SMALL_WORK >> reading.qubits.size)
        reading._read_by_gate = partial(_read, circuit, noise, gates, measured, [own], most)
    return reading


@_without_garbage_collection()
def _read(
    circuit: QuantumCircuit,
    noise: DeviceNoise | None,
    gates: list[NoisyGate],
    measured: dict[int, int],
    groupings: list[IntArray],
    layers_by_gate: int | None,
) -> Reading | None:
    """The reading by the best grouping. Given a most number of layers, it goes gate by gate."""
    wanted = {measured[clbit] for clbit in groupings[0].ravel().tolist() if clbit >= 0}
    written, moved = to_rotations(gates, wanted, by_gate=layers_by_gate is not None)
    frame = pull_back(written, circuit.num_qubits, wanted)
    live = reduce(int.__or__, (p.x | p.z for p in frame.rotations + frame.stabilisers))
    ancillas = [q for q in range(circuit.num_qubits) if live >> q & 1 and q not in wanted]
    qubit_of = np.full(circuit.num_clbits + 1, -1)
    qubit_of[list(measured)] = list(measured.values())
    placings = [
        np.concatenate([qubit_of[clbits], _in_rows(ancillas, clbits.shape[1])])
        for clbits in groupings
    ]
    most: float = math.inf
    if (width := len(wanted) + len(ancillas)) > _STATEVECTOR_QUBITS:
        most = max(_SPARE_LAYERS, len(frame.angles) / width)  # A mixer rotates every qubit.
    if (best := _shallowest(frame, placings, layers_by_gate or most)) is None:
        return None
    chosen, layers = best
    clbits = np.full_like(placings[chosen], -1)
    clbits[: len(groupings[chosen])] = groupings[chosen]
    faults = place_faults(moved, frame)
    return Reading(frame, layers, faults, placings[chosen], clbits, circuit.num_clbits, noise)


def check_circuit(circuit: object) -> QuantumCircuit:
    """Return ``circuit`` if it is one."""
    if not isinstance(circuit, QuantumCircuit):
        raise MaxKCutError(
            f"circuit must be a QuantumCircuit, got {type(circuit).__name__}. "
            "device_circuit makes one."
        )
    return circuit


def _in_rows(items: list[int], width: int) -> IntArray:
    return np.array(items + [-1] * (-len(items) % width), dtype=np.int64).reshape(-1, width)


def _groupings(clbits: list[int]) -> list[IntArray]:
    """Each way to cut the bits into equal vertices. Bits left over may be measured ancillas."""
    widths = range(1, min(len(clbits), _WIDEST_VERTEX) + 1)
    return [_in_rows(clbits, m) for m in widths if len(clbits) % m in (0, m - 1)]


def _checked(clbits: IntArray, measured: dict[int, int]) -> IntArray:
    if missing := sorted(set(clbits.ravel().tolist()) - set(measured)):
        raise MaxKCutError(
            f"The circuit measures nothing into {len(missing)} of the labels' bits, first of all "
            f"bit {missing[0]}. Measure every label qubit, as device_circuit does."
        )
    if clbits.shape[1] > _WIDEST_VERTEX:
        raise TooLargeError(
            f"A circuit can be read with up to {_WIDEST_VERTEX} qubits a vertex, and this one has "
            f"{clbits.shape[1]}. Use the binary encoding, or fewer labels."
        )
    return clbits


def _shallowest(
    frame: Frame, placings: list[IntArray], most_layers: float
) -> tuple[int, SortedTerms] | None:
    """The placing with the least qubits a vertex times layers, which is what evaluation costs."""
    # A wrong placing runs into many layers, so small bounds are tried first.
    best, bound = None, 4 if len(placings) > 1 else math.inf
    while True:
        is_last = bound >= most_layers * placings[-1].shape[1]
        for index, qubits in enumerate(placings):
            most = min(bound / qubits.shape[1], most_layers)
            if most >= 1 and (layers := sort_into_layers(frame, qubits, most)):
                best, bound = (index, layers), layers.p * qubits.shape[1] - 1
        if best or is_last:
            return best
        bound *= 4
