"""A ``Target`` as plain data, and back."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any

from qiskit.circuit import Gate, Instruction, ParameterExpression
from qiskit.circuit.controlflow import get_control_flow_name_mapping
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target

_MOST_QUBITS = 100_000


def target_data(target: Target) -> dict[str, Any]:
    """A target's qubits, and each instruction with its qubits, error and seconds."""
    instructions = []
    for name in sorted(target.operation_names):
        operation: Any = target.operation_from_name(name)
        entry: dict[str, Any] = {"name": name}
        if not isinstance(operation, type):
            entry["width"] = operation.num_qubits
            if (params := operation.params) and not isinstance(params[0], ParameterExpression):
                entry["fixed"] = [operation.name, *map(float, params)]
            entry["on"] = [
                [on and list(on), *(finite(known, field) for field in ("error", "duration"))]
                for on, known in target[name].items()
            ]
        instructions.append(entry)
    return {
        "num_qubits": target.num_qubits,
        "dt": target.dt,
        "timing": vars(target.timing_constraints()),
        "lifetimes": [[finite(q, "t1"), finite(q, "t2")] for q in target.qubit_properties or ()],
        "instructions": instructions,
    }


def target_from(data: Mapping[str, Any]) -> Target:
    """The target that `target_data` describes. A gate that Qiskit lacks keeps only its name."""
    count = data["num_qubits"]
    if count is not None:
        (count,) = qubits_below(_MOST_QUBITS, [count])
    lifetimes = [
        QubitProperties(*(number(f"T1 and T2 of qubit {qubit}", t) or None for t in (t1, t2)))
        for qubit, (t1, t2) in enumerate(data["lifetimes"])
    ]
    target = Target(
        num_qubits=count,
        dt=number("dt", data["dt"]) or None,
        qubit_properties=lifetimes or None,
        **data["timing"],
    )
    standard, names = get_standard_gate_name_mapping(), {e["name"] for e in data["instructions"]}
    for entry in data["instructions"]:
        name = entry["name"]
        if "on" not in entry:
            target.add_instruction(get_control_flow_name_mapping().get(name, Gate), name=name)
            continue
        kind, *params = entry.get("fixed", [name])
        operation = standard.get(kind) or Instruction(name, entry["width"], 0, [])
        if params and kind in standard:
            operation = type(operation)(*params)
        known = {}
        for on, error, seconds in entry["on"]:
            what = f"of {name} on qubits {on}"
            error, seconds = number(f"The error {what}", error, 1), number(f"Time {what}", seconds)
            known[None if on is None else qubits_below(count, on)] = (
                None if error is seconds is None else InstructionProperties(seconds, error)
            )
        is_fractional = name == "rzz" and not params and None not in known and "cz" in names
        bounds = [(0, math.pi / 2)] if is_fractional else None
        target.add_instruction(operation, known, name=name, angle_bounds=bounds)
    return target


def finite(known: object, field: str) -> float | None:
    """A property's value, or None if it is missing or not finite."""
    value = getattr(known, field, None)
    return float(value) if value is not None and math.isfinite(value) else None


def number(what: str, value: Any, most: float = 1e100) -> Any:
    """``value`` if it is None, or a number from 0 to ``most``."""
    if value is None or (isinstance(value, int | float) and 0 <= value <= most):
        return value
    limit = f"from 0 to {most:g}" if most == 1 else "that is not negative"
    raise ValueError(f"{what} must be a number {limit}, got {reprlib.repr(value)}")


def qubits_below(count: int, qubits: Any) -> tuple[int, ...]:
    """``qubits`` if they are different ones of a device of ``count``."""
    if len(set(qubits)) < len(qubits) or any(
        type(qubit) is not int or not 0 <= qubit < count for qubit in qubits
    ):
        raise ValueError(f"expected different qubits below {count}, got {reprlib.repr(qubits)}")
    return tuple(qubits)
