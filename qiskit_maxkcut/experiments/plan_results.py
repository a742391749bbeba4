"""What a plan of an experiment holds, and the choices that follow from it."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_maxkcut.model.angles import Angles
from qiskit_maxkcut.model.checks import check_integer
from qiskit_maxkcut.noise.prediction import Prediction
from qiskit_maxkcut.runners.usage import JOB_OVERHEAD

# A difference is planned to be this many standard errors. It then nearly always shows as three.
STANDARD_ERRORS = 5
_PILOT_SHOTS, _DEEPEST_PILOT = 1000, 10


@dataclass(frozen=True, eq=False)
class DepthPlan:
    """What to expect of one depth on a device.

    Attributes:
        angles: The angles, or None for a circuit that was given.
        circuit: The routed and measured circuit, which `sample` takes as ``circuit``. A large one
            that cannot be predicted is not routed: this, its sizes and its seconds are then None.
        two_qubit_gates: How many it has.
        two_qubit_depth: The longest chain of them.
        ideal: The cut fraction without noise, or None if no method reaches it.
        predicted: The prediction with noise, or None for the ``reason``.
        reason: Why there is no prediction.
        shots: The shots at which the predicted cut is five standard errors above a random guess.
            None if it is not predicted to be above.
        p: The number of layers.
        shot_spread: The standard deviation that one shot's cut fraction is taken to have: a random
            guess's, widened for the shots that ``spare="discard"`` would lose.
        shot_seconds: The device time of one shot.
        precision_shots: The shots whose mean has the plan's ``precision`` as its standard error.
    """

    angles: Angles | None = field(repr=False)
    circuit: QuantumCircuit | None = field(repr=False)
    two_qubit_gates: int | None
    two_qubit_depth: int | None
    ideal: float | None
    predicted: Prediction | None
    reason: str | None
    shots: int | None
    p: int = 0
    shot_spread: float = 0.0
    shot_seconds: float | None = None
    precision_shots: int | None = None

    def __post_init__(self) -> None:
        if self.angles:
            object.__setattr__(self, "p", self.angles.p)

    def device_seconds(self, shots: int | None = None) -> float | None:
        """The device time of one job, by IBM's formula. By default it has ``precision_shots``."""
        shots = self.precision_shots if shots is None else check_integer("shots", shots, 1)
        return JOB_OVERHEAD + shots * self.shot_seconds if shots and self.shot_seconds else None


@dataclass(frozen=True)
class PlannedJobs:
    """A job for each of some depths.

    Attributes:
        depths: The numbers of layers.
        shots: The shots of each job.
        device_seconds: The device time of all of them.
        at_least: Whether more may be needed, since the prediction's error hides a difference.
    """

    depths: tuple[int, ...]
    shots: int
    device_seconds: float
    at_least: bool = False


@dataclass(frozen=True, eq=False)
class ExperimentPlan:
    """What to expect of each depth on a device.

    Attributes:
        backend: The name of the device, or of its calibration.
        random: The mean cut fraction of a random guess.
        depths: A `DepthPlan` for each depth, in the order asked for.
        fitted: Whether the noise is from `fit_noise`.
    """

    backend: str
    random: float
    depths: list[DepthPlan]
    fitted: bool = False

    @property
    def best(self) -> DepthPlan | None:
        """The least depth that no other beats by two standard errors. None without predictions."""
        known = self._predicted
        return next((d for d, own in known if not any(beats(o, own) for _, o in known)), None)

    @property
    def comparisons(self) -> list[PlannedJobs]:
        """The jobs that would set the best depth five standard errors from each neighbour."""
        known, found = self._predicted, []
        for (low, one), (high, other) in pairwise(known):
            gap, doubt = abs(one.cut_fraction - other.cut_fraction), _doubt(one, other)
            if self.best in (low, high):
                shots = shots_to_show(
                    math.hypot(low.shot_spread, high.shot_spread), max(gap, doubt)
                )
                found.append(_jobs([low, high], shots, at_least=gap <= doubt))
        return found

    @property
    def pilot(self) -> PlannedJobs | None:
        """Cheap jobs from which `fit_noise` learns the device. None if the noise is fitted already.

        It takes two depths to tell the loss at readout from that of each layer, and a third shows
        whether the model fits.
        """
        known = list({depth.p: depth for depth, _ in self._predicted if depth.angles}.values())
        shallow = known[:2] + [depth for depth in known[2:] if depth.p <= _DEEPEST_PILOT]
        if self.fitted or not known:
            return None
        chosen = dict.fromkeys([shallow[0], shallow[len(shallow) // 2], shallow[-1]])
        return _jobs(list(chosen), _PILOT_SHOTS)

    @property
    def _predicted(self) -> list[tuple[DepthPlan, Prediction]]:
        return [(d, d.predicted) for d in sorted(self.depths, key=lambda d: d.p) if d.predicted]

    def plot(self, ax: Any = None) -> Any:
        """Draw the ideal and the predicted cut against depth, on ``ax`` or else on new axes."""
        from qiskit_maxkcut.experiments import pictures

        pictures.draw_plan(ax := pictures.axes(ax), self)
        return ax


def _doubt(one: Prediction, other: Prediction) -> float:
    shared = (one.fit_shifts * other.fit_shifts).mean()
    return 2 * math.sqrt(max(one.error**2 + other.error**2 - 2 * shared, 0)) + 1e-12


def beats(one: Prediction, other: Prediction) -> bool:
    """Whether one prediction is higher by more than their errors could explain."""
    return one.cut_fraction - other.cut_fraction > _doubt(one, other)


def shots_to_show(spread: float, difference: float) -> int:
    """The shots, each with this standard deviation, that show a difference clearly."""
    return max(2, math.ceil((STANDARD_ERRORS * spread / difference) ** 2 - 1e-6))


def _jobs(depths: list[DepthPlan], shots: int, at_least: bool = False) -> PlannedJobs:
    seconds = sum(depth.device_seconds(shots) or 0 for depth in depths)
    return PlannedJobs(tuple(depth.p for depth in depths), shots, seconds, at_least)
