"""Checks on arguments, with one wording for each kind of mistake."""

import math
import numbers
import reprlib
import sys
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.model.errors import MaxKCutError

T = TypeVar("T")


def is_a(value: object, module: str, name: str) -> bool:
    """``isinstance`` without an import: a library that was never loaded did not make the value."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def check_integer(name: str, value: object, minimum: int, maximum: int | None = None) -> int:
    """Return ``value`` as an int if it is a whole number within the limits."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= minimum and (maximum is None or number <= maximum):
            return number
    limits = f"of at least {minimum}" if maximum is None else f"from {minimum} to {maximum}"
    raise MaxKCutError(f"{name} must be an integer {limits}, got {reprlib.repr(value)}.")


def check_k(k: object) -> int:
    """Return the number of labels as an int."""
    return check_integer("k, the number of labels,", k, 2)


def check_seed(seed: object) -> int | None:
    """Return a seed as an int, or None, which asks for fresh randomness."""
    return None if seed is None else check_integer("seed", seed, 0, 2**63 - 1)


def check_positive(name: str, value: object) -> float:
    """Return ``value`` as a float if it is finite and above zero."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if 0 < number < math.inf:
            return number
    raise MaxKCutError(f"{name} must be a finite number above 0, got {reprlib.repr(value)}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if isinstance(value, str) and value in choices:
        return value
    listed = ", ".join(repr(choice) for choice in choices)
    raise MaxKCutError(f"{name} must be one of {listed}, got {reprlib.repr(value)}.")


def check_instance(name: str, value: object, kind: type[T]) -> T:
    """Return ``value`` if it is a ``kind``, one of this package's classes."""
    if isinstance(value, kind):
        return value
    raise MaxKCutError(
        f"{name} must be of type {kind.__name__}, got {type(value).__name__}. "
        f"Build one with qiskit_maxkcut.{kind.__name__}(...)."
    )


def check_finite_array(name: str, values: object, *, allow_complex: bool = False) -> NDArray[Any]:
    """Return a float (or complex) copy of ``values`` if all of them are finite numbers."""
    expected = f"{name} must hold finite {'' if allow_complex else 'real '}numbers"
    try:
        given = np.asarray(values)
        if given.dtype.kind not in ("biufOc" if allow_complex else "biufO"):
            raise TypeError
        array = np.array(given, dtype=complex if allow_complex else float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise MaxKCutError(f"{expected} in a regular array, got {reprlib.repr(values)}.") from None
    if not np.isfinite(array).all():
        position = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        entry = np.atleast_1d(given)[tuple(position)]
        raise MaxKCutError(f"{expected}, got {entry} at position {position}.")
    return array
