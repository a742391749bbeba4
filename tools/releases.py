"""Time this checkout beside a release, to see that nothing has become slower.

python tools/releases.py [--release COMMIT] [CASE ...]
"""

import argparse
import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import time
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

RELEASES = ("cdc8509", "249614d")
ROOT = Path(__file__).resolve().parents[1]

SETUP = """
import subprocess, sys
import networkx as nx, numpy as np, qiskit_maxkcut as mk
ramp = lambda p: mk.Angles(np.linspace(0.2, 0.6, p), np.linspace(-1.1, -0.3, p))
regular = lambda degree, n: mk.MaxKCutProblem(nx.random_regular_graph(degree, n, 1), 3)
value = lambda problem, p: mk.MaxKCutEstimator().estimate(problem, ramp(p)).cut_fraction
command = lambda words: subprocess.run(
    [sys.executable, "-P", "-m", "qiskit_maxkcut", *words.split()], capture_output=True, check=True
).returncode
"""
# Each case's further setup, and the expression that is timed.
CASES = {
    "tree": ("", "mk.tree_cut_fraction(2, 10, ramp(13))"),
    "tree-gradient": ("", "mk.tree_gradient(3, 10, ramp(8))[0]"),
    "compressed": ("", "mk.deep_cut_fraction(3, 10, ramp(20), 32).cut_fraction"),
    "light-cones": ("problem = regular(3, 10_000)", "value(problem, 3)"),
    "statevector": ("problem = regular(4, 13)", "value(problem, 5)"),
    "anneal": ("problem = regular(10, 1000)", "mk.anneal(problem, sweeps=3000).cut_fraction"),
    "routing": (
        "problem, device = regular(3, 10), mk.get_backend('fake_kingston')",
        "mk.device_circuit(problem, ramp(1), device).count_ops()['cz']",
    ),
    "check": ("", "command('check')"),
    "device-check": ("", "command('check petersen --backend fake_kingston')"),
}


class Run(NamedTuple):
    """The best wall time, the process's peak memory, and the value of the timed expression."""

    seconds: float
    gigabytes: float
    value: Any


def has_release(commit: str) -> bool:
    """Whether a release is in this copy's history, which a shallow clone cuts off."""
    command = ["git", "-C", ROOT, "cat-file", "-e", f"{commit}^{{commit}}"]
    return subprocess.run(command, capture_output=True).returncode == 0


def release_folder(commit: str) -> Path:
    """A release's source, taken once from this repository's history."""
    folder = ROOT / "build" / "releases" / commit
    if not (folder / "qiskit_maxkcut").is_dir():
        if not has_release(commit):
            sys.exit(f"This copy lacks commit {commit}. Clone the whole history to have it.")
        command = ["git", "-C", ROOT, "archive", commit, "qiskit_maxkcut"]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def side_by_side(commit: str, setup: str, work: str, repeats: int) -> list[Run]:
    """Time the expression ``work`` on a release and on this checkout, a process for each.

    The two alternate, so a slow spell of the machine meets both.
    """
    with ExitStack() as stack:
        workers = [stack.enter_context(_start(each)) for each in (release_folder(commit), ROOT)]
        for worker in workers:
            _ask(worker, "exec", SETUP + setup)
        rounds = [[_ask(worker, "eval", work) for worker in workers] for _ in range(repeats)]
    return [
        runs[-1]._replace(seconds=min(run.seconds for run in runs))
        for runs in zip(*rounds, strict=True)
    ]


def _start(folder: Path) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    words = [sys.executable, __file__, "--serve"]
    return subprocess.Popen(words, env=environment, text=True, **pipes)


def _ask(worker: Any, mode: str, code: str) -> Run:
    print(json.dumps([mode, code]), file=worker.stdin, flush=True)
    if not (answer := worker.stdout.readline()):
        raise RuntimeError(f"This failed, as shown above:\n{code}")
    return Run(*json.loads(answer))


def _serve() -> None:
    names: dict[str, Any] = {}
    for mode, code in map(json.loads, sys.stdin):
        compiled = compile(code, "<case>", mode)
        with redirect_stdout(io.StringIO()):
            start = time.perf_counter()
            value = eval(compiled, names)
            seconds = time.perf_counter() - start
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        print(json.dumps([seconds, peak, value]), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}; by default all")
    parser.add_argument("--release", default=RELEASES[-1])
    parser.add_argument("--repeats", type=int, default=4)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        _serve()
        return
    for name in options.cases or CASES:
        old, new = side_by_side(options.release, *CASES[name], options.repeats)
        print(
            f"{name}: {old.seconds:.3g} s → {new.seconds:.3g} s ({old.seconds / new.seconds:.2f}x),"
            f" {old.gigabytes:.2f} → {new.gigabytes:.2f} GB, value {old.value} → {new.value}"
        )


if __name__ == "__main__":
    main()
