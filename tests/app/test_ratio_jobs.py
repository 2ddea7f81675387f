"""Jobs for efficiencies and ratios."""

import csv
import json
import pickle
from contextlib import nullcontext
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot
from click.testing import CliRunner

import debinning as db
from debinning.app import figures, inputs
from debinning.app.cli import main
from debinning.app.config import job_from, read_job
from debinning.app.preflight import check_values
from debinning.app.ratio_job import analyse_ratios
from debinning.reading import in_memory
from debinning.reading.sources import Source

FIRED = ("efficiency", "data.root", "x", "--passed", "fired", "--range", 0, 10, "--out", "o")
DATA = '[data]\nsource = "data.root"\nexpression = "x"\npassed = "fired"\n'
SIMULATION = '[[overlay]]\nlabel = "MC"\ndata = { source = "mc.root", weight = "w" }\n'
PANEL = '[plot]\npanel = "ratio"\n'
OVER = DATA.replace('passed = "fired"', '[denominator]\nsource = "mc.root"')


def columns_of(seed, size=600):
    rng = np.random.default_rng(seed)
    x, jets = rng.uniform(0, 10, size), rng.integers(0, 4, size)
    return {
        "x": x,
        "y": rng.random(size),
        "w": rng.uniform(0.5, 2, size),
        "n": rng.integers(0, 4, size),
        "fired": rng.normal(x, 1) > 4,
        "pt": ak.unflatten(rng.uniform(0, 10, jets.sum()), jets),
        "tag": ak.unflatten(rng.random(jets.sum()), jets),
        "other": ak.unflatten(rng.random(jets.sum()), jets[::-1]),
    }


DATA_COLUMNS, MC_COLUMNS = columns_of(0), columns_of(1)


@pytest.fixture(autouse=True)
def _ntuples(write_tree, cli):
    write_tree("data.root", **DATA_COLUMNS)
    write_tree("mc.root", **MC_COLUMNS)


@pytest.fixture(autouse=True)
def drawn(monkeypatch):
    """The curves of each figure. Drawing is slow, and examples/trigger.py sees to it."""
    calls = []
    monkeypatch.setattr(figures, "plot", lambda curves, **options: calls.append(curves))
    monkeypatch.setattr(figures, "figure_files", lambda *_: nullcontext())
    return calls


@pytest.fixture
def opened(monkeypatch):
    names, original = [], Source.opened
    monkeypatch.setattr(Source, "opened", lambda s: names.append(Path(s.path).name) or original(s))
    return names


@pytest.fixture
def run(cli):
    def run(text):
        Path("job.toml").write_text(text)
        return cli("run", "job.toml", "--out", "o")

    return run


def efficiency_of(**data):
    table = {"source": "data.root", "expression": "x", "range": [0, 10], **data}
    return analyse_ratios(job_from({"data": table}, Path.cwd()))


def in_python(columns, weight=None):
    weights = columns[weight] if weight else None
    return db.efficiency(columns["fired"], columns["x"], weights=weights, range=(0, 10))


def assert_same(found, expected):
    assert found.entries == expected.entries
    np.testing.assert_allclose(found(expected.x), expected.values, atol=1e-9)
    np.testing.assert_allclose(found.band(), expected.band(), atol=1e-9)


def test_the_flags_give_what_python_does_from_one_opening(cli, opened):
    said = cli(*FIRED, "--weight", "w", "--fit", "turn_on", "--export", "csv").output
    assert opened == ["data.root"]
    found, expected = db.load("o"), in_python(DATA_COLUMNS, "w")
    assert_same(found, expected)
    assert found.fits[0].value == pytest.approx(db.fit(expected, "turn_on").value)
    assert str(found) in said
    assert str(found.fits[0]) in said
    assert found.config["data"]["passed"] == "fired"
    np.testing.assert_array_equal(
        np.loadtxt("o/curve.csv", delimiter=",", skiprows=1)[:, 1], found.values
    )
    assert_same(db.load("o/result.root"), expected)
    assert pickle.loads(pickle.dumps(found)).config["data"] == found.config["data"]


