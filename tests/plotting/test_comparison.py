"""Data against simulation: stacks, signals, shapes and the panel."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from scipy import stats

import debinning as db
from debinning.plotting.bars import Bars
from debinning.plotting.pulls import SIGMAS, pulls_of

RANGE = (0, 10)


def simulated(seed, size, total, limits=RANGE, **vary):
    columns = {"m": np.random.default_rng(seed).uniform(*limits, size)}
    columns["w"] = np.full(size, total / size)
    return db.binless(db.read(columns, "m", weight="w", range=limits, vary=vary or None))


@pytest.fixture(scope="module")
def events():
    return np.random.default_rng(0).uniform(*RANGE, 1000)


@pytest.fixture(scope="module")
def observed(events):
    return db.binless(events, range=RANGE)


@pytest.fixture(scope="module")
def stack():
    """60 and 40 events per unit. Their luminosity is one source; the rate is the first's alone."""
    return {"A": simulated(1, 600, 600, lumi=0.1, rate=0.2), "B": simulated(2, 800, 400, lumi=0.1)}


@pytest.fixture(scope="module")
def signal():
    x = np.random.default_rng(3).normal(5, 0.5, 500)
    return db.binless(x, weights=np.full(500, 0.04), range=RANGE)


def labelled(ax):
    return {artist.get_label(): artist for artist in ax.get_children()}


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def edges_at(fill, x):
    """The low and the high edge of a filled band, at its node nearest to x."""
    nodes = np.vstack([path.vertices for path in fill.get_paths()])
    heights = nodes[nodes[:, 0] == nodes[np.abs(nodes[:, 0] - x).argmin(), 0], 1]
    return np.array([heights.min(), heights.max()])


def drawn_like(fill, ax):
    """The bands on an axis that the legend entry of `fill` explains."""

    def style(each):
        return each.get_hatch(), each.get_facecolor().tolist(), each.get_linewidth().tolist()

    return [other for other in ax.collections if style(other) == style(fill)]


def points_of(ax):
    return np.asarray(ax.containers[0].lines[0].get_ydata(), dtype=float)


def test_a_stack_has_both_bands_in_the_pad_and_in_the_panel(observed, stack):
    ((line, _),) = db.plot(observed, backgrounds=stack, panel="ratio", band=0.95)
    upper, lower = line.figure.axes
    a, b = (np.interp(5, part.x, part.density) for part in stack.values())
    highs = [np.interp(5, part.x, part.band(0.95)[1]) for part in stack.values()]
    statistical = np.hypot(highs[0] - a, highs[1] - b)
    whole = np.hypot(statistical, 1.96 * np.hypot(0.1 * (a + b), 0.2 * a))
    reaches = {"Bkg. stat. (95%)": statistical, "Bkg. stat. ⊕ syst. (95%)": whole}
    for label, reach in reaches.items():
        assert label in legend_of(upper)
        assert edges_at(labelled(upper)[label], 5)[1] - (a + b) == pytest.approx(reach, rel=0.01)
        (around_one,) = drawn_like(labelled(upper)[label], lower)
        assert edges_at(around_one, 5)[1] == pytest.approx(1 + reach / (a + b), abs=0.002)
        assert edges_at(around_one, 5) == pytest.approx(
            edges_at(labelled(upper)[label], 5) / (a + b)
        )


def test_a_second_sample_has_its_own_bands_around_one(observed, stack):
    second = stack["B"]
    upper, lower = db.plot([observed, second], panel="ratio")[0].line.figure.axes
    for label, systematic in {"68% band, stat.": False, "68% band, stat. ⊕ syst.": True}.items():
        (around_one,) = drawn_like(labelled(upper)[label], lower)
        band = second.band(systematic=systematic) / second.density
        node = np.abs(second.x - 5).argmin()
        assert edges_at(around_one, 5) == pytest.approx(band[:, node])


@pytest.mark.parametrize(("normalize", "stacked"), [(False, True), (True, False)])
def test_the_panel_has_the_ratio_of_the_events(events, observed, normalize, stacked):
    x = np.random.default_rng(6).triangular(-10, 10, 10, 1500)
    x = x[x > 0]
    parts = {str(n): db.binless(x[n::2], range=RANGE) for n in range(2)}
    if stacked:
        drawn = db.plot(observed, backgrounds=parts, normalize=normalize, panel="ratio")
    else:
        drawn = db.plot([observed, sum(parts.values())], normalize=normalize, panel="ratio")
    lower = drawn[0].line.figure.axes[1]
    result = db.ratio(events, x, range=RANGE, normalize=normalize)
    assert lower.lines[0].get_ydata() == pytest.approx(result(lower.lines[0].get_xdata()), rel=1e-3)
    label = "Ratio, stat. of both (68%)"
    assert label in legend_of(drawn[0].line.axes)
    expected = [np.interp(5, result.x, edge) for edge in result.band()]
    assert edges_at(labelled(lower)[label], 5) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("vary", [{}, {"lumi": 0.05}])
