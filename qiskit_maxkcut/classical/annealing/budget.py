"""How much of its time, or of its sweeps, a search has used."""

import math
import threading
from time import perf_counter


class Budget:
    """A number of sweeps. Nothing in it depends on the clock."""

    def __init__(self, sweeps: float, stop: threading.Event) -> None:
        self._sweeps, self._done, self._stop = sweeps, 0, stop

    def sweeps(self) -> float:
        """How many sweeps the whole budget is worth."""
        return self._sweeps

    def record(self, sweeps: int, seconds: float) -> None:
        """Note that ``sweeps`` were made, and how long they took."""
        self._done += sweeps

    def used(self) -> float:
        """The share that is gone, which is infinite once the search must stop at once."""
        return math.inf if self._stop.is_set() else self._done / self._sweeps

    def solved(self) -> None:
        """Note that no cut can be better. Other searches go on, or a race would pick the winner."""


class TimeBudget(Budget):
    """The time from now until ``deadline``, a reading of `time.perf_counter`."""

    def __init__(self, deadline: float, stop: threading.Event) -> None:
        super().__init__(1, stop)
        self._start = perf_counter()
        self._seconds = max(deadline - self._start, 1e-9)
        self._sweeping = 0.0

    def sweeps(self) -> float:
        return self._seconds * self._done / self._sweeping if self._sweeping else 1.0

    def record(self, sweeps: int, seconds: float) -> None:
        self._done += sweeps
        self._sweeping += seconds

    def used(self) -> float:
        share = (perf_counter() - self._start) / self._seconds
        return math.inf if share >= 1 or self._stop.is_set() else share

    def solved(self) -> None:
        self._stop.set()
