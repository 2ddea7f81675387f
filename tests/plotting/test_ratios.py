"""Figures of efficiencies, ratios and scale factors."""

import hist
import numpy as np
import pytest
from scipy import stats

import debinning as db

RANGE = (10, 110)
EDGES = np.linspace(*RANGE, 11)
ONE_SIGMA = stats.norm.cdf(1) - stats.norm.cdf(-1)


def turn_on(x, midpoint=30):
    return 0.9 * stats.norm.cdf(x, midpoint, 4)


def trials(seed, truth, size=2000):
    rng = np.random.default_rng(seed)
    x = 10 + rng.exponential(25, size)
    x = x[x < RANGE[1]]
    return x[rng.random(len(x)) < truth(x)], x


PASSED, TOTAL = trials(0, turn_on)


@pytest.fixture(scope="module")
def measured():
    return db.efficiency(PASSED, TOTAL, range=RANGE)


@pytest.fixture(scope="module")
def simulated():
    return db.efficiency(*trials(1, lambda x: turn_on(x, 28)), range=RANGE)


def axes_of(*arguments, **options):
    return db.plot(*arguments, **options)[0].line.figure.axes


def points_of(ax):
    """Rows of the values and of their ends."""
    dots, _, (_, bars) = ax.containers[0].lines
    return np.array([dots.get_ydata(), *np.array(bars.get_segments())[:, :, 1].T], dtype=float)


def edges_of(ax):
    return np.unique(np.array(ax.containers[0].lines[2][0].get_segments())[:, :, 0].round(9))


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def exact(passed, total):
    counts = zip(np.histogram(passed, EDGES)[0], np.histogram(total, EDGES)[0], strict=True)
    rows = [(k / n, *stats.binomtest(k, n).proportion_ci(ONE_SIGMA)) for k, n in counts]
    return np.transpose(rows)


def test_points_have_the_exact_binomial_interval(measured):
    ((line, band),) = db.plot(measured, histogram=10, band=0.95, label="Trigger")
    ax = line.axes
    assert points_of(ax) == pytest.approx(exact(PASSED, TOTAL))
    assert line.get_ydata() == pytest.approx(measured.values)
    assert band.get_paths()[0].vertices[:, 1].max() == measured.band(0.95)[1].max()
    assert (ax.get_ylabel(), legend_of(ax)) == ("Efficiency", ["Trigger", "95% band"])
    assert -0.1 < ax.get_ylim()[0] < 0 < 1 < ax.get_ylim()[1] < 1.1
    assert ax.get_yticks().max() == pytest.approx(1)


def test_a_ratios_points_have_the_interval_of_the_odds():
    first, second = trials(2, turn_on)[1], TOTAL
    (ax,) = axes_of(db.ratio(first, second, range=RANGE), histogram=EDGES)
    shares = exact(first, np.r_[first, second])
    assert points_of(ax) == pytest.approx(shares / (1 - shares))
    assert ax.get_ylabel() == "Ratio"


@pytest.mark.parametrize(("share", "view"), [(0.01, (-0.01, 0.15)), (0.99, (0.85, 1.1))])
def test_the_axis_zooms_in_near_zero_and_one(share, view):
    (ax,) = axes_of(db.efficiency(*trials(3, lambda x: share)))
    assert view[0] < ax.get_ylim()[0] < share < ax.get_ylim()[1] < view[1]


def test_the_panel_of_two_efficiencies_is_their_scale_factor(measured, simulated):
    factor = db.ratio(measured, simulated)
    _, lower = axes_of({"Data": measured, "MC": simulated}, panel="ratio")
    (alone,) = axes_of(factor)
    for ax in (lower, alone):
        x, y = max(ax.lines, key=lambda line: len(line.get_xdata())).get_data()
        assert y[x > 28] == pytest.approx(factor(x[x > 28]))
        assert np.isnan(y[0]), "below the turn-on it could be anything"
        assert -0.2 < ax.get_ylim()[0] < 1 < ax.get_ylim()[1] < 2
    assert alone.get_ylabel() == "Scale factor"


def test_pulls_are_binomial_and_allow_for_the_slope_within_a_bin(measured):
    _, lower = axes_of(measured, truth=turn_on, panel="pull", histogram=EDGES)
    passed, total = (np.histogram(x, EDGES)[0] for x in (PASSED, TOTAL))
    expected = np.histogram(TOTAL, EDGES, weights=turn_on(TOTAL))[0] / total
    best, true = (stats.binom.logpmf(passed, total, p) for p in (passed / total, expected))
    pulls = np.sign(passed / total - expected) * np.sqrt(2 * (best - true))
    assert lower.containers[0].lines[0].get_ydata()[1:] == pytest.approx(pulls[1:], abs=0.01)


