import json
import pickle
import tarfile

import numpy as np
import pytest
from scipy import stats

import debinning as db

RANGE, WINDOW = (100, 160), (120, 130)
FALLING = stats.truncexpon(1.5, 100, 40)
BOTH = pytest.mark.parametrize("estimator", [db.binless, db.binfull])


def blinded(size, seed=0, digits=9):
    masses = FALLING.rvs(size, random_state=seed).round(digits)
    return db.read({"m": masses}, "m", range=RANGE, blind=WINDOW)


@pytest.mark.parametrize("function", [db.read, db.summarize])
@pytest.mark.parametrize("expression", ["m", "jets"])
def test_nothing_depends_on_the_events_in_the_window(function, expression):
    def everything(hidden):
        r = np.random.default_rng(0)
        masses = np.r_[r.uniform(90, 170, 600), np.linspace(*WINDOW, hidden)]
        quality = np.r_[r.random(600), np.arange(hidden) % 3 / 2]
        jets = [[m, 125.0][: 1 + (n + hidden) % 2] for n, m in enumerate(masses)]
        source = {"m": masses, "q": quality, "jets": jets}
        found = function(source, {"a": expression}, cut="q > 0.2", weight="q", blind=WINDOW)
        return pickle.dumps(found)

    assert everything(0) == everything(501)


def test_other_variables_lose_the_blinded_events():
    source = {"m": [110.0, 125, 140], "pt": [1.0, 2, 3], "pair": [[110.0, 125], [140.0], [150.0]]}
    found = db.read(source, {"m": "m", "pt": "pt"}, blind={"m": WINDOW})
    assert (found["pt"].values.tolist(), found["pt"].entries_read) == ([1, 3], 2)
    assert "events with m in 120 to 130" in str(found["pt"])
    assert "events with" not in str(found["m"])
    found = db.read(source, {"pair": "pair", "pt": "pt"}, blind={"pair": WINDOW})
    assert [found[name].values.tolist() for name in found] == [[110, 140, 150], [2, 3]]


@BOTH
@pytest.mark.parametrize("digits", [9, 0])
def test_a_curve_is_not_dragged_down_by_the_window(estimator, digits):
    curve, x = (
        estimator(blinded(50_000, digits=digits)),
        np.array([110, 118, 119.5, 125, 130.5, 132]),
    )
    truth = 50_000 * FALLING.pdf(x)
    assert np.interp(x, curve.x, curve.density) == pytest.approx(truth, rel=0.04)
    low, high = (np.interp(x, curve.x, edge) for edge in curve.band(0.95))
    assert low[3] < truth[3] < high[3]
    assert curve.to_hist([100, 115]).sum().value == pytest.approx(
        50_000 * FALLING.cdf(115), rel=0.02
    )


@pytest.mark.parametrize("background", ["exponential", "auto"])
def test_the_sidebands_predict_the_window(background):
    truth, pulls = 5000 * np.diff(FALLING.cdf(WINDOW))[0], []
    for seed in range(40):
        size = np.random.default_rng(seed).poisson(5000)
        value, error = db.fit(blinded(size, seed), "background", background=background).predictions[
            WINDOW
        ]
        pulls.append((value - truth) / error)
    assert abs(np.mean(pulls)) < 0.6
    assert 0.65 < np.std(pulls) < 1.35


@BOTH
def test_the_fit_of_a_blinded_curve_predicts_what_that_of_its_events_does(estimator):
    sample = blinded(5000)
    of_events, of_curve = (
        db.fit(target, "background", background="exponential").predictions[WINDOW]
        for target in (sample, estimator(sample))
    )
    assert of_curve[0] == pytest.approx(of_events[0], abs=0.3 * of_events[1])
    assert of_curve[1] == pytest.approx(of_events[1], rel=0.1)


def test_exports_mark_the_window(tmp_path):
    curve = db.binfull(blinded(1000))
    for name in ("a.csv", "a.json", "a.tar.gz"):
        db.export(tmp_path / name, curve, [100, 120, 125, 140, 160])
    assert np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)["blinded"].tolist() == [
        0,
        1,
        1,
        0,
    ]
    assert json.loads((tmp_path / "a.json").read_text())["metadata"]["blinded"] == "120 to 130"
    with tarfile.open(tmp_path / "a.tar.gz") as archive:
        text = b" ".join(archive.extractfile("submission.yaml").read().split())
    assert b"120 to 130 is blinded" in text
    assert b"Example" not in text


@pytest.mark.parametrize("normalize", [False, True])
def test_a_figure_draws_the_curve_of_the_result_beside_the_window(normalize):
    curve = db.binless(blinded(1000))
    ((line, _),) = db.plot(curve, normalize=normalize, truth=FALLING.pdf)
    x, y = line.get_data()
    seen = (x < 120) | (x > 130)
    events = curve.entries if normalize else 1
    assert y[seen] == pytest.approx(curve.density[seen] / events, rel=0.01)
    (truth,) = (other for other in line.axes.lines if other.get_label() == "Truth")
    share = 1 - np.diff(FALLING.cdf(WINDOW))[0]
    expected = FALLING.pdf(100) * curve.entries / events / share
    assert truth.get_ydata()[0] == pytest.approx(expected, rel=0.02)


