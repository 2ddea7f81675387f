"""Spectra that the package's own models did not make: physics formulas, and real files."""

import hist
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import debinning as db

DIMUON = "mass(pt1, eta1, phi1, 0.1057, pt2, eta2, phi2, 0.1057)"


def drawn(shape, low, high, size, rng):
    x = np.linspace(low, high, 20_001)
    return np.interp(rng.random(size), np.cumsum(shape(x)) / np.sum(shape(x)), x)


def beta_decay(rng):
    signal = drawn(
        lambda t: np.sqrt(t * (t + 1.022)) * (t + 0.511) * (1.71 - t) ** 2, 0, 1.71, 20_000, rng
    )
    return np.r_[signal, rng.uniform(0, 2.2, 1000)]


def compton(rng):
    def klein_nishina(t):
        s, k = t / 662, 662 / 511
        return 2 + s**2 / (k * (1 - s)) ** 2 + s / (1 - s) * (s - 2 / k)

    true = drawn(klein_nishina, 0, 477.65, 50_000, rng)
    return np.r_[rng.normal(true, np.sqrt(true)), rng.exponential(400, 5000)]


def michel(rng, size=50_000, smear=lambda rng, size: rng.normal(0, 0.8, size)):
    true = 52.83 * drawn(lambda y: y**2 * (3 - 2 * y), 0, 1, size, rng)
    return np.r_[true + smear(rng, size), rng.uniform(0, 70, size // 50)]


def lepton_and_b(rng):
    cosine = drawn(lambda c: 0.515 * (1 - c**2) + 0.117 * (1 - c) ** 2, -1, 1, 20_000, rng)
    return np.r_[
        152.6 * np.sqrt((1 + cosine) / 2) * rng.normal(1, 0.04, 20_000), rng.gamma(4, 40, 5000)
    ]


def pull(found, truth):
    return (found.value - truth) / (np.ptp(found.total) / 2)


def rise_of_background(found):
    background = found.components["background"]
    return background.max() / max(background[0], background[-1])


@pytest.mark.parametrize(
    ("draw", "model", "limits", "truth", "power", "resolution", "error"),
    [
        (beta_decay, "endpoint", (1.2, 2.2), 1.71, 2, 0, 0.016),
        (compton, "edge", (330, 620), 477.65, 0, np.sqrt, 0.8),
        (michel, "edge", (40, 65), 52.83, 0, 0.8, 0.044),
        (lepton_and_b, "endpoint", (110, 220), 152.6, 1, lambda m: 0.04 * m, 0.9),
    ],
)
def test_the_total_error_is_honest(draw, model, limits, truth, power, resolution, error):
    samples = [draw(np.random.default_rng(seed)) for seed in range(4)]
    stated = [
        db.fit(x, model, range=limits, resolution=resolution, fixed={"power": power})
        for x in samples
    ]
    unstated = [db.fit(x, model, range=limits) for x in samples]
    assert all(found.valid and abs(pull(found, truth)) < 3 for found in stated + unstated)
    errors = [np.median([np.ptp(found.total) / 2 for found in fits]) for fits in (stated, unstated)]
    assert errors[0] < min(2 * error, errors[1])
    assert "power" in unstated[0].choices.keys() - stated[0].choices.keys()


@pytest.mark.parametrize("side", [None, "lower"])
@pytest.mark.parametrize(
    ("draw", "model", "truth", "limits"),
    [(michel, "edge", 52.83, (40, 65)), (beta_decay, "endpoint", 1.71, (1.2, 2.2))],
)
def test_a_threshold_is_a_mirrored_endpoint(draw, model, truth, limits, side):
    x = draw(np.random.default_rng(0))
    upper = db.fit(x, model, range=limits)
    lower = db.fit(100 - x, model, range=100 - np.array(limits[::-1]), side=side)
    assert (upper.settings["side"], lower.settings["side"], lower.valid) == ("upper", "lower", True)
    assert 100 - lower.value == pytest.approx(upper.value, abs=np.ptp(upper.total) / 2)


def test_a_fitted_resolution_and_a_fitted_power():
    found = db.fit(
        michel(np.random.default_rng(1)), "edge", range=(40, 65), limits={"power": (-0.5, 2)}
    )
    for name, truth in {"resolution": 0.8, "power": 0}.items():
        assert abs(found.parameters[name] - truth) < 3 * found.errors[name] < 0.6


def test_a_smeared_kink():
    rng = np.random.default_rng(0)
    true = drawn(lambda x: np.interp(x, [-20, 40, 120], [16, 2, 1]), -20, 120, 200_000, rng)
    for resolution in (None, 5, lambda x: 5 + 0 * x):
        found = db.fit(rng.normal(true, 5), "kink", range=(0, 100), resolution=resolution)
        assert found.valid
        assert abs(pull(found, 40)) < 3
        assert np.ptp(found.total) < 2


def test_a_million_events_and_a_model_that_is_slightly_off_give_a_larger_error():
    x = michel(np.random.default_rng(0), 2_000_000, lambda rng, size: rng.logistic(0, 0.44, size))
    found = db.fit(x, "edge", range=(40, 65), fixed={"power": 0})
    assert found.valid
    assert found.systematic > 3 * np.ptp(found.interval) / 2
    assert abs(pull(found, 52.83)) < 2
    assert "no form fits exactly" in str(found)


@pytest.mark.parametrize("debin", [lambda x: x, db.binless])
def test_the_z_keeps_its_tails(data, debin):
    sample = db.read(data / "Zmumu_Run2011A.csv", DIMUON, range=(60, 120))
    found = db.fit(debin(sample), "peak", range=(60, 120))
    assert (found.valid, found.settings["shape"]) == (True, "breit_wigner_crystal_ball")
    assert found.value == pytest.approx(90.98, abs=0.1)
    assert found.parameters["gamma"] == pytest.approx(2.64, abs=0.3)
    assert found.signal_yield == pytest.approx(9170, abs=400)
    assert rise_of_background(found) == 1


def test_a_gaussian_on_the_z_is_refused_and_not_patched_by_the_background(data):
    found = db.fit(
        db.read(data / "Zmumu_Run2011A.csv", DIMUON), "peak", range=(60, 120), shape="gaussian"
    )
    assert not found.valid
    assert rise_of_background(found) < 1.15


def test_the_jacobian_edge_is_within_the_error_or_not_valid(data):
    found = db.fit(db.read(data / "Zmumu_Run2011A.csv", "pt1"), "edge", range=(20, 80))
    assert not found.valid or found.total[0] <= 45.6 <= found.total[1]


@pytest.fixture
def kelp(data):
    table = pd.read_csv(data / "kelp-germanium.csv")
    half = np.diff(table.energy).mean() / 2
    channels = hist.Hist.new.Reg(len(table), -half, table.energy.iloc[-1] + half).Double()
    channels[...] = table.counts.to_numpy()
    return channels


def test_the_potassium_line_has_a_tail_and_no_hump(kelp):
    found = db.fit(kelp, "peak", range=(1440, 1480))
    assert found.valid
    assert found.value == pytest.approx(1460.82, abs=0.03)
    assert "crystal_ball" in found.settings["shape"]
    assert rise_of_background(found) < 1.15


@pytest.mark.parametrize(
    "lines",
    [
        {"model": "edge", "exclude": [(1234, 1242), (1272, 1284)]},
        {
            "model": ["edge", "peak"],
            "start": {"position_2": 1238},
            "fixed": {"width_2": 0.8},
            "shape": "gaussian",
        },
    ],
)
def test_the_compton_edge_of_potassium(kelp, lines):
    found = db.fit(kelp, range=(1180, 1320), **lines)
    assert found.valid
    assert abs(found.value - 1243.4) < min(2, np.ptp(found.total))


def test_a_peak_on_six_decades():
    rng = np.random.default_rng(0)
    x = np.r_[500 * (1 + rng.pareto(4, 200_000)), rng.normal(2000, 60, 400)]
    for background in ("auto", "power_law", "dijet"):
        found = db.fit(x, "peak", range=(500, 5000), background=background)
        assert found.valid
        assert abs(pull(found, 2000)) < 3
        assert found.signal_yield == pytest.approx(400, abs=90)


def test_a_dijet_spectrum_gives_back_its_exponents():
    def dijet(m):
        y = m / 13_000
        return (1 - y) ** 8 / y ** (5 + 0.1 * np.log(y))

    x = drawn(dijet, 1000, 8000, 250_000, np.random.default_rng(0))
    found = db.fit(
        x, "background", range=(1010, 8000), background="dijet", fixed={"sqrt_s": 13_000}
    )
    for name, truth in {"p1": 8, "p2": 5, "p3": 0.1}.items():
        assert abs(found.parameters[name] - truth) < 3 * found.errors[name]
    assert db.fit(x, "background", range=(1010, 8000)).goodness > 0.01


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("turn_on", lambda x: stats.norm.cdf(x, 60, 8) * np.exp(-x / 45)),
        ("step", lambda x: 1 + 2 * stats.norm.sf(x, 110, 3)),
    ],
)
def test_a_turn_on_and_a_step_are_stated_or_found(name, shape):
    rng = np.random.default_rng(0)
    x = np.r_[drawn(shape, 40, 200, 30_000, rng), rng.normal(110, 3, 2000)]
    for background in (name, "auto"):
        found = db.fit(x, "peak", range=(40, 200), background=background)
        assert found.valid
        assert abs(pull(found, 110)) < 3
        assert found.signal_yield == pytest.approx(2000, abs=250)


