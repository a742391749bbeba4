"""Time and memory of reading large graph files, beside networkx."""

import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
from harness import Report, best_seconds, in_fresh_process, option_parser

import qiskit_maxkcut as mk

# The header and one row of each format.
FORMATS = {
    "GSet": ("{n} {m}\n", "{} {} {}\n"),
    "DIMACS": ("p edge {n} {m}\n", "e {} {} {}\n"),
    "Matrix Market": ("%%MatrixMarket matrix coordinate real general\n{n} {n} {m}\n", "{} {} {}\n"),
    "edge list": ("", "{} {} {}\n"),
    "CSV with names": ("source,target,weight\n", "v{},v{},{}\n"),
}


def write(path: Path, kind: str, edges: int) -> None:
    rng, n = np.random.default_rng(1), edges // 5
    header, row = FORMATS[kind]
    with path.open("w") as stream:
        stream.write(header.format(n=n, m=edges))
        for jump in 1 + rng.choice(n // 2 - 1, 5, replace=False):
            first, weights = rng.permutation(n), rng.integers(1, 1000, n) / 100
            columns = (first + 1).tolist(), ((first + jump) % n + 1).tolist(), weights.tolist()
            stream.writelines(map(row.format, *columns))


def with_networkx(path: Path) -> int:
    return nx.read_weighted_edgelist(path).number_of_edges()


def with_ours(path: Path, edges: int) -> float:
    assert mk.MaxKCutProblem.from_file(path).num_edges == edges
    return best_seconds(lambda: mk.MaxKCutProblem.from_file(path), 2)


def main() -> None:
    options = option_parser(__doc__).parse_args()
    report, rows = Report("readers", options.quick), []
    size = 10**4 if options.quick else 10**6
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "graph"
        write(path, "edge list", size)
        _, baseline, baseline_peak = in_fresh_process(with_networkx, path)
        for kind in FORMATS:
            write(path, kind, size)
            seconds, _, peak = in_fresh_process(with_ours, path, size)
            rows.append([kind, f"{seconds:.2f}", f"{peak:.2f}", f"{baseline / seconds:.1f}x"])
    report.text(
        f"{size:,} weighted edges in random order, best of two. networkx reads the edge list "
        f"(once) in {baseline:.1f} s and {baseline_peak:.2f} GB."
    )
    report.table(["format", "seconds", "peak GB", "speed-up on networkx"], rows)


if __name__ == "__main__":
    main()
