"""Efficiencies and ratios in files: our own, and those of other tools."""

import json
import pickle
import tarfile

import correctionlib
import hist
import numpy as np
import pandas as pd
import pytest
import uproot
import yaml
from correctionlib.schemav2 import CorrectionSet
from scipy import stats

import debinning as db
from debinning.estimators.ratios.intervals import binned
from debinning.estimators.ratios.result import parts_of
from debinning.storage.corrections import _knots_of
from debinning.storage.format.encoding import decoded, encoded, unpacked

# The names are those most likely to clash with correctionlib's keys.
VARY = {"up": {"pt": ("pt * 1.03", "pt * 0.97")}, "nominal": {"w": "w * (1 + fired / 5)"}}
RANGE = (0, 100)


def events(seed, size=1500):
    rng = np.random.default_rng(seed)
    pt = rng.uniform(*RANGE, size)
    fired = (rng.normal(pt, 8) > 25 + seed) & (rng.random(size) < 0.9) | (rng.random(size) < 0.05)
    return {"pt": pt, "fired": fired * 1.0, "w": rng.uniform(0.5, 1.5, size)}


def read(seed, reader=db.read, **options):
    return reader(events(seed), "pt", weight="w", range=RANGE, **options)


def trigger(seed, **options):
    return db.efficiency(read(seed, cut="fired > 0", **options), read(seed, **options))


def from_histograms():
    pt, fired, _ = events(1).values()
    return db.efficiency(*(hist.new.Reg(200, *RANGE).Double().fill(x) for x in (pt[fired > 0], pt)))


def on_axis(low, high):
    pt, fired, _ = events(1).values()
    return db.efficiency(fired > 0, low + pt / 100 * (high - low))


def unbounded():
    rng = np.random.default_rng(1)
    with pytest.warns(db.DebinningWarning, match="no upper bound"):
        return db.ratio(rng.uniform(0, 10, 600), rng.uniform(3, 7, 600))


MAKERS = {
    "efficiency": lambda: trigger(1, vary=VARY),
    "ratio": lambda: db.ratio(read(1, vary=VARY), read(2)),
    "scale factor": lambda: db.ratio(trigger(1, vary=VARY), trigger(2), range=(10, 90)),
    "histograms": from_histograms,
    "summaries": lambda: trigger(1, reader=db.summarize),
    "all pass": lambda: db.efficiency(events(1)["pt"], events(1)["pt"]),
    "unbounded": unbounded,
    "tiny axis": lambda: on_axis(1e-9, 1e-8),
    "far axis": lambda: on_axis(1e6, 1e6 + 1),
    "negative axis": lambda: on_axis(-1e12, -1),
}


@pytest.fixture(scope="module")
def results():
    return {name: make() for name, make in MAKERS.items()}


@pytest.fixture(params=MAKERS)
def result(request, results):
    return results[request.param]


def facts(ratio):
    return [
        (ratio.kind, ratio.range, ratio.p_value, ratio.notes, ratio.smoothing, str(ratio)),
        (ratio.entries, ratio.dropped, ratio.x, ratio.values),
        [ratio.band(level, systematic=both) for level in (0.68, 0.997) for both in (False, True)],
        [(vars(part.trials), part.tallies) for part in parts_of(ratio)],
        {
            name: [facts(s) for s in sides if s is not ratio]
            for name, sides in ratio.variations.items()
        },
    ]


def test_it_comes_back_whole(result, tmp_path):
    copies = [pickle.loads(pickle.dumps(result))]
    for name in ("a.json", "a.root"):
        db.save(tmp_path / name, result)
        copies.append(db.load(tmp_path / name))
    expected = facts(result)
    for copy in copies:
        np.testing.assert_equal(facts(copy), expected)
    brief = json.loads((tmp_path / "a.json").read_text())
    assert (brief["quantity"], brief["entries"]) == (result.kind, list(result.entries))
    with uproot.open(tmp_path / "a.root") as file:
        names = ("curve", "band_low", "band_high")
        for name, y in zip(names, (result.values, *result.band()), strict=True):
            assert np.array_equal(file[name].values(), np.array([result.x, y])[:, np.isfinite(y)])


def test_loaded_efficiencies_divide(results):
    both = results["efficiency"], results["summaries"]
    np.testing.assert_equal(
        facts(db.ratio(*pickle.loads(pickle.dumps(both)))), facts(db.ratio(*both))
    )


def scaled(record, key, factor):
    record[key] = record[key] * factor


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda r, p: r["parts"].clear(), "one part, or two"),
        (lambda r, p: p.update(factor=2.0), "two efficiencies with one range"),
        (lambda r, p: p["trials"].update(range=[20, 90]), "two efficiencies with one range"),
        (lambda r, p: scaled(p["share"], "x", 0.5), "spans its range"),
        (lambda r, p: p["tallies"].pop(), "two tallies"),
        (lambda r, p: scaled(p["share"], "values", 2), "values are within 0 and 1"),
        (lambda r, p: scaled(p["share"], "sigma", -1), "no error is negative"),
        (lambda r, p: scaled(p["share"], "near", np.nan), "near must be finite"),
        (lambda r, p: scaled(p["trials"], "failed", -1), "no variance is negative"),
        (lambda r, p: p["trials"].update(x=p["trials"]["x"][1:]), r"passed must be [\d,]+ long"),
        (lambda r, p: r.update(p_value=2), "p-value is within"),
        (lambda r, p: r["variations"]["up"].clear(), "one side or two"),
        (lambda r, p: r["variations"]["up"][0]["parts"].pop(), "have its kind and range"),
    ],
)
def test_damage_is_named(results, tmp_path, spoil, cause):
    path = tmp_path / "a.json"
    db.save(path, results["scale factor"])
    record = unpacked(decoded(json.loads(path.read_text())["result"]))
    spoil(record, record["parts"][0])
    path.write_text(json.dumps({"format": 2, "kind": "ratio", "result": encoded(record)}))
    with pytest.raises(db.DebinningError, match=f"damaged.*{cause}"):
        db.load(path)