def test_negative_weights_that_cancel_the_background():
    fits = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        x, w = (
            np.r_[rng.normal(91, 2.5, 3000), rng.uniform(60, 120, 12_000)],
            np.repeat([1, -1], [9000, 6000]),
        )
        fits.append(db.fit(x, "peak", range=(60, 120), weights=w, shape="gaussian", background=0))
    assert np.mean([found.parameters["width"] for found in fits]) == pytest.approx(2.5, abs=0.04)
    assert np.mean([found.signal_yield for found in fits]) == pytest.approx(3000, abs=50)
    assert np.mean([found.errors["position"] for found in fits]) == pytest.approx(0.07, abs=0.008)
    assert np.std([found.value for found in fits]) < 0.095


def test_rounding_does_not_widen_a_peak():
    rng = np.random.default_rng(0)
    found = db.fit(
        np.r_[rng.normal(100.3, 0.6, 5000), rng.uniform(80, 120, 5000)].round(),
        "peak",
        range=(90, 110),
    )
    assert found.parameters["width"] == pytest.approx(0.6, abs=0.02)


def test_a_peak_far_narrower_than_its_range():
    rng = np.random.default_rng(0)
    found = db.fit(
        np.r_[rng.normal(3096.9, 0.005, 500), rng.uniform(2000, 4000, 20_000)],
        "peak",
        range=(2000, 4000),
    )
    assert (found.valid, found.at_limit) == (True, ())
    assert found.parameters["width"] == pytest.approx(0.005, rel=0.1)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"shape": "crystal_ball"},
        {"shape": "crystal_ball", "fixed": {"alpha": -1}},
        {"start": {"alpha": -2}},
    ],
)
def test_a_tail_on_the_high_side(options):
    rng = np.random.default_rng(0)
    x = np.r_[
        100 - 2 * stats.crystalball.rvs(1, 4, size=5000, random_state=rng),
        rng.uniform(80, 140, 2000),
    ]
    found = db.fit(x, "peak", range=(80, 140), **options)
    assert (found.parameters["width"], found.parameters["alpha"]) == pytest.approx((2, -1), abs=0.2)


