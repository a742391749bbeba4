"""How many threads compiled kernels run on."""

import os


def thread_count() -> int:
    """``NUMBA_NUM_THREADS`` if it is set, otherwise the cores this process may use."""
    setting = os.environ.get("NUMBA_NUM_THREADS", "")
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
