"""Time and memory to score a million shots of 156 qubits, in each form, beside a plain loop."""

import json
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
from harness import Report, in_fresh_process, option_parser
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray

import qiskit_maxkcut as mk

QUBITS = 156
FORMS = {
    "a dict of bitstrings": 2,
    "a dict of hex keys": 2,
    "a BitArray, with its circuit": 2,
    "a BitArray, a quarter of its codes spare": 3,
    "a JSON file": 2,
    "a CSV file": 2,
    "a saved run": 2,
}
LOOPED_SHOTS = 5000


def problem_of(k: int) -> mk.MaxKCutProblem:
    graph = nx.random_regular_graph(3, QUBITS // (k - 1), seed=1)
    return mk.MaxKCutProblem(graph, k)


def random_shots(shots: int) -> BitArray:
    packed = np.random.default_rng(1).integers(256, size=(shots, 20), dtype=np.uint8)
    packed[:, 0] &= 15
    return BitArray(packed, QUBITS)


def numbers(shots: int):
    return (int.from_bytes(row.tobytes(), "big") for row in random_shots(shots).array)


def counts_of(shots: int) -> dict[str, int]:
    return {f"{number:0{QUBITS}b}": 1 for number in numbers(shots)}


def write_files(folder: Path, shots: int) -> None:
    counts = counts_of(shots)
    (folder / "a JSON file").write_text(json.dumps(counts))
    (folder / "a CSV file").write_text("bits,count\n" + "".join(f"{key},1\n" for key in counts))
    mk.score_counts(problem_of(2), counts).save(folder / "a saved run")


def score(form: str, folder: Path, shots: int) -> tuple[float, float]:
    """The seconds of the scoring alone, and the cut fraction."""
    problem, circuit, score_counts = problem_of(FORMS[form]), None, mk.score_counts
    counts = random_shots(shots) if "BitArray" in form else folder / form
    if "dict" in form:
        counts = {hex(x): 1 for x in numbers(shots)} if "hex" in form else counts_of(shots)
    if "circuit" in form:
        circuit = QuantumCircuit(QUBITS).measure_all(inplace=False)
    start = time.perf_counter()
    fraction = score_counts(problem, counts, circuit=circuit).cut_fraction
    return time.perf_counter() - start, fraction


def loop_seconds(shots: int) -> float:
    """What a user's own script does: for each key, add up the edges whose ends differ."""
    edges, counts = problem_of(2).edges.tolist(), counts_of(LOOPED_SHOTS)
    start = time.perf_counter()
    for key in counts:
        bits = key[::-1]
        sum(bits[u] != bits[v] for u, v in edges)
    return (time.perf_counter() - start) * shots / LOOPED_SHOTS


def main() -> None:
    quick = option_parser(__doc__).parse_args().quick
    report, shots, rows = Report("counts", quick), 20_000 if quick else 10**6, []
    with tempfile.TemporaryDirectory() as name:
        in_fresh_process(write_files, Path(name), shots)
        loop = loop_seconds(shots)
        for form, k in FORMS.items():
            (seconds, fraction), _, peak = in_fresh_process(score, form, Path(name), shots)
            assert abs(fraction - (1 - 1 / k)) < 0.005
            rows.append([form, k, f"{seconds:.1f}", f"{loop / seconds:.1f}x", f"{peak:.2f}"])
    report.text(
        f"`score_counts` on {shots:,} distinct shots of {QUBITS} qubits, for a cubic graph. The "
        f"memory is that of the whole process, input included. A Python loop over the dict's keys "
        f"and the edges takes {loop:.0f} s, extrapolated from {LOOPED_SHOTS} shots."
    )
    report.table(["counts", "k", "seconds", "against the loop", "peak GB"], rows)


if __name__ == "__main__":
    main()
