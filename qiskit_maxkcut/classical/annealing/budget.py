"""How much of its time, or of its sweeps, a search has used."""

import math
import threading
from time import perf_counter


class Budget:
    """A number of ``sweeps``, or if that is None the time until ``deadline``, by `perf_counter`.

    With sweeps the deadline is infinite, so nothing depends on the clock. ``stop`` ends the search.
    """

    def __init__(self, sweeps: int | None, deadline: float, stop: threading.Event) -> None:
        self._sweeps, self._stop, self._start = sweeps, stop, perf_counter()
        self._seconds = max(deadline - self._start, 1e-9)
        self._done, self._sweeping = 0, 0.0

    def sweeps(self) -> float:
        """How many sweeps the whole budget is worth."""
        if self._sweeps:
            return self._sweeps
        return self._seconds * self._done / self._sweeping if self._sweeping else 1.0

    def record(self, sweeps: int, seconds: float) -> None:
        """Note that ``sweeps`` were made, and how long they took."""
        self._done += sweeps
        self._sweeping += seconds

    def used(self) -> float:
        """The share that is gone, which is infinite once the search must stop at once."""
        time_used = (perf_counter() - self._start) / self._seconds
        if time_used >= 1 or self._stop.is_set():
            return math.inf
        return self._done / self._sweeps if self._sweeps else time_used

    def solved(self) -> None:
        """Note that no cut can be better. With sweeps the others go on, so that no race decides."""
        if not self._sweeps:
            self._stop.set()