X, Y, PT, TAG = (DATA_COLUMNS[name] for name in ("x", "y", "pt", "tag"))
FIRST, SECOND = (ak.fill_none(ak.pad_none(PT, 2)[:, n], np.nan) for n in (0, 1))


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (("pt", "y > 0.2", "tag > 0.5"), (PT, Y > 0.2, TAG > 0.5)),
        (("pt", "tag > 0.2", "y > 0.5 and x > 1"), (PT, TAG > 0.2, (Y > 0.5) & (X > 1))),
        (("x", "pt > 2", "tag > 0.5"), (X, PT > 2, TAG > 0.5)),
        (
            ("pt[0]", "", "pt[1] > 3 || !(pt[1] > 1)"),
            (FIRST, FIRST > 0, (SECOND > 3) | (SECOND <= 1)),
        ),
        (("pt", "", "pt >= pt[1]"), (PT, PT > 0, PT >= SECOND)),
        (("x", "y > 0.2", "Sum$(pt > 5)"), (X, Y > 0.2, ak.any(PT > 5, axis=1))),
    ],
)
@pytest.mark.filterwarnings("ignore::debinning.DebinningWarning")
def test_the_passed_values_are_those_that_satisfy_both_cuts(texts, expected):
    table = dict(zip(("expression", "cut", "passed"), texts, strict=True))
    passed, total = inputs.passing_events_of({"source": "data.root", **table}, None)[""]
    values, kept, passes = (ak.to_numpy(ak.ravel(a)) for a in ak.broadcast_arrays(*expected))
    np.testing.assert_array_equal(total.values, values[kept])
    np.testing.assert_array_equal(passed.values, values[kept & passes])


@pytest.mark.filterwarnings("ignore:The cut multiplies")
@pytest.mark.parametrize("is_streamed", [False, True])
def test_weights_counts_scales_and_variations_reach_both(monkeypatch, is_streamed):
    monkeypatch.setattr(in_memory, "_LARGE_ENTRIES", 10 if is_streamed else 10**6)
    vary = {"lumi": 0.1, "shift": {"y": "y + 0.1"}, "heavy": {"w": "w * x"}, "model": "mc.root"}
    shared = {"weight": "w", "counts": "n", "scale": 3, "range": (0, 10), "vary": vary}
    found = efficiency_of(cut="w * (x > 1)", passed="y > 0.5", **shared)
    read = db.summarize if is_streamed else db.read
    cuts = ("w * (x > 1 && y > 0.5)", "w * (x > 1 && y > -1)")
    expected = db.efficiency(*(read("data.root", "x", cut=cut, **shared) for cut in cuts))
    assert_same(found, expected)
    for name in vary:
        assert_same(found.variations[name][0], expected.variations[name][0])


@pytest.mark.parametrize("is_streamed", [False, True])
@pytest.mark.parametrize(("passed", "share"), [("x < -1", 0), ("x > -1", 1)])
def test_none_or_all_may_pass(monkeypatch, recwarn, is_streamed, passed, share):
    monkeypatch.setattr(in_memory, "_LARGE_ENTRIES", 10 if is_streamed else 10**6)
    vary = {"lumi": 0.1, "scale": {"x": "x * 1.01"}, "model": "mc.root"}
    found = efficiency_of(passed=passed, vary=vary, range=None)
    assert found.entries == (600 * share, 600)
    assert (found.values == share).all()
    assert not recwarn.list


def test_blinding_takes_the_same_objects_from_both():
    found = efficiency_of(expression="pt", passed="tag > 0.5", blind=[4, 5])
    seen = (PT < 4) | (PT > 5)
    assert found.entries == (ak.sum(seen & (TAG > 0.5)), ak.sum(seen))


