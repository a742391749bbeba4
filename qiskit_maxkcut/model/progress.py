"""One way to show that long work is under way, and how long it has left."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TextIO

from tqdm import tqdm

# The command line sets this, so that a log file gets word too. A sweep's task clears it.
SHOW_PROGRESS: ContextVar[bool | None] = ContextVar("show_progress", default=None)
_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LOG_LINES = 5.0
_TICK_SECONDS = 0.25


class _Bar(tqdm):
    """tqdm's own lock is a semaphore of the system, which a stopped worker would leave behind."""

    @property
    def format_dict(self) -> dict[str, Any]:
        """Work that passes its estimate has no time left, and not less than none."""
        return super().format_dict | {"n": min(self.n, self.total or math.inf)}


_Bar.set_lock(threading.RLock())


class _Log:
    """A stream that cannot redraw a bar, and so gets a line for each update."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._last = stream, ""

    def write(self, text: str) -> None:
        if (line := text.strip()) not in ("", self._last):
            print(line, file=self._stream, flush=True)
            self._last = line

    def flush(self) -> None:
        pass


@contextmanager
def progress_bar(
    label: str, total: float, unit: str | None = None, show: bool | None = None, initial: int = 0
) -> Iterator[Any]:
    """A tqdm bar on standard error: call its ``update`` as the work goes, from any thread.

    Args:
        label: What is being done.
        total: The amount of work, in counted things or in any measure of cost; infinite if unknown.
        unit: The name of one counted thing. Without one, only the share done is shown.
        show: True shows it at once and False never. By default it shows after two seconds,
            on the command line, on a terminal and in a notebook.
        initial: The amount that is done already.
    """
    stream = sys.stderr
    in_notebook = type(stream).__module__.startswith("ipykernel")
    is_live = in_notebook or bool(stream and stream.isatty())
    wanted = SHOW_PROGRESS.get() if show is None else show
    done = "{n_fmt} of {total_fmt} {unit}" if unit else "{percentage:.0f}%"
    layout = "{desc}: " + done + " |{bar}|" * is_live + " {elapsed} gone, {remaining} left{postfix}"
    with _Bar(
        desc=label,
        total=total,
        initial=initial,
        unit=(unit or "").removesuffix("s") + "s",
        bar_format=layout if total < math.inf else "{desc}: {elapsed} gone{postfix}",
        file=stream if is_live else _Log(stream),
        disable=not (is_live if wanted is None else wanted),
        delay=0 if show else _QUIET_SECONDS,
        mininterval=0.2 if is_live else _SECONDS_BETWEEN_LOG_LINES,
        position=None if is_live else 0,  # A nested bar would move the cursor up.
        miniters=0,
        smoothing=0,
        leave=bool(show) or not is_live,
    ) as bar:
        yield bar


@contextmanager
def ticking(
    label: str, seconds: float = math.inf, share_done: Callable[[], float] | None = None
) -> Iterator[None]:
    """A bar that another thread moves, for work that cannot stop to report.

    It shows the share of ``seconds`` that is gone, or ``share_done()`` if that is more.
    """
    start, finished = time.monotonic(), threading.Event()

    def tick() -> None:
        while not finished.wait(_TICK_SECONDS):
            share = max((time.monotonic() - start) / seconds, share_done() if share_done else 0)
            bar.update(min(share, 0.99) - bar.n)

    with progress_bar(label, 1 if share_done or seconds < math.inf else math.inf) as bar:
        (ticker := threading.Thread(target=tick, daemon=True)).start()
        try:
            yield
        finally:
            finished.set()
            ticker.join()
        bar.update(1 - bar.n)
