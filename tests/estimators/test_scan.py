import hist
import numpy as np
import pytest
from iminuit import Minuit

import debinning as db

KNOWN = db.toys.easy_endpoint.background
SAMPLE = KNOWN.generate(1000, seed=1)
OPTIONS = {"range": KNOWN.range, "kernel": "gaussian"}


@pytest.fixture(scope="module")
def tuned():
    return db.scan(SAMPLE, KNOWN.density, db.binfull, **OPTIONS)


@pytest.mark.filterwarnings("ignore:The curve contradicts")
def test_the_best_value_is_that_of_a_slow_search(tuned):
    x = np.linspace(0, 200, 2001)
    widths = np.linspace(3, 15, 121)
    errors = [
        np.trapezoid((db.binfull(SAMPLE, smoothing=s, **OPTIONS).pdf(x) - KNOWN.pdf(x)) ** 2, x)
        for s in widths
    ]
    assert tuned.best == pytest.approx(widths[np.argmin(errors)], rel=0.03)
    assert tuned.scores.min() == pytest.approx(min(errors), rel=0.1)
    assert isinstance(tuned.minuit, Minuit)


def test_the_truth_may_be_a_sample_or_a_histogram(tuned):
    large = KNOWN.generate(200_000, seed=2)
    filled = hist.Hist.new.Reg(100, 0, 200).Double().fill(large)
    for truth in (large, filled, filled.to_numpy()):
        assert db.scan(SAMPLE, truth, "binfull", **OPTIONS).best == pytest.approx(
            tuned.best, rel=0.1
        )


@pytest.mark.filterwarnings("ignore:The curve contradicts")
def test_it_carries_over_to_another_size(tuned):
    for size, factor in ((1000, 1), (32_000, 0.5)):
        fine = db.binfull(db.toys.easy_endpoint.generate(size), smoothing=tuned, **OPTIONS)
        assert fine.smoothing == pytest.approx(tuned.best * factor)


def test_it_warns_at_the_end_of_the_scan():
    with pytest.warns(db.DebinningWarning, match="end of the scan"):
        assert db.scan(SAMPLE, KNOWN.pdf, db.binfull, values=[0.1, 0.2, 0.4], **OPTIONS).at_limit


def test_a_scan_of_one_method_is_refused_by_another(tuned):
    with pytest.raises(db.DebinningError, match="same method or kernel"):
        db.binless(SAMPLE, smoothing=tuned)


def test_a_scan_of_the_likelihood_does_not_erase_a_narrow_signal():
    tuned = db.scan(SAMPLE, KNOWN.pdf, db.binless, range=KNOWN.range)
    events = np.r_[KNOWN.generate(1000, seed=2), np.random.default_rng(0).normal(150, 0.5, 200)]
    curve = db.binless(events, range=KNOWN.range, smoothing=tuned)
    assert curve.pdf(150) * 1200 > 0.5 * 200 / np.sqrt(np.pi / 2)
