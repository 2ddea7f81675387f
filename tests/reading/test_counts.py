import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import debinning as db
from debinning.events.intake import as_points

READERS = pytest.mark.parametrize("reader", [db.read, db.summarize])
RNG = np.random.default_rng(0)
X = np.arange(400) / 4
TABLE = {"x": X, "n": RNG.poisson(30 + X), "w": RNG.uniform(0.5, 2, 400)}


def assert_same_points(found, expected):
    for name in ("x", "counts", "weights", "variances", "range", "step", "repeats"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), err_msg=name)
    assert (found.tally.kept, found.tally.dropped) == (expected.tally.kept, expected.tally.dropped)


@READERS
@pytest.mark.parametrize("weighting", [{}, {"weight": "w", "scale": 0.3}])
def test_counts_are_the_expanded_events(reader, weighting):
    table = {**TABLE, "x": np.where(X == 50, np.nan, X), "n": np.where(X == 20, 0, TABLE["n"])}
    expanded = {name: column.repeat(table["n"]) for name, column in table.items()}
    options = {"cut": "!(x > 95)", "range": (5, 90), **weighting}
    counted, expected = reader(table, "x", counts="n", **options), reader(expanded, "x", **options)
    assert len(counted.dropped) == 3
    assert_same_points(as_points(counted)[0], as_points(expected)[0])
    narrower = (as_points(events, None, (10, 60))[0] for events in (counted, expected))
    assert_same_points(*narrower)


def test_a_long_table_goes_through_a_summary_with_its_counts():
    x = np.random.default_rng(1).random(300_000)
    with warnings.catch_warnings(action="ignore"):
        points = as_points(db.read({"x": x}, "x", counts="4", weight="0.5"))[0]
    assert points.cell > 0
    assert (points.counts.sum(), points.total) == (1_200_000, 600_000)


@READERS
def test_empty_rows_set_the_range_and_all_survives_storage(reader, tmp_path):
    counts = np.where((X < 10) | (X > 80), 0, TABLE["n"] * 10**9)
    events = reader({"x": X, "n": counts}, "x", counts="n")
    db.save(tmp_path / "saved.json", events)
    for copy in (events, db.load(tmp_path / "saved.json"), pickle.loads(pickle.dumps(events))):
        assert (copy.range, copy.entries, copy.entries_read) == ((0, 99.75), counts.sum(), 400)
        points = as_points(copy)[0]
        assert (points.x[0], points.x[-1], points.total) == (10, 80, counts.sum())
        assert copy.origin["counts"] == "n"


@READERS
def test_bad_counts(reader):
    table = {"x": [1, 2, 3, 4], "n": [5, np.nan, 7, -1]}
    events = reader(table, "x", counts="n", cut="x < 4")
    assert events.entries == 12
    assert events.dropped == {"failed the cut": 1, "rows with a NaN or infinite count": 1}
    for counts, shown in (("n", "-1"), ("x / 2", "0.5"), ("1e300", "1e\\+300")):
        with pytest.raises(db.DebinningError, match=f"whole numbers.* is {shown}.*weight="):
            reader(table, "x", counts=counts)


def test_lists_of_channels():
    spectra = {"x": [[1, 2, 3]] * 2, "n": [[4, 5, 6], [10, 20, 30]], "good": [True, False]}
    sample = db.read(spectra, "x", counts="n", cut="good")
    assert (sample.counts.tolist(), sample.dropped) == ([4, 5, 6], {"failed the cut": 60})
    with pytest.raises(db.DebinningError, match="No events are left"):
        db.read(spectra, "x", counts="0")
    assert db.read(spectra, "x").counts is None


def test_a_gamma_spectrum(data):
    path = data / "kelp-germanium.csv"
    sample = db.read(path, "energy", counts="counts")
    assert (sample.entries, sample.range) == (2_279_915, (0, 3099.8348))
    for reader in (db.read, db.summarize):
        with pytest.warns(db.DebinningWarning) as caught:
            as_points(reader(path, "energy", weight="counts"))
        assert sum("counts=" in str(warning.message) for warning in caught) == 1


def test_only_whole_weights_on_a_grid_pass_for_counts():
    with pytest.warns(db.DebinningWarning, match="counts="):
        as_points(X[::-1], TABLE["n"])
    prescaled = np.random.default_rng(2).random(400)
    for x, weights in ((prescaled, TABLE["n"]), (X, TABLE["w"]), (X // 1, TABLE["n"])):
        assert as_points(x, weights)[1] == []
        db.summarize({"x": x, "w": weights}, "x", weight="w")  # A warning would be an error.


def test_series_with_other_indexes_get_a_warning():
    frame = pd.DataFrame({"x": np.random.default_rng(3).random(400), "w": TABLE["w"]})
    shuffled = frame.w.sort_values()
    with pytest.warns(db.DebinningWarning, match="paired by position"):
        as_points(frame.x, shuffled)
    with pytest.warns(db.DebinningWarning, match="paired by position"):
        db.read({"x": frame.x, "w": shuffled}, "x", weight="w")
    assert as_points(frame.x, frame.w)[1] == as_points(frame.x, shuffled.to_numpy())[1] == []
