"""Find the outcomes in Qiskit's results, and in the JSON of those and of IBM's jobs.

A file's ``__type__`` and ``__module__`` fields are passed over, so nothing that it names is run.
"""

import base64
import io
import math
import zlib
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult
from qiskit.result import Result

from qiskit_maxkcut.experiments.counts.outcomes import Outcomes, is_key, keyed_outcomes
from qiskit_maxkcut.experiments.saved import unpacked_bits
from qiskit_maxkcut.graphs.readers.source import inflated
from qiskit_maxkcut.model.checks import is_a

_NOTES = {"shots", "backend_name", "job_id", "creg_sizes", "memory_slots"}
_NOTES |= {"circuit_metadata", "num_randomizations"}
_ASIDES = ("metadata", "header", "passthrough_data")
_FLIPS = "measurement_flips."


def find_outcomes(node: Any, notes: Mapping[str, Any]) -> Iterator[Outcomes]:
    """The outcomes of each circuit in ``node``, and of each set of parameters of a sweep."""
    node = _plain(node)
    if isinstance(node, list | tuple) and node and isinstance(node[0], str) and is_key(node[0]):
        yield keyed_outcomes(node, None, notes)
    elif isinstance(node, list | tuple):
        for item in node:
            yield from find_outcomes(item, notes)
    elif isinstance(node, Mapping) and _is_register(node):  # A bare array's order is not known.
        yield from _from_registers({"#0": node}, notes)
    elif not isinstance(node, Mapping) or not node:
        return
    elif all(map(_is_register, map(_plain, node.values()))):
        yield from _from_registers(node, notes)
    elif any(is_key(key) and np.isscalar(node[key]) for key in islice(node, 5)):
        stated = {"shots": shots} if (shots := getattr(node, "shots", None)) else {}
        yield keyed_outcomes(list(node), list(node.values()), {**notes, **stated})
    else:
        for part in (node, *map(node.get, _ASIDES)):
            if isinstance(part, Mapping):
                notes = {**notes, **{name: part[name] for name in _NOTES & part.keys()}}
        yield from find_outcomes(_parts(node), notes)


def _plain(node: Any) -> Any:
    """An object in the shape that its JSON has."""
    if isinstance(node, Mapping):
        return node.get("__value__", node)
    if isinstance(node, Result):
        return node.to_dict()
    if isinstance(node, BitArray):
        return {"array": node.array, "num_bits": node.num_bits}
    if isinstance(node, PubResult):
        return {"data": node.data, "metadata": node.metadata}
    if hasattr(node, "quasi_dists"):
        return {"quasi_dists": node.quasi_dists, "metadata": node.metadata}
    if is_a(node, "qiskit_ibm_runtime.results", "QuantumProgramResult"):
        return {"data": [dict(item) for item in node], "passthrough_data": node.passthrough_data}
    if isinstance(node, DataBin) or is_a(node, "pandas", "Series"):
        return dict(node.items())
    is_text = isinstance(node, np.ndarray) and node.dtype.kind == "U"
    return list(node) if is_text or isinstance(node, PrimitiveResult) else node


def _parts(node: Mapping[str, Any]) -> list[Any]:
    """Where to look further. Metadata that is listed apart from its outcomes is put with them."""
    if "counts" in node:
        return [node["counts"]]
    if "quasi_dists" in node:
        listed = node.get("metadata") or []
        each = enumerate(node["quasi_dists"])
        return [{"counts": x, "metadata": listed[i] if i < len(listed) else {}} for i, x in each]
    passed = node.get("passthrough_data")
    if sampler := isinstance(passed, Mapping) and passed.get("post_processor"):
        listed = sampler.get("circuits_metadata") or [None] * len(node["data"])
        twirls = bool(sampler.get("twirling"))
        each_item = zip(node["data"], listed, strict=True)
        return [
            {"data": item, "circuit_metadata": metadata, "num_randomizations": twirls}
            for item, metadata in each_item
        ]
    return [value for name, value in node.items() if name not in _ASIDES]


def _is_register(node: Any) -> bool:
    if isinstance(node, Mapping):
        return "samples" in node or ("array" in node and "num_bits" in node) or "dtype" in node
    return isinstance(node, np.ndarray) and node.dtype == bool and node.ndim > 1


def _from_registers(given: Mapping[str, Any], notes: Mapping[str, Any]) -> Iterator[Outcomes]:
    """Each register's bits have the shape (..., shots, size)."""
    plain = {name: _plain(register) for name, register in given.items()}
    has_sizes = all(
        "num_bits" in x for x in plain.values() if isinstance(x, dict) and "samples" in x
    )
    arrays = {name: _bits(register) for name, register in plain.items()}
    flips = {name: arrays.pop(name) for name in list(arrays) if name.startswith(_FLIPS)}
    arrays = {name: bits ^ flips.get(_FLIPS + name, False) for name, bits in arrays.items()}
    # The executor's bits are not yet gathered: their first axis runs over the twirls.
    if flips or notes.get("num_randomizations") is True:
        for name, bits in arrays.items():
            if bits.ndim > 2:
                notes = {**notes, "num_randomizations": len(bits)}
                shape = (*bits.shape[1:-2], -1, bits.shape[-1])
                arrays[name] = np.moveaxis(bits, 0, -3).reshape(shape)
    (shape,) = {bits.shape[:-1] for bits in arrays.values()}
    for place in np.ndindex(shape[:-1] if math.prod(shape) else ()):
        yield Outcomes({name: bits[place] for name, bits in arrays.items()}, has_sizes, None, notes)


def _bits(register: Any) -> np.ndarray:
    if isinstance(register, np.ndarray):
        return register
    if "samples" in register:  # IBM's REST interface: a hex number for each shot.
        samples = np.array(register["samples"], dtype=object)
        width = {"memory_slots": register.get("num_bits")}
        (bits,) = keyed_outcomes(samples.ravel().tolist(), None, width).registers.values()
        return bits.reshape(*samples.shape, -1)
    if "array" in register:  # A BitArray: bytes, the highest first.
        packed = _plain(register["array"])
        if isinstance(packed, str):
            packed = np.load(io.BytesIO(inflated(packed)), allow_pickle=False)
        lowest_first = np.asarray(packed, np.uint8)[..., ::-1]
        size = min(register["num_bits"], 8 * lowest_first.shape[-1])
        return np.unpackbits(lowest_first, axis=-1, count=size, bitorder="little").view(bool)
    if register["dtype"] != "bool":
        raise ValueError(f"it holds numbers of type {register['dtype']}, not bits")
    try:
        data = inflated(register["data"])
    except zlib.error:  # The executor's tensors are compressed only from its version 2 on.
        data = base64.b64decode(register["data"])
    return unpacked_bits(data, register["shape"])
