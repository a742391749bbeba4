"""Time whole commands in new processes."""

import json
import os
import subprocess
import sys
import tempfile
import time

from harness import ROOT, Report, option_parser

COMMANDS = [
    "check",
    "check heawood -k 2 -p 2",
    "check tutte-12-cage -p 5",
    "check heawood -p 2",
    "check petersen -k 6",
    "check petersen --backend fake_kingston",
]


def run(command: str, **variables: str) -> tuple[float, dict]:
    """The seconds and the JSON of one command."""
    words = [sys.executable, "-m", "qiskit_maxkcut", *command.split(), "--json"]
    # An installed package has its bytecode, whatever this shell says.
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": ""}
    environment |= variables
    start = time.perf_counter()
    done = subprocess.run(words, env=environment, cwd=ROOT, capture_output=True, check=True)
    return time.perf_counter() - start, json.loads(done.stdout)


def main() -> None:
    quick = option_parser(__doc__).parse_args().quick
    report, rows = Report("main_job", quick), []
    for command in COMMANDS[: 1 if quick else None]:
        with tempfile.TemporaryDirectory() as cache:
            first, found = run(command, NUMBA_CACHE_DIR=cache)
            later = min(run(command, NUMBA_CACHE_DIR=cache)[0] for _ in range(3))
        simulator = found["sampled"]["simulator"] if found["sampled"] else "no sample"
        rows.append([f"`maxkcut {command}`", simulator, f"{first:.1f}", f"{later:.1f}"])
    report.text(
        "Wall time of each command in a new process, with 4096 shots: first with no compiled code "
        "stored, then the best of later runs. On a device it includes routing, the prediction and "
        "the cost table."
    )
    report.table(["command", "shots from", "first (s)", "later (s)"], rows)
    if not quick:
        with tempfile.TemporaryDirectory() as folder:
            stored, small = (run(f"plot -o {folder} {more}")[0] for more in ("", "--preset quick"))
        report.text(
            f"`maxkcut plot` redraws every figure from the shipped results in {stored:.0f} s. With "
            f"`--preset quick` it takes {small:.0f} s."
        )


if __name__ == "__main__":
    main()
