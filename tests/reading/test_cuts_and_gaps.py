"""Cuts that are weights, missing values, Alt$ and 64-bit integers."""

import warnings

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import debinning as db
from debinning.reading.selection import FAILED_CUT, MISSING, OBJECT_FAILED_CUT

NANO = "nanoAOD_2015_CMS_Open_Data_ttbar.root"
EVENTS = {
    "x": [1, 2, 3, 4],
    "w": [0.5, -2, 0, 3],
    "good": [True, False, True, True],
    "q": [1, None, 0, -1],
    "mu": [[10, 20], [], [30], [40, 50, 60]],
    "jet": [[1], [2, 3], [4, 5], []],
    "match": [[0, -1], [], [5], [-1, None, 0]],
}


def read(expression, source=EVENTS, **options):
    return db.read(source, expression, range=(-1e30, 1e30), **options)


@pytest.mark.parametrize(
    ("cut", "values", "weights"),
    [
        ("w * (x < 4)", [1, 2], [0.5, -2]),
        ("(x > 1 && x != 3) * 2", [2, 4], [2, 2]),
        ("good * w", [1, 4], [0.5, 3]),
        ("-(x * (w * !good)) / 8", [2], [0.5]),
        ("(x < 3) / x", [1, 2], [1, 0.5]),
        ("w * (x == 1) + 7 * (x == 3)", [1, 3], [0.5, 7]),
        ("any(mu > 25) * x", [3, 4], [3, 4]),
    ],
)
def test_a_condition_times_a_number_is_a_weight(cut, values, weights):
    with pytest.warns(db.DebinningWarning, match="it is a weight too"):
        sample = read("x", cut=cut)
    assert (sample.values.tolist(), sample.weights.tolist()) == (values, weights)
    assert sample.dropped == {FAILED_CUT: 4 - len(values)}
    assert "it is a weight too" in str(sample)


@pytest.mark.filterwarnings("ignore:The cut multiplies")
def test_the_weight_in_a_cut_joins_the_other_weights():
    sample = read("mu", cut="w * (mu != 50)", weight="x", scale=10)
    assert sample.weights.tolist() == [5, 5, 120, 120]
    assert sample.dropped[OBJECT_FAILED_CUT] == 2
    sources = [{"x": [1, 2], "w": [1, 0]}, {"x": [3, 4], "w": [5, 6]}]
    assert read("x", sources, cut="w * (x > 0)").weights.tolist() == [1, 5, 6]


def test_other_cuts_do_not_weight():
    assert read("x", cut="(x > 1) * good").weights is None
    for cut in ("x - 2", "good + (x > 2)", "good * 1 ? x : 0", "Sum$(mu * (mu > 0))"):
        with pytest.warns(db.DebinningWarning, match="other than 0 and 1"):
            sample = read("x", cut=cut)
        assert (sample.values.tolist(), sample.weights) == ([1, 3, 4], None)


def test_what_is_missing_in_a_cut_is_dropped_and_counted():
    sample = read("x", cut="q != 0")
    assert (sample.values.tolist(), sample.dropped) == ([1, 4], {FAILED_CUT: 1, MISSING: 1})
    sample = read("mu", cut="match < 0 || jet[match] > 0")
    assert (sample.values.tolist(), sample.dropped[MISSING]) == ([10, 20, 40], 3)
    counted = read("x", cut="q != 0", counts="10 * x")
    assert counted.dropped == {FAILED_CUT: 30, MISSING: 20}


def test_only_events_that_pass_the_cut_need_lists_of_one_length():
    assert read("mu[mu > 15] + jet", cut="x == 1").values.tolist() == [21]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("Alt$(mu, -x)", [10, -2, 30, 40]),
        ("jet + Alt$(mu, 100)", [11, 102, 103, 34, 105]),
        ("Sum$(jet * Alt$(mu, 1))", [10, 5, 125, 0]),
        ("Alt$(mu, jet)", [10, 2, 3, 30, 5]),
        ("Alt$(jet[match], 0)", [1, 0, 0, 0, 0, 0]),
        ("Alt$(q, 9)", [1, 9, 0, -1]),
    ],
)
def test_alternatives(expression, expected):
    assert read(expression).values.tolist() == expected


def test_lists_of_lists_from_pyarrow(tmp_path):
    path = tmp_path / "hits.parquet"
    parquet.write_table(pa.table({"hits": [[[1, 2], [3]], [[4], [5, 6], [7]]]}), path)
    for expression in ("Sum$(hits[0])", "Length$(hits)"):
        assert read(expression, path).values.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("dtype", "origin"),
    [(np.int64, 17 * 10**17), (np.int64, -(2**63) + 5), (np.uint64, 2**64 - 999)],
)
def test_differences_of_64_bit_integers_are_exact(dtype, origin):
    start = np.array([origin + 1, origin + 300, origin + 7], dtype)
    stop = np.array([origin + 4, origin + 100, origin + 7], dtype)
    table = {"start": start, "stop": stop}
    for expression, expected in {
        "stop - start": [3, -200, 0],
        "-(start - 1 - stop) * 0.5": [2, -99.5, 0.5],
        f"stop - {origin}": [4, 100, 7],
        "max(start, stop) - (start > stop ? stop : start)": [3, 200, 0],
        "Max$(pool(start, stop)) - pool(start, stop)[0]": [3, 0, 0],
        "stop // 10 * 10 + stop % 10 - start": [3, -200, 0],
    }.items():
        assert read(expression, table).values.tolist() == expected, expression


def test_integers_never_wrap():
    table = {"n": np.array([2**63 - 1, 3, -(2**63)])}
    for text in ("n + n", "n * 4", "-n", "abs(n)", "n - 5", "n // -1", "n % -7"):
        expected = [float(eval(text, {"n": n})) for n in table["n"].tolist()]
        assert read(text, table).values.tolist() == expected, text


def test_nanoaod_gives_what_draw_gives(data):
    with warnings.catch_warnings(action="ignore"):
        signed = db.read(data / NANO, "MET_pt", cut="TMath::Sign(1,genWeight)*(MET_pt>20)")
    assert (signed.entries, signed.weights.sum()) == (161, 117)
    assert (
        db.read(data / NANO, "Muon_pt", cut="Muon_jetIdx<0 || Jet_pt[Muon_jetIdx]>30").entries == 33
    )
    assert db.read(data / NANO, "MET_pt", cut="Alt$(Muon_pt,0)<25").entries == 170
