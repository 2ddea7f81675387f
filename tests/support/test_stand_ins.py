"""What stands in for libraries that are slow to import, against those libraries."""

import numpy as np
import pytest
from hist.intervals import poisson_interval
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq, isotonic_regression
from scipy.signal import find_peaks, peak_widths

from debinning.fitting.summits import half_way_down, summits
from debinning.plotting.bars import garwood_interval
from debinning.support.grids import monotone_cubic
from debinning.support.isotonic import nearest_rising
from debinning.support.roots import root_of_rising


def walks(shortest):
    """Every other one has ties and flat stretches."""
    rng = np.random.default_rng(0)
    for number in range(200):
        walk = rng.normal(size=rng.integers(shortest, 80)).cumsum()
        yield np.round(walk) if number % 2 else walk


def test_summits_are_scipys():
    for values in (np.ones(5), np.arange(5.0), *walks(1)):
        expected, found = find_peaks(values, prominence=1)
        places, prominences = summits(values, 1)
        np.testing.assert_array_equal(places, expected)
        np.testing.assert_array_equal(prominences, found["prominences"])
        halves = np.reshape([half_way_down(values, place) for place in places], (-1, 2))
        np.testing.assert_allclose(halves.T, peak_widths(values, places)[2:], atol=1e-12)


def test_the_monotone_cubic_is_scipys():
    for values in walks(3):
        places = np.linspace(0, len(values) - 1, 500)
        expected = PchipInterpolator(np.arange(len(values)), values)(places)
        np.testing.assert_allclose(monotone_cubic(places, values), expected, atol=1e-12)


def test_the_nearest_rising_sequence_is_scipys():
    for values in (np.sin(np.arange(2000)), *walks(1)):
        for weights in (None, 1.1 + np.cos(np.arange(len(values)))):
            expected = isotonic_regression(values, weights=weights).x
            np.testing.assert_allclose(nearest_rising(values, weights), expected, atol=1e-12)


@pytest.mark.parametrize("level", [1e-30, -2.0, 0.0, 7e5])
def test_a_root_is_scipys(level):
    def excess(x):
        return x + x**3 - level

    expected = brentq(excess, -1e3, 1e4, xtol=1e-300, maxiter=2000)
    assert root_of_rising(excess, -1e3, 1e4) == pytest.approx(expected, rel=1e-14, abs=1e-300)


def test_the_error_bars_are_hists():
    sums = np.geomspace(0.5, 1e9, 50)
    for variances in (sums, 0.01 * sums, sums**1.3):
        expected = poisson_interval(sums, variances)
        np.testing.assert_allclose(garwood_interval(sums, variances), expected, rtol=1e-12)
