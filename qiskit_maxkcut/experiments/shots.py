"""From measured bits to labels, and from labels to figures."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.experiments.mitigation import Mitigated, extrapolate
from qiskit_maxkcut.experiments.saved import save_run
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.checks import check_positive
from qiskit_maxkcut.model.encodings import SPARE
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.files import PathLike
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.results import Cut
from qiskit_maxkcut.noise.calibration import Backend
from qiskit_maxkcut.runners.run import Bits, Run

_SHOTS_A_PIECE = 1024
_MOST_WIDE_LABELS = 20_000_000


@dataclass(frozen=True, eq=False)
class ScoredShots:
    """The cuts of a set of shots.

    Attributes:
        cut_value: The mean cut weight, or the mean objective of an `IntegerGraphProblem`.
        cut_fraction: ``cut_value`` over ``problem.scale``: for a cut, the sum of absolute weights.
        error: The standard error of ``cut_fraction``, taken over shots, since the edges of one
            shot are correlated. Under twirling it is taken over twirls.
        best: The largest cut seen.
        shots: The number of shots behind these figures.
        labels: Shape (shots, num_vertices), in the order of ``problem.vertices``. Past 20 million
            labels, they have the smallest integer type that holds them.
        cut_fractions: The cut fraction of each shot.
        twirls: The twirl of each shot, or None if they are independent.

    >>> from qiskit_maxkcut import Angles, MaxKCutProblem, sample
    >>> edge, angles = MaxKCutProblem([("a", "b")], k=3), Angles([0.8], [-0.9])
    >>> improved = sample(edge, angles, shots=100, improve=True).improved
    >>> improved.cut_fraction, improved.labels.shape
    (1.0, (100, 2))
    """

    cut_value: float
    cut_fraction: float
    error: float
    best: Cut
    shots: int
    labels: IntArray = field(repr=False)
    cut_fractions: FloatArray = field(repr=False)
    twirls: IntArray | None = field(default=None, repr=False, kw_only=True)

    def cvar(self, alpha: float = 0.1) -> float:
        """The conditional value at risk (CVaR): the mean cut fraction of only the best shots.

        Args:
            alpha: The share of the shots to keep, above 0 and at most 1.

        Returns:
            Their mean cut fraction.
        """
        taken = np.clip(check_share("alpha", alpha) * self.shots - np.arange(self.shots), 0, 1)
        return float(np.average(np.sort(self.cut_fractions)[::-1], weights=taken))


@dataclass(frozen=True, eq=False)
class Sample(ScoredShots):
    """The shots of a QAOA circuit: every field of `ScoredShots`, and how they were taken.

    Attributes:
        spare_share: The share of measured shots in which some vertex held a spare code: bits
            that stand for no label, which only noise produces.
        discarded: How many shots were dropped for that. ``shots`` counts the rest.
        improved: The same shots after local search, if that was asked for. No other field
            includes it.
        angles: The circuit's angles, if they are known.
        backend: The name of the device or simulator that it ran on.
        job_id: The job's id there.
        mitigated: The mean with the bias of noise taken out, if that was asked for. No other
            field includes it.
        simulator: What simulated the backend: ``"Aer"``, or ``"MaxKCutSampler"`` and its method.
            None for a real device, and for any runner that this package does not know.
        noisy: False where the shots are known to be free of noise.
        circuit: The measured circuit, as it ran.
        calibration: The device's errors at that time, as a ``Target``. For a simulator that
            states none, its noise model.
        idle_noise: Whether qubits decayed while they waited. In Aer's device model they do not.
        repaired: All the shots, with spare codes repaired, if some were discarded.
        fingerprint: Words and checksums that identify the problem.
        run: The raw bits of every circuit, and all else from which these figures were taken.

    >>> from qiskit_maxkcut import Angles, MaxKCutProblem, sample
    >>> edge, angles = MaxKCutProblem([("a", "b")], k=3), Angles([0.8], [-0.9])
    >>> shots = sample(edge, angles, shots=100)
    >>> shots.simulator, shots.spare_share, shots.cvar(0.5)
    ('Aer', 0.0, 1.0)
    """

    spare_share: float
    discarded: int
    improved: ScoredShots | None
    angles: Angles | None = field(repr=False)
    backend: str
    job_id: str = field(repr=False)
    mitigated: Mitigated | None = None
    simulator: str | None = None
    noisy: bool = field(default=True, repr=False)
    circuit: QuantumCircuit | None = field(default=None, repr=False)
    calibration: Backend = field(default=None, repr=False)
    idle_noise: bool = field(default=True, repr=False)
    repaired: ScoredShots | None = field(default=None, repr=False)
    fingerprint: str | None = field(default=None, repr=False)
    run: Run | None = field(default=None, repr=False)

    @property
    def all_shots(self) -> ScoredShots:
        """Every measured shot, with spare codes repaired. A prediction is of their mean."""
        return self.repaired or self

    def save(self, path: PathLike) -> None:
        """Write the raw bits, angles, circuit and calibration to one file, for `load_sample`."""
        if self.run is None:
            raise MaxKCutError("This Sample has no raw bits to save. score_counts gives one.")
        save_run(replace(self.run, **{name: getattr(self, name) for name in _FROM_THE_RUN}), path)


_FROM_THE_RUN = {each.name for each in fields(Run)} & {each.name for each in fields(Sample)}


def check_share(name: str, value: object) -> float:
    """Return ``value`` as a float if it is above 0 and at most 1."""
    share = check_positive(name, value)
    if share > 1:
        raise MaxKCutError(f"{name} is a share of the shots, so at most 1, got {value}.")
    return share


def score_run(problem: IntegerGraphProblem, run: Run) -> Sample:
    """Decode the bits, deal with spare codes, and take the figures."""
    labels, spoiled = repaired_labels(problem, run.bits[0], run.seed)
    twirls = np.arange(len(labels)) // run.twirl_size if run.twirl_size > 1 else None
    repaired = None
    if run.spare == "discard" and spoiled.any():
        repaired, labels = _score(problem, labels, twirls), labels[~spoiled]
        twirls = None if twirls is None else twirls[~spoiled]
        if len(labels) < 2:
            raise MaxKCutError(
                f"{spoiled.sum()} of the {len(spoiled)} shots of job {run.job_id} hold a "
                'spare code, which leaves too few. Use spare="repair" (--spare repair); an IBM '
                "job can be fetched again by its id."
            )
    scored, improved, mitigated = _score(problem, labels, twirls), None, None
    if run.improve:
        from qiskit_maxkcut.classical.local_search import improve_labels

        improved = _score(problem, improve_labels(problem, labels), twirls)
    if run.noise_factor and not run.noisy:
        mean, spread = scored.cut_fraction, scored.error
        mitigated = Mitigated(scored.cut_value, mean, spread, spread, mean, mean, "none")
    elif run.noise_factor:
        try:
            mitigated = extrapolate(problem, run.bits, run.noise_factor, run.twirl_size)
        except MaxKCutError as error:  # The raw shots are paid for, and still good.
            warnings.warn(f"There is no mitigated value. {error}", stacklevel=3)
    return Sample(
        **vars(scored),
        **{name: getattr(run, name) for name in _FROM_THE_RUN},
        spare_share=float(spoiled.mean()),
        discarded=len(spoiled) - len(labels),
        improved=improved,
        mitigated=mitigated,
        repaired=repaired,
        run=run,
    )


def repaired_labels(
    problem: IntegerGraphProblem, bits: Bits, seed: int | None
) -> tuple[IntArray, Bits]:
    """Each shot's labels, with random ones for spare codes, and whether it held any of those."""
    is_vast = len(bits) * problem.num_vertices > _MOST_WIDE_LABELS
    kind = np.min_scalar_type(-problem.k) if is_vast else np.int64
    labels = _in_pieces(lambda part: problem.encoding.decode(problem.k, part).astype(kind), bits)
    is_spare = labels == SPARE
    # A random label knows nothing of the graph, so the raw figure gets no classical help.
    labels[is_spare] = np.random.default_rng(seed).integers(problem.k, size=is_spare.sum())
    return labels, is_spare.any(axis=1)


