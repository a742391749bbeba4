"""From the shots of some circuits to factors on their calibration's rates, and what they mean."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_maxkcut.model.arrays import FloatArray, IntArray
from qiskit_maxkcut.model.errors import MaxKCutError
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.model.threads import one_blas_thread
from qiskit_maxkcut.noise.averaging import Clock, only_bar
from qiskit_maxkcut.noise.calibration import DeviceNoise, Place
from qiskit_maxkcut.noise.fitting.posterior import Posterior
from qiskit_maxkcut.noise.fitting.response import Pilot, Response
from qiskit_maxkcut.noise.reading import IDLING, READOUT, SOURCES, Reading

# Each round draws at the rates that the last one found, with this share of the draws and the time.
_ROUNDS = 0.08, 0.15, 0.8
_DRAWS_A_SHOT, _DRAWS = 0.5, (200, 1000)
# Of the parities of one run's draws.
_MOST_ENTRIES = 2 * 10**6
# A place stands out with this many times its source's usual factor, by this many standard errors.
_STANDS_OUT, _SURELY = 2.0, 2.3
_SPREAD_SAMPLES = 64
# The largest parities of all runs together are fitted, since the cost grows as their cube.
_MOST_PARITIES = 1500


class Standout(NamedTuple):
    """A qubit or coupler that is far noisier than the calibration and the other places suggest.

    Attributes:
        source: The kind of noise, as in `Prediction.costs`.
        qubits: The device's qubit, or the coupler's two.
        factor: Its rate as a multiple of the calibration's.
    """

    source: str
    qubits: tuple[int, ...]
    factor: float

    def __str__(self) -> str:
        return f"{_named(SOURCES.index(self.source), self.qubits)} ({self.factor:.1f}x)"


@dataclass(frozen=True, eq=False)
class NoiseFit:
    """How a device's noise differs from its calibration.

    Attributes:
        factor: The factor on all noise that gives the measured cuts. Above 1 is worse.
        factor_error: Its standard error.
        sources: For each source that the runs met, its usual factor and that one's standard error.
        standouts: The places that stand out, the worst first.
        fits: False if no rates explain the shots.
        notes: Sentences on what does not fit, and on what the runs cannot tell apart.
        factors: The factor at each place. One without qubits serves the places that were not used.
        spread: For each of ``factors``, draws of the error in its logarithm.
    """

    factor: float
    factor_error: float
    sources: dict[str, tuple[float, float]]
    standouts: list[Standout]
    fits: bool
    notes: list[str]
    factors: dict[Place, float] = field(repr=False)
    spread: FloatArray = field(repr=False)

    def figures(self) -> dict[str, Any]:
        """The fields from ``factor`` to ``notes``, as plain data."""
        return {
            "factor": self.factor,
            "factor_error": self.factor_error if math.isfinite(self.factor_error) else None,
            "sources": {source: list(pair) for source, pair in self.sources.items()},
            "standouts": [each._asdict() | {"qubits": [*each.qubits]} for each in self.standouts],
            "fits": self.fits,
            "notes": self.notes,
        }


def compare_noise(
    problem: IntegerGraphProblem,
    reading: Reading,
    bits: NDArray[np.bool_],
    *,
    seed: int | None = 1,
    max_seconds: float | None = 10,
) -> NoiseFit:
    """How the noise in one run's raw label bits differs from that of its reading."""
    return fit_runs(problem, [(reading, bits)], seed, Clock(max_seconds))


