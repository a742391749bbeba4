"""OpenQASM 3, out and back, without the ways in which Qiskit's own route changes a circuit.

Qiskit rounds angles near fractions of π, applies an expression twice if it is passed to a custom
gate, sorts parameters 10 and 11 before 2, and forgets a layout. So the text holds only standard
gates and names that sort, and a comment keeps the rest.
"""

import json
import re
from collections.abc import Callable
from typing import Any

from qiskit import qasm3
from qiskit.circuit import (
    CircuitInstruction,
    Parameter,
    ParameterExpression,
    ParameterVector,
    ParameterVectorElement,
    QuantumCircuit,
    QuantumRegister,
)
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import MissingOptionalLibraryError, QiskitError
from qiskit.transpiler import Layout, TranspileLayout

from qiskit_maxkcut.model.checks import check_integer
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import check_version

_VERSION = 1
_MARK = "// qiskit-maxkcut/qasm "
# A power, a function, or a whole number too long to read. Qiskit's importer takes only + − × ÷.
_UNREADABLE = re.compile(r"\*\*|\w\(|(?<![\w.])\d{19}")
_LONGEST_VECTOR = 10**6


def to_qasm3(circuit: QuantumCircuit) -> str:
    """Write a circuit, bound or not, as OpenQASM 3 that means the same up to a global phase.

    Any OpenQASM 3 reader takes the text, and Qiskit's gives the parameters in their old order.
    `from_qasm3` also restores their names, and a routed circuit's width and layout.

    Args:
        circuit: Any circuit. Custom gates, ours included, are written out in standard ones.

    Returns:
        The program's text.

    Raises:
        MaxKCutError: If an unbound angle takes more than + − × ÷, as it does once an ansatz is
            routed for fractional gates. Bind it first, or use QPY.

    >>> from qiskit_maxkcut import MaxKCutProblem, qaoa_ansatz
    >>> text = to_qasm3(qaoa_ansatz(MaxKCutProblem([("a", "b")], k=3), p=1))
    >>> [line for line in text.splitlines() if line.startswith("input")]
    ['input float[64] p0_beta_0;', 'input float[64] p1_gamma_0;']
    """
    if not isinstance(circuit, QuantumCircuit):
        raise MaxKCutError(f"circuit must be a QuantumCircuit, got {type(circuit).__name__}.")
    old = list(circuit.parameters)
    new = [Parameter(f"p{i:0{len(str(len(old) - 1))}}_{_ascii(p.name)}") for i, p in enumerate(old)]
    flat = _rewritten(circuit, _written_out)
    flat.assign_parameters(dict(zip(old, new, strict=True)), inplace=True, strict=False)
    # One that has no effect is still an input, so that the others keep their places.
    for parameter in set(new) - set(flat.parameters):
        flat.global_phase += 0 * parameter
    try:
        text = qasm3.dumps(flat, disable_constants=True)
    except QiskitError as error:
        raise MaxKCutError(f"OpenQASM 3 cannot hold this circuit: {error.message}") from error
    names = [
        [each.vector.name, each.index] if isinstance(each, ParameterVectorElement) else each.name
        for each in old
    ]
    note: dict[str, Any] = {"version": _VERSION, "parameters": names}
    if layout := circuit.layout:
        note["layout"] = {
            "inputs": len(layout.final_index_layout()),
            "initial": layout.initial_index_layout(),
            "permutation": layout.routing_permutation(),
        }
    return f"{text}{_MARK}{json.dumps(note)}\n"


def from_qasm3(text: str) -> QuantumCircuit:
    """Read what `to_qasm3` or ``maxkcut circuit -o`` wrote, or any program without parameters.

    Args:
        text: The program's text.

    Returns:
        The circuit in standard gates, with the names and order of its parameters and its layout.
        `MaxKCutEstimator` simulates it like any other circuit, so use QPY for large graphs.

    >>> from qiskit_maxkcut import MaxKCutProblem, qaoa_ansatz
    >>> text = to_qasm3(qaoa_ansatz(MaxKCutProblem([("a", "b")], k=2), p=11))
    >>> [parameter.name for parameter in from_qasm3(text).parameters][9:12]
    ['β[9]', 'β[10]', 'γ[0]']
    """
    if not isinstance(text, str):
        raise MaxKCutError(
            f"text must be a program, such as Path(file).read_text(), got {type(text).__name__}."
        )
    if not (text := text.removeprefix("\ufeff")).strip():
        raise MaxKCutError("text must be an OpenQASM 3 program, got an empty one.")
    try:
        circuit = qasm3.loads(text)
    except MissingOptionalLibraryError:
        raise MaxKCutError("Reading OpenQASM 3 needs: pip install qiskit-qasm3-import") from None
    except Exception as error:  # The parser and the importer raise errors of many kinds.
        reason = str(error) or "its syntax is wrong"
        raise MaxKCutError(f"The text is not OpenQASM 3 that Qiskit can read: {reason}") from error
    lines = map(str.strip, text.splitlines())
    notes = [line.removeprefix(_MARK) for line in lines if line.startswith(_MARK)]
    if not notes:
        if circuit.num_parameters:
            raise MaxKCutError(
                "This program has parameters and was not written by to_qasm3, so their order is "
                "not known. Write it with to_qasm3, or read it with qiskit.qasm3.loads and bind "
                "them by name."
            )
        return circuit
    try:
        (note,) = map(json.loads, notes)
        check_version("it", note["version"], _VERSION)
        return _restored(circuit, note)
    except (LookupError, TypeError, ValueError, RecursionError, QiskitError) as error:
        cause = f"The comment {_MARK.strip()!r} does not fit the program: {error}"
        raise MaxKCutError(cause) from error


