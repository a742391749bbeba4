"""From measured bits to labels, and from labels to figures."""

import math
from dataclasses import dataclass, field

import numpy as np

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_positive
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import MaxKCutProblem
from qiskit_maxkcut.model.results import Cut
from qiskit_maxkcut.primitives.execution import Shots

SPARE_RULES = ("repair", "discard")


@dataclass(frozen=True, eq=False)
class ScoredShots:
    """The cuts of a set of shots.

    Attributes:
        cut_value: The mean cut weight.
        cut_fraction: ``cut_value`` over the sum of absolute weights.
        error: The standard error of ``cut_fraction``, taken over shots, since the edges of one
            shot are correlated.
        best: The largest cut seen.
        shots: The number of shots behind these figures.
        labels: Shape (shots, num_vertices), in the order of ``problem.vertices``.
        cut_fractions: The cut fraction of each shot.
    """

    cut_value: float
    cut_fraction: float
    error: float
    best: Cut
    shots: int
    labels: IntArray = field(repr=False)
    cut_fractions: FloatArray = field(repr=False)

    def cvar(self, alpha: float = 0.1) -> float:
        """The mean cut fraction of the best share ``alpha`` of the shots."""
        taken = np.clip(check_share("alpha", alpha) * self.shots - np.arange(self.shots), 0, 1)
        return float(np.average(np.sort(self.cut_fractions)[::-1], weights=taken))


@dataclass(frozen=True, eq=False)
class Sample(ScoredShots):
    """The shots of a QAOA circuit: every field of `ScoredShots`, and how they were taken.

    Attributes:
        spare_share: The share of measured shots in which some vertex held a spare code.
        discarded: How many shots were dropped for that. ``shots`` counts the rest.
        improved: The same shots after local search, if that was asked for. No other field
            includes it.
        angles: The circuit's angles.
        backend: The name of what ran it.
        job_id: The job's id there.
    """

    spare_share: float
    discarded: int
    improved: ScoredShots | None
    angles: Angles = field(repr=False)
    backend: str
    job_id: str = field(repr=False)


def check_share(name: str, value: object) -> float:
    """Return ``value`` as a float if it is above 0 and at most 1."""
    share = check_positive(name, value)
    if share > 1:
        raise MaxKCutError(f"{name} is a share of the shots, so at most 1, got {value}.")
    return share


def score_shots(
    problem: MaxKCutProblem,
    angles: Angles,
    measured: Shots,
    spare: str,
    improve: bool,
    seed: int | None,
) -> Sample:
    """Decode the bits, deal with spare codes, and take the figures."""
    m, total = problem.qubits_per_vertex, len(measured.bits)
    labels = measured.bits.reshape(total, problem.num_vertices, m) @ (1 << np.arange(m))
    is_spare = labels >= problem.k
    spoiled = is_spare.any(axis=1)
    if spare == "discard":
        labels = labels[~spoiled]
        if len(labels) < 2:
            raise MaxKCutError(
                f"{spoiled.sum()} of the {total} shots of job {measured.job_id} hold a spare code, "
                'which leaves too few. Use spare="repair" (--spare repair); an IBM job can be '
                "fetched again by its id."
            )
    else:
        # A random label knows nothing of the graph, so the raw figure gets no classical help.
        labels[is_spare] = np.random.default_rng(seed).integers(problem.k, size=is_spare.sum())
    improved = None
    if improve:
        from qiskit_maxkcut.classical.local_search import improve_labels

        improved = _score(problem, improve_labels(problem, labels))
    return Sample(
        **vars(_score(problem, labels)),
        spare_share=float(spoiled.mean()),
        discarded=total - len(labels),
        improved=improved,
        angles=angles,
        backend=measured.backend,
        job_id=measured.job_id,
    )


def _score(problem: MaxKCutProblem, labels: IntArray) -> ScoredShots:
    values = problem.cut_values(labels)
    fractions = problem.fraction_of(values)
    mean = float(fractions.mean())
    return ScoredShots(
        cut_value=mean * problem.absolute_weight,
        cut_fraction=mean,
        error=float(fractions.std(ddof=1)) / math.sqrt(len(labels)),
        best=problem.cut(labels[values.argmax()]),
        shots=len(labels),
        labels=labels,
        cut_fractions=fractions,
    )
