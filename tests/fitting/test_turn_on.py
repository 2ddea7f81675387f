import pickle

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import ndtr

import debinning as db

STATED = {"shape": "gaussian", "fixed": {"floor": 0}}


def erf(x, midpoint=30, width=5, plateau=0.9):
    return plateau * ndtr((x - midpoint) / width)


def trials(truth=erf, size=3000):
    r = np.random.default_rng(0)
    x = r.uniform(0, 100, size)
    return r.random(size) < truth(x), x


def efficiency(truth=erf, size=3000):
    return db.efficiency(*trials(truth, size))


@pytest.mark.parametrize("is_weighted", [False, True])
def test_it_agrees_with_scipy_and_a_plain_sandwich(is_weighted):
    passes, x = trials()
    w = np.random.default_rng(1).lognormal(3, 0.7, len(x)) if is_weighted else np.ones(len(x))

    def logs(values):
        return np.log(np.where(passes, erf(x, *values), 1 - erf(x, *values)))

    best = minimize(lambda v: -w @ logs(v) / w.mean(), [31, 6, 0.8], method="Nelder-Mead").x
    scores = np.array([(logs(best + h) - logs(best - h)) / 2e-5 for h in 1e-5 * np.eye(3)])
    inverse = np.linalg.inv(scores * w @ scores.T)
    errors = np.sqrt(np.diag(inverse @ (scores * w**2 @ scores.T) @ inverse))
    found = db.fit(db.efficiency(passes, x, weights=w), "turn_on", **STATED)
    assert found.valid
    assert found.minuit.valid
    assert found.systematic == 0
    assert np.all(np.abs(list(found.parameters.values())[:3] - best) < 0.05 * errors)
    assert list(found.errors.values())[:3] == pytest.approx(errors, rel=0.2)
    assert found.density == pytest.approx(erf(found.x, *best), abs=0.002)


def test_a_turn_off_with_a_floor_and_negative_weights_is_found():
    passes, x = trials(lambda x: 0.1 + erf(100 - x, plateau=0.8), 10_000)
    w = np.where(np.random.default_rng(1).random(len(x)) < 0.15, -1.0, 1.0)
    found = db.fit(db.efficiency(passes, x, weights=w), "turn_on")
    assert found.valid
    assert found.settings["side"] == "upper"
    for name, truth in {"midpoint": 70, "width": 5, "plateau": 0.9, "floor": 0.1}.items():
        assert abs(found.parameters[name] - truth) < 3 * found.errors[name] < 0.5 * truth


def test_a_plateau_of_one_prints_saves_and_plots(tmp_path):
    found = db.fit(efficiency(lambda x: erf(x, plateau=1)), "turn_on", unit="GeV")
    assert found.valid
    assert found.at_limit == ("plateau",)
    assert found.parameters["plateau"] == 1
    assert set(found.choices) == {"shape", "floor", "skew"}
    assert "(syst) GeV" in str(found)
    db.save(tmp_path / "fit.dbn", found)
    for again in (db.load(tmp_path / "fit.dbn"), pickle.loads(pickle.dumps(found))):
        assert again.target == "efficiency"
        assert str(again) == str(found)
    positions, costs = db.plot(found)[0].line.get_data()
    assert positions[np.nanargmin(costs)] == pytest.approx(found.value, abs=0.01)


@pytest.mark.parametrize(
    ("truth", "options", "words"),
    [
        (lambda x: 0.7, {}, "no significant"),
        (lambda x: 1, {}, "Every event"),
        (erf, {"side": "upper"}, "no significant turn-off"),
        (erf, {"range": (0, 31), **STATED}, "plateau is not reached"),
        (lambda x: 0.9 * (x > 30), {}, "sharper"),
        (lambda x: erf(x) - erf(x, 80, 8, 0.3), {}, "range="),
    ],
)
def test_what_is_no_turn_on_is_not_valid(truth, options, words):
    assert words in " ".join(db.fit(efficiency(truth), "turn_on", **options).problems)


def test_shifts_are_those_of_the_scale():
    passes, x = trials()
    columns, vary = {"x": x, "ok": 1.0 * passes}, {"scale": {"x": ("x * 1.02", "x * 0.99")}}
    both = (db.read(columns, "x", cut=cut, range=(0, 100), vary=vary) for cut in ("ok > 0", None))
    found = db.fit(db.efficiency(*both), "turn_on", **STATED)
    assert found.shifts["scale"] == pytest.approx((0.6, -0.3), abs=0.03)
    assert found.systematic == pytest.approx(found.shifts["scale"][0])


def test_bad_input_is_refused():
    e, x = efficiency(size=300), trials(size=300)[1]
    calls = [
        (db.fit, e, "peak", {}, "only the model"),
        (db.fit, x, "turn_on", {}, "fitted to an efficiency"),
        (db.fit, db.ratio(x[::2], x[1::2], range=(0, 100)), "turn_on", {}, "two samples"),
        (db.stability, e, "turn_on", {}, "not an efficiency"),
        (db.search, e, "peak", {}, "not an efficiency"),
        (db.fit, e, "turn_on", {"toys": 5, "resolution": 1}, "no resolution or toys"),
        (db.fit, e, "turn_on", {"fixed": {"plateau": 1.2}}, "between 0 and 1"),
        (db.fit, e, "turn_on", {"fixed": {"position": 3}}, "Unknown parameter"),
        (db.fit, e, "turn_on", {"range": (200, 300)}, "outside"),
    ]
    for function, target, model, options, words in calls:
        with pytest.raises(db.DebinningError, match=words):
            function(target, model, **options)


def test_the_isolation_of_real_muons(data):
    source = data / "Zmumu_Run2011A.csv"
    isolated = db.efficiency(db.read(source, "pt1", cut="iso1 < 3"), db.read(source, "pt1"))
    found = db.fit(isolated, "turn_on")
    assert found.valid
    counted = [550 / 836, 3433 / 3522]
    assert np.interp([15, 45], found.x, found.density) == pytest.approx(counted, rel=0.03)
    # The foot is not seen, so the midpoint depends on the floor.
    assert found.choices["floor"][1] < found.systematic / 2
