"""The forms in which an efficiency takes the events that pass."""

import awkward as ak
import numpy as np
import pandas as pd
import pytest

import debinning as db

X = np.random.default_rng(0).random(200)
PASSES, UNKNOWN = np.arange(200) % 2 == 0, np.arange(200) < 50


@pytest.mark.parametrize("wrap", [np.array, ak.Array])
@pytest.mark.parametrize(
    "mask",
    [
        np.ma.array(PASSES, mask=UNKNOWN),
        pd.Series(PASSES, dtype="boolean").mask(UNKNOWN),
        ak.mask(PASSES, ~UNKNOWN),
    ],
    ids=["numpy", "pandas", "awkward"],
)
def test_an_event_with_a_missing_flag_fails(mask, wrap):
    assert db.efficiency(mask, wrap(X), smoothing=1).entries == (75, 200)


@pytest.mark.parametrize(
    ("mask", "total", "cause"),
    [
        (np.c_[PASSES, PASSES], X, "one flag for each value"),
        (ak.unflatten(np.r_[PASSES, True], [2] + [1] * 199), X, "one flag for each value"),
        (ak.unflatten(np.r_[PASSES, PASSES], 2), ak.Array(X), "one flag for each value"),
        (np.True_, X, "sequences of one length"),
        (PASSES, 3.0, "sequences of one length"),
    ],
)
def test_a_mask_of_another_shape_is_refused(mask, total, cause):
    with pytest.raises(db.DebinningError, match=cause):
        db.efficiency(mask, total)


def test_a_mask_with_another_index_gets_a_warning():
    with pytest.warns(db.DebinningWarning, match="paired by position"):
        db.efficiency(pd.Series(PASSES)[::-1], pd.Series(X), smoothing=1)


@pytest.mark.parametrize("limits", [None, (0, 1)])
def test_no_event_of_a_summary_need_pass(limits):
    found = db.efficiency([], db.summarize({"x": X}, "x", range=limits), smoothing=1)
    assert found.entries == (0, 200)
    assert not found.values.any()
