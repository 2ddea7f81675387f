import awkward as ak
import numpy as np
import pandas as pd
import pytest

import debinning as db

VALUES = np.random.default_rng(0).normal(size=200)


@pytest.mark.parametrize("estimator", [db.binless, db.binfull])
@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ([], {}, "No events"),
        ([np.nan, np.inf], {}, "2 NaN or infinite"),
        ([3.0] * 50, {}, "All values are equal"),
        ([3.0] * 50, {"range": (0, 5)}, "All values are equal"),
        (VALUES, {"weights": [1, 2]}, "length 2, the values 200"),
        (VALUES, {"weights": -np.ones(200)}, "sum to -200"),
        (VALUES, {"range": (1, -1)}, "reversed"),
        (VALUES, {"range": (0, np.inf)}, "finite"),
        (VALUES, {"range": "12"}, "pair of numbers"),
        (VALUES, {"range": (50, 60)}, "200 outside the range"),
        (VALUES, {"smoothing": -1}, "positive number"),
        (VALUES, {"smoothing": "best"}, "positive number"),
        (VALUES.reshape(20, 10), {}, "one-dimensional"),
        (["1", "2"], {}, "real numbers"),
        (VALUES * 1e200, {}, "too narrow or too wide"),
        (1 + VALUES * 1e-15, {}, "too narrow or too wide"),
        (VALUES * 1j, {}, "real numbers"),
        ("file.root", {}, "use read"),
    ],
)
def test_bad_input_names_its_cause(estimator, values, options, cause):
    with pytest.raises(db.DebinningError, match=cause):
        estimator(values, **options)


def test_nan_is_dropped_counted_and_reported():
    with pytest.warns(db.DebinningWarning, match="Dropped 2 of 202"):
        estimate = db.binfull(np.r_[VALUES, np.nan, -np.inf])
    assert estimate.dropped == {"NaN or infinite value": 2}
    assert np.array_equal(estimate.density, db.binfull(VALUES).density)


@pytest.mark.parametrize(
    "wrap", [list, tuple, pd.Series, ak.Array, lambda x: ak.unflatten(x, [150, 0, 50])]
)
def test_any_container_gives_the_same(wrap):
    assert np.array_equal(db.binfull(wrap(VALUES)).density, db.binfull(VALUES).density)


def test_the_range_is_closed():
    estimate = db.binfull(np.r_[VALUES, -5, 5, 5.001], range=(-5, 5))
    assert (estimate.entries, estimate.dropped) == (202, {"outside the range": 1})


def test_results_are_immutable_and_the_input_is_not():
    values = VALUES.copy()
    estimate = db.binfull(values)
    values[0] = 0
    with pytest.raises(ValueError, match="read-only"):
        estimate.density[0] = 1
    with pytest.raises(AttributeError):
        estimate.smoothing = 1
    with pytest.raises(TypeError):
        estimate.settings["kernel"] = "growing"


def test_an_events_weight_goes_to_each_row_of_a_regular_array():
    weights = np.linspace(1, 2, 100)
    rows = db.binfull(ak.Array(VALUES.reshape(100, 2)), weights=ak.Array(weights))
    assert np.allclose(rows.density, db.binfull(VALUES, weights=weights.repeat(2)).density)


def test_objects_with_a_missing_weight_are_counted():
    values = ak.unflatten(VALUES, [150, 30, 20])
    with pytest.warns(db.DebinningWarning, match="Dropped 30 of 200"):
        estimate = db.binfull(values, weights=ak.Array([1, None, 1]))
    assert estimate.dropped == {"NaN or infinite weight": 30}
    assert np.allclose(estimate.density, db.binfull(np.r_[VALUES[:150], VALUES[180:]]).density)
    with pytest.raises(db.DebinningError, match="weights do not match"):
        db.binfull(values, weights=ak.Array([[1] * 150, None, [1] * 20]))
