"""How far to trust a prediction, beyond its draws: a fit's uncertainty, and what devices showed."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from qiskit_maxkcut.graphs.readers.source import reading as reading_of
from qiskit_maxkcut.model.arrays import FloatArray
from qiskit_maxkcut.model.problem import IntegerGraphProblem
from qiskit_maxkcut.noise.exposure import Exposure
from qiskit_maxkcut.noise.reading import Reading

# The standard deviation of the logarithm of one place's factor, among those of its source.
PLACE_SPREAD = 0.25
# A normal error stays within this many standard deviations 9 times in 10.
_NINE_IN_TEN = 1.645


class FitErrors:
    """Carries the uncertainty of a fitted noise into a prediction.

    Each edge's lead over a random guess is taken to fall exponentially with the rates that reach
    its ends, at the pace that the prediction itself shows.
    """

    def __init__(
        self, problem: IntegerGraphProblem, reading: Reading, fit: Mapping[str, Any]
    ) -> None:
        self._problem, exposure = problem, Exposure(problem, reading)
        with reading_of("The noise's fit", "what fit_noise found"):
            known = {(source, tuple(on)): np.array(row, float) for source, on, row in fit["spread"]}
            size, rng = np.stack(list(known.values())).shape[1], np.random.default_rng(0)
        # A place that no pilot used has its source's error, and one of its own.
        unknown = rng.normal(0, PLACE_SPREAD, (len(exposure.places), size))
        pairs = zip(exposure.places, unknown, strict=True)
        spread = np.array([known.get(x, known.get((x[0], ()), 0) + own) for x, own in pairs])
        first, second = (exposure.hits[:, end] for end in problem.edges.T)
        reach = csr_array(exposure.rates @ (first + second > 0)).T
        self._rates, self._rate_shifts = reach.sum(axis=1), reach @ spread
        # A misread bit changes one of a label's parities less often than it changes its own.
        share = 1 / (2 - 2.0 ** (1 - problem.qubits_per_vertex))
        shifts = (share * exposure.fading[..., None] * spread[exposure.of_readout]).sum(axis=1)
        self._readout_shifts = shifts[problem.edges].sum(axis=1)

    def __call__(self, faultless: FloatArray, predicted: FloatArray) -> FloatArray:
        """Shape (1 + edges, draws of the fit): the shifts of the cut fraction and each edge."""
        guess = self._problem.scores.mean(axis=(1, 2))
        leads, weights = faultless - guess, self._problem.fraction_of(self._problem.weights)
        sizes, pace = abs(weights * leads) + 1e-12, 0.0
        kept = np.clip(
            (weights * np.sign(weights * leads)) @ (predicted - guess) / sizes.sum(), 0.02, 1
        )
        for _ in range(30):  # Newton's method, which cannot overshoot here.
            left = sizes * np.exp(-pace * self._rates)
            pace += (left.sum() - kept * sizes.sum()) / (left @ self._rates or np.inf)
        shifts = pace * self._rate_shifts + self._readout_shifts
        shifts *= (leads * np.exp(-pace * self._rates))[:, None]
        return np.vstack([weights @ shifts, shifts])


def likely_range(
    guess: float, noiseless: float, predicted: float, error: float, factors: list[float]
) -> tuple[float, float]:
    """The cut fractions if the noise is off by either factor, and at least the error's range."""
    kept = np.clip((predicted - guess) / (noiseless - guess or np.inf), 1e-3, 1)
    ends = predicted + (noiseless - guess) * (kept ** np.array(factors) - kept)
    margin = _NINE_IN_TEN * error
    return float(min(*ends, predicted - margin)), float(max(*ends, predicted + margin))


@cache
def shown_factors(fitted: bool) -> list[float]:
    """Between which factors on the predicted noise real devices lay, 9 times in 10."""
    table = json.loads(files(__package__).joinpath("shown_factors.json").read_text("utf-8"))
    return list(table["fitted" if fitted else "calibration"])
