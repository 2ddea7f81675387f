"""Several features, windows, categories and templates; and what a fit says about itself."""

import pickle

import numpy as np
import pytest
from iminuit import Minuit, cost
from scipy import stats

import debinning as db

RNG = np.random.default_rng(0)
PEAK = np.r_[RNG.normal(125, 2, 600), RNG.uniform(100, 160, 3000)]
ENDPOINT = db.toys.easy_endpoint.generate(3000, seed=2)


def pull(found, truth):
    return (found.value - truth) / (np.ptp(found.total) / 2)


def dileptons(rng):
    true = np.r_[70 * np.sqrt(rng.random(1000)), 91.19 + 1.25 * rng.standard_cauchy(500)]
    return np.r_[rng.normal(true, 1.5), rng.gamma(2.5, 40, 3000)]


def test_an_edge_beside_a_z_is_fitted_with_it_or_without_its_window():
    x = dileptons(np.random.default_rng(0))
    both, reverse = (
        db.fit(x, m, range=(20, 200), resolution=1.5) for m in (["edge", "peak"], ["peak", "edge"])
    )
    without = db.fit(x, "edge", range=(20, 200), exclude=[(80, 102)])
    assert all(found.valid and abs(pull(found, 70)) < 3 for found in (both, without))
    assert both.parameters["position_2"] == pytest.approx(reverse.value, abs=0.1)
    assert reverse.value == pytest.approx(91.19, abs=0.5)
    parts = (both.components[name] for name in ("signal_1", "signal_2", "background"))
    assert sum(parts) == pytest.approx(both.density)


def test_three_peaks_are_numbered_from_the_lowest():
    rng = np.random.default_rng(0)
    masses = (9.46, 10.023, 10.355)
    x = np.r_[
        *(rng.normal(m, 0.1, n) for m, n in zip(masses, (1500, 4000, 900), strict=True)),
        rng.uniform(8.5, 11.5, 9000),
    ]
    found = db.fit(x, ["peak"] * 3, range=(8.5, 11.5))
    assert found.valid
    for name, mass in zip(("position", "position_2", "position_3"), masses, strict=True):
        assert abs(found.parameters[name] - mass) < 3 * found.errors[name] < 0.04


def test_events_in_a_window_do_not_count_and_the_background_runs_through_it():
    options = {"range": (100, 160), "exclude": [(117, 133)]}
    found = db.fit(PEAK, "background", **options)
    emptied = db.fit(PEAK[np.abs(PEAK - 125) > 8], "background", **options)
    assert found.valid
    assert np.isnan(found.value)
    assert (found.signal_yield, found.parameters) == (None, pytest.approx(dict(emptied.parameters)))
    assert np.interp(125, found.x, found.density) == pytest.approx(50, rel=0.1)
    assert "Excluded" in str(found)


def test_categories_give_what_iminuits_summed_costs_give():
    rng = np.random.default_rng(1)
    events = {
        "ee": np.r_[rng.normal(125, 3, 500), rng.uniform(100, 160, 2000)],
        "mumu": np.r_[rng.normal(125, 1.5, 300), rng.uniform(100, 160, 1000)],
    }

    def ee(x, position, w1, s1, b1):
        return s1 + b1, s1 * stats.norm.pdf(x, position, w1) + b1 / 60

    def mumu(x, position, w2, s2, b2):
        return ee(x, position, w2, s2, b2)

    both = cost.ExtendedUnbinnedNLL(events["ee"], ee) + cost.ExtendedUnbinnedNLL(
        events["mumu"], mumu
    )
    theirs = Minuit(both, 125, 3, 500, 2000, 1.5, 300, 1000).migrad().hesse()
    ours = db.fit(events, "peak", range=(100, 160), shape="gaussian", background=0)
    assert ours.value == pytest.approx(theirs.values[0], abs=theirs.errors[0] / 20)
    assert ours.errors["position"] == pytest.approx(theirs.errors[0], rel=0.04)
    assert ours.parameters["width_mumu"] == pytest.approx(theirs.values["w2"], rel=0.01)
    assert ours.signal_yield == pytest.approx(theirs.values["s1"] + theirs.values["s2"], rel=0.01)
    assert ours.covariance["width_ee", "signal_ee"] == pytest.approx(
        theirs.covariance["w1", "s1"], rel=0.15
    )
    stated = db.fit(
        events,
        "peak",
        range=(100, 160),
        resolution={"ee": 3, "mumu": 1.5},
        background={"ee": 0, "mumu": "auto"},
    )
    assert (stated.parameters["width_ee"], stated.parameters["width_mumu"]) == (3, 1.5)


