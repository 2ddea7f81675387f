"""What holds for both estimators with default settings, on data as it comes."""

import numpy as np
import pytest
from scipy import stats

import debinning as db

pytestmark = pytest.mark.parametrize("estimator", [db.binless, db.binfull])


def spectrum(seed, size=2000):
    """A peak of random width and place on an exponential, with random weights."""
    rng = np.random.default_rng(seed)
    peak = rng.normal(rng.uniform(2, 6), rng.uniform(0.03, 0.5), size // 3)
    x = np.r_[peak, rng.exponential(3, size)]
    return x[x < 10], rng.normal(1, 0.6, np.sum(x < 10))


def distance(estimate, pdf):
    """The share of the probability that is in the wrong place."""
    return np.trapezoid(np.abs(estimate.pdf(estimate.x) - pdf(estimate.x)), estimate.x) / 2


@pytest.mark.parametrize("seed", range(4))
def test_unit_shift_order_and_weight_scale_leave_the_shape(estimator, seed):
    x, w = spectrum(seed)
    x = x.round(1) if seed == 3 else x
    base = estimator(x, weights=w)
    order = np.random.default_rng(seed).permutation(len(x))
    for unit, shift, scale in ((1000, 0, 1e-30), (1e-9, 0, 1e30), (1, -12345.6, 1)):
        moved = estimator(x[order] * unit + shift, weights=w[order] * scale)
        found = moved.pdf(base.x[1:-1] * unit + shift) * unit
        assert found == pytest.approx(base.pdf(base.x[1:-1]), rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_it_is_a_density_of_the_weights_and_repeats(estimator, seed):
    x, w = spectrum(seed)
    estimate = estimator(x, weights=w, range=(0, 10))
    grid = np.linspace(0, 10, 100_001)
    assert estimate.density.min() >= 0
    assert np.trapezoid(np.interp(grid, estimate.x, estimate.density), grid) == pytest.approx(
        w.sum()
    )
    assert estimate.cdf([-1, 0, 10, 11]).tolist() == [0, 0, 1, 1]
    assert estimate.cdf(4) == pytest.approx(
        np.trapezoid(estimate.pdf(grid[:40_001]), grid[:40_001])
    )
    again = estimator(x, weights=w, range=(0, 10), smoothing=estimate.smoothing)
    assert np.array_equal(again.density, estimate.density)


@pytest.mark.filterwarnings("ignore:The curve contradicts")
def test_more_smoothing_is_smoother_over_any_span(estimator):
    x, _ = spectrum(0)
    curves = [estimator(x, smoothing=s) for s in (1e-9, 0.03, 1, 1e3, 1e12)]
    wiggles = [np.abs(np.diff(curve.density)).sum() for curve in curves]
    assert wiggles[0] > wiggles[1] > wiggles[2] > wiggles[4]
    assert all(np.isfinite(curve.band()).all() for curve in curves)


def test_both_ends_are_right(estimator):
    truth = stats.truncexpon(3)
    estimate = estimator(truth.rvs(30_000, random_state=0), range=(0, 3))
    assert estimate.pdf([0, 3]) == pytest.approx(truth.pdf([0, 3]), rel=0.1)


def test_sweights_leave_the_signal(estimator):
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(3, 0.5, 3000), rng.uniform(0, 10, 10_000)]
    weights = np.r_[np.ones(3000), rng.choice([-1, 1], 10_000)]
    assert distance(estimator(x, weights=weights, range=(0, 10)), stats.norm(3, 0.5).pdf) < 0.06


def test_weights_over_nine_decades_keep_the_tail(estimator):
    x = np.random.default_rng(0).uniform(0, 20, 20_000)
    estimate = estimator(x, weights=np.exp(-x), range=(0, 20))
    assert estimate.pdf([1, 10, 18]) == pytest.approx(np.exp([-1, -10, -18]), rel=0.25)


@pytest.mark.filterwarnings("ignore:The curve contradicts")
def test_too_few_effective_events_are_reported(estimator):
    x, w = spectrum(0)
    w[0] = 1e4
    with pytest.warns(db.DebinningWarning, match="Too few effective events.*1.6"):
        estimator(x, weights=w)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x.round(),
        lambda x: x.round().astype(int),
        lambda x: x.astype(np.float16),
        lambda x: np.repeat(x[:7000], 3),
        lambda x: np.repeat(x[:7000].round(2), 3),
    ],
    ids=["rounded", "integers", "few bits", "tripled", "rounded and tripled"],
)
def test_ties_make_no_spikes(estimator, spoil):
    truth = stats.norm(90, 4)
    estimate = estimator(spoil(truth.rvs(20_000, random_state=1)), range=(70, 110))
    assert distance(estimate, truth.pdf) < 0.025


