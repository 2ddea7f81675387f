"""Limits, legends, labels and titles."""

from xml.etree import ElementTree

import numpy as np
import pytest

import debinning as db
from debinning.plotting.look import Look

EVENTS = np.random.default_rng(0).exponential(1, 400)


@pytest.fixture(scope="module")
def curve():
    return db.binfull(EVENTS, range=(0, 8))


def axis_of(*arguments, **options):
    ax = db.plot(*arguments, **options)[0].line.axes
    ax.figure.draw_without_rendering()
    return ax


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_bins_and_the_y_axis_follow_the_x_limits(curve):
    ax = axis_of(curve, xlim=(3, None), ylim=(-1, None), histogram=5, legend=False)
    assert (ax.get_xlim(), ax.get_ylim()[0], ax.get_legend()) == ((3, 8), -1, None)
    counts = np.histogram(EVENTS, 5, (3, 8))[0]
    assert ax.containers[0].lines[0].get_ydata().tolist() == counts.tolist()
    assert counts.max() < ax.get_ylim()[1] < 50


def test_the_legend_and_the_top_stay_where_they_are_put(curve):
    ax = axis_of(curve, legend="lower left", ylim=(None, 100), label="Run 2", band=0.9)
    box = ax.get_legend().get_window_extent().transformed(ax.transAxes.inverted())
    assert max(box.x0, box.y0) < 0.1
    assert ax.get_ylim() == (0, 100)
    assert legend_of(ax) == ["Run 2", "90% band"]


@pytest.mark.parametrize(
    ("style", "expected"),
    [
        ("CMS", "5 fb (7 TeV) + 20 fb (8 TeV) + 138 fb (13 TeV)"),
        ("ATLAS", "= 7 TeV, 5 fb\n = 8 TeV, 20 fb\n = 13 TeV, 138 fb"),
    ],
)
def test_runs_are_paired_and_clear_of_the_other_text(curve, style, expected):
    ax = axis_of(curve, style=style, status="Preliminary", lumi=[5, 20, 138], energy=(7, 8, 13))
    (runs,) = (text for text in ax.texts if "TeV" in text.get_text())
    assert "".join(runs.get_text().split("$")[::2]).strip() == expected
    for other in {ax.get_legend(), *ax.texts} - {runs}:
        assert not runs.get_window_extent().padded(-2).overlaps(other.get_window_extent())


def test_default_titles_are_fit_to_print():
    angles = np.random.default_rng(1).uniform(0, 3, 400)
    columns = {"a b": 30 * EVENTS, "phi": angles}
    sample = db.read(columns, "mt(`a b`, phi, 40, 0)")
    ax = axis_of([db.binless(sample), db.binfull(sample)], panel="ratio", logy=True)
    lower = ax.figure.axes[1]
    titles = ax.get_ylabel(), lower.get_ylabel(), lower.get_xlabel()
    assert titles == ("Events / unit", "Data / Binfull", "Transverse mass")
    assert "1" in [label.get_text() for label in ax.get_yticklabels()]
    assert Look(unit="GeV/c").y_title == "Events / (GeV/c)"
    assert Look().x_title("mt(a, b, c, d) / mt(e, f, g, h)").startswith("mt(")


def test_large_numbers_carry_their_power_of_ten():
    ax = axis_of(db.binfull(EVENTS, weights=np.full(400, 1e5)))
    assert ax.yaxis.get_offset_text().get_text() == ""
    assert ax.yaxis.get_major_formatter()(2.5e7) == r"2.5×10$^{\mathdefault{7}}$"


def test_a_fit_is_not_named_after_its_function_and_its_parts_differ_in_kind():
    def my_bump(x, mean=3.0):
        return np.exp(-((x - mean) ** 2) / 0.08)

    curve = db.binfull(np.r_[EVENTS, np.random.default_rng(2).normal(3, 0.2, 200)], range=(1, 5))
    ax = axis_of(curve, fit=db.fit(curve, my_bump, background=2))
    (result,) = (label for label in legend_of(ax) if label.startswith("Fit: mean = "))
    assert "bump" not in result
    lines = {line.get_label(): line for line in ax.lines}
    parts = [lines[label] for label in (result, "Fitted signal", "Fitted background")]
    assert len({(part.get_linestyle(), part.get_dash_capstyle()) for part in parts}) == 3


