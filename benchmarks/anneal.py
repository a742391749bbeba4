"""Anneal generated graphs, and with --data the GSet graphs.

The GSet files are at https://web.stanford.edu/~yyye/yyye/Gset/. Put them in DATA/gset.
"""

from functools import partial
from pathlib import Path

import numpy as np
from gset_files import gset_files
from harness import Report, best_seconds, option_parser, read_table

import qiskit_maxkcut as mk
from qiskit_maxkcut.studies import published

# Vertices, degree, k and weights.
CASES = [(1000, 10, 3, "1"), (1000, 10, 3, "normal"), (1000, 40, 5, "1"), (10_000, 6, 2, "1")]


def generated(report: Report, quick: bool) -> None:
    rows, sweeps = [], 100 if quick else 3000
    for size, degree, k, kind in CASES[:1] if quick else CASES:
        graph, rng = mk.random_regular_graph(degree, size, seed=1), np.random.default_rng(1)
        edges = [(u, v, 1 if kind == "1" else rng.normal()) for u, v in graph.edges]
        work = partial(mk.anneal, mk.MaxKCutProblem(edges, k), sweeps=sweeps)
        rows.append(
            [size, degree, k, kind, f"{work().cut_fraction:.4f}", f"{best_seconds(work):.3f}"]
        )
    report.text(f"Random regular graphs, {sweeps} sweeps, best time of three.")
    report.table(["vertices", "degree", "k", "weights", "cut fraction", "seconds"], rows)

    graph, sweeps = mk.random_regular_graph(10, 1000, seed=1), sweeps // 10
    figures = []
    for problem in mk.MaxKCutProblem(graph), mk.IntegerGraphProblem(graph, score=1 - np.eye(3)):
        figures.append(mk.anneal(problem, sweeps=sweeps).cut_fraction)
        figures.append(best_seconds(lambda problem=problem: mk.anneal(problem, sweeps=sweeps)))
    report.text(
        f"Written as an `IntegerGraphProblem`, the first case reaches {figures[2]:.4f} in {sweeps} "
        f"sweeps, against {figures[0]:.4f} as a cut, and takes {figures[3] / figures[1]:.0f} times "
        "as long."
    )


def annealed(path: Path, k: int, seconds: float) -> int:
    """The cut, added up again from the labels and the file's own lines."""
    labels = mk.anneal(mk.MaxKCutProblem.from_file(path, k), seconds).labels
    edges = np.loadtxt(path, int, skiprows=1).tolist()
    return sum(weight for u, v, weight in edges if labels[u] != labels[v])


def gset(report: Report, data: Path, quick: bool) -> None:
    files, rows, details = gset_files(data), [], {}
    known = read_table(path) if (path := data / "gset_best_known.csv").exists() else []
    for k, seconds in (3, 10), (2, 2), (4, 10), (5, 10):
        best = {row["instance"]: int(row["best_known"]) for row in known if row["k"] == str(k)}
        best = published.gset_table()["moh"].to_dict() if k == 3 else best
        if not (names := [name for name in files if name in best]):
            continue
        names, seconds = (names[:2], 0.2) if quick else (names, seconds)
        cuts = np.array([annealed(files[name], k, seconds) for name in names])
        shares = cuts / [best[name] for name in names]
        rows.append(
            [
                k,
                "MOH" if k == 3 else "best known",
                len(names),
                seconds,
                f"{shares.mean():.3%}",
                f"{shares.min():.2%} ({names[shares.argmin()]})",
                (shares > 1).sum(),
                (shares == 1).sum(),
            ]
        )
        details[k] = ", ".join(
            f"{name} {cut - best[name]:+}"
            for name, cut in zip(names, cuts, strict=True)
            if cut != best[name]
        )
        print(rows[-1], flush=True)
    report.text(
        "GSet, one run a graph, with seed 1. MOH is the multiple operator heuristic of Ma and Hao, "
        "a search made for Max-k-Cut, whose cuts the paper quotes."
    )
    report.table(
        ["k", "against", "graphs", "seconds each", "mean", "lowest", "above", "equal"], rows
    )
    for k, differences in details.items():
        report.text(f"Differences at k = {k}: {differences or 'none'}.")


def main() -> None:
    options = option_parser(__doc__, data=True).parse_args()
    generated(Report("anneal", options.quick), options.quick)
    if options.data:
        gset(Report("anneal_gset", options.quick), options.data, options.quick)


if __name__ == "__main__":
    main()