def test_standard_input_and_bad_files(cli):
    rows = zip(X, DATA_COLUMNS["fired"], strict=True)
    table = "x,fired\n" + "".join(f"{x:.17g},{fired:d}\n" for x, fired in rows)
    words = ["efficiency", "-", "gone.root", *map(str, FIRED[2:]), "--skip-bad"]
    assert "Skipped 1 of 2" in CliRunner().invoke(main, words, input=table).output
    assert_same(db.load("o"), in_python(DATA_COLUMNS))
    CliRunner().invoke(main, ["ratio", "mc.root", "x", "--over", "-", "--out", "o"], input=table)
    assert_same(db.load("o"), db.ratio(MC_COLUMNS["x"], X))


def test_two_histograms(cli):
    total, passed = (np.histogram(x, 100, (0, 10)) for x in (X, X[DATA_COLUMNS["fired"]]))
    Path("o").mkdir()
    with uproot.recreate("h.root") as file, uproot.recreate("o/result.root") as other:
        file["total"], file["passed"], other["passed"] = total, passed, passed
    refused = cli("efficiency", "h.root:total", "--passed", "o/result.root:passed", "--out", "o")
    assert "its own input" in refused.output
    assert (
        cli("efficiency", "h.root:total", "--passed", "h.root:passed", "--out", "h").exit_code == 0
    )
    with uproot.open("h.root") as file:
        assert_same(db.load("h"), db.efficiency(file["passed"].to_hist(), file["total"].to_hist()))


def test_variables_and_a_scale_factor(run, cli, opened, drawn):
    variables = '[[variable]]\nname = "x"\nrange = [0, 10]\n'
    variables += '[[variable]]\nname = "x (passed)"\nexpression = "y"\n'
    data = DATA.replace('expression = "x"\n', "")
    said = run('export = ["csv", "correctionlib"]\n' + data + SIMULATION + PANEL + variables).output
    assert opened == ["data.root", "mc.root"]
    assert [list(curves) for curves in drawn] == [["Data", "MC"]] * 2
    found = db.load("o")["x"]
    assert_same(found.scale_factor, db.ratio(in_python(DATA_COLUMNS), in_python(MC_COLUMNS, "w")))
    assert str(found.scale_factor) in said
    (correction,) = json.loads(Path("o/scale_factor-x.json").read_text())["corrections"]
    assert correction["output"]["name"] == "scale_factor"
    page = Path("o/index.html").read_text()
    assert f"<td>{DATA_COLUMNS['fired'].sum()}</td><td>600</td>" in page
    assert 'href="scale_factor-x.csv"' in page
    cli("refit", "o", "--variable", "x", "--fit", "turn_on", "--out", "again")
    assert [len(each.fits) for each in db.load("again").values()] == [1, 0]


def test_a_saved_job_is_repeated_drawn_and_fitted_and_loses_nothing(run, cli):
    Path("o").mkdir()
    Path("o/correction.json").write_text("mine")
    run('export = ["correctionlib"]\n' + DATA + SIMULATION)
    assert Path("o/correction.kept.json").read_text() == "mine"
    assert db.load("o").scale_factor is None
    cli("run", "o/result.json", "--out", "again")
    assert_same(db.load("again"), db.load("o"))
    Path("data.root").unlink()
    cli("replot", "o", "--panel", "ratio", "--out", "drawn")
    assert Path("drawn/scale_factor.json").exists()
    db.save("plain.json", in_python(DATA_COLUMNS))
    for saved in ("o", "plain.json"):
        assert "only the model turn_on" in cli("refit", saved, "--fit", "peak").output
        cli("refit", saved, "--fit", "turn_on", "--out", "fitted")
        assert db.load("fitted").fits[0].value == pytest.approx(4, abs=0.4)


def test_a_ratio_of_independent_samples(cli):
    over = ("--over", "mc.root", "--over-weight", "w", "--over-scale", 2, "--normalize")
    cli("ratio", "data.root", "x", "--cut", "y > 0.2", *over, "--out", "o")
    above = db.read("data.root", "x", cut="y > 0.2")
    below = db.read("mc.root", "x", cut="y > 0.2", weight="w", scale=2)
    assert_same(db.load("o"), db.ratio(above, below, normalize=True))
    halves = ("--cut", "y > 0.5", "--over", "data.root", "--over-cut", "y <= 0.5")
    assert "a source in common" in cli("ratio", "data.root", "x", *halves).stderr


