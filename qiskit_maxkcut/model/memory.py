"""The memory budget that work is checked against before it starts."""

import math
import os
from contextvars import ContextVar
from pathlib import Path

import psutil

from qiskit_maxkcut.model.errors import MaxKCutError, TooLargeError

BUDGET_VARIABLE = "MAXKCUT_MEMORY_GB"
# Set by a sweep's task, which shares the machine with other tasks.
MEMORY_LIMIT: ContextVar[int | None] = ContextVar("memory_limit", default=None)
_USABLE_SHARE = 0.9
# Asking the system costs more than the small evaluations themselves.
_ALWAYS_FITS = 32 * 10**6
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_budget() -> int:
    """Bytes that one computation may take: ``MAXKCUT_MEMORY_GB``, or most of what is free."""
    if (limit := MEMORY_LIMIT.get()) is not None:
        return limit
    setting = os.environ.get(BUDGET_VARIABLE)
    if not setting:
        return int(_USABLE_SHARE * min(psutil.virtual_memory().available, _container_limit()))
    try:
        gigabytes = float(setting)
    except ValueError:
        gigabytes = math.nan
    if not 0 < gigabytes < math.inf:
        raise MaxKCutError(f"{BUDGET_VARIABLE} must be a number above 0, got {setting!r}.")
    return int(gigabytes * 10**9)


def fits_in_memory(num_bytes: float) -> bool:
    """Whether ``num_bytes`` (an int of any size) is within the budget."""
    if num_bytes <= _ALWAYS_FITS and BUDGET_VARIABLE not in os.environ:
        return True
    return num_bytes <= memory_budget()


def require_memory(num_bytes: float, what: str, remedy: str) -> None:
    """Refuse ``what`` unless it fits. ``remedy`` is a sentence naming what would work."""
    if not fits_in_memory(num_bytes):
        raise TooLargeError(
            f"{what} needs {format_bytes(num_bytes)} of memory, and "
            f"{format_bytes(memory_budget())} is available. {remedy}"
        )


def format_bytes(num_bytes: float) -> str:
    """Write a size for people.

    >>> format_bytes(2_500_000_000), format_bytes(16 * 2**2000)
    ('2.5 GB', 'about 10^603 bytes')
    """
    for power, unit in enumerate(("bytes", "kB", "MB", "GB", "TB", "PB")):
        if num_bytes < 999.5 * 1000**power:
            return f"{num_bytes / 1000**power:.3g} {unit}"
    if num_bytes == math.inf:
        return "more than 10^300 bytes"
    return f"about 10^{round(math.log10(num_bytes))} bytes"


def _container_limit() -> float:
    for path in _CONTAINER_LIMITS:
        try:
            return int(Path(path).read_text()) - psutil.Process().memory_info().rss
        except (OSError, ValueError):
            continue
    return math.inf
