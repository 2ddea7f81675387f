import tracemalloc

import boost_histogram as bh
import hist
import numpy as np
import pytest
import uproot

import debinning as db
from debinning.estimators.api import estimate_of
from debinning.events.intake import as_points
from debinning.events.summary import cells_of

TOY = db.toys.easy_endpoint


def summary(x, w=None, **options):
    columns = {"x": x} if w is None else {"x": x, "w": w}
    return db.summarize(columns, "x", weight=None if w is None else "w", **options)


def in_sigmas(estimate, reference):
    low, high = reference.band()
    found = np.interp(reference.x, estimate.x, estimate.density)
    busy = reference.density > reference.density.max() / 100
    return np.sqrt(np.mean(((found - reference.density) / (high - low) * 2)[busy] ** 2))


@pytest.mark.filterwarnings("ignore:The summary is empty")
@pytest.mark.parametrize("limits", [None, (-3, 4)])
@pytest.mark.parametrize("seed", range(4))
def test_parts_add_to_the_same_in_any_order(limits, seed):
    rng = np.random.default_rng(seed)
    x = np.r_[rng.normal(size=3000) * 10.0 ** rng.integers(-3, 3, 3000), 0, 4, 4, np.nan]
    x = np.sort(x) if seed % 2 else x
    w = rng.integers(-1, 5, len(x)).astype(float)
    cuts = np.sort(np.r_[rng.integers(0, len(x), 4), 1, 1])
    parts = [
        summary(*part, range=limits)
        for part in zip(np.split(x, cuts), np.split(w, cuts), strict=True)
    ]
    whole, added = summary(x, w, range=limits), sum(parts[i] for i in rng.permutation(len(parts)))
    assert np.array_equal(cells_of(added).sums, cells_of(whole).sums)
    assert (added.range, added.dropped) == (whole.range, whole.dropped)
    assert whole.entries + sum(whole.dropped.values()) == len(x)
    assert cells_of(whole).sums[0].sum() == whole.entries


def test_weighted_and_unweighted_add_and_other_ranges_do_not():
    x = TOY.generate(500)
    assert np.array_equal(
        cells_of(summary(x) + summary(x, 2 + 0 * x)).sums.sum(axis=1), [1000, 1500, 2500]
    )
    with pytest.raises(db.DebinningError, match="same range"):
        summary(x) + summary(x, range=(0, 200))


@pytest.mark.parametrize("limits", [None, (0, 200)])
def test_a_million_events_agree_with_the_exact_ones(limits):
    x = TOY.generate(10**6) + np.random.default_rng(1).uniform(-0.01, 0, 10**6)
    exact, small = as_points(x, None, limits, exact=True)[0], summary(x, range=limits)
    assert in_sigmas(db.binless(small), estimate_of(exact)) < 0.1
    assert np.array_equal(db.binfull(small).density, db.binfull(x, range=limits).density)
    ours, theirs = (db.fit(t, "endpoint", range=(110, 180), background=3) for t in (small, exact))
    assert ours.value == pytest.approx(theirs.value, abs=np.ptp(theirs.interval) / 20)


@pytest.mark.parametrize("step", [0.001, 0.01])
def test_rounding_that_beats_against_the_cells_makes_no_features(step):
    sites = np.arange(step / 2, 200, step)
    counts = np.random.default_rng(0).poisson(1e9 * TOY.pdf(sites) * step)
    curve = db.binless(db.summarize({"x": sites, "n": counts}, "x", counts="n", range=(0, 200)))
    assert not curve.notes
    assert curve.pdf([60, 90, 125]) == pytest.approx(TOY.pdf([60, 90, 125]), rel=1e-3)
    assert curve.diagnostics["degrees_of_freedom"] < 200


