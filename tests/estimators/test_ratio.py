import hist
import numpy as np
import pytest
from scipy import special, stats

import debinning as db

RANGE = (-3, 3)
AT = np.linspace(-2, 2, 9)


def normal(size, mean=0.0, seed=0, **options):
    values = np.random.default_rng(seed).normal(mean, 1, size)
    return db.read({"x": values}, "x", range=RANGE, **options)


def efficiency(plateau, seed, width=0.3, size=5000):
    rng = np.random.default_rng(seed)
    x = rng.uniform(*RANGE, size)
    return db.efficiency(rng.random(size) < plateau * special.ndtr(x / width), x, range=RANGE)


def test_the_ratio_of_two_gaussians():
    data, simulated = normal(10_000, 0.3), normal(40_000, seed=1, scale=0.5)
    truth = stats.norm.pdf(AT, 0.3) / stats.norm.pdf(AT) / 2
    found = db.ratio(data, simulated)
    low, high = (np.interp(AT, found.x, edge) for edge in found.band(0.95))
    assert found(AT) == pytest.approx(truth, rel=0.06)
    assert ((low < truth) & (truth < high) & (high < 1.3 * low)).all()
    assert db.ratio(simulated, data)(AT) == pytest.approx(1 / found(AT), rel=0.02)
    assert db.ratio(data, simulated, normalize=True)(AT) == pytest.approx(2 * found(AT), rel=0.01)
    assert db.ratio(db.binless(data), simulated)(AT) == pytest.approx(found(AT))


def test_reweighting_makes_real_shapes_agree(data):
    source = data / "Zmumu_Run2011A.csv"
    first, second = (
        db.read(source, f"eta{n}", cut=f"Event % 2 == {n - 1}", range=(-2.1, 2.1)) for n in (1, 2)
    )
    found = db.ratio(first, second)
    assert found.p_value < 1e-20
    assert found(second).sum() == pytest.approx(len(first), rel=0.02)
    assert db.ratio(first, second.values, weights=(None, found(second))).p_value > 0.3


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.filterwarnings("ignore:.*(midrank|variant)")
def test_the_p_value_is_anderson_and_darlings(seed):
    first, second = normal(400, 0.14, seed), normal(900, seed=seed + 10)
    expected = stats.anderson_ksamp([first.values, second.values]).pvalue
    assert 0.001 < expected < 0.25  # SciPy's table reaches no further.
    assert db.ratio(first, second).p_value == pytest.approx(expected, rel=0.15)


def test_p_values_of_weighted_samples_are_uniform():
    p_values = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        # A wider sample, weighted to the shape of the first.
        wide = rng.normal(0, 1.5, 1000)
        weights = stats.norm.pdf(wide) / stats.norm.pdf(wide, 0, 1.5) * rng.normal(1, 0.7, 1000)
        found = db.ratio(rng.normal(size=500), wide, weights=(None, weights), range=RANGE)
        p_values.append(found.p_value)
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_a_variation_of_one_name_cancels():
    data = normal(2000, vary={"lumi": 0.1})
    found = db.ratio(data, normal(2000, seed=1, vary={"lumi": 0.1, "theory": 0.2}))
    assert found.variations["lumi"][0].values == pytest.approx(found.values)
    assert found.variations["theory"][0].values == pytest.approx(found.values / 1.2)


def test_a_blinded_window_is_left_out_of_both():
    found = db.ratio(normal(5000, blind=(-0.5, 0.5)), normal(5000, seed=1))
    assert found(0) == pytest.approx(1, abs=0.08)
    assert found.p_value > 0.01


def test_histograms_with_other_bins_agree():
    first, second = (
        hist.Hist.new.Reg(bins, *RANGE).Double().fill(normal(20_000, seed=bins).values)
        for bins in (200, 333)
    )
    found = db.ratio(first, second)
    assert found(AT) == pytest.approx(1, abs=0.04)


