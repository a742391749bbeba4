import json
import subprocess
import sys
import time
from concurrent.futures import Executor, Future

import psutil
import pytest


class InlineExecutor(Executor):
    """Runs each task as it is submitted, and remembers which it ran."""

    def __init__(self):
        self.tasks = []

    def submit(self, function, /, *arguments):
        self.tasks.append(arguments[0])
        future = Future()
        future.set_result(function(*arguments))
        return future


@pytest.fixture
def inline():
    return InlineExecutor()


@pytest.fixture(scope="session")
def long_grid():
    """Enough tasks that a run can be caught midway."""
    return {
        "method": ["dsatur", "anneal"],
        "k": [3, 4],
        "degree": [5, 8],
        "n": 300,
        "seed": list(range(1, 13)),
        "sweeps": 100,
    }


@pytest.fixture(scope="session")
def file_rows():
    """Every line of a sweep's file, read without the package and without its timings."""

    def read(path):
        rows = [json.loads(line) for line in path.read_text().splitlines()]
        return sorted(({**row, "seconds": 0} for row in rows), key=lambda row: row["task"])

    return read


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory, long_grid, file_rows):
    import qiskit_maxkcut as mk

    path = tmp_path_factory.mktemp("sweep") / "whole.jsonl"
    mk.sweep(path, **long_grid, executor=InlineExecutor())
    return file_rows(path)


@pytest.fixture
def killed_midway(tmp_path, long_grid):
    """Start the long grid from a script, kill it after five rows, and return its children."""

    def run(path, **options):
        # No main guard, as in a user's script. The sixth row blocks, so the kill is never late.
        script = tmp_path / "script.py"
        script.write_text(
            "import time\n"
            "import qiskit_maxkcut as mk\n"
            "from qiskit_maxkcut.studies.rows import RowWriter\n"
            "append = RowWriter.append\n"
            "RowWriter.append = lambda self, row: (\n"
            "    append(self, row) if len(self.rows) < 5 else time.sleep(3600))\n"
            f"mk.sweep({str(path)!r}, **{long_grid | options!r})\n"
        )
        process = subprocess.Popen([sys.executable, script], stderr=subprocess.DEVNULL)
        try:
            while not path.exists() or path.read_text().count("\n") < 5:
                assert process.poll() is None
                time.sleep(0.05)
            return psutil.Process(process.pid).children()
        finally:
            process.kill()
            process.wait()

    return run


@pytest.fixture
def after_rows(monkeypatch):
    """after_rows(n, action) calls action once a sweep's file holds n rows."""
    from qiskit_maxkcut.studies.rows import RowWriter

    def arrange(count, action):
        append = RowWriter.append

        def append_and_act(self, row):
            append(self, row)
            if len(self.rows) == count:
                action()

        monkeypatch.setattr(RowWriter, "append", append_and_act)

    return arrange
