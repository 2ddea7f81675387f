import numpy as np
import pandas as pd
import pytest
from iminuit import Minuit, cost
from scipy import stats

import debinning as db

TOY = db.toys.easy_endpoint


def events_for(model, seed=0, size=3000):
    """Events on (0, 10) with their feature at 4."""
    rng = np.random.default_rng(seed)
    signal = {
        "kink": lambda: rng.triangular(0, 0, 4, size),
        "endpoint": lambda: rng.triangular(0, 0, 4, size),
        "edge": lambda: 4 * np.sqrt(rng.random(size)) + rng.normal(0, 0.1, size),
        "peak": lambda: rng.normal(4, 0.2, size // 3),
    }[model]()
    return np.r_[signal, rng.triangular(0, 0, 16, size)].clip(0.001)


def pull(found, truth):
    return (found.value - truth) / (np.ptp(found.interval) / 2)


@pytest.mark.parametrize("model", ["kink", "endpoint", "edge", "peak"])
@pytest.mark.parametrize(
    "debin", [lambda x, **_: x, db.binless, db.binfull], ids=["events", "binless", "binfull"]
)
def test_each_model_finds_its_feature_in_any_unit(model, debin):
    found = [
        db.fit(debin(events_for(model) * unit, range=(0, 10 * unit)), model, range=(0, 10 * unit))
        for unit in (1, 1e6)
    ]
    assert found[0].valid
    assert found[0].minuit.valid
    assert abs(pull(found[0], 4)) < 3
    assert np.array(found[1].interval) / 1e6 == pytest.approx(
        found[0].interval, abs=np.ptp(found[0].interval) / 10
    )


@pytest.mark.parametrize("model", ["kink", "endpoint", "edge", "peak"])
def test_with_no_range_one_is_chosen_and_reported(model):
    found = db.fit(events_for(model, 1), model)
    assert found.range[0] < 3.5
    assert found.range[1] > 4.5
    assert abs(pull(found, 4)) < 3


def test_the_peak_fit_is_that_of_iminuits_own_cost():
    x = events_for("peak")
    x = x[x <= 10]

    def density(x, position, width, signal, background, scale):
        falling = stats.truncexpon.pdf(x, 10 / scale, 0, scale)
        return signal + background, signal * stats.norm.pdf(
            x, position, width
        ) + background * falling

    theirs = (
        Minuit(cost.ExtendedUnbinnedNLL(x, density), 4, 0.2, 1000, 2500, 10)
        .migrad()
        .minos("position")
    )
    ours = db.fit(x, "peak", range=(0, 10), background="exponential")
    errors = theirs.merrors["position"]
    assert ours.value == pytest.approx(theirs.values[0], abs=errors.upper / 30)
    assert np.array(ours.interval) - ours.value == pytest.approx(
        [errors.lower, errors.upper], rel=0.03
    )
    assert ours.signal_yield == pytest.approx(theirs.values["signal"], rel=0.002)
    assert ours.errors["signal"] == pytest.approx(theirs.errors["signal"], rel=0.05)


def test_the_kink_profile_has_the_minimum_of_a_slow_search():
    x = TOY.generate(1000, seed=3)
    x = x[x >= 110]

    def lowest(position):
        def nll(a, b, c):
            area = (a + b) * (position - 110) / 2 + (b + c) * (200 - position) / 2
            return area - np.log(np.interp(x, [110, position, 200], [a, b, c])).sum()

        minuit = Minuit(nll, 15, 2, 0.1)
        minuit.limits = (1e-9, None)
        return minuit.migrad().fval

    positions = np.arange(125, 165, 0.5)
    slow = 2 * np.array([lowest(position) for position in positions])
    found = db.fit(x, "kink", range=(110, 200))
    near = slow - slow.min() < 4
    assert np.interp(positions, *found.profile)[near] == pytest.approx(
        (slow - slow.min())[near], abs=0.4
    )


@pytest.mark.parametrize("debin", [lambda x: x, db.binless, db.binfull])
def test_the_upsilon_mass(data, debin):
    found = db.fit(debin(pd.read_csv(data / "peakdata3.csv").M), "peak")
    assert found.valid
    assert found.value == pytest.approx(9.4493, abs=0.0005)
    assert np.ptp(found.interval) / 2 == pytest.approx(0.0018, rel=0.1)


@pytest.mark.filterwarnings("ignore:The curve contradicts")
def test_the_fit_ignores_bins_and_draws_and_undoes_heavy_smoothing():
    x = TOY.generate(20_000, seed=1)
    fits = [
        db.fit(
            db.binfull(x, range=TOY.range, kernel="gaussian", smoothing=8, **extra),
            "endpoint",
            range=(110, 200),
        )
        for extra in ({}, {"bins": 50}, {"draws": 1e4})
    ]
    assert fits[0].interval == fits[1].interval == fits[2].interval
    assert fits[0].value == pytest.approx(140, abs=1.5)


def test_weighted_intervals_match_the_scatter():
    fits = []
    for seed in range(60):
        x = events_for("peak", seed, 1500)
        weights = 1e-6 * np.random.default_rng([seed, 1]).normal(
            1, np.where(np.abs(x - 4) < 1, 1.5, 0.1)
        )
        fits.append(db.fit(x, "peak", range=(0, 10), weights=weights, background=1))
    assert np.std([pull(found, 4) for found in fits]) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("shape", "draw", "expected"),
    [
        (
            "voigt",
            lambda rng: rng.normal(0, 0.2, 9000) + 0.15 * rng.standard_cauchy(9000),
            {"gamma": 0.3},
        ),
        (
            "crystal_ball",
            lambda rng: 0.2 * stats.crystalball.rvs(1, 5, size=9000, random_state=rng),
            {"alpha": 1},
        ),
    ],
)
def test_other_peak_shapes(shape, draw, expected):
    rng = np.random.default_rng(0)
    found = db.fit(
        np.r_[4 + draw(rng), rng.uniform(0, 10, 2000)], "peak", range=(0, 10), shape=shape
    )
    assert found.valid
    for name, truth in {"position": 4, "width": 0.2, **expected}.items():
        assert abs(found.parameters[name] - truth) < 3 * found.errors[name] < truth / 2