def test_a_scale_factor():
    data, simulated = efficiency(0.81, 0), efficiency(0.9, 1)
    found = db.ratio(data, simulated)
    assert found.kind == "scale_factor"
    assert found(2) == pytest.approx(data(2) / simulated(2))
    errors = [
        np.diff([np.interp(2, e.x, y) for y in e.band()])[0] / e(2)
        for e in (found, data, simulated)
    ]
    assert errors[0] == pytest.approx(np.hypot(*errors[1:]), rel=0.02)
    # Below the turn-on nothing is known, and the curve says nothing wild.
    assert found.band()[1][0] == np.inf
    assert 0.3 < found(-3) < 3
    assert found.p_value > 0.01
    assert db.ratio(efficiency(0.81, 2, width=0.6), simulated).p_value < 1e-4


def test_what_is_not_independent_or_not_reached_gets_a_warning():
    x = normal(1000).values
    with pytest.warns(db.DebinningWarning, match="use efficiency"):
        db.ratio(x[::2], x)
    with pytest.warns(db.DebinningWarning, match="share events"):
        db.ratio(db.efficiency(x > 0, x), db.efficiency(x > -1, x))
    with pytest.warns(db.DebinningWarning, match="where the denominator has no events"):
        db.ratio(x, np.random.default_rng(1).uniform(0, 1, 1000))


def test_bad_input_is_named():
    events, share = normal(200), efficiency(0.9, 0, size=200)
    narrow = db.read({"x": events.values}, "x", range=(0, 1))
    other = normal(200, seed=1).values
    for arguments, options, message in (
        ((events, narrow), {}, r"ranges differ: \(-3, 3\) and \(0, 1\)"),
        ((events, narrow), {"range": (0, 2)}, "reaches outside"),
        ((events, events), {}, "not independent of itself"),
        ((share, events), {}, "two samples, or of two efficiencies"),
        ((share, db.efficiency(other > 0, other)), {}, "ranges differ"),
        ((share, db.efficiency([], other, range=RANGE)), {}, "No event of the denominator"),
        ((share, efficiency(0.9, 1, size=200)), {"smoothing": 2}, "takes no"),
    ):
        with pytest.raises(db.DebinningError, match=message):
            db.ratio(*arguments, **options)


def test_a_variation_shows_where_the_ratio_has_no_feature():
    def peaked(size, seed, **options):
        rng = np.random.default_rng(seed)
        x = np.r_[rng.uniform(-4, 4, size), rng.normal(0, 0.2, size // 2)]
        return db.read({"x": x, "w": np.ones(len(x))}, "x", weight="w", range=RANGE, **options)

    def density(x):
        return 1 / 8 + stats.norm.pdf(x, 0, 0.2) / 2

    vary = {"shift": {"x": "x + 0.02"}, "slope": {"w": "1 + x / 100"}}
    found = db.ratio(peaked(3000, 0), peaked(10_000, 1, vary=vary))
    at = np.array([-2, -0.25, 0.25, 2])
    shifted, sloped = (found.variations[name][0](at) / found(at) for name in vary)
    assert shifted == pytest.approx(density(at) / density(at - 0.02), abs=0.025)
    assert sloped == pytest.approx(1 / (1 + at / 100), abs=0.004)


@pytest.mark.filterwarnings("ignore:.*point mass")
def test_a_variation_reaches_a_point_mass():
    data, x = (np.r_[normal(1000, seed=seed).values, np.zeros(1000)] for seed in (0, 1))
    table, vary = {"x": x, "w": np.ones(len(x))}, {"zeros": {"w": "1 + (x == 0) / 4"}}
    found = db.ratio(data, db.read(table, "x", weight="w", range=RANGE, vary=vary))
    side = found.variations["zeros"][0]
    assert side([-1, 0, 1]) / found([-1, 0, 1]) == pytest.approx([1, 0.8, 1], abs=0.01)