@pytest.mark.parametrize(
    ("passed", "message"),
    [
        ("tag > 0.5", "a value for each object"),
        ("w * (x > 5)", "must be true or false"),
        ("n * (x > 5)", "must be true or false"),
        ("y", "must be true or false"),
    ],
)
def test_a_passed_cut_that_does_not_fit(passed, message):
    with pytest.raises(db.DebinningError, match=f"^[^ ]* In the passed cut .*{message}"):
        efficiency_of(passed=passed)


def test_a_passed_cut_on_other_objects():
    with pytest.raises(db.DebinningError, match="'pt' with the passed cut 'other > 0'"):
        efficiency_of(expression="pt", passed="other > 0")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('export = ["uhi"]\n' + DATA, "export of an efficiency"),
        (DATA + '[estimate]\nmethod = "paper"', "estimate.method does not go"),
        (DATA + "[estimate]\nsmoothing = -1", "smoothing"),
        (DATA + '[[fit]]\nmodel = "turn_on"\ntoys = 10', "fit.toys does not go"),
        (DATA + '[[fit]]\nmodel = "turn_on"\nshape = "voigt"', "shape"),
        (DATA + '[[stack]]\nlabel = "B"\nsource = "mc.root"', "[stack] does not go"),
        (DATA + '[denominator]\nsource = "mc.root"', "[denominator] does not go"),
        (DATA + '[[overlay]]\nlabel = "B"', "a data table of its own"),
        (DATA + "[plot]\nblind = [1, 2]", "--blind-data"),
        (DATA + SIMULATION.replace("mc", "data") + PANEL, "events in common"),
        (DATA.replace("fired", "x >"), "In the passed cut"),
        (DATA.replace('expression = "x"', ""), "needs an expression"),
        (OVER.replace("mc", "data"), "events in common"),
        (OVER.replace("mc", "gone"), "no such file"),
        (OVER + '[[fit]]\nmodel = "turn_on"', "[fit] does not go with a ratio"),
        (DATA.replace('passed = "fired"', '[[fit]]\nmodel = "turn_on"'), "for an efficiency"),
        ('export = ["correctionlib"]\n' + DATA.replace('passed = "fired"', ""), "Only an eff"),
    ],
)
def test_refused_before_any_reading(run, opened, text, message):
    refused = run(text)
    assert (refused.exit_code, message in refused.output, opened) == (2, True, []), refused.output


def test_the_isolation_of_real_muons(cli, data):
    words = ("pt1", "--passed", "iso1 < 3", "--range", 10, 50, "--out", "o")
    cli("efficiency", data / "Zmumu_Run2011A.csv", *words, "--export", "csv", "--edges", 4)
    with Path("o/curve.csv").open() as stream:
        binned = [float(row["value"]) for row in csv.DictReader(stream)]
    assert binned[::3] == pytest.approx([550 / 836, 3433 / 3522], abs=1e-3)
    assert db.load("o")([15, 45]) == pytest.approx([550 / 836, 3433 / 3522], abs=0.04)


def test_a_real_trigger_that_always_fires(cli, data):
    words = ("hypot(Muon_Px[0], Muon_Py[0])", "--passed", "triggerIsoMu24", "--out", "o")
    cli("efficiency", data / "uproot-HZZ.root", *words, "--weight", "EventWeight")
    found = db.load("o")
    assert found.entries[0] == found.entries[1] > 2000
    assert (found.values == 1).all()


def test_the_shipped_trigger_is_a_valid_job(project):
    job = read_job(project / "configs" / "trigger.toml")
    check_values(job)
    assert (job.kind, list(job.parts)) == ("efficiency", ["pt", "eta"])
