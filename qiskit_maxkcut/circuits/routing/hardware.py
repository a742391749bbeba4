"""What of a backend can be used: its working qubits and couplers, and their errors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np
import rustworkx as rx
from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.transpiler import InstructionProperties, Target

from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.errors import MaxKCutError

# IBM reports an error of 1 for a gate that failed its calibration.
_FAULTY_ERROR = 1.0
_ONE_QUBIT_GATES = ("sx", "r", "u2", "u3", "u", "x")
FIXED_GATES = ("cx", "cz", "ecr")


Qubits = tuple[int, ...]


class Calibrated(Protocol):
    """What routing needs of a `DeviceNoise`, whose folder it may not import."""

    @property
    def name(self) -> str: ...
    @property
    def routing_target(self) -> Target: ...


Device: TypeAlias = BackendV2 | Target | Calibrated


@dataclass(frozen=True)
class Chip:
    """A device's working couplers, without direction, as ``couplers[a][b] = error``.

    An error includes one one-qubit gate at each end, as a routed circuit has about that many.
    Chips with the same couplers and errors are equal, so a search on one serves the other.
    """

    couplers: dict[int, dict[int, float]] = field(hash=False)
    readout_errors: tuple[float, ...]
    target: Target = field(compare=False)

    @classmethod
    def from_target(cls, target: Target) -> "Chip | None":
        """The chip of a working target, or None if every pair of qubits is coupled."""
        couplers: dict[int, dict[int, float]] = {}
        own: dict = next((target[name] for name in _ONE_QUBIT_GATES if name in target), {})
        for name in target.operation_names:
            gate = target.operation_from_name(name)
            if not isinstance(gate, Gate) or gate.num_qubits != 2:
                continue
            if None in target[name]:
                return None
            for (a, b), properties in target[name].items():
                error = _error(properties) + _error(own.get((a,))) + _error(own.get((b,)))
                error = min(error, couplers.get(a, {}).get(b, error))
                couplers.setdefault(a, {})[b] = couplers.setdefault(b, {})[a] = error
        if all(len(row) == len(couplers) - 1 for row in couplers.values()):
            return None
        readout = target.get("measure", {})
        errors = [_error(readout.get((qubit,))) for qubit in range(target.num_qubits)]
        # Targets list their gates in no fixed order, and a seed must give one result.
        ordered = {a: dict(sorted(row.items())) for a, row in sorted(couplers.items())}
        return cls(ordered, tuple(errors), target)

    def summed_error(self, circuit: QuantumCircuit) -> float:
        """The errors of a routed circuit's two-qubit gates and measurements, added up."""
        index, total = {qubit: position for position, qubit in enumerate(circuit.qubits)}, 0.0
        for step in circuit.data:
            if step.name == "measure":
                total += self.readout_errors[index[step.qubits[0]]]
            elif len(on := step.qubits) == 2 and not step.is_directive():
                total += max(self.couplers[index[on[0]]][index[on[1]]], 1e-9)
        return total

    @cached_property
    def graph(self) -> rx.PyGraph:
        graph: rx.PyGraph = rx.PyGraph(multigraph=False)
        graph.add_nodes_from(range(len(self.readout_errors)))
        graph.add_edges_from_no_data([(a, b) for a, row in self.couplers.items() for b in row])
        return graph

    @cached_property
    def distances(self) -> FloatArray:
        """The number of couplers between any two qubits."""
        return rx.distance_matrix(self.graph, null_value=np.inf)

    @cached_property
    def median_error(self) -> float:
        """The typical coupler's error, kept above zero so that others can be divided by it."""
        errors = [error for row in self.couplers.values() for error in row.values()]
        return max(float(np.median(errors)), 1e-6)


def target_of(backend: Device) -> Target:
    """A backend's target, which a real device fetches from its server."""
    if isinstance(backend, Target):
        return backend
    if not isinstance(backend, BackendV2) and not hasattr(backend, "routing_target"):
        raise MaxKCutError(
            "backend must be a Qiskit BackendV2 or Target, or a DeviceNoise, got "
            f"{type(backend).__name__}. get_backend('fake_kingston') and read_noise give them."
        )
    try:
        return backend.target if isinstance(backend, BackendV2) else backend.routing_target
    except QiskitError as error:
        raise MaxKCutError(
            f"The gates and calibration of {backend.name} did not load: {error.message} "
            "Nothing was submitted. Try again later."
        ) from error


