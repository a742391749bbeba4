"""Anneal the GSet graphs of --data, against MOH at k = 3 and the best known cuts at other k."""

from pathlib import Path

import numpy as np
from harness import Report, option_parser, read_table, verdict

import qiskit_maxkcut as mk


def annealed(folder: Path, name: str, k: int, seconds: float) -> int:
    """The cut, added up again from the labels and the file's own lines."""
    path = folder / "gset" / f"{name}.txt"
    labels = mk.anneal(mk.MaxKCutProblem.from_file(path, k), seconds).labels
    edges = np.loadtxt(path, int, skiprows=1).tolist()
    return sum(weight for u, v, weight in edges if labels[u] != labels[v])


def main() -> None:
    parser = option_parser(__doc__)
    options = parser.parse_args()
    if not options.data:
        parser.error("this benchmark needs --data")
    report, rows, details = Report("anneal", options.quick), [], {}
    moh = read_table(options.data / "gset_max3cut.csv")
    known = read_table(options.data / "gset_best_known.csv")
    for k, seconds in (3, 10), (2, 2), (4, 10), (5, 10):
        best = {row["instance"]: int(row["best_known"]) for row in known if row["k"] == str(k)}
        best = {row["instance"]: int(row["moh_cut"]) for row in moh} if k == 3 else best
        names, seconds = (list(best)[:2], 0.2) if options.quick else (list(best), seconds)
        cuts = np.array([annealed(options.data, name, k, seconds) for name in names])
        shares = cuts / [best[name] for name in names]
        met = shares.mean() >= 0.9995 and shares.min() >= 0.995 and (shares > 1).sum() >= 5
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
                verdict(met) if k == 3 else "",
            ]
        )
        details[k] = ", ".join(
            f"{name} {cut - best[name]:+}"
            for name, cut in zip(names, cuts, strict=True)
            if cut != best[name]
        )
        print(rows[-1], flush=True)
    report.text(
        "One run a graph, with seed 1. MOH is the search of Ma and Hao. The target at k = 3 is a "
        "mean of 99.95% of it, none under 99.5%, and five graphs above it."
    )
    report.table(
        ["k", "against", "graphs", "seconds each", "mean", "lowest", "above", "equal", "target"],
        rows,
    )
    for k, differences in details.items():
        report.text(f"Differences at k = {k}: {differences or 'none'}.")


if __name__ == "__main__":
    main()
