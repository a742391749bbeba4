"""A device's noise: the rates of each gate's faults, of waiting, and of misreadings."""

import copy
import math
import statistics
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from qiskit.circuit import Delay, Gate, Instruction
from qiskit.transpiler import InstructionProperties, Target

from qiskit_maxkcut.graphs.readers.source import reading
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.checks import check_positive
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike, check_document, write_document
from qiskit_maxkcut.noise.calibration import channels
from qiskit_maxkcut.noise.calibration.channels import IDLING, READOUT, SOURCES, source_of
from qiskit_maxkcut.noise.calibration.targets import (
    finite,
    number,
    qubits_below,
    target_data,
    target_from,
)

Qubits = tuple[int, ...]
# A position in `SOURCES`, and the qubits where it acts in rising order, or none for all others.
Place = tuple[int, Qubits]

_VERSION = 1
# IBM lists an error of 1 for a gate that failed its calibration.
DEAD = 1.0
# These need no error: devices do them in software, or not in the course of our circuits.
_FREE = {"rz", "p", "u1", "z", "s", "sdg", "t", "tdg", "id", "delay", "reset"}
_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class DeviceNoise:
    """The noise that a calibration implies, split as Aer's device model splits it.

    An error, T1 or T2 that the calibration lacks is taken as the median of its kind.

    Attributes:
        target: The gates, with their errors and durations, and the qubits' T1 and T2.
        name: The backend's name, for messages.
        idle: Whether qubits decohere while they wait for others.
        scale: A factor on the rate of every fault, misreadings included.
        readout: A qubit's chance of being misread when it is 0 and when it is 1, where the
            calibration gives both.
        factors: Further factors on the rates at single places, as `fit_noise` finds them.
        fit: What else `fit_noise` found, as plain data.
    """

    target: Target = field(repr=False)
    name: str
    idle: bool = True
    scale: float = 1.0
    readout: Mapping[int, tuple[float, float]] = field(
        default_factory=dict, repr=False, kw_only=True
    )
    factors: Mapping[Place, float] = field(default_factory=dict, repr=False, kw_only=True)
    fit: Mapping[str, Any] | None = field(default=None, repr=False, kw_only=True)

    def gate_rates(self, gate: Instruction, qubits: Qubits) -> FloatArray | None:
        """The faults after a gate, or before a measurement. None if there are none."""
        if not self._has(gate.name, qubits):
            raise MaxKCutError(
                f"{self.name} has no {gate.name!r} on qubits {list(qubits)}, so its noise is "
                "unknown. Transpile the circuit for this backend, as device_circuit does."
            )
        rates = self._rates(gate, qubits)
        return None if rates is None else self._factor(source_of(gate.name, qubits), qubits) * rates

    def is_exclusive(self, gate: Instruction, qubits: Qubits) -> bool:
        """Whether only the first of a gate's faults to strike counts."""
        return False

    def waiting_rates(self, qubit: int, seconds: float, is_delay: bool) -> FloatArray:
        """The faults of a qubit that waits, by a ``delay`` instruction or for other qubits."""
        fidelities = channels.relaxation(*self._lifetimes(qubit, is_delay), seconds)
        return self._factor(IDLING, (qubit,)) * channels.independent_rates(fidelities)

    def misreadings(self, qubit: int) -> FloatArray:
        """The chance that a qubit is misread when it is 0, and when it is 1."""
        chances = np.array(self._misreadings(qubit), dtype=float)
        total = chances.sum()
        if not 0 < total < 1:
            return chances
        return chances * (1 - (1 - total) ** self._factor(READOUT, (qubit,))) / total

    def duration(self, name: str, qubits: Qubits) -> float:
        """The seconds that an instruction takes, or 0 if the calibration does not say."""
        return finite(self._properties(name, qubits), "duration") or 0.0

    @property
    def dead(self) -> set[Place]:
        """The places with a gate or a measurement that the calibration lists as dead."""
        return {_place(name, on) for name, on, error in self._errors() if error >= DEAD}

    def mended(self, places: Collection[Place] | None = None) -> "DeviceNoise":
        """The same noise with dead gates, all or those at ``places``, as good as the median."""
        chosen = self.dead if places is None else self.dead.intersection(places)

        def mend(name: str, on: Qubits, error: float) -> float:
            is_chosen = error >= DEAD and _place(name, on) in chosen
            return (self._median(name, len(on)) or 0.0) if is_chosen else error

        readout = {q: each for q, each in self.readout.items() if (READOUT, (q,)) not in chosen}
        return replace(self, target=self._changed(mend), readout=readout)

    @cached_property
    def routing_target(self) -> Target:
        """`target` with the `factors` folded into its errors, for a router to follow."""

        def scaled(name: str, on: Qubits, error: float) -> float:
            factor = self._factor(source_of(name, on), on) / self.scale
            return error if error >= DEAD else min(factor * error, 0.75)

        return self._changed(scaled) if self.factors else self.target

    def warn_of_gaps(self, used: Iterable[tuple[str, Qubits]]) -> None:
        """Warn if any of these instructions is listed as dead, or lacks its calibration."""
        errors = {key: finite(self._properties(*key), "error") for key in sorted(used)}
        if dead := [key for key, error in errors.items() if (error or 0) >= DEAD]:
            warnings.warn(
                f"{self.name} lists as dead, with an error of 1: {_listed(dead)}. They are taken "
                "to scramble their qubits. Route around them, as device_circuit does. If they did "
                "work, use the calibration of that day, or fit_noise.",
                stacklevel=2,
            )
        missing = [key for key, error in errors.items() if error is None and key[0] not in _FREE]
        for kind in ("t1", "t2") if self.target.qubit_properties else ():
            qubits = sorted({qubit for _, on in errors for qubit in on})
            lacking = [q for q in qubits if not getattr(self._qubit(q), kind, None)]
            missing += [(kind.upper(), (q,)) for q in lacking if self._medians.get(kind)]
        if missing:
            warnings.warn(
                f"The calibration of {self.name} is missing for {_listed(missing)}. Each is taken "
                "as the median of its kind, or as perfect if no others of its kind are known.",
                stacklevel=2,
            )

    def save(self, path: PathLike) -> None:
        """Write this noise as JSON, which `read_noise` reads."""
        write_document(path, "noise", _VERSION, self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """This noise as plain data, with its format's name and version."""
        measured = [on[0] for on in self.target.get("measure", {}) if on]
        readout = {qubit: self._stated_misreadings(qubit) for qubit in measured}
        return noise_data(self.name, target_data(self.target)) | {
            "idle": bool(self.idle),
            "scale": self.scale,
            "readout": [[q, *map(float, each)] for q, each in readout.items() if each],
            "factors": [[SOURCES[s], list(on), value] for (s, on), value in self.factors.items()],
            "fit": self.fit,
        }

    @staticmethod
    def from_dict(data: Mapping[str, Any], name: str = "The noise") -> "DeviceNoise":
        """The noise that `to_dict` gave. Messages speak of the data by ``name``."""
        data = check_document(name, data, "noise", _VERSION)
        with reading(name, "a calibration"):
            target = target_from(data)
            if not isinstance(data["idle"], bool) or not isinstance(data["fit"], Mapping | None):
                raise ValueError('"idle" must be true or false, and "fit" an object or null')
            fields = target, str(data["name"]), data["idle"], check_positive("scale", data["scale"])
            count = target.num_qubits or 0
            readout = {qubits_below(count, [q])[0]: _chances(two) for q, *two in data["readout"]}
            factors = {
                (SOURCES.index(source), qubits_below(2**63, on)): float(number("A factor", value))
                for source, on, value in data["factors"]
            }
            more: Any = {"readout": readout, "factors": factors, "fit": data["fit"]}
            if data["model"] is None:
                return DeviceNoise(*fields, **more)
            return AerNoise(*fields, _checked_model(data["model"]), **more)

    def _factor(self, source: int, qubits: Qubits) -> float:
        usual = self.factors.get((source, ()), 1.0)
        return self.scale * self.factors.get((source, tuple(sorted(qubits))), usual)

    def _has(self, name: str, qubits: Qubits) -> bool:
        return any(self.target.instruction_supported(name, on) for on in (qubits, qubits[::-1]))

    def _properties(self, name: str, qubits: Qubits) -> Any:
        """A coupler that is calibrated in one direction is taken to be as good in the other."""
        known = self.target.get(name, {})
        found = [known[on] for on in (qubits, qubits[::-1], None) if known.get(on)]
        return min(found, key=lambda each: finite(each, "error") is None, default=None)

    def _errors(self) -> Iterator[tuple[str, Qubits, float]]:
        for name in self.target.operation_names:
            for on, known in self.target[name].items():
                if on and (error := finite(known, "error")) is not None:
                    yield name, on, error

    def _changed(self, change: Callable[[str, Qubits, float], float]) -> Target:
        target = copy.deepcopy(self.target)
        for name, on, error in self._errors():
            if (new := change(name, on, error)) != error:
                known = InstructionProperties(target[name][on].duration, new)
                target.update_instruction_properties(name, on, known)
        return target

    @cached_property
    def _medians(self) -> dict[object, float]:
        """Of T1, of T2, of each instruction's errors, and of those of each source."""
        values: dict[object, list[float]] = {}
        for name, on, error in self._errors():
            for kind in (name,) if name in _FREE else (name, source_of(name, on)):
                values.setdefault(kind, []).extend([error] * (error < DEAD))
        for kind in ("t1", "t2"):
            each = (getattr(known, kind, None) for known in self.target.qubit_properties or ())
            values[kind] = list(filter(None, each))
        return {kind: statistics.median(each) for kind, each in values.items() if each}

    def _median(self, name: str, width: int) -> float | None:
        alike = None if name in _FREE else self._medians.get(source_of(name, (0,) * width))
        return self._medians.get(name, alike)

    def _error(self, name: str, qubits: Qubits) -> float:
        error = finite(self._properties(name, qubits), "error")
        return (self._median(name, len(qubits)) or 0.0) if error is None else error

    def _rates(self, gate: Instruction, qubits: Qubits) -> FloatArray | None:
        """Relaxation for the gate's duration, and depolarising noise for the rest of its error."""
        error, seconds = self._error(gate.name, qubits), self.duration(gate.name, qubits)
        if not isinstance(gate, Gate) or not (error or seconds):
            return None
        each = [channels.relaxation(*self._lifetimes(qubit, False), seconds) for qubit in qubits]
        fidelities, size = reduce(np.multiply.outer, each), 2 ** len(qubits)
        relaxed = (size * fidelities.mean() + 1) / (size + 1)
        if error > 1 - relaxed and size * relaxed > 1:
            fidelities.flat[1:] *= 1 - size * (error - 1 + relaxed) / (size * relaxed - 1)
        return channels.independent_rates(fidelities)

    def _qubit(self, qubit: int) -> Any:
        known = self.target.qubit_properties or ()
        return known[qubit] if qubit < len(known) else None

    def _lifetimes(self, qubit: int, is_delay: bool) -> tuple[float, float]:
        t1, t2 = (
            getattr(self._qubit(qubit), kind, None) or self._medians.get(kind, math.inf)
            for kind in ("t1", "t2")
        )
        return t1, t2

    def _stated_misreadings(self, qubit: int) -> tuple[float, float] | None:
        known = self._properties("measure", (qubit,))
        if qubit not in self.readout and hasattr(known, "prob_meas1_prep0"):
            return known.prob_meas1_prep0, known.prob_meas0_prep1
        return self.readout.get(qubit)

    def _misreadings(self, qubit: int) -> tuple[float, float]:
        error = self._error("measure", (qubit,))
        return self._stated_misreadings(qubit) or (error, error)


@dataclass(frozen=True, eq=False)
class AerNoise(DeviceNoise):
    """The noise of an Aer ``NoiseModel``, or of the tables that were stored of one."""

    model: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        # Aer has no public way to look up one error.
        tables = self.model if isinstance(self.model, dict) else self._tables_of(self.model)
        vars(self).update(_tables=tables, _read={})

    def _tables_of(self, model: Any) -> dict[str, Any]:
        """Errors by gate and qubits, misreadings by qubits, and T1 and T2 during delays."""
        delays = []
        for added in model._custom_noise_passes:
            if not hasattr(added, "_t1s") or tuple(added._ops) != (Delay,):
                raise self._unreadable("a noise pass other than relaxation during delays")
            delays = list(zip(added._t1s, added._t2s, strict=True))
        if any(len(qubits) > 1 for qubits in model._local_readout_errors):
            raise self._unreadable("a joint readout error on several qubits")
        errors = {(key, ()): error for key, error in model._default_quantum_errors.items()}
        for key, local in model._local_quantum_errors.items():
            errors |= {(key, on): error for on, error in local.items()}
        readout = {(): model._default_readout_error, **model._local_readout_errors}
        chances = {on: each.probabilities for on, each in readout.items() if each is not None}
        misread = {on: (float(each[0, 1]), float(each[1, 0])) for on, each in chances.items()}
        return {"errors": errors, "readout": misread, "delays": delays}

    def is_exclusive(self, gate: Instruction, qubits: Qubits) -> bool:
        fidelities = self._fidelities(gate.label or gate.name, qubits)
        return fidelities is not None and channels.exact_rates(fidelities)[1]

    def warn_of_gaps(self, used: Iterable[tuple[str, Qubits]]) -> None:
        """What a noise model leaves out is meant to be perfect, so only dead gates count."""
        errors = ((key, finite(self._properties(*key), "error")) for key in used)
        super().warn_of_gaps([key for key, error in errors if (error or 0) >= DEAD])

    def to_dict(self) -> dict[str, Any]:
        tables = vars(self)["_tables"]
        errors = [(key, on, self._fidelities(key, on)) for key, on in tables["errors"]]
        model = {
            "errors": [[key, list(on), np.asarray(each).tolist()] for key, on, each in errors],
            "readout": [[list(on), *each] for on, each in tables["readout"].items()],
            "delays": [[float(t) if t < math.inf else None for t in q] for q in tables["delays"]],
        }
        return super().to_dict() | {"model": model}

    def _has(self, name: str, qubits: Qubits) -> bool:
        # Aer's gates work on any qubits, though its target is only as wide as a statevector.
        return self.target.instruction_supported(name, qubits if self._is_wired else None)

    @cached_property
    def _is_wired(self) -> bool:
        return self.target.build_coupling_map() is not None

    def _rates(self, gate: Instruction, qubits: Qubits) -> FloatArray | None:
        fidelities = self._fidelities(gate.label or gate.name, qubits)
        return None if fidelities is None else channels.exact_rates(fidelities)[0]

    def _fidelities(self, key: str, qubits: Qubits) -> FloatArray | None:
        errors, read = vars(self)["_tables"]["errors"], vars(self)["_read"]
        if (error := errors.get((key, qubits), errors.get((key, ())))) is None:
            return None
        if id(error) not in read:
            is_table = isinstance(error, np.ndarray)
            read[id(error)] = error if is_table else channels.aer_fidelities(error)
        if (fidelities := read[id(error)]) is None:
            raise self._unreadable(f"an error on {key!r} that is not made of Paulis")
        if qubits and fidelities.ndim != len(qubits):
            raise self._unreadable(f"an error of another width than {key!r}")
        return fidelities

    def _lifetimes(self, qubit: int, is_delay: bool) -> tuple[float, float]:
        delays = vars(self)["_tables"]["delays"]
        if not is_delay:
            return super()._lifetimes(qubit, is_delay)
        return delays[qubit] if qubit < len(delays) else (math.inf, math.inf)

    def _misreadings(self, qubit: int) -> tuple[float, float]:
        readout = vars(self)["_tables"]["readout"]
        return self.readout.get(qubit) or readout.get((qubit,), readout.get((), (0, 0)))

    def _unreadable(self, what: str) -> MaxKCutError:
        return MaxKCutError(
            f"The noise model of {self.name} has {what}, which cannot be read as Pauli noise. "
            "Simulate the circuit with Aer."
        )


def noise_data(name: str, target: Mapping[str, Any]) -> dict[str, Any]:
    """What `DeviceNoise.from_dict` takes for the noise of a target, given as `target_data` does."""
    head = {"format": "qiskit-maxkcut/noise", "version": _VERSION, "name": name}
    rest: Any = {"readout": [], "factors": [], "fit": None, "model": None}
    return {**head, "idle": True, "scale": 1.0, **target, **rest}


def _checked_model(model: Mapping[str, Any]) -> dict[str, Any]:
    errors = {(key, tuple(on)): np.array(each, dtype=float) for key, on, each in model["errors"]}
    for (key, _), table in errors.items():
        if table.shape not in ((4,), (4, 4)) or not (abs(table) < 1.001).all():
            raise ValueError(f"the error of {key} must be 4 or 4 × 4 numbers from -1 to 1")
    return {
        "errors": errors,
        "readout": {tuple(on): _chances(two) for on, *two in model["readout"]},
        "delays": [
            (number("T1", t1) or math.inf, number("T2", t2) or math.inf)
            for t1, t2 in model["delays"]
        ],
    }


def _chances(two: list[Any]) -> tuple[float, float]:
    zero, one = (float(number("A chance of misreading", chance, 1)) for chance in two)
    return zero, one


def _place(name: str, qubits: Qubits) -> Place:
    return source_of(name, qubits), tuple(sorted(qubits))


def _listed(keys: list[tuple[str, Qubits]]) -> str:
    """For instance, "cz on qubits (1, 2), (4, 5); sx on qubits 7"."""
    places: dict[str, list[str]] = {}
    for name, on in keys:
        places.setdefault(name, []).append(str(on if len(on) > 1 else on[0]))
    return "; ".join(
        f"{name} on qubits {', '.join(each[:_MOST_NAMED])}"
        + f" and {len(each) - _MOST_NAMED} more" * (len(each) > _MOST_NAMED)
        for name, each in places.items()
    )