def working_target(target: Target, *, keep_rzz: bool = True) -> Target:
    """``target`` as routing should see it, and maybe without RZZ.

    Couplers that failed their calibration are removed, as are those of a qubit whose own gates or
    measurement failed. Missing errors are filled in, since Qiskit takes them for zero.
    """
    target = _with_all_errors(target)
    broken = _faulty_qubits(target)
    removed = {
        (name, qubits)
        for name in target.operation_names
        for qubits, properties in target[name].items()
        if qubits
        and len(qubits) == 2
        and (_error(properties) >= _FAULTY_ERROR or not broken.isdisjoint(qubits))
    }
    if not keep_rzz and has_fractional_rzz(target):
        removed |= {("rzz", qubits) for qubits in target["rzz"]}
    return rebuilt_target(target, removed) if removed else target


def _with_all_errors(target: Target) -> Target:
    """Give a gate without an error that of the other direction, or one worse than any known."""
    known: dict[str, dict[frozenset[int], float]] = {}
    missing = []
    for name in sorted(set(target.operation_names) - {"delay", "reset", "rz"}):
        for on, properties in target[name].items():
            kind = "coupler" if on and len(on) == 2 else name
            error = getattr(properties, "error", None)
            if on and error is not None and not math.isnan(error):
                known.setdefault(kind, {}).setdefault(frozenset(on), error)
            elif on:
                missing.append((name, on, kind, getattr(properties, "duration", None)))
    errors = [error for each in known.values() for error in each.values() if error < _FAULTY_ERROR]
    worse = 1 - (1 - max(errors, default=0.5)) ** 2
    filled = {
        (name, on): InstructionProperties(duration, known[kind].get(frozenset(on), worse))
        for name, on, kind, duration in missing
        if kind in known
    }
    return rebuilt_target(target, set(), filled) if filled else target


def rebuilt_target(
    target: Target,
    removed: set[tuple[str, Qubits]],
    changed: Mapping[tuple[str, Qubits], InstructionProperties] = {},
) -> Target:
    """A copy of ``target`` with some gates removed or changed, each given by name and qubits."""
    working = Target(
        description=target.description,
        num_qubits=target.num_qubits,
        dt=target.dt,
        qubit_properties=target.qubit_properties,
        **vars(target.timing_constraints()),
    )
    for name in target.operation_names:
        operation = target.operation_from_name(name)
        kept = {
            on: changed.get((name, on), known)
            for on, known in target[name].items()
            if (name, on) not in removed
        }
        if isinstance(operation, type):
            working.add_instruction(operation, name=name)
        elif kept:
            bounds = [(0, np.pi / 2)] if name == "rzz" else None
            working.add_instruction(operation, kept, name=name, angle_bounds=bounds)
    return working


def require_qubits(needed: int, target: Target, name: str) -> None:
    """Refuse a circuit of ``needed`` qubits unless a working target has as many joined together."""
    if target.num_qubits is None:
        return
    coupling = target.build_coupling_map()
    usable = len(coupling.largest_connected_component()) if coupling else target.num_qubits
    if needed > usable:
        working = f", of which its calibration leaves {usable} connected" * (
            usable < target.num_qubits
        )
        raise MaxKCutError(
            f"The circuit needs {needed} qubits, and {name} has {target.num_qubits}{working}. "
            "Choose a larger backend, or a smaller graph or k: a vertex takes ⌈log₂ k⌉ qubits, "
            "or k if it is one-hot."
        )


def has_fractional_rzz(target: Target) -> bool:
    """Whether RZZ is a calibrated gate of particular couplers, beside a fixed two-qubit gate."""
    return (
        "rzz" in target.operation_names
        and None not in target["rzz"]
        and not set(FIXED_GATES).isdisjoint(target.operation_names)
    )


def _faulty_qubits(target: Target) -> set[int]:
    broken: set[int] = set()
    for name in {*_ONE_QUBIT_GATES, "rz", "measure"} & set(target.operation_names):
        if isinstance(target.operation_from_name(name), Instruction) and None not in target[name]:
            good = {on[0] for on, known in target[name].items() if _error(known) < _FAULTY_ERROR}
            broken |= set(range(target.num_qubits)) - good
    return broken


def _error(properties: object) -> float:
    return getattr(properties, "error", None) or 0.0