def test_a_search_in_the_window_has_only_expected_limits():
    options = {"resolution": 1.5, "background": "exponential", "positions": [110, 125]}
    found = db.search(blinded(5000), "peak", **options)
    opened = db.search(FALLING.rvs(5000, random_state=0), "peak", range=RANGE, **options)
    assert np.isnan([found.observed[1], found.local_p[1]]).all()
    assert found.expected == pytest.approx(opened.expected, rel=0.03)
    assert found.observed[0] == pytest.approx(opened.observed[0], rel=0.15)


def test_a_figure_shows_the_window_and_the_fit_through_it():
    sample = blinded(1000)
    ((line, _),) = db.plot(db.binfull(sample), fit=db.fit(sample, "background"))
    x, y = line.get_data()
    assert np.isnan(y[(x > 120.01) & (x < 129.99)]).all()
    labels = " ".join(text.get_text() for text in line.axes.get_legend().get_texts())
    assert "Blinded" in labels
    assert "ackground" in labels


def test_what_cannot_be_blinded():
    source = {"m": FALLING.rvs(100, random_state=0)}
    for options, cause in [
        ({"range": (121, 129)}, "covers the whole range"),
        ({"range": (0.1, 0.16)}, "outside the range.*unit"),
        ({"vary": {"scale": {"m": "1.1 * m"}}}, "cannot be varied"),
        ({"blind": (0, 200)}, "No events are left.*0 to 200 is blinded"),
    ]:
        with pytest.raises(db.DebinningError, match=cause):
            db.read(source, "m", **{"blind": WINDOW, **options})
    with pytest.raises(db.DebinningError, match="same blinded window"):
        db.summarize(source, "m", blind=WINDOW) + db.summarize(source, "m")


@pytest.mark.parametrize("share", [0.001, 0.2])
def test_negative_weights_leave_the_expected_limit_of_the_opened_window(share):
    masses = FALLING.rvs(20_000, random_state=0)
    source = {"m": masses, "w": np.where(np.arange(20_000) < share * 20_000, -1.0, 1.0)}
    hidden, opened = (
        db.search(
            db.read(source, "m", weight="w", range=RANGE, blind=blind),
            "peak",
            resolution=1.5,
            background="exponential",
            positions=[125],
        ).expected
        for blind in (WINDOW, None)
    )
    assert hidden == pytest.approx(opened, rel=0.03)


@pytest.mark.parametrize("reader", [db.read, db.summarize])
def test_many_rounded_values_are_carried_across_the_window(reader):
    shape = stats.truncexpon(61 / 40, 99.5, 40)
    masses = shape.rvs(400_000, random_state=0).round()
    curve = db.binless(reader({"m": masses}, "m", range=(99.5, 160.5), blind=WINDOW))
    assert curve.density == pytest.approx(400_000 * shape.pdf(curve.x), rel=0.03)


def test_a_prediction_is_for_the_part_of_the_window_in_the_range():
    found = db.fit(blinded(5000), "background", background="exponential", range=(100, 125))
    value, error = found.predictions[120, 125]
    assert value == pytest.approx(5000 * np.diff(FALLING.cdf([120, 125]))[0], abs=3 * error)


def test_a_prediction_has_the_variations_and_the_noise_of_its_template():
    def predicted(size, **vary):
        source = {"m": FALLING.rvs(size, random_state=1), "w": np.ones(size)}
        template = db.binfull(db.read(source, "m", weight="w", range=RANGE, vary=vary))
        return db.fit(blinded(20_000), "background", background=template).predictions[WINDOW]

    share = np.diff(FALLING.cdf(WINDOW))[0]
    of_sidebands = 1 / (20_000 * (1 - share))
    value, error = predicted(2000)
    of_template = 1 / (2000 * share * (1 - share))
    assert error / value == pytest.approx(np.sqrt(of_sidebands + of_template), rel=0.15)
    value, error = predicted(200_000, shape={"w": "1 + 0.1 * (abs(m - 125) < 5)"})
    assert error / value == pytest.approx(0.1, rel=0.15)


def test_a_figure_does_not_let_a_shift_bring_hidden_events_into_view():
    def top_of_bands(hidden):
        masses = np.r_[FALLING.rvs(3000, random_state=0), np.linspace(121, 129, hidden)]
        sample = db.read({"m": masses}, "m", range=RANGE, vary={"scale": {"m": "1.02 * m"}})
        with pytest.warns(db.DebinningWarning, match="without its variations"):
            ((_, band),) = db.plot(db.binfull(sample), blind=WINDOW)
        return band.get_paths()[-1].vertices[:, 1].max()

    assert top_of_bands(1000) == top_of_bands(0)


def test_the_bins_of_an_efficiency_are_left_empty_in_the_window(tmp_path):
    source = {"m": FALLING.rvs(1000, random_state=0), "ok": np.arange(1000) % 2}
    samples = (db.read(source, "m", cut=c, range=RANGE, blind=WINDOW) for c in ("ok == 1", None))
    db.export(tmp_path / "a.csv", db.efficiency(*samples), [100, 115, 125, 160])
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert table["blinded"].tolist() == np.isnan(table["value"]).tolist() == [False, True, True]
