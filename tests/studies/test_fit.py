import json
import math

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.stats import t

import qiskit_maxkcut as mk

DEPTHS = np.arange(1.0, 8)


def formula(p, m, a, c, b):
    return m / (p**a + c) + b


@pytest.mark.parametrize("seed", range(8))
def test_parameters_and_crossing_are_recovered(seed):
    m, a, c, b = np.random.default_rng(seed).uniform([-1, 0.4, -0.5, 0.8], [-0.1, 2.5, 5, 1])
    fit = mk.fit_depth(DEPTHS, formula(DEPTHS, m, a, c, b))
    assert (fit.m, fit.a, fit.c, fit.b) == pytest.approx((m, a, c, b), abs=1e-5)
    assert fit.crossing(formula(13.7, m, a, c, b)) == pytest.approx((13.7,) * 3, abs=1e-3)
    assert fit.crossing(b + 0.001) == (math.inf,) * 3
    assert fit.crossing(-5) == (1, 1, 1)


def test_the_interval_is_that_of_scipys_covariance():
    values = formula(DEPTHS, -0.5, 1.1, 2.0, 0.9) + np.random.default_rng(1).normal(0, 1e-4, 7)
    best, covariance = curve_fit(formula, DEPTHS, values, [-0.5, 1, 2, 0.9])
    slopes = [(formula(20, *best + step) - formula(20, *best)) / 1e-7 for step in 1e-7 * np.eye(4)]
    half = t.ppf(0.95, 3) * math.sqrt(slopes @ covariance @ slopes)
    fit = mk.fit_depth(DEPTHS, values, confidence=0.9)
    assert fit.interval(20) == pytest.approx(formula(20, *best) + np.array([-half, half]), abs=1e-5)
    crossing = fit.crossing(0.87, error=0.001)
    assert crossing.low < crossing.depth < crossing.high
    assert fit.interval(crossing.low)[1] == pytest.approx(0.869)
    assert fit.interval(crossing.high)[0] == pytest.approx(0.871)


def test_the_interval_covers_published_deep_values(shared_data):
    rows = json.loads((shared_data / "maxcut_published.json").read_text())
    for degree in (3, 4, 6, 8):
        known = {len(row["gammas"]): row["cut_fraction"] for row in rows if row["degree"] == degree}
        low, high = mk.fit_depth(DEPTHS, [known[p] for p in DEPTHS]).interval(max(known))
        assert low < known[max(known)] < high < low + 0.04


def test_four_points_fix_the_curve_but_give_no_interval():
    fit = mk.fit_depth(DEPTHS[:4], formula(DEPTHS[:4], -0.5, 1.1, 2.0, 0.9))
    assert fit.interval(10) == (-math.inf, math.inf)
    assert fit.crossing(0.85) == pytest.approx((8 ** (1 / 1.1), 1, math.inf), abs=1e-3)


def test_level_values_give_a_level_curve():
    assert mk.fit_depth(DEPTHS, np.ones(7))([1, 50]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("depths", "values", "options", "message"),
    [
        ([1, 2, 3], [0.7, 0.8, 0.9], {}, "four or more"),
        ([1, 2, 3, 4, 4], [0.7] * 5, {}, "each given once"),
        ([0, 1, 2, 3], [0.7] * 4, {}, "at least 1"),
        ([1, 2, 3, 4], [0.7] * 3, {}, "one cut fraction for each depth"),
        ([1, 2, 3, 4], [0.7, 0.8, math.nan, 0.9], {}, "finite"),
        ([1, 2, 3, 4], [0.7] * 4, {"confidence": 95}, "below 1"),
    ],
)
def test_bad_input_is_refused(depths, values, options, message):
    with pytest.raises(mk.MaxKCutError, match=message):
        mk.fit_depth(depths, values, **options)
