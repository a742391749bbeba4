"""How many threads compiled kernels run on."""

import os
from contextvars import ContextVar

# Set by a sweep's task, which shares the machine with other tasks.
THREAD_LIMIT: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def thread_count() -> int:
    """``NUMBA_NUM_THREADS`` if it is set, otherwise the cores this process may use."""
    if limit := THREAD_LIMIT.get():
        return limit
    setting = os.environ.get("NUMBA_NUM_THREADS", "")
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