def _in_pieces(work: Callable[[Any], Any], rows: Any) -> Any:
    """A few rows at a time, so that what is made for each edge stays in the cache."""
    starts = range(0, len(rows), _SHOTS_A_PIECE)
    return np.concatenate([work(rows[start : start + _SHOTS_A_PIECE]) for start in starts])


def standard_error(values: FloatArray, twirls: IntArray | None) -> float:
    """The standard error of the mean of one value a shot.

    Shots of one twirl share its coherent errors, so it is taken over twirls, unless those are so
    few that by chance they spread less than independent shots would.
    """
    variance = values.var(ddof=1) / len(values)
    if twirls is not None and (count := len(np.unique(twirls))) > 1:
        shares = np.bincount(twirls, values - values.mean()) / len(values)
        variance = max(variance, shares @ shares * count / (count - 1))
    return math.sqrt(variance)


def _score(problem: IntegerGraphProblem, labels: IntArray, twirls: IntArray | None) -> ScoredShots:
    values = _in_pieces(problem.cut_values, labels)
    fractions = problem.fraction_of(values)
    mean = float(fractions.mean())
    return ScoredShots(
        cut_value=mean * problem.scale,
        cut_fraction=mean,
        error=standard_error(fractions, twirls),
        best=problem.cut(labels[values.argmax()]),
        shots=len(labels),
        labels=labels,
        cut_fractions=fractions,
        twirls=twirls,
    )