def fit_runs(
    problem: IntegerGraphProblem,
    runs: Sequence[tuple[Reading, NDArray[np.bool_]]],
    seed: int | None,
    clock: Clock,
    draw_seconds: float = 0.0,
    mended: Collection[Place] = (),
    predicts: bool = False,
) -> NoiseFit:
    """Fit readings of one noise to their raw label bits.

    Args:
        problem: The graph and the encoding.
        runs: Each circuit's reading, and its shots.
        seed: The seed of the draws.
        clock: Drawing is cut short when its time is up.
        draw_seconds: Where draws are quick, take more of them for about this long, by estimate.
            They tell neighbouring couplers apart.
        mended: The places that the calibration listed as dead, and of which nothing is known.
        predicts: Whether the rates are for other circuits, and not only to describe these.
    """
    rng, noise = np.random.default_rng(seed), runs[0][0].noise
    if noise is None:
        raise MaxKCutError("There is no noise to start from. Give the device's calibration.")
    pilots = [Pilot(problem, reading, bits, clock.limit / len(runs), rng) for reading, bits in runs]
    if (least := len(_ROUNDS) * sum(pilot.least_seconds for pilot in pilots)) > clock.limit:
        raise clock.refusal("Fitting the noise", least)
    places = sorted({place for pilot in pilots for place in pilot.exposure.places})
    position = {place: index for index, place in enumerate(places)}
    columns = [np.array([position[place] for place in pilot.exposure.places]) for pilot in pilots]
    strengths = np.array([_strength(noise, place) for place in places]) + 1e-9
    sources = np.array([source for source, _ in places])
    posterior = Posterior(sources, strengths, [place in mended for place in places])
    each = np.array([pilot.ways[0].seconds for pilot in pilots])
    shots = np.array([len(pilot.shots) for pilot in pilots])
    quick = min(draw_seconds / each.sum(), _MOST_ENTRIES / len(pilots[0].ideal))
    draws = np.maximum(np.clip(_DRAWS_A_SHOT * shots, *_DRAWS), np.minimum(quick, 3 * shots))
    most = max(_MOST_PARITIES // len(runs), 250)
    shares = [_ROUNDS[0]] * int(posterior.start.any()) + list(_ROUNDS)
    with only_bar("Fitting", sum(shares) * draws @ each) as bar, one_blas_thread():

        def respond(logs: FloatArray) -> list[tuple[Response, IntArray]]:
            seconds = 0.8 * clock.left * shares[0] / sum(shares) * draws * each / (draws @ each)
            counts = (shares.pop(0) * draws).astype(int).tolist()
            return [
                (Response(pilot, logs[own], count, most, time, rng, bar.update), own)
                for pilot, own, count, time in zip(pilots, columns, counts, seconds, strict=True)
            ]

        calibrated = respond(0 * strengths) if posterior.start.any() else None
        while shares:
            responses = respond(posterior.logs)
            posterior.update(responses, wary=predicts and not posterior.fits)
            calibrated = calibrated or responses
    first, last = ([response for response, _ in found] for found in (calibrated or [], responses))
    return _describe(places, strengths, posterior, first, last, rng)


def _strength(noise: DeviceNoise, place: Place) -> float:
    """A measure of a place's noise, to compare it with others of its source."""
    source, qubits = place
    if source == IDLING:
        return float(noise.waiting_rates(qubits[0], 1e-7, False).sum())
    if source == READOUT:
        return float(-np.log(max(1 - noise.misreadings(qubits[0]).sum(), 1e-3)))
    gates = [known for name, known in noise.routing_target.items() if name != "measure"]
    errors = (getattr(each.get(on), "error", 0) for each in gates for on in (qubits, qubits[::-1]))
    return min(filter(None, errors), default=0.0)


def _describe(
    places: list[Place],
    strengths: FloatArray,
    posterior: Posterior,
    first: list[Response],
    last: list[Response],
    rng: np.random.Generator,
) -> NoiseFit:
    sources, logs = np.array([source for source, _ in places]), posterior.logs
    own, own_error = posterior.rises, posterior.own[1]
    is_out = (own > math.log(_STANDS_OUT)) & (-np.expm1(-own) > _SURELY * own_error)
    standouts = [
        Standout(SOURCES[places[index][0]], places[index][1], math.exp(logs[index]))
        for index in np.argsort(-own)
        if is_out[index]
    ]
    # A source's usual factor is that on the sum of its rates, without its exceptional places.
    shares = np.where(is_out | (posterior.start < 0), 1e-15, strengths)
    shares = (sources == (met := np.unique(sources))[:, None]) * shares
    shares /= shares.sum(axis=1, keepdims=True)
    spread = posterior.draw_errors(_SPREAD_SAMPLES, rng)
    usual, usual_spread = shares @ np.exp(logs), shares @ spread
    errors = usual * np.sqrt((usual_spread**2).mean(axis=1))
    notes, silent = [], np.concatenate([response.silent for response in last])
    if not posterior.fits or (silent**2).sum() > 3 * len(silent) + 25:
        notes.append(
            "No rates explain the shots in detail: qubits and edges differ from the model by more "
            "than their scatter, as coherent errors and crosstalk make them on real devices. Trust "
            "the cut more than single edges, and read 'readout' as all loss that is not by depth."
        )
    fits = not notes
    if vague := [SOURCES[source] for source in met[errors > 0.3 * usual]]:
        notes.append(
            f"The runs cannot tell these from the other noise, so they lean on the calibration: "
            f"{', '.join(vague)}."
        )
    for index in np.flatnonzero(is_out).tolist():
        if (rival := posterior.rival(index)) is not None and not is_out[rival]:
            one, other = (_named(*places[each]) for each in (index, rival))
            notes.append(f"The runs can hardly tell {one} from {other}.")
    factors = dict(zip(places, np.exp(logs).tolist(), strict=True))
    factors |= dict(zip([(source, ()) for source in met.tolist()], usual.tolist(), strict=True))
    by_source = zip(met, usual.tolist(), errors.tolist(), strict=True)
    return NoiseFit(
        *_overall_factor(first, last),
        {SOURCES[source]: (factor, error) for source, factor, error in by_source},
        standouts,
        fits,
        notes,
        factors,
        np.vstack([spread, usual_spread]),
    )


def _named(source: int, qubits: tuple[int, ...]) -> str:
    return f"{SOURCES[source]} on {'-'.join(map(str, qubits))}"


def _overall_factor(first: list[Response], last: list[Response]) -> tuple[float, float]:
    """The lead over a random guess falls exponentially, so the factor is a ratio of exponents."""
    ideal, measured = (
        sum(r.weights @ getattr(r, name) for r in last) for name in ("ideal", "observed")
    )
    calibrated = sum(r.weights @ r.mean for r in first)
    error = math.hypot(*(r.cut_error for r in last))
    if not 0 < calibrated / (ideal or 1) < 1:
        return 1.0, math.inf
    kept = max(measured / ideal, error / abs(ideal))
    exponent = math.log(calibrated / ideal)
    return max(0.0, math.log(kept) / exponent), float(abs(error / (kept * ideal * exponent)))
