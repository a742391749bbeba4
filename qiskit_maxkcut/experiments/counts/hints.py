"""Say so where counts that are near a random guess look misread."""

import warnings

import numpy as np

from qiskit_maxkcut.experiments.shots import repaired_labels
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.edges import sorted_positions
from qiskit_maxkcut.model.problem import IntegerGraphProblem, MaxKCutProblem
from qiskit_maxkcut.runners.run import Bits

HINT_SHOTS = 4000
# Standard errors. Of the millions of pairs in a large graph, hardly one strays further by chance.
_CLEAR = 5.5
_FEWEST_SHOTS = 30
_MOST_VERTICES = 2000


def warn_if_misread(problem: IntegerGraphProblem, bits: Bits, backwards: Bits) -> None:
    """Try other readings of some shots, and then look for the correlations of another graph.

    ``backwards`` has the label bits that each key would give if read from its other end.
    """
    labels, reverse = (repaired_labels(problem, each, 0)[0] for each in (bits, backwards))
    readings = {
        "with each key reversed. Qiskit's keys end with bit 0, and some providers' start with it. "
        "Reverse the keys": reverse
    }
    rank = np.argsort(sorted_positions(problem.vertices))
    order = (
        "the qubits hold the vertices in sorted order, and not in that of problem.vertices. Read a "
        "file with sort_vertices=True (--sort-vertices), or add a graph's vertices before its edges"
    )
    readings[f"if {order}"] = labels[:, rank]
    readings[f"if each key is reversed and {order}"] = reverse[:, rank]
    gains = {cause: _gains(problem, each) for cause, each in readings.items()}
    own, cause = _gains(problem, labels), max(gains, key=lambda cause: gains[cause].mean())
    guess, best = problem.fraction_of(problem.random_value), gains[cause]
    start = f"These counts cut {guess + own.mean():.3f}, where a random guess cuts {guess:.3f}"
    is_clear = (best - own).mean() > _CLEAR * (best - own).std() / np.sqrt(len(own)) + 1e-9
    is_better = is_clear and best.mean() > 1.2 * abs(own.mean()) and len(own) >= _FEWEST_SHOTS
    if is_better and not _stray_pair(problem, readings[cause]):
        message = f"{start}. They would cut {guess + best.mean():.3f} {cause}."
        warnings.warn(message, stacklevel=3)
    elif pair := _stray_pair(problem, labels):
        warnings.warn(
            f"{start}, yet their labels are far from random: those of {pair[0]!r} and {pair[1]!r} "
            "are correlated more than this graph explains. Unless the angles are poor, they are of "
            "another graph, or of another order of its vertices or bits. Check the graph, and give "
            "the circuit as it ran, with its layout.",
            stacklevel=3,
        )


def _gains(problem: IntegerGraphProblem, labels: IntArray) -> FloatArray:
    return problem.fraction_of(problem.cut_values(labels) - problem.random_value)


def _stray_pair(problem: IntegerGraphProblem, labels: IntArray) -> tuple[object, object] | None:
    """The most correlated pair, if the edges hold little of what other pairs would."""
    count, size = labels.shape
    if not isinstance(problem, MaxKCutProblem) or size > _MOST_VERTICES or problem.k > 64:
        return None
    agreement = np.zeros((size, size), np.float32)
    for label in range(problem.k):
        centred = (labels == label) - (labels == label).mean(axis=0, dtype=np.float32)
        agreement += centred.T @ centred / count
    strengths = np.abs(np.triu(agreement, 1))
    # By chance a pair's agreement spreads by at most a half, over the root of the shots.
    clear = np.sort(strengths[strengths > _CLEAR * 0.5 / np.sqrt(count)])[::-1]
    weights = np.sort(np.abs(problem.weights))[::-1]
    most = clear[: len(weights)] @ weights[: len(clear)]
    if strengths[*problem.edges.T] @ np.abs(problem.weights) >= 0.6 * most:
        return None
    strengths[*problem.edges.T] *= 1 - np.abs(problem.weights) / weights[0]
    first, second = np.unravel_index(strengths.argmax(), strengths.shape)
    return problem.vertices[first], problem.vertices[second]
