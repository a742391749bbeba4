"""Partition crossover: take from another labelling each region where it is better."""

import itertools

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from qiskit_maxkcut.classical.annealing.landscapes import Landscape
from qiskit_maxkcut.classical.costs import Costs
from qiskit_maxkcut.classical.neighbors import IndexArray, Neighbors
from qiskit_maxkcut.model.arrays import IntArray

_FEW_LABELS = 3
_MOST_MATCHED_LABELS = 256


def absorb(landscape: Landscape, labels: IntArray, donor: IntArray, *, related: bool) -> None:
    """Raise the cut of ``labels``, in place, to at least that of ``donor``.

    No edge joins two connected regions in which the labellings differ, so each region can be
    taken from either, whatever is done with the others. For a cut, the donor's are first renamed
    to agree best. Unless the two are ``related`` by descent, distant regions need different
    renamings, so all are tried where they are few.
    """
    graph, k, costs = landscape.graph, landscape.k, landscape.costs
    renamings = [_closest_renaming(k, labels, donor) if costs is None else np.arange(k)]
    if costs is None and k <= _FEW_LABELS and not related:
        renamings += [np.array(order) for order in itertools.permutations(range(k))]
    region = np.empty(len(labels), np.uint32)
    for renaming in renamings:
        renamed = renaming[donor]
        _take_better_regions(graph, costs, labels, renamed, labels != renamed, region)


def _closest_renaming(k: int, labels: IntArray, donor: IntArray) -> IntArray:
    if k > _MOST_MATCHED_LABELS:
        return np.arange(k)
    overlaps = np.bincount(donor * k + labels, minlength=k * k).reshape(k, k)
    return linear_sum_assignment(overlaps, maximize=True)[1]


@njit(cache=True, nogil=True)
def _take_better_regions(
    graph: Neighbors,
    costs: Costs | None,
    labels: IntArray,
    donor: IntArray,
    unseen: NDArray[np.bool_],
    region: IndexArray,
) -> None:
    starts, ends, weights, _ = graph
    for root in range(len(labels)):
        if not unseen[root]:
            continue
        unseen[root], region[0] = False, root
        visited, size, twice_gain = 0, 1, 0.0
        while visited < size:
            v = region[visited]
            visited += 1
            if costs is not None:
                twice_gain += 2 * (costs.own[v, labels[v]] - costs.own[v, donor[v]])
            for entry in range(starts[v], starts[v + 1]):
                u = ends[entry]
                if costs is None:
                    change = float(int(labels[u] == labels[v]) - int(donor[u] == donor[v]))
                else:
                    table = costs.tables[costs.table_ids[entry]]
                    change = table[labels[v], labels[u]] - table[donor[v], donor[u]]
                # An edge inside the region is met from both ends, one on its border once.
                twice_gain += weights[entry] * change * (1 + int(labels[u] == donor[u]))
                if unseen[u]:
                    unseen[u], region[size] = False, u
                    size += 1
        if twice_gain >= 0:
            for member in range(size):
                labels[region[member]] = donor[region[member]]