def test_repeats_widen_the_band_and_independent_events_do_not(estimator):
    x, _ = spectrum(1)
    once, thrice = estimator(x), estimator(np.repeat(x, 3))
    assert not once.notes
    assert "3.0 times" in thrice.notes[0]
    relative = [np.ptp(e.band(), axis=0).mean() / e.density.mean() for e in (once, thrice)]
    assert relative[1] == pytest.approx(relative[0], rel=0.2)


def test_twenty_events(estimator):
    estimate = estimator(np.random.default_rng(0).normal(size=20), range=(-4, 4))
    assert distance(estimate, stats.norm.pdf) < 0.25


def test_an_empty_stretch_stays_empty(estimator):
    x = np.random.default_rng(0).random(2000) + np.repeat([0, 3], 1000)
    assert np.ptp(estimator(x).cdf([1.25, 2.75])) < 0.002


@pytest.mark.parametrize("strays", [[-999] * 40, [1e6], [-999]])
def test_strays_get_a_warning_with_a_range_and_leave_the_shape(estimator, strays):
    x = np.random.default_rng(0).normal(90, 3, 2000)
    with pytest.warns(db.DebinningWarning) as caught:
        estimate = estimator(np.r_[x, strays])
    assert "Consider range=(78.3, 99.2)" in str(caught[-1].message)
    assert np.ptp(estimate.cdf([60, 120])) > 0.95


def test_narrow_peaks_over_three_decades(estimator):
    rng = np.random.default_rng(0)
    masses = np.array([0.78, 3.1, 9.46, 91.2])
    x = np.r_[0.3 * 1000 ** rng.random(40_000), *(rng.normal(m, m / 100, 3000) for m in masses)]
    estimate = estimator(x, range=(0.3, 300))
    heights = (40_000 / np.log(1000) + 3000 * 100 / np.sqrt(2 * np.pi)) / masses
    assert estimate.pdf(masses) * len(x) == pytest.approx(heights, rel=0.15)
    assert estimate.pdf(20) * len(x) == pytest.approx(40_000 / np.log(1000) / 20, rel=0.15)


def test_bands_nest_and_cover(estimator):
    truth, inside = stats.beta(2, 4), []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        size = rng.poisson(1500)
        estimate = estimator(truth.rvs(size, rng), weights=rng.normal(1, 1, size), range=(0, 1))
        low, high = np.transpose(
            [estimate.band(), estimate.band(0.95), estimate.band(0.95, simultaneous=True)],
            (1, 0, 2),
        )
        assert (np.diff([*low[::-1], estimate.density, *high], axis=0) >= 0).all()
        true = 1500 * truth.pdf(estimate.x)
        inside.append(((low <= true) & (true <= high)).mean(axis=1))
    narrow, wide, whole = np.mean(inside, axis=0)
    assert 0.55 < narrow < 0.82
    assert 0.88 < wide < whole
    with pytest.raises(db.DebinningError, match="between 0 and 1"):
        estimate.band(68)


def test_a_multiplicity_keeps_its_counts_at_the_ends(estimator):
    x = np.random.default_rng(0).binomial(4, 0.2, 5000)
    with pytest.warns(db.DebinningWarning, match="discrete"):
        counts = estimator(x).to_hist(np.arange(-0.5, 5)).values()
    assert counts == pytest.approx(np.bincount(x), rel=0.08, abs=25)