def test_a_point_has_the_references_error_unless_a_band_shows_it(observed, vary):
    options = {"backgrounds": {"MC": simulated(5, 900, 1200, **vary)}, "histogram": 1}
    both = np.sqrt(1 / 1000 + 1 / 900 + vary.get("lumi", 0) ** 2)
    for band, relative in {True: np.sqrt(1 / 1000), False: both}.items():
        upper, lower = db.plot(observed, panel="ratio", band=band, **options)[0].line.figure.axes
        (error_bar,) = lower.containers[0].lines[2][1].get_segments()
        assert np.ptp(error_bar[:, 1]) / 2 == pytest.approx(1000 / 1200 * relative, rel=0.03)
    assert legend_of(upper)[-1] == "Ratio, stat. of both" + (" ⊕ Bkg. syst." if vary else "")


def test_curves_of_the_same_events_are_divided(events, observed):
    other = db.binfull(events, range=(0, 8))
    lower = db.plot([observed, other], panel="ratio")[0].line.figure.axes[1]
    above, below = (np.interp(5, each.x, each.density) for each in (observed, other))
    assert np.interp(5, *lower.lines[0].get_data()) == pytest.approx(above / below, rel=1e-4)


def test_no_blinded_event_enters_the_ratio(events, stack):
    def curves(hidden):
        data = db.binless(np.r_[events, hidden], range=RANGE)
        options = {"backgrounds": stack, "blind": (4, 6), "panel": "ratio", "histogram": False}
        lower = db.plot(data, **options)[0].line.figure.axes[1]
        return np.vstack([line.get_xydata() for line in lower.lines[:2]])

    without = curves([])
    np.testing.assert_array_equal(curves(np.linspace(4.1, 5.9, 500)), without)
    assert not ((without[:, 0] > 4) & (without[:, 0] < 6)).any()
    assert np.nanmean(without[:, 1]) == pytest.approx(1, abs=0.1)


def test_a_stack_of_different_ranges_is_drawn_without_data(stack):
    assert db.plot(None, backgrounds={"B": stack["B"], "C": simulated(4, 500, 50, (5, 10))}) == []
    top = labelled(plt.gca())["C"]
    assert np.ptp(edges_at(top, 3)) == 0
    assert np.ptp(edges_at(top, 7.5)) == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize("blind", [None, (4, 6)])
def test_an_estimates_band_has_its_variations(stack, blind):
    ((line, band),) = db.plot(stack["A"], blind=blind, histogram=False)
    height = np.interp(2, *line.get_data())
    statistical = edges_at(labelled(line.axes)["68% band, stat."], 2)[1] - height
    expected = np.hypot(statistical, np.hypot(0.1, 0.2) * height)
    assert edges_at(band, 2)[1] - height == pytest.approx(expected, rel=0.02)


def test_blinding_hides_no_simulation_and_keeps_off_the_text(observed, stack, signal):
    options = {"style": "ATLAS", "lumi": 140, "energy": 13, "blind": (1, 6), "signal_scale": 10}
    ((line, _),) = db.plot(observed, backgrounds=stack, signals={"H": signal}, **options)
    ax = line.axes
    ax.figure.draw_without_rendering()
    drawn = labelled(ax)
    x, y = drawn["H × 10"].get_data()
    assert np.trapezoid(y, x) == pytest.approx(10 * 20, rel=0.01)
    assert edges_at(drawn["B"], 5)[1] == pytest.approx(100, rel=0.1)
    assert np.isnan(np.interp(5, *line.get_data()))
    for text in (ax.get_legend(), *ax.texts):
        assert not drawn["Blinded"].get_window_extent().overlaps(text.get_window_extent())
    (conditions,) = (text for text in ax.texts if "140" in text.get_text())
    assert conditions.get_fontstyle() == "normal"


def test_shapes_have_unit_area_and_a_change_of_yield_drops_out(observed, events, stack, signal):
    options = {"normalize": True, "unit": "GeV", "histogram": 5}
    ((line, _),) = db.plot(observed, backgrounds=stack, signals={"H": signal}, **options)
    drawn = labelled(line.axes)
    for curve in (line, drawn["H"]):
        assert np.trapezoid(curve.get_ydata(), curve.get_xdata()) == pytest.approx(1, rel=0.01)
    assert points_of(line.axes) == pytest.approx(np.histogram(events, 5, RANGE, density=True)[0])
    assert edges_at(drawn["B"], 5) == pytest.approx([0.06, 0.1], rel=0.1)
    statistical, whole = drawn["Bkg. stat. (68%)"], drawn["Bkg. stat. ⊕ syst. (68%)"]
    assert edges_at(whole, 5) == pytest.approx(edges_at(statistical, 5), rel=0.005)
    assert line.axes.get_ylabel() == "Fraction of events / GeV"


