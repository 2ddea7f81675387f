import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import debinning as db

RNG = np.random.default_rng(0)
BACKGROUND = RNG.uniform(1, 10, 1500)
EVENTS = np.r_[BACKGROUND, RNG.normal(8, 0.3, 800)]


@pytest.fixture(scope="module")
def curve():
    return db.binless(EVENTS, range=(1, 10))


@pytest.fixture(scope="module")
def peak(curve):
    return db.fit(curve, "peak", range=(1, 10))


def texts(figure):
    figure.draw_without_rendering()
    return [t.get_text() for t in figure.findobj(mpl.text.Text) if t.get_visible()]


@pytest.mark.parametrize("style", [None, "CMS", "atlas", "LHCb", "ALICE"])
@pytest.mark.parametrize("log", [False, True])
def test_the_legend_and_label_keep_off_the_data_and_settings_stay(curve, peak, style, log, caplog):
    before = dict(mpl.rcParams)
    options = {"status": "Preliminary", "lumi": 138, "energy": 13} if style else {}
    ((line, band),) = db.plot(
        curve, fit=peak, style=style, logx=log, logy=log, unit="GeV", **options
    )
    assert {k: v for k, v in mpl.rcParams.items() if k != "backend" and before[k] != v} == {}
    ax, words = line.axes, " ".join(texts(line.figure))
    assert np.array_equal(line.get_ydata(), curve.density)
    assert band in ax.collections
    assert ax.get_ylabel() == "Events / GeV"
    named = [name for name in ("CMS", "ATLAS", "LHCb", "ALICE") if name in words]
    assert [name.lower() for name in named] == ([style.lower()] if style else [])
    assert ("138" in words, "TeV" in words) == (bool(style),) * 2
    tops = ax.transData.transform(np.c_[curve.x, curve.band()[1]])
    for artist in (ax.get_legend(), *ax.texts):
        assert artist.get_window_extent().count_contains(tops) == 0
    assert not caplog.records


def test_it_draws_on_the_given_axis_and_keeps_what_is_there(curve):
    figure, (left, right) = plt.subplots(1, 2)
    right.plot([1, 10], [5, 5], label="mine")
    right.set_yscale("log")
    db.plot(curve, ax=right)
    assert right.get_yscale() == "log"
    db.plot(db.binfull(EVENTS), ax=right, histogram=False)
    assert not left.has_data()
    assert plt.get_fignums() == [figure.number]
    assert {t.get_text() for t in right.get_legend().get_texts()} == {
        "mine",
        "Data",
        "68% band",
        "Binless",
        "Binfull",
    }


def test_the_histogram_has_poisson_errors_on_the_curves_scale():
    x = np.repeat([0.5, 1.5], [3, 10]) + np.linspace(0, 0.1, 13) ** 2
    ((line, _),) = db.plot(db.binfull(2 * x, range=(0, 4)), histogram=[0, 2, 4])
    dots, _, (_, bars) = line.axes.containers[0]
    assert dots.get_ydata().tolist() == [1.5, 5]
    garwood = stats.chi2.ppf([0.158655, 0.841345], [6, 8]) / 2
    assert bars.get_segments()[0][:, 1] == pytest.approx(garwood / 2, rel=1e-4)
    assert any(len(c.get_paths()) == 13 for c in line.axes.collections), "a rug"


@pytest.mark.parametrize(("panel", "flat"), [("ratio", 1), ("pull", 0)])
def test_a_panel_compares_with_the_stack(curve, panel, flat):
    halves = {
        name: db.binless(x, range=(1, 10))
        for name, x in (("a", BACKGROUND[::2]), ("b", BACKGROUND[1::2]))
    }
    ((line, _),) = db.plot(curve, backgrounds=halves, panel=panel)
    x, y = line.figure.axes[1].lines[0].get_data()
    assert y[x < 6].mean() == pytest.approx(flat, abs=0.05 if flat else 0.7)
    assert np.interp(8, x, y) > 5


def test_a_blinded_figure_does_not_depend_on_the_events_in_the_window():
    images = []
    for position in (7.5, 8.5):
        events = np.r_[BACKGROUND, np.random.default_rng(1).normal(position, 0.1, 300)]
        curve = db.binless(events, range=(1, 10))
        options = {"fit": db.fit(curve, "peak"), "panel": "ratio", "rug": True, "histogram": 27}
        figure = db.plot(curve, blind=(7, 9), **options)[0].line.figure
        figure.canvas.draw()
        images.append(np.array(figure.canvas.buffer_rgba()))
    assert np.array_equal(*images)


@pytest.mark.parametrize("name", ["_a$b", "50% of $x_$", "a^b_c$$"])
def test_names_stay_text(name, tmp_path):
    curve = db.binfull(db.read({name: EVENTS}, f"`{name}`"))
    figure = db.plot(curve, label=name, ylabel="Sum$(a_b) / Sum$(c)")[0].line.figure
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(tmp_path / "a.svg")
    drawn = (tmp_path / "a.svg").read_text()
    assert drawn.count(f">{name}<") == 2, "in the legend and as the x title"
    assert ">Sum$(a_b) / Sum$(c)<" in drawn


def test_an_invalid_fit_says_so_in_the_legend():
    curve = db.binless(BACKGROUND)
    figure = db.plot(curve, fit=db.fit(curve, "peak"))[0].line.figure
    assert any("not valid" in text for text in texts(figure))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"estimate": EVENTS}, "takes Estimate"),
        ({"fit": "peak"}, "takes Fit"),
        ({"panel": "residual"}, "Unknown panel"),
        ({"blind": (0, 99)}, "leaves no events"),
        ({"histogram": [3, 1]}, "rising order"),
        ({"band": 68}, "between 0 and 1"),
        ({"ax": "left"}, "matplotlib axis"),
    ],
)
def test_bad_options(curve, options, cause):
    with pytest.raises(db.DebinningError, match=cause):
        db.plot(**{"estimate": curve, **options})


def test_the_legend_has_both_errors_what_was_assumed_and_the_fits_unit():
    curve = db.binfull(db.toys.easy_endpoint.generate(3000), range=(0, 200))
    found = db.fit(curve, "endpoint", range=(110, 200), exclude=[(170, 175)], unit="GeV")
    legend = db.plot(curve, fit=found)[0].line.axes.get_legend()
    text = " ".join(entry.get_text() for entry in legend.get_texts())
    for words in ("(stat) ± ", "(syst) GeV", "Assumed: power 1", "Not fitted"):
        assert words in text
