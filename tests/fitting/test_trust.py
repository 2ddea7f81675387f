import numpy as np
import pytest
from scipy import stats

import debinning as db
from debinning.support.chi_square import chi_square_sum_tail
from debinning.support.significant_digits import with_errors

RNG = np.random.default_rng(0)
FLAT = RNG.uniform(0, 10, 3000)
BUMP = RNG.normal(0, 0.15, 300)


def problems(x, model="peak", **options):
    found = db.fit(x, model, range=(0, 10), **options)
    assert ("NOT VALID" in str(found)) == (not found.valid)
    return " ".join(found.problems)


@pytest.mark.parametrize("model", ["kink", "endpoint", "edge", "peak"])
def test_no_feature(model):
    assert "no significant feature" in problems(FLAT, model)
    assert "no significant feature" in problems(db.binless(FLAT, range=(0, 10)), model)


def test_at_the_limit():
    assert problems(np.r_[FLAT, BUMP + 4]) == ""
    assert "at the limit" in problems(np.r_[FLAT, BUMP + 4], limits={"position": (4.1, 6)})


def test_a_second_minimum():
    half = np.r_[FLAT / 2, BUMP + 3]
    assert "second minimum" in problems(np.r_[half, 10 - half], background=0, fixed={"width": 0.15})


def test_a_poor_fit():
    assert "Poor goodness" in problems(np.r_[FLAT, BUMP + 4, RNG.uniform(7, 8, 250)], background=0)


def test_no_convergence(monkeypatch):
    from iminuit import Minuit

    monkeypatch.setattr(Minuit, "valid", False)
    assert "did not converge" in problems(np.r_[FLAT, BUMP + 4])


def test_too_few_events():
    with pytest.raises(db.DebinningError, match="too few for 6 parameters"):
        db.fit(db.binless(FLAT), "peak", range=(5, 5.012))


def test_p_values_are_uniform_under_their_null():
    chance, goodness = [], []
    for seed in range(50):
        rng = np.random.default_rng(seed)
        x, w = rng.uniform(0, 10, 1000), rng.normal(1, 0.7, 1400)
        options = {"range": (0, 10), "background": 1}
        chance.append(db.fit(x, "peak", weights=w[:1000], toys=100, seed=seed, **options).p_value)
        goodness.append(
            db.fit(np.r_[x, rng.normal(4, 0.3, 400)], "peak", weights=w, **options).goodness
        )
    assert stats.kstest(chance, "uniform").pvalue > 0.01
    assert stats.kstest(goodness, "uniform").pvalue > 0.01


@pytest.mark.parametrize("place", [2.013, 7.5049, 8.77])
def test_a_free_width_finds_a_faint_peak_that_is_narrower_than_its_cells(place):
    peak = place + 0.003 * stats.norm.ppf(np.linspace(0.05, 0.95, 10))
    found = db.fit(np.r_[FLAT, peak], "peak", range=(0, 10), background=0, shape="gaussian")
    assert found.value == pytest.approx(place, abs=0.005)


def test_a_real_signal_is_significant():
    found = db.fit(np.r_[FLAT, BUMP + 4], "peak", range=(0, 10), toys=999)
    assert found.p_value == pytest.approx(0.001)
    assert "at least 3.1 σ" in str(found)


@pytest.mark.parametrize("value", [0.5, 5, 12, 40])
def test_the_saddlepoint_tail_is_that_of_chi_square(value):
    assert chi_square_sum_tail(np.full(5, 2.0), 2 * value) == pytest.approx(
        stats.chi2.sf(value, 5), rel=0.03
    )


@pytest.mark.parametrize(
    ("value", "down", "up", "text"),
    [
        (0.827, 0.119, 0.119, "0.83 ± 0.12"),
        (0.827, 0.367, 0.367, "0.8 ± 0.4"),
        (0.827, 0.0972, 0.0972, "0.83 ± 0.10"),
        (91187.6, 210, 640, "91190 -210 +640"),
        (-0.001, 0.5, 0.5, "0.0 ± 0.5"),
        (1.2342e-12, 2.1e-14, 2.1e-14, "1.234e-12 ± 2.1e-14"),
    ],
)
def test_rounding_follows_the_particle_data_group(value, down, up, text):
    assert with_errors(value, (value - down, value + up)) == text


def test_stability_varies_bins_smoothing_and_range():
    toy = db.toys.easy_endpoint
    curve = db.binfull(toy.generate(2000, seed=1), range=toy.range)
    report = db.stability(curve, "endpoint", range=(110, 200))
    assert report.fit.interval == db.fit(curve, "endpoint", range=(110, 200)).interval
    smoothing, position = report.smoothings[0]
    other = db.binfull(toy.generate(2000, seed=1), range=toy.range, smoothing=smoothing)
    assert position == pytest.approx(db.fit(other, "endpoint", range=(110, 200)).value)
    low, high, position = report.ranges[-1]
    assert position == pytest.approx(
        db.fit(curve, "endpoint", range=(low, high), background=2).value, abs=0.1
    )
    assert np.abs(report.binnings[:, 2] - 140).max() < 10
    assert report.spreads["binning"] > report.spreads["smoothing"] > 0
    assert f"{report.systematic:.2g}" in str(report)


def test_few_toys_limit_the_significance_but_not_the_validity():
    found = db.fit(np.r_[FLAT, BUMP + 4], "peak", toys=20)
    assert found.valid
    assert "at least" in str(found)