def csv_of(path, *arguments):
    db.export(path / "a.csv", *arguments)
    return pd.DataFrame(np.genfromtxt(path / "a.csv", delimiter=",", names=True))


def test_the_csv_has_the_curve_and_its_bands(result, tmp_path):
    table = csv_of(tmp_path, result)
    totals = result.band(systematic=True) if result.variations else ()
    assert np.array_equal(table.T, [result.x, result.values, *result.band(), *totals])
    assert list(table) == ["x", "value", "low", "high", "total_low", "total_high"][: table.shape[1]]
    in_bins = csv_of(tmp_path, result, 5)[["value", "low", "high"]].T
    np.testing.assert_equal(in_bins.values, binned(parts_of(result), np.linspace(*result.range, 6)))


def test_the_binned_csv_has_clopper_and_pearsons_intervals(results, tmp_path):
    pt, fired, _ = events(1).values()
    *rows, empty = csv_of(tmp_path, results["histograms"], [0, 20, 40, 100, 120]).itertuples()
    for row in rows:
        inside = (pt >= row.x_low) & (pt < row.x_high)
        test = stats.binomtest(int(fired[inside].sum()), int(inside.sum()))
        expected = (test.statistic, *test.proportion_ci(0.6826895))
        assert (row.value, row.low, row.high) == pytest.approx(expected)
    assert np.isnan(empty.value)


def correction_of(path, ratio):
    db.export(path, ratio)
    return correctionlib.CorrectionSet.from_file(str(path))["muon.v1"]


def test_correctionlib_gives_the_curves(result, tmp_path):
    correction = correction_of(tmp_path / "muon.v1.json", result)
    CorrectionSet.model_validate_json((tmp_path / "muon.v1.json").read_text())
    (start, end), (low, high) = result.range, result.band()
    outside = [-np.inf, start - (end - start) / 10, end + (end - start) / 10, np.inf]
    x = np.r_[np.random.default_rng(0).uniform(start, end, 1000), result.x, start, end, outside]
    curves = {"nominal": result.values, "up": high, "down": low}
    if result.variations:
        curves["up_up"], curves["up_down"] = (side.values for side in result.variations["up"])
        curves["nominal_up"] = result.variations["nominal"][0].values
        most = 1 if result.kind == "efficiency" else None
        curves["nominal_down"] = np.clip(2 * result.values - curves["nominal_up"], 0, most)
    for key, y in curves.items():
        found, expected = correction.evaluate(x, key), np.interp(x, result.x, y)
        finite = np.isfinite(expected)
        assert np.array_equal(found[~finite], expected[~finite])
        tolerance = 1e-3 * np.minimum(np.interp(x, result.x, high - low), expected) + 1e-12
        assert (np.abs(found[finite] - expected[finite]) <= tolerance[finite]).all()


def test_the_correction_describes_itself_and_compresses(results, tmp_path):
    efficiency = results["efficiency"]
    correction = correction_of(tmp_path / "muon.v1.json.gz", efficiency)
    assert [each.name for each in correction.inputs] == ["x", "systematic"]
    assert (correction.inputs[0].description, correction.output.name) == ("pt", "efficiency")
    assert correction.evaluate(30.0, "nominal") == pytest.approx(efficiency(30), rel=1e-3)
    with pytest.raises(IndexError):
        correction.evaluate(30.0, "misspelt_up")
    correction = correction_of(tmp_path / "muon.v1.json", results["unbounded"])
    assert correction.evaluate(9.9, "up") == np.inf
    assert "up is infinite" in correction.description


def test_only_the_corners_of_a_curve_are_knots():
    x = np.linspace(0, 10, 101)
    knots, _ = _knots_of(x, 1 + np.abs(x - 3), np.ones(101))
    assert knots.tolist() == [0, 3, 10]


@pytest.mark.parametrize("name", ["efficiency", "unbounded"])
def test_hepdata_has_the_bounded_points(results, tmp_path, name):
    result = results[name]
    db.export(tmp_path / "a.tar.gz", result)
    with tarfile.open(tmp_path / "a.tar.gz") as archive:
        table = yaml.load(archive.extractfile(f"{result.kind}.yaml"), yaml.CSafeLoader)
    rows, high = table["dependent_variables"][0]["values"], result.band()[1]
    found = [row["value"] + row["errors"][0]["asymerror"]["plus"] for row in rows]
    assert found == pytest.approx(high[np.isfinite(high)])
    labels = [error["label"] for error in rows[len(rows) // 3]["errors"]]
    assert labels == ["stat", *(f"sys,{source}" for source in result.variations)]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.json", {"edges": 10}, "takes no edges"),
        ("a.tar.gz", {"edges": 10}, "takes no edges"),
        ("a.csv", {"edges": [2, 1]}, "rising order"),
        ("a.json", {"signals": {}}, "no backgrounds or signals"),
        ("a.root", {}, r"must end in \.csv or \.json or \.json\.gz"),
    ],
)
def test_what_does_not_apply_is_refused(results, tmp_path, name, options, cause):
    with pytest.raises(db.DebinningError, match=cause):
        db.export(tmp_path / name, results["efficiency"], **options)
    assert not list(tmp_path.iterdir())