def test_every_kind_of_background():
    sample = np.random.default_rng(9).triangular(0, 0, 16, 50_000)
    for background in (1, 3, lambda x: 16 - x, sample, db.binfull(sample)):
        found = db.fit(events_for("endpoint"), "endpoint", range=(0, 10), background=background)
        assert found.valid
        assert found.signal_yield == pytest.approx(3000, abs=3 * found.errors["signal"])
        assert np.allclose(
            found.components["signal"] + found.components["background"], found.density
        )


def test_a_steep_background_is_recognised():
    rng = np.random.default_rng(0)
    found = db.fit(
        np.r_[rng.exponential(1.5, 20_000), rng.normal(4, 0.1, 500)], "peak", range=(0, 10)
    )
    assert found.valid
    assert found.settings["background"] == "exponential"


@pytest.mark.parametrize(
    ("function", "background"),
    [
        (lambda x, position, width: np.exp(-(((x - position) / width) ** 2) / 2), 1),
        (
            lambda x, mean, sigma=0.3, level=0.02: (
                stats.norm.pdf(x, mean, sigma) + level * (16 - x)
            ),
            "auto",
        ),
        (
            lambda x, a=900, position=5, b=20: a * stats.norm.pdf(x, position, 0.2) + b * (16 - x),
            "auto",
        ),
    ],
    ids=["signal alone", "whole shape", "whole density"],
)
def test_a_function_of_ones_own_agrees_with_the_built_in(function, background):
    x = events_for("peak")
    ours, theirs = (
        db.fit(x, m, range=(0, 10), background=b) for m, b in (("peak", 1), (function, background))
    )
    assert theirs.valid
    assert theirs.interval == pytest.approx(ours.interval, abs=np.ptp(ours.interval) / 8)


def test_parameters_can_be_fixed_limited_and_started():
    x = np.r_[events_for("peak"), np.random.default_rng(1).normal(7, 0.2, 300)]
    options = {"range": (5, 10), "fixed": {"width": 0.25}, "start": {"position": 9}}
    found = db.fit(x, "peak", **options)
    assert (found.parameters["width"], found.errors["width"]) == (0.25, 0)
    assert found.value == pytest.approx(7, abs=0.1)
    assert db.fit(x, "peak", range=(0, 10), limits={"position": (6, None)}).value == pytest.approx(
        7, abs=0.1
    )
    held = db.fit(x, "peak", range=(5, 10), fixed={"position": 7})
    assert held.interval == (7, 7)
    assert held.signal_yield == pytest.approx(300, abs=70)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "bump"}, "Unknown model"),
        ({"range": (50, 60)}, "No events are left"),
        ({"range": (5, 1)}, "fit range.*reversed"),
        ({"fixed": {"widht": 1}}, "no parameter 'widht'; it has position, width"),
        ({"limits": {"width": (2, 1)}}, "reversed"),
        ({"start": {"position": 99}}, "starts at 99"),
        ({"fixed": {"width": "wide"}}, "must be a number"),
        ({"background": -1}, "order of the background"),
        ({"background": lambda x: -x}, "must be positive"),
        ({"background": "none", "toys": 10}, "needs a background"),
        ({"model": "kink", "background": 2}, "whole model"),
        ({"model": "edge", "shape": "voigt"}, "choice of shape"),
        ({"model": lambda x, tau=20: np.exp(-x / tau)}, "tau is taken as the position"),
        ({"model": lambda x: x}, "must be a function f"),
        ({"model": lambda x, p: 1 / 0}, "ZeroDivisionError"),
    ],
)
def test_bad_requests_name_their_cause(options, cause):
    with pytest.raises(db.DebinningError, match=cause):
        db.fit(events_for("peak"), **{"model": "peak", "range": (0, 10), **options})


@pytest.mark.parametrize("background", ["none", "auto"])
def test_a_signal_alone_ends_past_its_last_event(background):
    rng = np.random.default_rng(1)
    for model, x in (
        ("endpoint", rng.triangular(0, 0, 100, 5000)),
        ("edge", 100 * np.sqrt(rng.random(1000))),
    ):
        found = db.fit(x, model, range=(20, 150), background=background)
        assert found.valid
        assert abs(pull(found, 100)) < 3


def test_a_range_past_a_cut_is_cut_down():
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(90, 2, 2000), rng.uniform(80, 100, 1000)]
    found = db.fit(x[x > 80], "peak", range=(60, 100))
    assert found.range == pytest.approx((80, 100), abs=0.1)


def test_rounded_values_at_the_ends_of_the_range_count_half():
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(90, 2, 20_000), rng.uniform(70, 110, 200_000)]
    exact, rounded = (db.fit(v, "peak", range=(84, 96), background=0) for v in (x, x.round()))
    for name, error in exact.errors.items():
        assert rounded.parameters[name] == pytest.approx(exact.parameters[name], abs=error)
