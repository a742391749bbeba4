"""What every benchmark shares: options, timing, peak memory and the results page."""

import argparse
import csv
import os
import platform
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil

from qiskit_maxkcut.model.files import write_atomically

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "benchmarks" / "results"


def option_parser(description: str | None, *, data: bool = False) -> argparse.ArgumentParser:
    """A parser with ``--quick``, and with ``--data`` for a benchmark that reads outside files."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small cases; nothing is stored")
    if data:
        parser.add_argument("--data", type=Path, help="a folder of outside graphs and values")
    return parser


def read_table(path: Path) -> list[dict[str, str]]:
    """The rows of a CSV file."""
    with path.open(newline="") as lines:
        return list(csv.DictReader(lines))


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of several runs. The caller warms ``work`` up."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage would count the parent's peak too.
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e9
    return psutil.Process().memory_info().rss / 1e9


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float, float]:
    """(result, seconds, peak GB) of a module-level function run in a new interpreter."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_measure, function, *arguments).result()


def _measure(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float, float]:
    start = time.perf_counter()
    result = function(*arguments)
    return result, time.perf_counter() - start, peak_gigabytes()


class Report:
    """A Markdown page, printed as it grows and kept in results/<name>.md unless ``quick``."""

    def __init__(self, name: str, quick: bool) -> None:
        self._path = None if quick else RESULTS / f"{name}.md"
        self._blocks: list[str] = []
        flags = " --data DATA" * ("--data" in sys.argv) + " --long" * ("--long" in sys.argv)
        self.text(f"`python benchmarks/{Path(sys.argv[0]).name}{flags}` on {_hardware()}.")

    def text(self, paragraph: str) -> None:
        """Add a paragraph: what is measured, and how."""
        print(paragraph + "\n", flush=True)
        self._blocks.append(paragraph)
        if self._path:
            write_atomically(self._path, "\n\n".join(self._blocks) + "\n")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Add a table."""
        lines = [header, ["---"] * len(header), *rows]
        self.text("\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines))


def _hardware() -> str:
    processor, details = platform.machine(), Path("/proc/cpuinfo")
    if details.exists() and "model name" in details.read_text():
        processor = details.read_text().split("model name")[1].splitlines()[0].strip(" \t:")
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}"
    )
