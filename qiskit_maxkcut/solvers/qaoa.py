"""QAOA as a solver: tune its angles, sample its circuit, and keep the best shot."""

from dataclasses import dataclass, field
from typing import Any

from qiskit_maxkcut.angles.tune import tune_angles
from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_integer, check_seed
from qiskit_maxkcut.model.mixers import MixerLike
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.results import Cut


@dataclass(frozen=True)
class QAOACut(Cut):
    """The best shot of a tuned QAOA circuit, as it was measured.

    Attributes:
        expected_cut_fraction: What the angles give on average without noise.
        mean_cut_fraction: The mean over the shots.
        mean_error: The standard error of that mean.
        improved: The best cut that local search reaches from any shot. No other field includes it.
        angles: The tuned angles.
        shots: The number of shots.
        backend: The name of what ran them.
        simulator: What simulated that backend, or None for a real device.
    """

    expected_cut_fraction: float
    mean_cut_fraction: float
    mean_error: float
    improved: Cut
    angles: Angles = field(repr=False)
    shots: int
    backend: str
    simulator: str | None


def qaoa_cut(
    problem: IntegerGraphProblem,
    p: int = 1,
    seed: int | None = 1,
    *,
    mixer: MixerLike = "grover",
    backend: Any = None,
    shots: int = 1024,
    start: Angles | None = None,
) -> QAOACut:
    """Run `tune_angles` and then `sample`, and keep the best shot.

    Args:
        problem: A cut or any other score, with or without a warm start.
        p: The number of layers.
        seed: As for `sample`.
        mixer: As for `tune_angles`.
        backend: As for `sample`. Tuning is classical, so a device gets just one job.
        shots: How many times to run the circuit, at least 2.
        start: As for `tune_angles`.

    Returns:
        The best shot, with the mean over shots and, apart, what local search makes of them.

    >>> from qiskit_maxkcut.model.problem import MaxKCutProblem
    >>> cut = qaoa_cut(MaxKCutProblem([(0, 1), (1, 2), (0, 2), (2, 3)], k=3), shots=100)
    >>> cut.cut_value, cut.mean_cut_fraction < 1
    (4.0, True)
    """
    from qiskit_maxkcut.experiments.sampling import sample
    from qiskit_maxkcut.noise.devices import get_backend

    # A slip in these must not wait for the tuning to end.
    shots, seed = check_integer("shots", shots, 2), check_seed(seed)
    backend = get_backend(backend) if isinstance(backend, str) else backend
    tuned = tune_angles(problem, p, mixer, start=start)
    sampled = sample(problem, tuned.angles, backend, shots, seed, improve=True)
    assert sampled.improved is not None
    return QAOACut(
        **vars(sampled.best),
        expected_cut_fraction=tuned.cut_fraction,
        mean_cut_fraction=sampled.cut_fraction,
        mean_error=sampled.error,
        improved=sampled.improved.best,
        angles=tuned.angles,
        shots=sampled.shots,
        backend=sampled.backend,
        simulator=sampled.simulator,
    )
