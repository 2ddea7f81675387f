import pickle

import numpy as np
import pytest
from scipy import stats

import debinning as db

BOTH = pytest.mark.parametrize("estimator", [db.binless, db.binfull])
SHIFT = {"shift": {"x": ("x * 1.02", "x * 0.98")}}
TRUTH = stats.gamma(4, scale=15)


def simulated(size, seed, vary=None, function=db.read, **options):
    events = {"x": TRUTH.rvs(size, random_state=seed), "w": np.ones(size)}
    return function(events, "x", range=(10, 150), vary=vary, **options)


def at(x, estimate):
    return np.interp(x, estimate.x, estimate.density)


@BOTH
@pytest.mark.parametrize("function", [db.read, db.summarize])
def test_the_ratio_of_a_shift_shows_the_effect(estimator, function):
    x = np.linspace(25, 110, 30)
    true_ratio, errors = TRUTH.pdf(x / 1.02) / 1.02 / TRUTH.pdf(x), []
    for seed in range(4):
        curve = estimator(simulated(2000, seed, SHIFT, function))
        up, _ = curve.variations["shift"]
        assert up.smoothing == curve.smoothing
        errors.append(at(x, up) / at(x, curve) - true_ratio)
    assert np.std(errors) < 0.4 * np.std(true_ratio)


@BOTH
@pytest.mark.parametrize("tilt", [1e-5, 1e-3])
def test_a_small_change_of_weights_is_not_lost(estimator, tilt):
    curve = estimator(simulated(2000, 0, {"a": {"w": f"w * (1 + {tilt} * x)"}}, weight="w"))
    x = np.array([35, 60, 100])
    assert at(x, curve.variations["a"][0]) / at(x, curve) - 1 == pytest.approx(tilt * x, rel=0.2)


@pytest.mark.parametrize(
    "make",
    [
        db.binless,
        db.binfull,
        lambda s: db.binless(s, boundary="periodic"),
        lambda s: db.binless(s, method="paper"),
    ],
)
@pytest.mark.filterwarnings("ignore:The curve contradicts")
def test_an_error_of_the_yield_adds_in_quadrature(make):
    curve = make(simulated(400, 0, {"lumi": 0.1, "theory": (-0.05,)}))
    assert curve.variations["lumi"][1].density == pytest.approx(0.9 * curve.density, rel=1e-3)
    _, plain = curve.band(0.9545)
    _, high = curve.band(0.9545, systematic=True)
    expected = np.hypot(plain - curve.density, 2 * np.hypot(0.1, 0.05) * curve.density)
    assert high - curve.density == pytest.approx(expected, rel=1e-2)
    assert str(curve).index("+10.00%, -10.00%") < str(curve).index("-5.00%")


@BOTH
def test_a_narrow_line_that_moves_far_keeps_its_events(estimator):
    r = np.random.default_rng(0)
    events = {"x": np.r_[r.uniform(0, 12, 5000), r.normal(5, 0.005, 3000)]}
    up = estimator(db.read(events, "x", range=(1, 9), vary=SHIFT)).variations["shift"][0]
    assert up.to_hist([4.98, 5.02, 5.08, 5.12]).values()[[0, 2]] == pytest.approx(
        [17, 3017], abs=60
    )


@pytest.mark.parametrize("estimators", [(db.binless, db.binfull), (db.binfull, db.binfull)])
def test_sums_and_multiples(estimators):
    first = estimators[0](simulated(2000, 1, {"lumi": 0.1, **SHIFT}))
    second = estimators[1](simulated(500, 2, {"lumi": 0.1, "theory": 0.2}))
    total, x = sum([first, 6 * second / 2]), np.array([30.0, 60, 100])
    assert at(x, total) == pytest.approx(at(x, first) + 3 * at(x, second), rel=1e-3)
    assert total.to_hist(1).sum().value == pytest.approx(first.entries + 3 * second.entries)
    assert total.to_hist(1).sum().variance == pytest.approx(
        first.entries + 9 * second.entries, rel=0.15
    )
    one, other, both = (np.interp(x, e.x, e.band()[1] - e.density) for e in (first, second, total))
    assert both == pytest.approx(np.hypot(one, 3 * other), rel=0.02)
    up = {name: at(x, sides[0]) - at(x, total) for name, sides in total.variations.items()}
    assert up["lumi"] == pytest.approx(0.1 * at(x, total), rel=1e-2)
    assert up["theory"] == pytest.approx(0.6 * at(x, second), rel=1e-2)
    assert hasattr(total, "hist") == (estimators[0] is db.binfull)


def test_what_cannot_be_added_or_scaled():
    curve = db.binfull(simulated(300, 0))
    with pytest.raises(db.DebinningError, match="same range"):
        curve + db.binfull(TRUTH.rvs(300, random_state=1), range=(0, 300))
    with pytest.raises(db.DebinningError, match="independent of itself"):
        curve + curve
    with pytest.raises(db.DebinningError, match="factor"):
        -1 * curve


@pytest.mark.parametrize("suffix", ["json", "root", "pickle"])
def test_saved_results_keep_their_variations(tmp_path, suffix):
    def restored(result):
        if suffix == "pickle":
            return pickle.loads(pickle.dumps(result))
        db.save(tmp_path / f"a.{suffix}", result)
        return db.load(tmp_path / f"a.{suffix}")

    vary = {**SHIFT, "model": (0.1,)}
    sample, summary = (simulated(500, 0, vary, function) for function in (db.read, db.summarize))
    assert np.array_equal(
        restored(sample).variations["shift"][1].values, sample.variations["shift"][1].values
    )
    assert restored(summary).variations["shift"][0].entries == sample.variations["shift"][0].entries
    for curve in (db.binfull(summary), db.binless(sample) + 2 * db.binfull(simulated(300, 1))):
        again = restored(curve)
        assert np.allclose(again.band(systematic=True), curve.band(systematic=True))
        assert str(again) == str(curve)
