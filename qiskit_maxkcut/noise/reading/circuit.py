"""A measured circuit and a backend's noise, read as random `QuditModel`s on one graph."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import compress

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.evaluators.shots.models import Models
from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.qudits import QuditModel
from qiskit_maxkcut.noise.calibration import Backend, DeviceNoise, read_noise
from qiskit_maxkcut.noise.reading.draws import Bits, ModelBuilder, fewest_levels
from qiskit_maxkcut.noise.reading.frame import Frame, pull_back
from qiskit_maxkcut.noise.reading.layers import Layers, sort_into_layers, unpack
from qiskit_maxkcut.noise.reading.steps import READOUT, circuit_steps
from qiskit_maxkcut.noise.reading.turns import to_turns

_WIDEST_VERTEX = 8
# Beyond this many qubits no statevector fits, and beyond this many layers no light cone does.
_STATEVECTOR_QUBITS = 32
_CONE_LAYERS = 64
_BATCH_BYTES = 64 * 10**6
_MOST_IN_A_BATCH = 4096


class Reading:
    """What `read_circuit` makes of a circuit. Each draw of the faults is a model on one graph.

    Attributes:
        num_vertices: The vertices asked for, and after them any that hold ancillas.
        edges: Shape (edges, 2), the lower vertex first.
        p: The number of layers.
        active: Shape (p, edges). Where it is False, the table of phases is all ones.
        clbits: Shape (vertices, m): the classical bit of each of a vertex's qubits, or −1.
        readout: Shape (vertices, m, 2): the chance of misreading each when it is 0 and when it is
            1. The models leave that out.
        rates: The rate of each fault.
        sources: The source of each fault, as a position in `SOURCES`.
    """

    def __init__(
        self,
        frame: Frame,
        layers: Layers,
        qubits: IntArray,
        clbits: IntArray,
        num_clbits: int,
        noise: DeviceNoise | None,
    ) -> None:
        self._layers, self._qubits, self._num_clbits = layers, qubits, num_clbits
        self.num_vertices, self.p, self.clbits = len(qubits), layers.p, clbits
        self._builder = ModelBuilder(layers, qubits)
        self.edges, self.active = self._builder.edges, self._builder.active
        self._model_bytes = 16 * self.p * (len(qubits) + len(self.edges)) * 4 ** qubits.shape[1]
        require_memory(
            4 * self._model_bytes,
            f"The circuit's {self.p} layers on vertices of {qubits.shape[1]} qubits",
            "Use the binary encoding, or fewer labels or layers.",
        )
        self.readout = np.zeros((*qubits.shape, 2))
        if noise:
            self.readout[clbits >= 0] = [noise.misreadings(q) for q in qubits[clbits >= 0].tolist()]
        self.rates = np.array(list(frame.faults.values()), dtype=float)
        self.sources = np.array([source for source, _ in frame.faults], dtype=np.int64)
        self._flips = [flips for _, flips in frame.faults]
        self._num_signs = frame.num_qubits + len(frame.angles)

    def without(self, *sources: int) -> "Reading":
        """The same reading with no noise from these positions in `SOURCES`."""
        other, kept = copy.copy(self), ~np.isin(self.sources, sources)
        vars(other).pop("_faultless", None)
        other.rates, other.sources = self.rates[kept], self.sources[kept]
        other._flips = list(compress(self._flips, kept))
        other.readout = self.readout * (READOUT not in sources)
        return other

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
        models = self._builder.build(np.zeros((1, self._num_signs), dtype=bool))
        if not self.noisy:
            return fewest_levels(models)
        return models, np.tile(np.arange(models.states.shape[2]), (self.num_vertices, 1))

    def draw(self, count: int, rng: np.random.Generator) -> Bits:
        """For each of ``count`` runs, a row of the signs that its faults turn."""
        return self.flips(self.strikes(rng.poisson(self.rates.sum(), count), rng))

    def strikes(self, numbers: IntArray, rng: np.random.Generator) -> list[IntArray]:
        """For each of ``numbers``, that many faults drawn by their rates."""
        total = np.cumsum(self.rates)
        picks = np.searchsorted(total, rng.random(numbers.sum()) * total[-1:].sum())
        return np.split(picks, np.cumsum(numbers))[:-1]

    def flips(self, strikes: Sequence[IntArray]) -> Bits:
        """The signs that each set of faults turns."""
        masks = [reduce(int.__xor__, (self._flips[i] for i in run.tolist()), 0) for run in strikes]
        return unpack(masks, self._num_signs).view(bool)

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

    def hits(self) -> Bits:
        """Shape (faults, vertices): whether a fault turns a sign of a vertex's own."""
        own = [sum(1 << q for q in row if q >= 0) for row in self._qubits.tolist()]
        for term in self._layers.terms:
            if len(term.vertices) == 1 and term.sign is not None:
                own[term.vertices[0]] |= 1 << term.sign
        hits = [bool(flips & mask) for flips in self._flips for mask in own]
        return np.array(hits, dtype=bool).reshape(-1, len(own))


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
    steps, measured = circuit_steps(check_circuit(circuit), noise)
    if vertices is None:
        groupings = _groupings(sorted(measured))
    else:
        groupings = [_checked(np.array(vertices, dtype=np.int64), measured)]
    wanted = {measured[clbit] for clbit in groupings[0].ravel().tolist() if clbit >= 0}
    frame = pull_back(to_turns(steps, wanted), circuit.num_qubits, wanted)
    live = reduce(int.__or__, (p.x | p.z for p in frame.rotations + frame.stabilisers))
    ancillas = [q for q in range(circuit.num_qubits) if live >> q & 1 and q not in wanted]
    qubit_of = np.full(circuit.num_clbits + 1, -1)
    qubit_of[list(measured)] = list(measured.values())
    placings = [
        np.concatenate([qubit_of[clbits], _in_rows(ancillas, clbits.shape[1])])
        for clbits in groupings
    ]
    chosen, layers = _shallowest(frame, placings, len(wanted) + len(ancillas))
    clbits = np.full_like(placings[chosen], -1)
    clbits[: len(groupings[chosen])] = groupings[chosen]
    return Reading(frame, layers, placings[chosen], clbits, circuit.num_clbits, noise)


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


def _shallowest(frame: Frame, placings: list[IntArray], num_qubits: int) -> tuple[int, Layers]:
    """The placing with the least qubits a vertex times layers, which is what evaluation costs."""
    limit = math.inf if num_qubits <= _STATEVECTOR_QUBITS else _CONE_LAYERS
    # A wrong placing runs into many layers, so small bounds are tried first.
    for bound in (4, 12, 36, math.inf) if len(placings) > 1 else (math.inf,):
        best = None
        for index, qubits in enumerate(placings):
            most = min(bound / qubits.shape[1], limit)
            if most >= 1 and (layers := sort_into_layers(frame, qubits, most)):
                best, bound = (index, layers), layers.p * qubits.shape[1] - 1
        if best:
            return best
    raise TooLargeError(
        f"The circuit's gates on {num_qubits} qubits do not form up to {_CONE_LAYERS} layers on a "
        "graph, so it cannot be read. Ancillas that many edges share do this, as in the 'toffoli' "
        "synthesis: use 'cx' or 'rzz'."
    )
