"""Good angles for any graph, whose cut on that graph does not fall as layers are added."""

from weakref import WeakKeyDictionary

import numpy as np

from qiskit_maxkcut.angles.depth_search import Depth, is_lattice, proposals, search_depth
from qiskit_maxkcut.angles.starts import has_tree_angles, tree_rung
from qiskit_maxkcut.evaluators.methods import why_not_tree
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_integer
from qiskit_maxkcut.model.mixers import MixerLike, get_mixer
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem, check_problem
from qiskit_maxkcut.model.progress import progress_bar

MAX_DEPTH = 10_000
# Modelled seconds, so that the angles depend on neither the machine nor the order of calls.
_MOST_SECONDS = 10.0
_PATCH_AMPLITUDES = 2**16

# For each problem and mixer, the depths from 1 on. A last None stands for one that was too slow.
_DEPTHS: WeakKeyDictionary[IntegerGraphProblem, dict[MixerLike, list[Depth | None]]]
_DEPTHS = WeakKeyDictionary()


def default_angles(
    problem: IntegerGraphProblem, p: int, mixer: MixerLike = "grover"
) -> tuple[Angles, str]:
    """Good angles for this graph, in seconds. `tune_angles` goes on from them to an optimum.

    A regular graph with equal weights and no cycle shorter than 2p + 2 gets the table's angles.
    Any other gets a short search on the graph itself, one depth after another, and layers that do
    not help are left idle. Where that would not be quick, the source text says so.

    Args:
        problem: The graph and k, with any scores, bonuses and initial state.
        p: The number of layers.
        mixer: The name of a mixer, or a `Mixer`.

    Returns:
        The angles, and a few words on where they came from.

    >>> from qiskit_maxkcut import named_graph
    >>> default_angles(MaxKCutProblem(named_graph("heawood")), p=2)[1]
    'from the table, for degree 3'
    """
    k = check_problem(problem).k
    p = check_integer("p, the number of layers,", p, 1, MAX_DEPTH)
    mixer = get_mixer(mixer, k).handle
    if has_tree_angles(problem) and not (problem.scale and why_not_tree(problem, p)):
        return tree_rung(problem, p, mixer).filled(p)
    held, reached = _search_in_order(problem, p, mixer)
    if held and reached == p:
        angles, source = held.rung.filled(p)
        return angles, source + "; checked by approximate values only" * (not held.exact)
    unchecked = "on this graph" + f" past p={reached}" * (reached > 0)
    if reached + 1 < p and (found := search_depth(problem, p, mixer, held)):
        angles, source = found.rung.filled(p)
        unchecked = f"against each depth past p={reached}"
    elif is_lattice(problem, mixer, held) and (patch := _patch(problem)):
        angles = default_angles(patch, p, mixer)[0]
        source = f"from a short search on {patch.num_vertices} of the graph's vertices"
    else:
        angles, source = proposals(problem, p, mixer, held)[0][0].filled(p)
    return angles, f"{source}; not checked {unchecked}, which would not be quick"


def _search_in_order(
    problem: IntegerGraphProblem, p: int, mixer: MixerLike
) -> tuple[Depth | None, int]:
    """The result at the greatest depth up to p that there is time for, and that depth."""
    depths, held = _DEPTHS.setdefault(problem, {}).setdefault(mixer, []), None
    with progress_bar("Choosing angles", _MOST_SECONDS) as bar:
        for done in range(p):
            if done == len(depths):
                has_time = held is None or held.seconds < _MOST_SECONDS
                depths.append(search_depth(problem, done + 1, mixer, held) if has_time else None)
            if not (found := depths[done]):
                return held, done
            held = found
            bar.update(min(held.seconds, _MOST_SECONDS) - bar.n)
    return held, p


def _patch(problem: IntegerGraphProblem) -> MaxKCutProblem | None:
    """A compact piece of a plain cut's graph that a statevector evaluates quickly."""
    size = int(np.log(_PATCH_AMPLITUDES + 0.5) / np.log(problem.k))
    is_plain = isinstance(problem, MaxKCutProblem) and has_tree_angles(problem)
    if not is_plain or not 3 < size < problem.num_vertices:
        return None
    inside = np.arange(problem.num_vertices) == problem.degrees.argmax()
    ends = np.concatenate([problem.edges, problem.edges[:, ::-1]]).T
    links = np.zeros(problem.num_vertices)
    for _ in range(size - 1):  # Add the vertex with most edges to the piece, and of those longest.
        links = np.bincount(ends[0], inside[ends[1]], problem.num_vertices) + links / size
        inside[np.where(inside, -1, links).argmax()] = True
    kept = inside[problem.edges].all(axis=1)
    rows = zip(*problem.edges[kept].T.tolist(), problem.weights[kept].tolist(), strict=True)
    return MaxKCutProblem(list(rows), problem.k)