def test_categories_of_an_edge_are_more_precise_than_each():
    samples = {
        name: dileptons(np.random.default_rng(n))[np.r_[:1000, 1500:4500]]
        for n, name in enumerate("ab")
    }
    options = {"range": (20, 200), "fixed": {"power": 0, "resolution": 1.5}}
    joint = db.fit(
        {name: db.binless(x, range=(0, 200)) for name, x in samples.items()}, "edge", **options
    )
    assert abs(pull(joint, 70)) < 3
    assert all(
        joint.errors["position"] < db.fit(x, "edge", **options).errors["position"]
        for x in samples.values()
    )


def jacobian(mass, size, rng):
    return mass / 2 * np.sin(np.arccos(rng.uniform(-1, 1, size))) * rng.normal(1, 0.05, size)


def test_a_simulated_signal_is_scaled_or_shifted_and_its_size_is_in_the_error():
    rng = np.random.default_rng(0)
    x = np.r_[jacobian(81, 20_000, rng), rng.exponential(30, 3000)]
    large, small = (db.binless(jacobian(80, size, rng)) for size in (200_000, 20_000))
    options = {"range": (25, 55), "background": "exponential"}
    scaled = db.fit(x, large, fixed={"shift": 0}, **options)
    assert (scaled.valid, next(iter(scaled.parameters))) == (True, "scale")
    assert abs(pull(scaled, 81 / 80)) < 3
    shifted = db.fit(x, small, **options)
    assert abs(pull(shifted, 0.5)) < 3
    assert shifted.systematic == pytest.approx(shifted.errors["shift"], rel=0.35)


def test_each_template_has_its_own_yield():
    rng = np.random.default_rng(0)
    shapes = {"top": lambda n: 100 + rng.exponential(25, n), "z": lambda n: rng.normal(150, 20, n)}
    x = np.r_[shapes["top"](4000), shapes["z"](2000), rng.normal(125, 2, 500)]
    found = db.fit(
        x,
        "peak",
        range=(100, 160),
        background={name: draw(50_000) for name, draw in shapes.items()},
    )
    inside = {
        "top": 4000 * stats.expon.cdf(60, 0, 25),
        "z": 2000 * np.ptp(stats.norm.cdf([100, 160], 150, 20)),
    }
    for name, events in inside.items():
        assert (
            abs(found.parameters[f"background_{name}"] - events)
            < 3 * found.errors[f"background_{name}"]
            < 400
        )
        assert np.trapezoid(found.components[f"background_{name}"], found.x) == pytest.approx(
            found.parameters[f"background_{name}"], rel=0.01
        )


@pytest.mark.parametrize(
    ("events", "model", "limits"),
    [
        (PEAK, "peak", (100, 160)),
        (ENDPOINT, "endpoint", (110, 200)),
        (ENDPOINT, "kink", (110, 200)),
        (dileptons(RNG)[np.r_[:1000, 1500:4500]], "edge", (20, 200)),
    ],
    ids=["peak", "endpoint", "kink", "edge"],
)
@pytest.mark.parametrize("is_curve", [False, True])
def test_minuit_and_the_covariance_agree_with_the_errors(events, model, limits, is_curve):
    found = db.fit(
        db.binfull(events, range=(0, 200) if model != "peak" else limits) if is_curve else events,
        model,
        range=limits,
    )
    errors, minuit = np.array(list(found.errors.values())), found.minuit
    assert np.sqrt(np.diag(found.covariance)) == pytest.approx(errors)
    assert np.linalg.eigvalsh(found.covariance).min() > -1e-9 * errors.max() ** 2
    assert np.array_equal(minuit.covariance, found.covariance)
    assert list(minuit.values) == pytest.approx(list(found.parameters.values()))
    assert np.array(minuit.errors)[errors > 0] == pytest.approx(errors[errors > 0])
    minos = minuit.minos("position").merrors["position"]
    # A sharp edge's interval is wider than the likelihood's own.
    assert (
        (0.4 if model == "edge" else 0.7)
        < (minos.upper - minos.lower) / np.ptp(found.interval)
        < 1.3
    )


def test_with_everything_stated_there_is_no_systematic_error():
    fixed = {"power": 1, "bend": 0, "bend2": 0, "bend3": 0}
    found = db.fit(ENDPOINT, "endpoint", range=(110, 200), resolution=0, background=2, fixed=fixed)
    assert (found.systematic, found.total, found.choices) == (0, found.interval, {})


def test_the_table_says_what_was_assumed_and_what_to_state(tmp_path):
    found = db.fit(ENDPOINT, "endpoint", range=(110, 200), unit="GeV")
    half_widths = np.abs(np.array([found.interval, found.total]) - found.value)
    assert half_widths[1] == pytest.approx(np.hypot(half_widths[0], found.systematic))
    for words in (
        "(stat) ± ",
        "(syst) GeV",
        "power 1, ",
        "1 (assumed)",
        "Background total",
        "state the power",
    ):
        assert words in str(found)
    stated = db.fit(ENDPOINT, "endpoint", range=(110, 200), fixed={"power": 1})
    assert np.ptp(stated.total) / 2 == pytest.approx(found.choices["power"][1], rel=0.3)
    db.save(tmp_path / "fit.json", found)
    for copy in (db.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(found))):
        assert (str(copy), copy.total) == (str(found), found.total)
        assert copy.covariance["position", "signal"] == found.covariance["position", "signal"]


