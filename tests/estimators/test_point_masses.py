import matplotlib.pyplot as plt
import numpy as np
import pytest

import debinning as db

pytestmark = pytest.mark.filterwarnings("ignore:.*point mass")
BOTH = pytest.mark.parametrize("estimator", [db.binless, db.binfull])


@pytest.fixture(scope="module")
def zeros():
    return np.r_[np.zeros(8000), np.random.default_rng(0).exponential(1, 2000)]


@BOTH
def test_a_spike_keeps_its_events_everywhere(estimator, zeros, tmp_path):
    with pytest.warns(db.DebinningWarning, match="8,000 events have the value 0"):
        made = estimator(zeros, range=(0, 15))
    db.save(tmp_path / "curve.json", made)
    for curve in (made, db.load(tmp_path / "curve.json")):
        assert curve.point_masses == {0: 8000}
        assert np.interp(1, curve.x, curve.density) == pytest.approx(2000 / np.e, rel=0.1)
        assert curve.cdf([-1, 0, 15]) == pytest.approx([0, 0.8, 1])
        counted = np.histogram(zeros, [0, 1, 15])[0]
        assert curve.to_hist([0, 1, 15]).values() == pytest.approx(counted, abs=40)
        assert np.mean(curve.generate(20_000) == 0) == pytest.approx(0.8, abs=0.01)
        assert "8000 events at 0" in str(curve)


@pytest.mark.filterwarnings("ignore:.*stretch the range")
@pytest.mark.parametrize(
    ("spoil", "value"),
    [
        (lambda x: np.minimum(x, 1.0), 1),
        (lambda x: np.minimum(np.round(300 * x + 3800), 4095), 4095),
        (lambda x: np.where(np.arange(len(x)) % 10, x, -999), -999),
    ],
    ids=["clipped", "saturated", "placeholder"],
)
def test_piles_of_every_kind_are_found(spoil, value):
    events = spoil(np.random.default_rng(1).normal(size=5000))
    assert db.binless(events).point_masses == {value: pytest.approx(np.sum(events == value), abs=9)}


def test_a_real_isolation(data):
    curve = db.binless(db.read(data / "Zmumu_Run2011A.csv", "iso1", range=(0, 500)))
    assert (1 - curve.cdf(1)) * curve.entries == pytest.approx(1727, abs=45)


def test_a_peak_beside_a_spike_keeps_its_yield(zeros):
    events = np.r_[zeros, np.random.default_rng(2).normal(3, 0.1, 400)]
    curve = db.binless(events, range=(0, 6))
    found = db.fit(curve, "peak", range=(0, 6), shape="gaussian", background="exponential")
    assert found.signal_yield == pytest.approx(400, abs=35)
    assert "8000 events at 0" in str(found)


def test_a_spike_is_drawn_unless_it_is_blinded(zeros):
    curve = db.binfull(zeros, range=(0, 15))
    for blind, is_shown in ((None, True), ((0, 0.5), False)):
        _, ax = plt.subplots()
        ((line, _),) = db.plot(curve, ax=ax, blind=blind)
        labels = [text.get_text() for text in ax.get_legend().get_texts()]
        assert ("8,000 events at 0" in labels) == is_shown
        assert np.nanmax(line.get_ydata()) < 2500


def test_a_pile_does_not_hide_its_neighbour():
    events = np.r_[np.random.default_rng(3).normal(size=500), [0] * 150, [1e-6] * 50, [2e-6] * 3]
    assert db.binless(events).point_masses == {0: 150, 1e-6: 50}


def test_a_summary_warns_of_its_point_mass_and_not_of_its_cells():
    x = np.r_[np.random.default_rng(0).uniform(100, 160, 15_000), np.full(1000, 125.0)]
    with pytest.warns(db.DebinningWarning) as caught:
        db.binfull(db.summarize({"x": x}, "x", range=(100, 160)))
    assert ["point mass" in str(warning.message) for warning in caught] == [True]


@pytest.mark.parametrize("size", [20_000, 400_000])
def test_the_heaps_of_a_summary_are_spread(size):
    x = np.random.default_rng(0).uniform(0.5, 40.5, size)
    x[::2] = x[::2].round()
    curve = db.binless(db.summarize({"x": x}, "x", range=(0.5, 40.5)))
    assert curve.density == pytest.approx(size / 40, rel=0.05)