def test_an_outlier_is_reported_and_in_memory_does_no_harm():
    x = np.r_[np.random.default_rng(0).normal(size=300_000), 1e6]
    with pytest.warns(db.DebinningWarning) as caught:
        db.binfull(summary(x))
    assert "too coarsely" in str(caught[0].message)
    with pytest.warns(db.DebinningWarning, match="Consider range"):
        assert db.binless(x).pdf(0) == pytest.approx(0.399, rel=0.02)


def test_a_fine_histogram_serves_as_events_do(tmp_path):
    x = np.random.default_rng(0).normal(size=20_000)
    w = np.random.default_rng(1).uniform(0, 2, len(x))
    filled = hist.Hist.new.Reg(4000, -3, 3).Weight().fill(x, weight=w)
    uneven = bh.Histogram(
        bh.axis.Variable(np.sinh(np.linspace(-1, 1, 3000) * np.arcsinh(3))),
        storage=bh.storage.Weight(),
    )
    with uproot.recreate(tmp_path / "h.root") as file:
        file["h"] = filled
    with uproot.open(tmp_path / "h.root") as file:
        for histogram in (filled, uneven.fill(x, weight=w), file["h"]):
            for limits in ((-3, 3), (-1, 2)):
                curve = db.binless(histogram, range=limits)
                assert in_sigmas(curve, db.binless(x, weights=w, range=limits)) < 0.2
                assert curve.dropped["outside the range"] > 20
            found = db.fit(histogram, "peak", background="none")
            assert found.parameters["width"] == pytest.approx(1, abs=0.02)


def test_a_coarse_histogram_gets_a_warning_and_a_wrong_one_an_error():
    x = TOY.generate(5000)
    with pytest.warns(db.DebinningWarning, match="too coarsely"):
        curve = db.binless(hist.Hist.new.Reg(25, 0, 200).Double().fill(x))
    assert curve.pdf(80) == pytest.approx(TOY.pdf(80), rel=0.1)
    for histogram, cause in (
        (hist.Hist.new.Reg(5, 0, 1).Reg(5, 0, 1).Double(), "one axis"),
        (hist.Hist.new.StrCat(["a"]).Double(), "not one of categories"),
        (hist.Hist.new.Reg(500, 0, 1).Double(), "No events"),
    ):
        with pytest.raises(db.DebinningError, match=cause):
            db.binless(histogram)


@pytest.mark.filterwarnings("ignore:.*listed more than once")
def test_memory_does_not_grow_with_the_files(write_tree):
    path, peaks = write_tree(x=np.random.default_rng(0).random(300_000)), []
    for copies in (12, 60):
        tracemalloc.start()
        assert db.summarize([path] * copies, "x").entries == 300_000 * copies
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_adding_different_expressions_gets_a_warning():
    with pytest.warns(db.DebinningWarning, match="different expressions"):
        summary(np.arange(3.0)) + db.summarize({"y": [1, 2]}, "y")


def test_a_narrow_peak_beside_a_long_tail_is_resolved_or_reported():
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(1, 0.003, 160_000), rng.uniform(0, 1e4, 110_000)]
    assert db.binless(x).pdf(1) == pytest.approx(16 / 27 / 0.003 / np.sqrt(2 * np.pi), rel=0.03)
    with pytest.warns(db.DebinningWarning) as caught:
        db.binless(summary(x))
    assert "too coarsely" in str(caught[0].message)


def test_a_histogram_of_integers():
    counts = np.random.default_rng(0).poisson(900, 20_000)
    curve = db.binless(hist.Hist.new.Int(700, 1100).Double().fill(counts))
    assert np.trapezoid(curve.x * curve.pdf(curve.x), curve.x) == pytest.approx(
        counts.mean(), abs=0.05
    )


def test_the_bends_of_a_spectrum_in_cells_are_not_taken_for_repeats():
    rng = np.random.default_rng(0)
    assert as_points(rng.normal(size=1_500_000))[0].repeats == 1
    assert as_points(rng.random(500_000).repeat(3))[0].repeats == pytest.approx(3, abs=0.5)