def test_tails_on_both_sides_are_found():
    rng = np.random.default_rng(0)
    low, high = stats.crystalball(0.9, 4), stats.crystalball(1.4, 6)
    x = drawn(
        lambda t: np.where(t < 0, low.pdf(t) / low.pdf(0), high.pdf(-t) / high.pdf(0)),
        -15,
        15,
        60_000,
        rng,
    )
    found = db.fit(np.r_[x, rng.uniform(-15, 15, 3000)], "peak", range=(-15, 15))
    assert found.settings["shape"] == "double_crystal_ball"
    assert [found.parameters[f"alpha_{side}"] for side in ("low", "high")] == pytest.approx(
        [0.9, 1.4], abs=0.1
    )


def test_a_peak_on_six_decades_of_x():
    rng = np.random.default_rng(0)
    x = np.r_[1 + rng.pareto(0.3, 100_000), rng.normal(300, 6, 1500)]
    found = db.fit(x, "peak", range=(1, 1e6))
    assert (found.valid, found.settings["background"]) == (True, "power law")
    assert abs(pull(found, 300)) < 3


def test_a_strongly_bent_threshold_is_not_taken_for_an_upper_end():
    def inverse_beta(e):
        return (e - 1.293) * np.sqrt((e - 1.293) ** 2 - 0.511**2) * np.exp(-0.16 * e - 0.091 * e**2)

    pulls = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        signal = rng.normal(drawn(inverse_beta, 1.8041, 9, 8000, rng), 0.04)
        events = np.r_[signal, rng.exponential(1.2, 1600)]
        found = db.fit(events, "endpoint", range=(1, 3.2), resolution=0.04, fixed={"power": 0.5})
        assert found.settings["side"] == "lower"
        pulls.append((found.value - 1.804) / (np.ptp(found.total) / 2))
    assert np.sqrt(np.mean(np.square(pulls))) < 1.6