def test_the_rug_stands_on_the_axis(curve):
    ax = axis_of(curve, rug=True, histogram=False, band=False)
    (rug,) = ax.collections
    feet = rug.get_transform().transform([tick[0] for tick in rug.get_segments()])
    assert feet[:, 1] == pytest.approx(np.full(curve.entries, ax.get_window_extent().y0))


def test_control_characters_leave_an_svg_valid(tmp_path):
    odd = "a\x00b\x0bc\x1b\ufffe"
    curve = db.binfull(db.read({odd: EVENTS}, f"`{odd}`"))
    options = {"label": odd, "unit": odd, "status": odd, "backgrounds": {f"$x${odd}": curve}}
    axis_of(curve, **options).figure.savefig(tmp_path / "a.svg")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"xlim": (3, 1)}, "reversed"),
        ({"xlim": 3}, r"\(low, high\)"),
        ({"ylim": (None, "top")}, "finite number or None"),
        ({"ylim": (0, None), "logy": True}, "log axis"),
        ({"legend": "top left"}, "Unknown legend"),
        ({"colors": "red"}, "must be a list"),
        ({"colors": {"A": "rde"}}, "not a colour"),
        ({"signal_scale": {"H": -1}}, "positive"),
        ({"normalize": "no"}, "true or false"),
        ({"lumi": [1, 2], "energy": [7, 8, 13]}, "paired in order"),
        ({"lumi": [1, "2"]}, "positive"),
    ],
)
def test_plain_options_are_refused_without_any_events(options, cause):
    with pytest.raises(db.DebinningError, match=cause):
        Look(**options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"colors": {"Binful": "red"}}, "Binfull"),
        ({"signal_scale": 10}, "no signals"),
        ({"signals": [1]}, "map labels"),
        ({"xlim": (9, None)}, "nothing to show"),
        ({"histogram": [20, 30]}, "outside the range"),
        ({"estimate": None}, "nothing to plot"),
    ],
)
def test_options_that_do_not_suit_the_contents(curve, options, cause):
    with pytest.raises(db.DebinningError, match=cause):
        db.plot(**{"estimate": curve, **options})


def test_a_short_log_axis_of_small_numbers_has_powers_of_ten(curve):
    ax = axis_of(curve, logy=True, ylim=(1.5e-5, 3e-4))
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert r"2×10$^{\mathdefault{-5}}$" in labels
    assert not any("e-" in label for label in labels)


def test_a_bin_where_the_reference_ends_does_not_flatten_the_ratios():
    rng = np.random.default_rng(1)
    data = db.binfull(rng.uniform(0, 20, 20_000), range=(0, 20))
    counts = np.r_[5, np.full(9, 1000), 550, np.full(9, 1000)]
    ax = axis_of(
        data, truth=lambda x: counts[np.minimum(x, 19).astype(int)], histogram=20, panel="ratio"
    )
    panel = ax.figure.axes[1]
    ratios = panel.containers[0].lines[0].get_ydata()
    assert ratios[0] > 100
    assert ratios[10] < panel.get_ylim()[1] < 3
    assert len(panel.get_yticks()) >= 2


def test_a_long_legend_under_the_label_leaves_the_data_a_third_of_the_pad():
    rng = np.random.default_rng(2)
    events = np.r_[rng.normal(9.45, 0.09, 8000), rng.uniform(9, 9.7, 12_000)]
    data = db.binfull(events, range=(9, 9.7))
    fit = db.fit(data, "peak", shape="gaussian", unit="GeV")
    label = {"style": "ATLAS", "status": "Preliminary", "lumi": 138, "energy": 13}
    ax = axis_of(data, fit=fit, panel="ratio", **label)
    assert data.density.max() > ax.get_ylim()[1] / 3
