"""Learn a device's noise from runs on it."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qiskit.transpiler import Target

from qiskit_maxkcut.experiments.cross_check import sample_reading
from qiskit_maxkcut.experiments.job_record import check_fingerprint
from qiskit_maxkcut.experiments.shots import Sample
from qiskit_maxkcut.model.checks import check_positive, check_seed
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem, check_problem
from qiskit_maxkcut.noise.averaging import Clock
from qiskit_maxkcut.noise.calibration import Backend, DeviceNoise, Place, read_noise
from qiskit_maxkcut.noise.fitting.fit import NoiseFit, fit_runs
from qiskit_maxkcut.noise.reader import CircuitReader
from qiskit_maxkcut.runners.run import Run

_DRAW_SECONDS = 15
# A gate that needs less than this many times the median error plainly worked.
_WORKING = 10
# A factor does nothing to a qubit that is read as a coin toss, so the fit starts just short of one.
_WORST_MISREADING = 0.45


def fit_noise(
    problem: IntegerGraphProblem,
    samples: Sample | Sequence[Sample],
    backend: Backend = None,
    *,
    seed: int | None = 1,
    max_seconds: float | None = 90,
) -> DeviceNoise:
    """A device's noise as its own shots show it, for use wherever a calibration is taken.

    It fits a factor on each source of noise, and corrects single qubits and couplers as far as the
    counts show the need. Three depths, such as 3, 5 and 10, of 1000 shots each tell the loss that
    grows with depth from the loss that does not. There is a warning if the model does not fit.

    Args:
        problem: The problem that was sampled.
        samples: One or more runs on one device, with their circuits: from `sample`,
            `score_counts` or `load_sample`.
        backend: The calibration to start from, as anything that `read_noise` takes. By default
            that of the first run.
        seed: The seed of the draws of the faults.
        max_seconds: Draw less, so as to take no longer than this. None for no limit.

    Returns:
        The noise. `predict` adds its uncertainty to the error. Its ``fit`` holds ``"factor"`` and
        ``"factor_error"`` for all noise, the same for each of ``"sources"``, the ``"standouts"``
        among the qubits and couplers, whether it ``"fits"``, and ``"notes"`` in words.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_maxkcut import Angles, MaxKCutProblem, sample
    >>> problem, device = MaxKCutProblem([(0, 1), (1, 2)], k=3), GenericBackendV2(6, seed=1)
    >>> shots = sample(problem, Angles([0.8], [-0.9]), read_noise(device, scale=3), shots=4000)
    >>> round(fit_noise(problem, shots, device, max_seconds=10).fit["factor"])
    3
    """
    noise, found = fit_samples(problem, samples, backend, seed, max_seconds)
    if not found.fits:
        warnings.warn(found.notes[0], stacklevel=2)
    return noise


def fit_samples(
    problem: IntegerGraphProblem,
    samples: Sample | Sequence[Sample],
    backend: Backend,
    seed: int | None,
    max_seconds: float | None,
) -> tuple[DeviceNoise, NoiseFit]:
    """`fit_noise`, and what it found."""
    clock = Clock(None if max_seconds is None else check_positive("max_seconds", max_seconds))
    samples, seed = _checked(check_problem(problem), samples), check_seed(seed)
    listed = read_noise(samples[0].calibration if backend is None else backend)
    if listed is None:
        raise MaxKCutError(
            "A fit starts from the device's calibration, and there is none with any noise. Give "
            "it as backend (--calibration)."
        )
    if isinstance(samples[0].calibration, Target) and backend is None:  # It has no name.
        listed = replace(listed, name=samples[0].backend)
    start = listed.mended()
    tossed = [q for q in range(start.target.num_qubits or 0) if start.misreadings(q).sum() > 0.9]
    start = replace(
        start, readout={**start.readout, **dict.fromkeys(tossed, (_WORST_MISREADING,) * 2)}
    )
    reader = CircuitReader(problem)
    runs = [(sample_reading(reader, each, start), _run_of(each).bits[0]) for each in samples]
    draw_seconds = min(_DRAW_SECONDS, clock.limit / 4)
    found = fit_runs(problem, runs, seed, clock, draw_seconds, listed.dead, predicts=True)
    used = listed.dead.intersection(found.factors)
    if used:
        working = sum(found.factors[place] < _WORKING for place in used)
        found.notes.append(f"Of {len(used)} place(s) listed as dead, {working} plainly worked.")
    # Factors multiply those of an earlier fit.
    factors = {
        place: _factor(listed.factors, place) * _factor(found.factors, place)
        for place in [*found.factors, *listed.factors]
    }
    spread = zip(found.factors, found.spread.round(3).tolist(), strict=True)
    fit = found.figures() | {"spread": [[source, list(on), row] for (source, on), row in spread]}
    noise = listed.mended(used)
    readout = {**noise.readout, **dict.fromkeys(tossed, (_WORST_MISREADING,) * 2)}
    idle = noise.idle and all(each.idle_noise for each in samples)
    return replace(noise, idle=idle, readout=readout, factors=factors, fit=fit), found


def _factor(factors: Mapping[Place, float], place: Place) -> float:
    return factors.get(place, factors.get((place[0], ()), 1.0))


def _run_of(sampled: Sample) -> Run:
    if sampled.run is None:
        raise MaxKCutError("A sample holds no raw bits. Make it with sample or score_counts.")
    return sampled.run


def _checked(problem: IntegerGraphProblem, samples: Any) -> list[Sample]:
    runs = list(samples) if isinstance(samples, list | tuple) else [samples]
    if not runs or not all(isinstance(each, Sample) for each in runs):
        kinds = ", ".join(sorted({type(each).__name__ for each in runs})) or "none"
        raise MaxKCutError(
            f"samples must be results of sample, score_counts or load_sample, got {kinds}."
        )
    for index, each in enumerate(runs, start=1):
        check_fingerprint(f"Run {index}", _run_of(each).fingerprint, problem)
    devices = {
        re.sub("^(ibm|fake)_", "", x.backend) for x in runs if re.match("ibm_|fake_", x.backend)
    }
    if len(devices) > 1:
        raise MaxKCutError(f"The runs must be of one device, got {' and '.join(sorted(devices))}.")
    return runs
