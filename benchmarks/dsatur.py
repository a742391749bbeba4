"""Time DSatur against a plain heapq version of it, on the GSet graphs of --data."""

import heapq
import itertools
from functools import partial

import networkx as nx
import numpy as np
from harness import Report, best_seconds, option_parser, read_table, verdict

import qiskit_maxkcut as mk


def plain_dsatur(graph: nx.Graph, k: int) -> float:
    """The same labels from dictionaries and a heap with stale entries, and their cut."""
    neighbors = {v: [] for v in graph}
    for u, v, weight in graph.edges(data="weight"):
        neighbors[u].append((v, weight))
        neighbors[v].append((u, weight))
    strength = {v: sum(abs(weight) for _, weight in neighbors[v]) for v in graph}
    sums, labels, ticket = {v: [0.0] * k for v in graph}, {}, itertools.count()
    latest = {v: next(ticket) for v in graph}
    heap = [(0, -strength[v], latest[v], v) for v in graph]
    heapq.heapify(heap)
    while heap:
        *_, number, v = heapq.heappop(heap)
        if v in labels or number != latest[v]:
            continue
        labels[v] = sums[v].index(min(sums[v]))
        for u, weight in neighbors[v]:
            if u not in labels:
                sums[u][labels[v]] += weight
                latest[u] = next(ticket)
                heapq.heappush(heap, (sums[u].count(0) - k, -strength[u], latest[u], u))
    moved = True
    while moved:
        moved = False
        for v in graph:
            own = [0.0] * k
            for u, weight in neighbors[v]:
                own[labels[u]] += weight
            if min(own) < own[labels[v]]:
                labels[v], moved = own.index(min(own)), True
    return sum(weight for u, v, weight in graph.edges(data="weight") if labels[u] != labels[v])


def main() -> None:
    parser = option_parser(__doc__)
    options = parser.parse_args()
    if not options.data:
        parser.error("this benchmark needs --data")
    report, times, equal = Report("dsatur", options.quick), [], 0
    table = read_table(options.data / "gset_max3cut.csv")[: 3 if options.quick else None]
    for row in table:
        problem = mk.MaxKCutProblem.from_file(options.data / "gset" / f"{row['instance']}.txt", 3)
        plain, ours = partial(plain_dsatur, problem.to_networkx(), 3), partial(mk.dsatur, problem)
        equal += plain() == ours().cut_value == int(row["dsatur_cut"])
        times.append((best_seconds(plain, 2), best_seconds(ours, 10)))
    theirs, mine = np.transpose(times)
    ratio, each = theirs.sum() / mine.sum(), theirs / mine
    report.text(
        f"At k = 3, both versions give the paper's cut on {equal} of {len(table)} GSet graphs. In "
        f"all, whole warm calls of `dsatur` take {mine.sum():.3f} s and the plain version "
        f"{theirs.sum():.2f} s: {ratio:.0f}x faster (target 30x: {verdict(ratio >= 30)}), and from "
        f"{each.min():.0f}x to {each.max():.0f}x on single graphs."
    )


if __name__ == "__main__":
    main()
