"""Spectra on which a curve could contradict its own events."""

import hist
import numpy as np
import pytest
from scipy.signal import find_peaks
from scipy.special import ndtr

import debinning as db

BOTH = pytest.mark.parametrize("estimator", [db.binless, db.binfull])
NANO = "nanoAOD_2015_CMS_Open_Data_ttbar.root"


def events_between(curve, edges):
    return np.diff(curve.cdf(edges)) * curve.entries


def histogram_of(edges, counts):
    histogram = hist.Hist(hist.axis.Variable(edges))
    histogram[...] = counts
    return histogram


@BOTH
def test_gamma_lines_keep_their_events(estimator, data):
    curve = estimator(db.read(data / "kelp-germanium.csv", "energy", counts="counts"))
    energy, counts = np.loadtxt(data / "kelp-germanium.csv", delimiter=",", skiprows=1).T
    half = (energy[1] - energy[0]) / 2
    for line in (295.2, 1120.3, 1460.8):
        middle = np.abs(energy - line).argmin()
        counted = counts[middle - 2 : middle + 3].sum()
        (found,) = events_between(curve, [energy[middle - 2] - half, energy[middle + 2] + half])
        assert abs(found - counted) < 4 * np.sqrt(counted)
    assert curve.diagnostics["worst_sigmas"] < 6


@BOTH
def test_a_sharp_threshold_does_not_spill(estimator):
    events = 20 + np.random.default_rng(0).exponential(10, 200_000)
    curve = estimator(events, range=(0, 200))
    below, above = events_between(curve, [0, 20, 20.2])
    assert below < 25
    assert above == pytest.approx(np.sum(events < 20.2), rel=0.06)


@BOTH
def test_a_curve_that_is_smoothed_too_much_says_where(estimator):
    r = np.random.default_rng(1)
    events = np.r_[r.uniform(0, 100, 5000), r.normal(30, 0.1, 500)]
    with pytest.warns(db.DebinningWarning, match="contradicts its events"):
        curve = estimator(events, smoothing=3000 if estimator is db.binless else 100)
    assert 29 < curve.diagnostics["worst_low"] < 30 < curve.diagnostics["worst_high"] < 31


@BOTH
def test_noise_is_not_refined(estimator):
    for seed in range(8):
        curve = estimator(np.random.default_rng(seed).uniform(0, 1, 3000), range=(0, 1))
        assert curve.diagnostics["refinements"] == 0
        assert np.ptp(curve.density) < 0.4 * 3000


@BOTH
def test_a_heavy_event_is_noise_and_no_contradiction(estimator):
    events = np.random.default_rng(0).exponential(1, 3000)
    curve = estimator(events, weights=np.r_[100, np.ones(2999)], range=(0, 10))
    assert (curve.diagnostics["refinements"], curve.notes) == (0, ())


@BOTH
def test_wide_bins_give_a_falling_curve(estimator):
    edges = np.r_[0:100:401j, 150, 200, 300]
    counts = np.random.default_rng(2).poisson(-1e6 * np.diff(np.exp(-edges / 30)))
    x = np.linspace(90, 280, 39)
    found = estimator(histogram_of(edges, counts)).pdf(x)
    assert (np.diff(found) < 0).all()
    assert found == pytest.approx(np.exp(-x / 30) / 30, rel=0.15)


def test_the_band_of_a_huge_histogram_covers():
    edges = np.linspace(-4, 4, 5001)

    def truth(x):
        return 1e8 * (np.exp(-(x**2) / 2) + np.exp(-2 * (x - 1) ** 2)) / np.sqrt(2 * np.pi)

    expected = 1e8 * np.diff(ndtr(edges) + ndtr(2 * (edges - 1)) / 2)
    curve = db.binless(histogram_of(edges, np.random.default_rng(3).poisson(expected)))
    for level, least, most in ((0.68, 0.5, 0.92), (0.95, 0.9, 1)):
        low, high = curve.band(level)
        assert least < np.mean((low < truth(curve.x)) & (truth(curve.x) < high)) <= most


@pytest.mark.filterwarnings("ignore:The events were binned too coarsely")
def test_negative_bins_need_their_variances():
    r = np.random.default_rng(4)
    observed, background = r.poisson([100 + 200 * np.eye(100)[45:55].sum(axis=0), [100] * 100])
    with pytest.raises(db.DebinningError, match="negative bins but no variances"):
        db.binless(histogram_of(np.arange(101), observed - background))
    weighted = hist.Hist.new.Reg(100, 0, 100).Weight()
    weighted[...] = np.column_stack([observed - background, observed + background])
    total = db.binless(weighted).to_hist(1).sum().value
    assert total == pytest.approx(np.sum(observed - background))


@BOTH
def test_ten_decades_each_keep_their_events(estimator):
    events = 10 ** np.random.default_rng(5).uniform(-3, 7, 20_000)
    curve = estimator(events, range=(1e-3, 1e7))
    assert events_between(curve, 10.0 ** np.arange(-3, 8)) == pytest.approx(2000, rel=0.1)
    x = np.geomspace(2e-3, 5e6, 200)
    assert curve.pdf(x) * x * np.log(1e10) == pytest.approx(1, rel=0.4)


@BOTH
def test_partly_rounded_values_make_no_comb(estimator):
    r = np.random.default_rng(6)
    events = np.r_[r.normal(5, 0.2, 3000), r.uniform(0, 10, 15_000)]
    events[::3] = events[::3].round(2)
    assert estimator(events, range=(0, 10)).pdf([5, 5.005]) == pytest.approx(0.416, rel=0.07)


@BOTH
def test_near_copies_make_no_spikes(estimator, data):
    curve = estimator(db.read(data / "uproot-Zmumu.root", "pz1"))
    assert len(find_peaks(curve.density, prominence=0.05 * curve.density.max())[0]) <= 2


@BOTH
def test_two_far_events_do_not_lift_a_tail(estimator, data):
    curve = estimator(db.read(data / NANO, "Jet_pt", weight="genWeight"))
    tail = curve.density[curve.x > 150]
    assert (tail / np.minimum.accumulate(tail)).max() < 1.05


@BOTH
def test_the_ends_of_a_periodic_variable_join(estimator):
    angles = np.random.default_rng(7).vonmises(2.8, 2, 4000)
    curve = estimator(angles, boundary="periodic")
    assert curve.range == (-np.pi, np.pi)
    assert curve.density[0] == pytest.approx(curve.density[-1], rel=0.01)
    truth = np.exp(2 * np.cos(curve.x - 2.8)) / (2 * np.pi * np.i0(2))
    assert curve.pdf(curve.x) == pytest.approx(truth, abs=0.07)
    with pytest.raises(db.DebinningError, match="whole period"):
        estimator(angles * 10, boundary="periodic")


def test_a_multiplicity_is_called_discrete():
    with pytest.warns(db.DebinningWarning, match="discrete: it has only 4 values"):
        db.binless(np.random.default_rng(8).integers(4, size=1000))


def test_a_law_is_taken_where_it_fits_and_left_where_it_does_not():
    r = np.random.default_rng(9)
    events, x = (1 + r.pareto(2, 20_000)).clip(max=31), np.geomspace(1, 20, 50)
    curve = db.binless(events, range=(1, 30))
    assert curve.diagnostics["degrees_of_freedom"] < 5
    assert curve.pdf(x) == pytest.approx(2 / x**3, rel=0.1)
    bumped = db.binless(np.r_[events, r.normal(5, 0.3, 300)], range=(1, 30))
    assert bumped.pdf(5) > 1.7 * curve.pdf(5)
