import awkward as ak
import numpy as np
import pytest

import debinning as db

BOTH = pytest.mark.parametrize("estimator", [db.binless, db.binfull])


def edges_at(x, curve, level):
    return [np.interp(x, curve.x, edge) for edge in curve.band(level)]


def test_the_band_holds_a_corner():
    toy = db.toys.easy_endpoint
    truth, held = 1000 * toy.pdf(140), 0
    for seed in range(20):
        low, high = edges_at(140, db.binfull(toy.generate(1000, seed), range=toy.range), 0.95)
        held += low <= truth <= high
    assert held >= 15


@BOTH
def test_the_band_allows_a_peak_of_six_events(estimator):
    r = np.random.default_rng(0)
    curve = estimator(np.r_[r.uniform(60, 260, 60), r.normal(91, 1.5, 6)], range=(60, 260))
    assert edges_at(91, curve, 0.95)[1] > 0.3 + 6 / (1.5 * np.sqrt(2 * np.pi))


@BOTH
def test_bands_nest_and_survive_saving(estimator, tmp_path):
    curve = estimator(db.toys.the_line.generate(500), range=(0, 200))
    lows, highs = zip(*(curve.band(level) for level in (0.3, 0.68, 0.9, 0.99, 0.9999)), strict=True)
    assert (np.diff([*lows[::-1], curve.density, *highs], axis=0) >= 0).all()
    db.save(tmp_path / "curve.json", curve)
    assert np.array_equal(db.load(tmp_path / "curve.json").band(0.9), (lows[2], highs[2]))


@pytest.mark.filterwarnings("ignore:.*stretch the range")
def test_the_band_has_no_streak_to_zero_among_events(data):
    mass = "mass(Muon_pt, Muon_eta, Muon_phi, Muon_mass)"
    cut = "nMuon == 2 && Sum$(Muon_charge) == 0"
    curve = db.binless(db.read(data / "Run2012BC_*rntuple*.root", mass, cut=cut))
    assert (curve.band()[0] / curve.density)[curve.x < 100].min() > 0.05


@pytest.fixture(scope="module")
def families():
    """Four objects an event, close enough to move together but not to pass for copies."""
    r = np.random.default_rng(1)
    return r.normal(0, 1, (3000, 1)) + r.normal(0, 0.3, (3000, 4))


def test_objects_of_one_event_share_their_error_in_bins(families):
    variance = np.sum(np.sum(families > 0, axis=1) ** 2)
    histogram = db.binfull(ak.Array(families.tolist()), range=(-6, 6)).to_hist([0, 6])
    assert histogram.variances()[0] == pytest.approx(variance, rel=0.15)


def test_objects_of_one_event_widen_the_band(families):
    jagged, flat = (db.binless(x) for x in (ak.Array(families.tolist()), families.ravel()))
    assert np.ptp(edges_at(0, jagged, 0.68)) > 1.3 * np.ptp(edges_at(0, flat, 0.68))


def test_objects_of_one_event_widen_an_interval(families):
    stated = {"shape": "gaussian", "background": "none", "range": (-6, 6)}
    found = db.fit(ak.Array(families.tolist()), "peak", **stated)
    error_of_mean = families.mean(axis=1).std() / np.sqrt(len(families))
    assert np.ptp(found.interval) / 2 == pytest.approx(error_of_mean, rel=0.1)


@BOTH
def test_the_band_reaches_zero_past_an_endpoint(estimator):
    events = np.random.default_rng(0).triangular(0, 0, 1, 2000)
    assert edges_at(1.02, estimator(events, range=(0, 1.2)), 0.95)[0] == 0


@pytest.mark.parametrize("seed", range(6))
def test_the_band_holds_less_than_an_event_far_from_a_peak(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(rng.uniform(60, 120), rng.uniform(3, 10), 800)
    estimate = db.binless(x, range=(0, 200))
    is_far = (estimate.x < x.min() - 20) | (estimate.x > x.max() + 20)
    assert np.trapezoid(estimate.band()[1] * is_far, estimate.x) < 1
