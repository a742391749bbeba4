"""Run array work in cache-sized pieces on all cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from qiskit_maxkcut.model.threads import thread_count

CHUNK_ENTRIES = 2**18
# Larger rows run one at a time, so that memory does not grow with the number of cores.
_LARGEST_THREADED_ROW = 2**21


def for_each_chunk(work: Callable[[slice], None], num_rows: int, row_entries: float) -> None:
    """Call ``work`` on slices that together cover ``num_rows`` rows."""
    step = max(1, int(CHUNK_ENTRIES // row_entries))
    chunks = [slice(start, start + step) for start in range(0, num_rows, step)]
    threads = min(len(chunks), _threads(row_entries))
    if threads <= 1:
        for chunk in chunks:
            work(chunk)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        list(pool.map(work, chunks))
    finally:
        pool.shutdown(cancel_futures=True)


def entries_in_flight(row_entries: float) -> float:
    """The most entries that `for_each_chunk` works on at once."""
    return _threads(row_entries) * max(row_entries, CHUNK_ENTRIES)


def _threads(row_entries: float) -> int:
    return thread_count() if row_entries <= _LARGEST_THREADED_ROW else 1