def test_the_table_marks_what_is_fixed_or_at_a_limit():
    found = db.fit(
        PEAK,
        "peak",
        range=(100, 160),
        fixed={"position": 125},
        limits={"width": (3, 5)},
        shape="gaussian",
    )
    assert "width" in found.at_limit
    for words in ("125 (fixed)", "3 (at its limit)", "gaussian"):
        assert words in str(found)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fixed": {"width": -1}}, "width cannot be negative"),
        ({"resolution": -1}, "resolution must be a finite number that is not negative"),
        ({"resolution": np.nan}, "resolution must be a finite"),
        ({"resolution": "2"}, "resolution must be a finite"),
        ({"resolution": lambda x: x - 130}, "resolution is negative at 100"),
        ({"resolution": lambda x: np.sqrt(x - 130)}, "resolution is not finite"),
        ({"resolution": {"ee": 1}}, "categories' names"),
        ({"model": "edge", "fixed": {"resolution": -1}}, "resolution must be"),
        ({"model": "edge", "resolution": 1, "fixed": {"resolution": 2}}, "stated, so it cannot"),
        ({"model": "edge", "fixed": {"power": -3}}, "power must lie between"),
        ({"model": "edge", "side": "left"}, "Unknown side"),
        ({"side": "lower"}, "have a side"),
        ({"exclude": [(90, 130), (130, 170)]}, "windows leave no events"),
        ({"exclude": [(130, 120)]}, "excluded window.*reversed"),
        ({"target": {"ee": PEAK, "mumu": []}}, "category 'mumu': No events"),
        ({"target": {"ee": PEAK, "mumu": PEAK + 100}}, "category 'mumu': No events"),
        ({"target": {}}, "at least one category"),
        ({"model": ["peak", "kink"]}, "whole model"),
        ({"model": "background", "background": "none"}, "background alone"),
        ({"model": "background", "toys": 10}, "needs a background to compare with, and a signal"),
        ({"model": "edge", "background": "step"}, "under a peak"),
        ({"target": PEAK - 130, "range": (-30, 30), "background": "power_law"}, "above zero"),
    ],
)
def test_bad_requests_name_their_cause(options, cause):
    with pytest.raises(db.DebinningError, match=cause):
        db.fit(**{"target": PEAK, "model": "peak", "range": (100, 160), **options})


@pytest.mark.parametrize("model", ["endpoint", "edge"])
def test_a_cut_within_the_range_is_not_taken_for_the_feature(model):
    rng = np.random.default_rng(0)
    signal = (
        rng.triangular(0, 0, 100, 20_000) if model == "endpoint" else 100 * rng.random(5000) ** 0.5
    )
    found = db.fit(np.r_[signal, rng.uniform(0, 150, 8000)], model, range=(40, 160))
    assert found.range[1] == pytest.approx(150, abs=0.2)
    assert abs(pull(found, 100)) < 3


def test_a_threshold_with_nothing_below_it_is_not_taken_for_a_cut():
    found = db.fit(
        350 + np.random.default_rng(1).gamma(1.5, 60, 5000), "endpoint", range=(300, 500)
    )
    assert (found.valid, found.settings["side"]) == (True, "lower")
    assert found.value == pytest.approx(350, abs=2)


@pytest.mark.parametrize(
    "wish",
    [
        {"exclude": [(2.95, 3.25)]},
        {"limits": {"position": (3.6, 3.8)}},
        {"start": {"position": 3.7}},
    ],
)
def test_the_default_range_follows_windows_and_wishes(wish):
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(3.1, 0.03, 5000), rng.normal(3.686, 0.035, 500), rng.uniform(2, 5, 5000)]
    assert db.fit(x, "peak", **wish).value == pytest.approx(3.686, abs=0.01)


def test_a_function_with_a_jump_agrees_with_the_edge():
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(80.3 * np.sqrt(rng.random(4000)), 2), rng.uniform(0, 140, 1000)]
    options = {"range": (40, 120), "background": 0, "resolution": 2}
    own = db.fit(x, lambda x, position: np.where(x < position, x, 0), **options)
    edge = db.fit(x, "edge", fixed=dict.fromkeys(("power", "bend", "bend2", "bend3"), 0), **options)
    assert (own.valid, own.systematic) == (True, 0)
    assert own.interval == pytest.approx(edge.interval, abs=0.02)


def test_a_peak_narrower_than_its_stated_resolution_is_not_valid():
    assert not db.fit(np.r_[PEAK, PEAK[:600] + 0.1], "peak", range=(100, 160), resolution=6).valid
