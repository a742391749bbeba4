"""The keys and values of counts, as bits and whole numbers of shots."""

import re
import reprlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from qiskit_maxkcut.model.arrays import IntArray
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.runners.run import Bits

_KEY = re.compile(r"0[xX][\da-fA-F]+|0b[01]+|\d[\d ]*", re.A)
_SUM_TOLERANCE = 0.01


@dataclass
class Outcomes:
    """What one circuit measured.

    Attributes:
        registers: For each register, lowest first, its bits: shape (outcomes, size), lowest first.
        has_sizes: False if the outcomes were numbers, which leave out their leading zeros.
        values: The count or probability of each outcome. None if each is one shot.
        notes: What the result says besides, such as ``shots``, ``job_id`` and ``creg_sizes``.
    """

    registers: dict[str, Bits]
    has_sizes: bool
    values: Sequence[Any] | None
    notes: Mapping[str, Any]

    def shot_rows(self, shots: int | None) -> IntArray:
        """For each shot, the row of its outcome. Probabilities are spread over ``shots``."""
        outcomes = len(next(iter(self.registers.values())))
        values = np.ones(outcomes) if self.values is None else _numbers(self.values)
        is_whole = (values == values.round()).all() and values.min(initial=0) >= 0
        if abs(values.sum() - 1) < _SUM_TOLERANCE and self.values is not None:
            values = _as_counts(values, shots or self.notes.get("shots"))
        elif not is_whole:
            raise MaxKCutError(
                "Expected counts, which are whole and not negative, or probabilities that add up "
                f"to 1. Got {reprlib.repr(self.values)}, which add up to {values.sum():.6g}."
            )
        total = float(values.sum())
        if total < 2 or shots not in (None, total):
            expected = "at least 2" if total < 2 else f"shots={shots}"
            raise MaxKCutError(f"The counts add up to {total:.0f} shots, not {expected}.")
        width = sum(bits.shape[1] for bits in self.registers.values())
        require_memory(int(total) * (4 * width + 50), f"{total:.0f} shots", "Score fewer at once.")
        rows = np.repeat(np.arange(outcomes), values.astype(np.int64))
        # Counts are shuffled, so that any stretch of their shots is a fair draw.
        return rows if self.values is None else np.random.default_rng(0).permutation(rows)


def is_key(key: object) -> bool:
    """Whether this could be an outcome: bits, or a number in base 2, 10 or 16."""
    return _KEY.fullmatch(key) is not None if isinstance(key, str) else isinstance(key, Integral)


def keyed_outcomes(
    keys: Sequence[Any], values: Sequence[Any] | None, notes: Mapping[str, Any]
) -> Outcomes:
    """Read keys in Qiskit's order, whose last character or lowest digit is classical bit 0."""
    first = keys[0]
    if isinstance(first, str) and re.fullmatch("[01][01 ]*", first):
        # All keys are checked at once against the first, as there may be millions.
        is_even = set(map(type, keys)) <= {str, np.str_} and set(map(len, keys)) == {len(first)}
        text = np.frombuffer("".join(keys).encode("ascii", "replace") if is_even else b"", np.uint8)
        rows = text.reshape(-1, len(first))
        if is_even and (rows | 1 == rows[0] | 1).all() and not (text == ord("!")).any():
            spans = [found.span() for found in re.finditer("[01]+", first)][::-1]
            parts = (rows[:, start:end][:, ::-1] == ord("1") for start, end in spans)
            return Outcomes({f"#{i}": bits for i, bits in enumerate(parts)}, True, values, notes)
    numbers = _key_numbers(keys)
    stated = notes.get("creg_sizes") or [("#0", notes.get("memory_slots") or 0)]
    sizes = [size for _, size in stated]
    has_sizes = sum(sizes) >= max(max(numbers).bit_length(), 1)
    stated = stated if has_sizes else [("#0", max(max(numbers).bit_length(), 1))]
    ends = np.cumsum([size for _, size in stated])
    require_memory(2 * len(numbers) * int(ends[-1]), "These counts", "Check their keys.")
    length = (int(ends[-1]) + 7) // 8
    packed = np.frombuffer(b"".join([x.to_bytes(length, "little") for x in numbers]), np.uint8)
    bits = np.unpackbits(packed.reshape(-1, length), axis=1, bitorder="little").view(bool)
    named = zip((name for name, _ in stated), np.split(bits, ends, axis=1), strict=False)
    return Outcomes(dict(named), has_sizes, values, notes)


def _key_numbers(keys: Sequence[Any]) -> list[int]:
    """Keys of one kind: integers, or their text with 0x, 0b, or neither as JSON writes them."""
    spelling = re.compile(r"0[xX][\da-fA-F]+|0b[01]+|0|[1-9]\d{0,3999}", re.A)
    texts = [str(key) for key in keys]
    prefix = texts[0][:2] if texts[0][1:2].isalpha() else ""
    odd = [x for x in texts if not spelling.fullmatch(x) or x.isdigit() == bool(prefix)]
    is_text = isinstance(keys[0], str)
    if odd or (is_text and not any(text.strip("01") for text in texts)):
        unlike = [x for x in texts if len(x) != len(texts[0]) or x.strip("01 ")] or texts[::-1]
        raise MaxKCutError(
            "The keys must all be bitstrings of one length, or all be hex or integers, got "
            f"{reprlib.repr(keys[0])} and {reprlib.repr((odd if prefix else unlike)[0])}. If a "
            "spreadsheet took the bits for numbers and cut off zeros, save them again as text."
        )
    return [int(text, 0) for text in texts]


def _numbers(values: Sequence[Any]) -> np.ndarray:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(np.nan)
    if array.ndim != 1 or not (np.abs(array) < 2**53).all():
        raise MaxKCutError(f"Each count must be a finite number, got {reprlib.repr(values)}.")
    return array


def _as_counts(chances: np.ndarray, shots: object) -> np.ndarray:
    if not isinstance(shots, Integral) or not 0 < int(shots) < 2**53:
        raise MaxKCutError(
            "These are probabilities, and their error depends on the number of shots. Give that "
            "as shots= (--shots)."
        )
    if chances.min() < -1e-9:
        from qiskit.result import QuasiDistribution

        warnings.warn(
            "Some probabilities are negative, so their readout was mitigated. The nearest true "
            "probabilities were scored, and they may do better than the calibration predicts.",
            stacklevel=4,
        )
        nearest = QuasiDistribution(dict(enumerate(chances))).nearest_probability_distribution()
        chances = np.array([nearest.get(row, 0) for row in range(len(chances))])
    # Rounding the running sum keeps the total, and gives rare outcomes their share.
    running = np.cumsum(chances.clip(0))
    return np.diff((running * int(shots) / running[-1]).round(), prepend=0)
