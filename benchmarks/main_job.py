"""Time whole commands in new processes: first with no compiled code stored, then again."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from harness import Report, best_seconds, option_parser, verdict


def main() -> None:
    options = option_parser(__doc__).parse_args()
    report, rows = Report("main_job", options.quick), []
    commands = [["check"], ["check", "heawood", "-k", "2", "-p", "2"]]
    if options.data:
        commands.append(["check", str(options.data / "cages" / "d3_g14_n384.edges"), "-p", "6"])
    baseline = best_seconds(partial(subprocess.run, [sys.executable, "-c", "import qiskit_aer"]))
    for command in commands[: 1 if options.quick else None]:
        with tempfile.TemporaryDirectory() as cache:
            run = partial(
                subprocess.check_output,
                [sys.executable, "-m", "qiskit_maxkcut", *command],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
            )
            first, later = best_seconds(run, 1), best_seconds(run)
        shown = " ".join(Path(word).name for word in command)
        times = f"{first:.1f}", f"{later:.1f}", f"{later / baseline:.1f}x"
        rows.append([f"`maxkcut {shown}`", *times, verdict(first < 30 and later < 5)])
    report.table(
        ["command", "first (s)", "later (s)", "over importing Aer", "target: 30 s, 5 s"], rows
    )
    if not options.quick:
        with tempfile.TemporaryDirectory() as folder:
            plot = [sys.executable, "-m", "qiskit_maxkcut", "plot", "-o", folder]
            stored, quick = (
                best_seconds(
                    partial(subprocess.run, plot + more, check=True, capture_output=True), 1
                )
                for more in ([], ["--preset", "quick"])
            )
        report.text(
            f"`maxkcut plot` redraws every figure from the shipped results in {stored:.0f} s. With "
            f"`--preset quick` it takes {quick:.0f} s (target 300 s: {verdict(quick < 300)})."
        )


if __name__ == "__main__":
    main()
