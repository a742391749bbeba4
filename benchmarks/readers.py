"""Time and memory of reading large graph files, each in a process of its own."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import networkx as nx
import numpy as np
from harness import Report, in_fresh_process, option_parser, verdict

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


def ours(path: Path) -> int:
    return mk.MaxKCutProblem.from_file(path).num_edges


def with_networkx(path: Path) -> int:
    return nx.read_weighted_edgelist(path).number_of_edges()


def quickest(reader: Callable[[Path], int], path: Path, repeats: int) -> tuple[int, float, float]:
    return min((in_fresh_process(reader, path) for _ in range(repeats)), key=lambda run: run[1])


def main() -> None:
    options = option_parser(__doc__).parse_args()
    report, rows = Report("readers", options.quick), []
    size = 10**4 if options.quick else 10**6
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "graph"
        write(path, "edge list", size)
        _, baseline, baseline_peak = quickest(with_networkx, path, 3)
        for kind in FORMATS:
            runs = []
            for edges in size, 10 * size:
                write(path, kind, edges)
                count, *cost = quickest(ours, path, 3 if edges == size else 1)
                assert count == edges
                runs.append(cost)
            (seconds, peak), (longer, larger) = runs
            figures = (
                f"{seconds:.2f}",
                f"{peak:.2f}",
                f"{baseline / seconds:.1f}x",
                verdict(seconds < 3),
            )
            rows.append([kind, *figures, f"{longer / seconds:.1f}x", f"{larger / peak:.1f}x"])
    report.text(
        f"{size:,} weighted edges in random order (best of 3), then ten times as many (once). "
        f"The baseline is networkx reading the edge list (best of 3), in "
        f"{baseline:.1f} s and {baseline_peak:.2f} GB."
    )
    header = ["format", "seconds", "peak GB", "speed-up", "target: 3 s"]
    report.table([*header, "time for 10x", "memory for 10x"], rows)


if __name__ == "__main__":
    main()
