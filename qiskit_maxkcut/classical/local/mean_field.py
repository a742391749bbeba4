"""The mean-field algorithm: QAOA's layers, with each vertex in a state of its own."""

import numpy as np

from qiskit_maxkcut.classical.local.dynamics import apply_layer, chances, first_state
from qiskit_maxkcut.classical.local.surroundings import surroundings_of, vertex_draws
from qiskit_maxkcut.classical.local.training import DEGREES, trained_angles
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.checks import check_integer
from qiskit_maxkcut.model.memory import require_memory
from qiskit_maxkcut.model.problem import MaxKCutProblem, check_cut_problem
from qiskit_maxkcut.model.progress import progress_bar
from qiskit_maxkcut.model.results import Cut

_TIE_BREAK = 1e-11


def mean_field_cut(problem: MaxKCutProblem, p: int = 5, seed: int | None = 1) -> Cut:
    """Cut a graph by a classical imitation of QAOA that sees just as far as QAOA does.

    Each vertex holds k amplitudes, tilted a little towards a random label. A layer rotates them by
    the neighbours' probabilities and then applies the Grover mixer. The likeliest label wins.
    A label depends only on the vertices within ``p`` steps, and on the edges that touch one
    within p − 1. Each vertex takes the angles that were trained for its own degree.

    On a small, dense graph the cut can be worse than a random one.

    Args:
        problem: The graph and k. Weights may have either sign.
        p: The number of layers. Angles are shipped to p = 20 at k = 3 and 4, to p = 10 at k = 2
            and 5, and to p = 5 up to k = 8. Others are trained on first use, in seconds to minutes.
        seed: Fixes each vertex's first label, given its name. None draws fresh randomness.

    Returns:
        The labels of one run, with no local search.

    >>> import networkx as nx
    >>> problem = MaxKCutProblem(nx.random_regular_graph(4, 2000, seed=1), k=3)
    >>> 0.95 < mean_field_cut(problem, p=5).cut_fraction < 0.98
    True
    """
    k, p = check_cut_problem(problem, "mean_field_cut").k, check_integer("p", p, 1)
    require_memory(
        120 * k * problem.num_vertices + 120 * problem.num_edges,
        f"The mean field of {problem.num_vertices} vertices at k={k}",
        "Use fewer labels.",
    )
    draws = vertex_draws(problem, seed, k + 1).T[:, :, None]
    couplings, _, degrees, kinds = surroundings_of(problem)
    angles = np.array([_angles(k, degree, p) for degree in degrees.tolist()])
    state = first_state(couplings, k, (k * draws[0]).astype(int), p)
    with progress_bar("Mean field", p, "layer") as bar:
        for gammas, betas in angles.T:
            state = apply_layer(couplings, state, gammas[kinds, None], betas[kinds, None]).state
            bar.update()
    # Ties are common at low depth, and neighbours must not all settle theirs alike.
    return problem.cut((chances(state) + _TIE_BREAK * draws[1:]).argmax(axis=0)[:, 0])


def _angles(k: int, degree: int, p: int) -> FloatArray:
    place = float(np.interp(degree, DEGREES, range(len(DEGREES))))
    below, above = (trained_angles(k, DEGREES[int(at)], p) for at in (place, np.ceil(place)))
    trained = below + place % 1 * (above - below)
    # Past the last degree, those angles would swing the whole graph from one label to another.
    # Steps that shrink with the degree do not, though they need three layers to move a label.
    excess = max(degree / DEGREES[-1], 1)
    if p < 3:
        return trained * [[excess**-0.5], [1]]
    gentle = np.array([[0.36 * k], [-4 / np.sqrt(degree)]])
    return trained + min(2 * (excess - 1), 1) * (gentle - trained)