def test_blinded_shapes_are_normalised_outside_the_window(events, stack):
    excess = db.binless(np.r_[events, np.linspace(4.5, 5.5, 1000)], range=RANGE)
    options = {"normalize": True, "blind": (4, 6), "histogram": 10, "panel": "ratio"}
    upper, lower = db.plot(excess, backgrounds=stack, **options)[0].line.figure.axes
    assert np.nansum(points_of(upper)) == pytest.approx(1)
    assert np.nanmean(points_of(lower)) == pytest.approx(1, abs=0.01)


def test_colours_by_label_or_in_order_and_no_line_in_a_fills_colour(observed, stack, signal):
    def colours(wanted):
        options = {"backgrounds": stack, "signals": {"H": signal}, "band": False}
        ((line, _),) = db.plot(observed, colors=wanted, **options)
        drawn = labelled(line.axes)
        fills = [drawn[name].get_facecolor()[0] for name in stack]
        return [to_hex(c) for c in (line.get_color(), *fills, drawn["H"].get_color())]

    wanted = ["#000001", "#000002", "#000003", "#000004"]
    assert colours(wanted) == wanted
    *_, fill, line = colours({"B": "#bd1f01"})  # That of the first signal, by default.
    assert fill == "#bd1f01" != line


def test_pulls_against_few_simulated_events_are_of_order_one():
    rng = np.random.default_rng(0)
    data = db.binless(rng.exponential(1, 20_000), range=(0, 8))
    few = db.binless(rng.exponential(1, 300), weights=np.full(300, 200 / 3), range=(0, 8))
    for arguments in ({"estimate": data, "backgrounds": {"MC": few}}, {"estimate": [data, few]}):
        lower = db.plot(**arguments, panel="pull")[0].line.figure.axes[1]
        assert 0.5 < np.sqrt(np.nanmean(points_of(lower) ** 2)) < 1.5
        assert np.nanmax(np.abs(points_of(lower))) < 3.5


def test_the_pull_of_one_wide_bin_is_that_of_the_yields(observed):
    few = simulated(5, 900, 1200, lumi=0.02)
    lower = db.plot(observed, backgrounds={"MC": few}, panel="pull", histogram=1)[0].line.figure
    error = np.sqrt(1000 + 1200**2 / 900 + (0.02 * 1200) ** 2)
    assert points_of(lower.axes[1]) == pytest.approx([-200 / error], rel=0.03)


def test_pulls_against_a_fit_are_poissons_and_nothing_else_is_drawn(events, observed):
    flat = db.fit(observed, "background", background=0)
    lower = db.plot(observed, fit=flat, panel="pull", histogram=20)[0].line.figure.axes[1]
    counts = np.histogram(events, 20, RANGE)[0]
    ratio = stats.poisson.logpmf(counts, counts) - stats.poisson.logpmf(counts, 50)
    assert points_of(lower) == pytest.approx(np.sign(counts - 50) * np.sqrt(2 * ratio), abs=0.01)
    curves = [line for line in lower.lines if line.get_linestyle() != "None"]
    assert all(np.ptp(line.get_ydata()) == 0 for line in curves)


def test_pulls_of_gaussian_bins_add_the_errors_on_the_facing_side():
    heights = np.array([1e6 + 5000, 1e6 - 5000])
    bars = Bars(np.arange(3.0), heights, heights, np.ones(2))
    bands = np.array([[[1e6 - 500 * z] * 2, [1e6 + 2000 * z] * 2] for z in SIGMAS])
    expected = [5000 / np.hypot(1000, 2000), -5000 / np.hypot(1000, 500)]
    assert pulls_of(bars, np.full(2, 1e6), bands) == pytest.approx(expected, rel=0.005)


def test_an_empty_bin_has_its_upper_error_in_the_events_weight():
    x = np.r_[np.linspace(0.1, 1.9, 20), np.linspace(4.1, 5.9, 20) ** 1.001]
    curve = db.binfull(x, weights=np.full(40, 3.0), range=(0, 6))
    ((line, _),) = db.plot(curve, histogram=[-2, 0, 2, 4, 6])
    assert points_of(line.axes).tolist() == [30, 0, 30], "and no bin outside the range"
    error_bar = line.axes.containers[0].lines[2][1].get_segments()[1][:, 1]
    assert error_bar == pytest.approx([0, 3 * stats.chi2.ppf(0.841345, 2) / 2 / 2], rel=1e-4)
