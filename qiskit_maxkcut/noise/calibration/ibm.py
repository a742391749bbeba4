"""IBM's calibrations: a backend's properties, and the table that its website exports."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qiskit.utils import apply_prefix

from qiskit_maxkcut.graphs.readers.source import Source, quoted
from qiskit_maxkcut.noise.calibration.device import DEAD, Qubits, noise_data

# What a column holds, by a pattern in its heading. The headings have changed over the years.
_COLUMNS = {
    "qubit": r"^qubit$",
    "T1": r"^t1 \((u|µ|μ)s\)",
    "T2": r"^t2 \((u|µ|μ)s\)",
    "readout_error": r"^readout (assignment )?error",
    "prob_meas0_prep1": r"meas0 prep1",
    "prob_meas1_prep0": r"meas1 prep0",
    "readout_length": r"^readout length \(ns\)",
    "short": r"^single qubit gate length \(ns\)",
    "long": r"^gate (time|length) \(ns\)",
    "operational": r"^operational",
    "id": r"^id error",
    "rx": r"^rx error",
    "sx": r"\(sx\) error|^sx error",
    "x": r"pauli x error",
    "cx": r"^(cnot|cx) error",
    "ecr": r"^ecr error",
    "cz": r"^cz error",
    "rzz": r"^rzz error",
}
_PAIRED = ("cx", "ecr", "cz", "rzz")
_UNKNOWN = ("", "-", "n/a", "na", "nan", "null", "none", "undefined")
_STATES = {"yes": 1, "true": 1, "no": 0, "false": 0, "": 1}
# "3_4:0.007" or "cx3_4: 7e-3" for a pair, or "4:0.007" for the row's qubit and that one.
_PAIR_ENTRY = re.compile(r"[a-z]*(?:(\d+)_)?(\d+)\s*:\s*(.*)")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")

Values = dict[str, Any]


def properties_data(properties: Mapping[str, Any]) -> dict[str, Any]:
    """The noise, as plain data, in what ``BackendProperties.to_dict`` gives."""
    qubits = [_by_name(values) for values in properties["qubits"]]
    gates = {
        (g["gate"], tuple(g["qubits"])): _by_name(g["parameters"]) for g in properties["gates"]
    }
    return _noise(str(properties.get("backend_name", "the calibration")), qubits, gates)


def table_data(source: Source) -> dict[str, Any]:
    """The noise, as plain data, in a CSV file with a row for each qubit."""
    rows = _rows(source)
    qubits: list[Values] = []
    gates: dict[tuple[str, Qubits], Values] = {}
    for qubit in range(len(rows)):
        if qubit not in rows:
            raise source.error(None, f"there is no row for qubit {qubit}. Export the whole table.")
        line, cells = rows[qubit]
        try:
            qubits.append(_qubit(cells))
            gates |= _gates(qubit, cells, len(rows))
        except ValueError as error:
            raise source.error(line, f"{error}.") from error
    if not any(len(on) == 2 for _, on in gates) and len(rows) > 1:
        raise source.error(None, "it lists no CZ, ECR or CNOT error. Export the whole table.")
    return _noise(Path(source.name).stem.split("_calibrations")[0], qubits, gates)


def _by_name(values: list[Mapping[str, Any]]) -> Values:
    """Each value by its name, with times in seconds. A null or a NaN is left out."""
    times = ("T1", "T2", "gate_length", "readout_length")
    return {
        each["name"]: apply_prefix(float(value), each["unit"].replace("μ", "µ") or "none")
        if each["name"] in times and value
        else value
        for each in values
        if (value := each["value"]) is not None and value == value
    }


def _noise(name: str, qubits: list[Values], gates: dict[tuple[str, Qubits], Values]) -> Values:
    for qubit, values in enumerate(qubits):
        both: Any = [values.get("prob_meas1_prep0"), values.get("prob_meas0_prep1")]
        values["both"] = both if None not in both and values.get("operational", 1) else None
        error, seconds = values.get("readout_error"), values.get("readout_length")
        error = sum(both) / 2 if error is None and values["both"] else error
        gates["measure", (qubit,)] = {"gate_error": error, "gate_length": seconds}
        for free in ("delay", "reset"):
            gates.setdefault((free, (qubit,)), {})
    for (gate, on), values in list(gates.items()):
        if gate in ("cz", "rzz"):  # These have no direction.
            gates.setdefault((gate, on[::-1]), values)
    off = {qubit for qubit, values in enumerate(qubits) if not values.get("operational", 1)}
    entries = defaultdict(list)
    for (gate, on), values in gates.items():
        works = values.get("operational", 1) and (off.isdisjoint(on) or not values)
        error = values.get("gate_error") if works else DEAD
        entries[gate, len(on)].append([list(on), error, values.get("gate_length")])
    target: Values = {
        "num_qubits": len(qubits),
        "dt": None,
        "timing": {},
        "lifetimes": [[values.get("T1"), values.get("T2")] for values in qubits],
        "instructions": [{"name": g, "width": w, "on": on} for (g, w), on in entries.items()],
    }
    readout = [[qubit, *values["both"]] for qubit, values in enumerate(qubits) if values["both"]]
    return noise_data(name, target) | {"readout": readout}


def _rows(source: Source) -> dict[int, tuple[int, dict[str, str]]]:
    """For each qubit, its line and its cells by what they hold."""
    text = re.sub(r"\Asep=.(?=\n)", "", source.text)
    heading = text.lstrip().partition("\n")[0]
    delimiter = max(",;\t", key=heading.count)
    records = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
    lines = [(records.line_num, row) for row in records if "".join(row).strip()]
    headings = (
        [re.sub(r"[-_\s]+", " ", cell).strip().lower() for cell in lines[0][1]] if lines else []
    )
    columns = {
        key: place
        for key, pattern in _COLUMNS.items()
        for place, cell in enumerate(headings)
        if re.search(pattern, cell)
    }
    if not {"qubit", "T1", "T2", "readout_error", "sx"} <= set(columns) or len(lines) < 2:
        raise source.error(
            None,
            "expected a calibration: JSON, or IBM's table with a row for each qubit and the "
            "columns Qubit, T1 (us), T2 (us), Readout assignment error and √x (sx) error. "
            f"Its first line is {quoted(heading)}.",
        )
    rows: dict[int, tuple[int, dict[str, str]]] = {}
    has_decimal_commas = delimiter != "," and bool(_DECIMAL_COMMA.search(text))
    for line, row in lines[1:]:
        if len(row) < len(headings) or "".join(row[len(headings) :]).strip():
            cause = f"it has {len(row)} cells for {len(headings)} columns. It may be cut short."
            raise source.error(line, cause)
        cells = {key: row[place].strip().lower() for key, place in columns.items()}
        if has_decimal_commas:
            cells = {key: _with_decimal_points(cell) for key, cell in cells.items()}
        # The earliest tables left qubit 0 blank.
        label = cells["qubit"].removeprefix("q") or ("" if rows else "0")
        if not re.fullmatch(r"[0-9]{1,9}", label) or int(label) in rows:
            raise source.error(line, f"expected a new qubit's number, got {quoted(label)}.")
        rows[int(label)] = line, cells
    return rows


def _with_decimal_points(cell: str) -> str:
    """Where commas are decimal, the point in 2.280 groups thousands."""
    if re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?", cell):
        cell = cell.replace(".", "")
    return _DECIMAL_COMMA.sub(".", cell)


def _qubit(cells: dict[str, str]) -> Values:
    units = {"T1": 1e-6, "T2": 1e-6, "readout_length": 1e-9, "readout_error": 1.0}
    units |= {"prob_meas0_prep1": 1.0, "prob_meas1_prep0": 1.0}
    if (state := cells.get("operational", "")) not in _STATES:
        raise ValueError(f"Operational must be Yes or No, got {quoted(state)}")
    values = {key: _number(cells.get(key, ""), unit) for key, unit in units.items()}
    return values | {"operational": _STATES[state]}


def _gates(qubit: int, cells: dict[str, str], count: int) -> dict[tuple[str, Qubits], Values]:
    short = _number(cells.get("short", ""), 1e-9)
    # IBM measures one error for all of a qubit's pulses, and some tables list it only once.
    names = ["sx", "x", "id"] + ["rx"] * (cells.get("rx", "") not in _UNKNOWN)
    gates: dict[tuple[str, Qubits], Any] = {("rz", (qubit,)): (0.0, 0.0)}
    for gate in names:
        gates[gate, (qubit,)] = _number(cells.get(gate, cells["sx"])), short
    lengths = _pairs(qubit, cells.get("long", ""), count)
    for gate in _PAIRED:
        for on, error in _pairs(qubit, cells.get(gate, ""), count).items():
            gates[gate, on] = _number(error), _number(lengths.get(on, ""), 1e-9)
    return {key: {"gate_error": e, "gate_length": seconds} for key, (e, seconds) in gates.items()}


def _pairs(qubit: int, cell: str, count: int) -> dict[Qubits, str]:
    pairs: dict[Qubits, str] = {}
    for entry in (each.strip() for each in re.split("[;,]", cell)):
        if found := _PAIR_ENTRY.fullmatch(entry):
            on = int(found[1] or qubit), int(found[2])
            if max(on) >= count:
                raise ValueError(f"qubit {max(on)} has no row, so the table may be cut short")
            pairs[on] = found[3]
        elif entry not in _UNKNOWN:
            raise ValueError(f"expected entries such as 0_1:0.007 or 1:0.007, got {quoted(entry)}")
    return pairs


def _number(cell: str, unit: float = 1.0) -> float | None:
    try:
        return None if cell in _UNKNOWN else float(cell) * unit
    except ValueError:
        raise ValueError(f"expected a number, got {quoted(cell)}") from None