def _restored(loaded: QuantumCircuit, note: dict[str, Any]) -> QuantumCircuit:
    standard = get_standard_gate_name_mapping()

    def as_standard(step: CircuitInstruction) -> CircuitInstruction:
        """The importer makes custom gates of those that are not in stdgates.inc, such as RZZ."""
        known = standard.get(step.name)
        if step.is_standard_gate() or getattr(step.operation, "definition", None) is None:
            return step
        return step.replace(operation=known.base_class(*step.params)) if known else step

    circuit = _rewritten(loaded, as_standard)
    circuit.assign_parameters(_parameters(note["parameters"]), inplace=True)
    if "layout" not in note:
        return circuit
    initial, permutation = note["layout"]["initial"], note["layout"]["permutation"]
    width = len(initial)
    if not sorted(initial) == sorted(permutation) == list(range(width)):
        raise ValueError("its layout is no permutation.")
    # The importer adds qubits only up to the highest that is used.
    wide = QuantumCircuit(QuantumRegister(width, "q"), circuit.clbits, *circuit.cregs)
    wide.compose(circuit, range(circuit.num_qubits), inplace=True)
    wide._layout = TranspileLayout(
        Layout(dict(zip(wide.qubits, initial, strict=True))),
        {qubit: index for index, qubit in enumerate(wide.qubits)},
        Layout(dict(zip(wide.qubits, permutation, strict=True))),
        check_integer("its inputs", note["layout"]["inputs"], 0, width),
        list(wide.qubits),
    )
    return wide


def _parameters(names: list[Any]) -> list[Parameter]:
    lengths: dict[str, int] = {}
    for vector, index in (name for name in names if not isinstance(name, str)):
        length = check_integer("an index", index, 0, _LONGEST_VECTOR) + 1
        lengths[vector] = max(lengths.get(vector, 0), length)
    vectors = {name: ParameterVector(name, length) for name, length in lengths.items()}
    return [Parameter(n) if isinstance(n, str) else vectors[n[0]][n[1]] for n in names]


def _rewritten(
    circuit: QuantumCircuit,
    change: Callable[[CircuitInstruction], CircuitInstruction | QuantumCircuit],
) -> QuantumCircuit:
    """The circuit with ``change`` applied to each instruction, also inside branches."""
    result = circuit.copy_empty_like()
    for step in circuit.data:
        if step.is_control_flow():
            blocks = [_rewritten(block, change) for block in step.operation.blocks]
            result.append(step.replace(operation=step.operation.replace_blocks(blocks)))
        elif isinstance(changed := change(step), QuantumCircuit):
            result.compose(changed, step.qubits, step.clbits, inplace=True)
        else:
            result.append(changed)
    return result


def _written_out(step: CircuitInstruction) -> CircuitInstruction | QuantumCircuit:
    if not step.is_standard_gate() and getattr(step.operation, "definition", None) is not None:
        return _rewritten(step.operation.definition, _written_out)
    for angle in step.params:
        if isinstance(angle, ParameterExpression) and _UNREADABLE.search(str(angle)):
            # Look again without the names, which may hold any text.
            plain = angle.subs({p: Parameter(f"p{i}") for i, p in enumerate(angle.parameters)})
            if _UNREADABLE.search(str(plain)):
                raise MaxKCutError(
                    f"The unbound angle {str(angle)[:80]} would not come back from OpenQASM 3, "
                    "where Qiskit reads only + − × ÷. An ansatz routed for fractional gates has "
                    "such angles. Bind the parameters first, or save the circuit with qiskit.qpy."
                )
    return step


def _ascii(name: str) -> str:
    spelt = name.replace("β", "beta").replace("γ", "gamma").replace("θ", "theta")
    return "_".join(re.findall("[A-Za-z0-9]+", spelt))