def test_default_bins_suit_a_steep_spectrum_and_integers(measured):
    edges = edges_of(axes_of(measured)[0])
    assert np.histogram(TOTAL, edges)[0].min() >= 8
    assert np.diff(edges)[0] < np.diff(edges)[-1]
    rng = np.random.default_rng(4)
    jets = rng.integers(0, 6, 600)
    (ax,) = axes_of(db.efficiency(rng.random(600) < 0.5, jets))
    assert edges_of(ax) == pytest.approx(np.arange(7) - 0.5)


@pytest.mark.parametrize("options", [{}, {"histogram": 7}, {"logx": True}])
def test_no_bin_cuts_one_of_a_histogram(options):
    passed, total = (hist.Hist.new.Reg(53, *RANGE).Double().fill(x) for x in (PASSED, TOTAL))
    (ax,) = axes_of(db.efficiency(passed, total), **options)
    edges = edges_of(ax)
    assert np.isin(edges, total.axes[0].edges.round(9)).all()
    shares = np.histogram(PASSED, edges)[0] / np.histogram(TOTAL, edges)[0]
    assert points_of(ax)[0] == pytest.approx(shares)


def read_with(**options):
    passes = np.isin(TOTAL, PASSED)
    columns = {"pt": TOTAL, "ok": passes, "one": np.ones(len(TOTAL)), "w": 1 + passes / 2}
    samples = (db.read(columns, "pt", cut=cut, range=RANGE, **options) for cut in ("ok", None))
    return db.efficiency(*samples)


def test_variations_have_a_band_of_their_own():
    result = read_with(weight="one", vary={"tag": {"one": "w"}})
    ((line, band),) = db.plot(result)
    assert legend_of(line.axes)[-2:] == ["68% band, stat.", "68% band, stat. ⊕ syst."]
    assert np.isin(result.band(systematic=True), band.get_paths()[0].vertices[:, 1]).all()
    assert line.axes.get_xlabel() == "pt"


def test_a_blinded_window_stays_empty():
    ((line, _),) = db.plot(read_with(blind=(50, 60)), histogram=EDGES)
    assert "Blinded" in legend_of(line.axes)
    assert np.isnan(np.interp(55, *line.get_data()))
    assert np.flatnonzero(np.isnan(line.axes.containers[0].lines[0].get_ydata().astype(float))) == 4


def test_what_makes_no_sense_is_refused(measured):
    spectrum = db.binless(TOTAL)
    for given, options, message in [
        ([spectrum, measured], {}, "cannot share a figure"),
        (measured, {"normalize": True}, "takes no normalize"),
        (measured, {"backgrounds": {"A": spectrum}}, "takes no backgrounds"),
        (measured, {"blind": (40, 50)}, "give blind to read"),
        (measured, {"xlim": (200, 300)}, "outside the range"),
        (measured, {"fit": db.fit(spectrum, "background", background=1)}, "fit of an efficiency"),
    ]:
        with pytest.raises(db.DebinningError, match=message):
            db.plot(given, **options)


def test_the_real_isolation_has_its_known_points(data):
    path = data / "Zmumu_Run2011A.csv"
    result = db.efficiency(db.read(path, "pt1", cut="iso1 < 3"), db.read(path, "pt1"))
    (ax,) = axes_of(result, histogram=[10, 20, 40, 50])
    assert points_of(ax)[0, [0, 2]] == pytest.approx([550 / 836, 3433 / 3522], abs=0.002)


def test_a_turn_on_is_drawn_over_its_efficiency_and_is_the_panels_reference(measured):
    fit = db.fit(measured, "turn_on", shape="gaussian", unit="GeV")
    upper, lower = axes_of(measured, fit=fit, panel="ratio", histogram=EDGES)
    midpoint, width, plateau = (fit.parameters[name] for name in ("midpoint", "width", "plateau"))
    assert [midpoint, width, plateau] == pytest.approx([30, 4, 0.9], rel=0.15)

    def fitted(x):
        return plateau * stats.norm.cdf(x, midpoint, width)

    (line,) = (line for line in upper.lines if np.array_equal(line.get_xdata(), fit.x))
    assert line.get_ydata() == pytest.approx(fitted(fit.x), abs=0.01)
    expected = np.histogram(TOTAL, EDGES, weights=fitted(TOTAL))[0]
    passed = np.histogram(PASSED, EDGES)[0]
    assert points_of(lower)[0, -8:] == pytest.approx((passed / expected)[-8:], rel=0.01)
    with pytest.raises(db.DebinningError, match="not over a spectrum"):
        db.plot(db.binfull(TOTAL), fit=fit)


def test_the_legend_says_whose_each_fit_is(measured, simulated):
    def entries(results, fits):
        return [t.get_text() for t in axes_of(results, fit=fits)[0].get_legend().get_texts()]

    fits = [db.fit(each, "turn_on") for each in (simulated, measured)]
    *_, first, second = entries({"Data": measured, "MC": simulated}, fits)
    assert first.startswith(f"Fit to MC: {int(fits[0].value)}.")
    assert second.startswith(f"Fit to Data: {int(fits[1].value)}.")
    assert entries(measured, fits[0])[-1].startswith("Turn-on fit of other events")
