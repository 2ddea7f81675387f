from pathlib import Path

import hist
import numpy as np
import pytest
import uproot

import debinning as db
from debinning.app import job as jobs
from debinning.app.config import job_from
from debinning.app.inputs import events_of
from debinning.app.revisiting import recorded_job
from debinning.app.titles import with_title
from debinning.estimators.estimate import points_of


def filled(seed, peak=0, bins=200):
    rng = np.random.default_rng(seed)
    x = np.r_[rng.uniform(-1, 11, 3000), rng.normal(5, 0.3, peak)]
    return hist.Hist.new.Reg(bins, 0, 10, label="m_{#mu#mu} [GeV]").Double().fill(x)


@pytest.fixture
def files(cli, write_tree):
    with uproot.recreate("one.root") as file:
        file["mass"] = filled(0, peak=1000)
    with uproot.recreate("many.root") as file:
        file["flat"], file["dir/flat"], file["coarse"] = filled(1), filled(2), filled(3, bins=50)
        file["map"] = np.histogram2d([1, 2], [1, 2])
        file["profile"] = hist.Hist.new.Reg(4, 0, 1).WeightedMean()
        file["cutflow"] = hist.Hist.new.StrCat(["all", "good"]).Double()
        file["difference"] = (np.array([3.0, -2, 5]), np.arange(4.0))
    write_tree(m=np.random.default_rng(4).uniform(0, 10, 2000))


def test_a_job_on_a_histogram_is_fitted_labelled_and_repeated(cli, files):
    flags = ("--fit", "peak", "--fit-shape", "gaussian", "--fit-background", 0, "--range", 1, 9)
    assert cli("binless", "one.root", *flags, "--out", "a").exit_code == 0
    result, direct = db.load("a"), db.binless(uproot.open("one.root")["mass"], range=(1, 9))
    assert result.density == pytest.approx(direct.density)
    assert result.fits[0].value == pytest.approx(5, abs=0.05)
    assert dict(result.config["plot"]) == {"xlabel": r"$m_{\mu\mu}$", "unit": "GeV"}
    again = jobs.analyse(recorded_job(Path("a/result.json")))
    assert (again.config, again.fits[0].value) == (result.config, result.fits[0].value)


def test_histograms_add_with_their_scales(cli, files):
    sources = ("many.root:flat", "many.root:dir", "missing.root:flat", "--skip-bad")
    run = cli("binfull", *sources, "--scale", 2, "--scale", 0.5, "--scale", 1, "--out", "a")
    assert "Skipped 1 of 3" in run.stderr
    first, second = filled(1).values(), filled(2).values()
    points = points_of(db.load("a"))
    assert points.weights == pytest.approx(2 * first + second / 2)
    assert points.variances == pytest.approx(4 * first + second / 4)
    assert db.load("a").dropped["outside the range"] == pytest.approx(points.tally.kept / 5, 0.2)


def test_every_table_takes_a_histogram(files):
    config = {
        "data": {"source": "events.root", "expression": "m", "cut": "m > 0", "range": [2, 8]},
        "estimate": {"estimator": "binfull", "kernel": "gaussian"},
        "background": {"source": "many.root:flat"},
        "scan": {"values": [0.01, 0.1, 3], "truth": {"source": "one.root"}},
        "stack": [
            {"label": "binned", "source": "many.root", "tree": "flat", "scale": 2},
            {"label": "tree", "source": "events.root"},
        ],
        "overlay": [{"label": "other", "data": {"source": "many.root:dir/flat"}}],
    }
    result = jobs.analyse(job_from(config, Path.cwd()))
    first, second = (filled(seed)[2j:8j].sum() for seed in (1, 2))
    parts = (result.background, result.stack["binned"], result.overlays["other"])
    assert [points_of(part).total for part in parts] == pytest.approx([first, 2 * first, second])
    assert result.stack["tree"].entries == result.entries


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "Missing argument"),
        ("events.root", "needs an expression"),
        ("absent.root", "no such file"),
        ("one.root m", "takes no expression"),
        ("one.root:mass m", "takes no expression"),
        ("one.root --cut m>1", "cut does not apply"),
        ("one.root --weight w", "weight does not apply"),
        ("one.root --counts n", "counts does not apply"),
        ("one.root --range 0 20", "reaches outside"),
        ("one.root --boundary round", "Unknown boundary"),
        ("one.root:mas", "Did you mean 'mass'"),
        ("many.root", "name one histogram"),
        ("many.root:map", "TH2D; project it"),
        ("many.root:profile", "holds means"),
        ("many.root:cutflow", "categories"),
        ("one.root many.root:coarse", "cannot be added"),
    ],
)
def test_errors_name_the_cause(cli, files, words, cause):
    run = cli("binless", *words.split())
    assert run.exit_code == 2
    assert cause in run.stderr


def test_negative_bins_with_no_variances_are_kept_with_a_warning(files):
    job = job_from({"data": {"source": "many.root:difference"}}, Path.cwd())
    with pytest.warns(db.DebinningWarning, match="no Sumw2"):
        histogram = events_of(job, job.data, None)[""].histogram
    assert (histogram.values().tolist(), histogram.variances().tolist()) == ([3, -2, 5], [3, 2, 5])


def test_read_says_what_to_do_with_a_histogram(files):
    for source in ("one.root", "one.root:mass", uproot.open("one.root")["mass"]):
        with pytest.raises(db.DebinningError, match=r"binless\(uproot.open"):
            db.read(source, "m")


def test_the_users_own_label_wins():
    assert with_title({"xlabel": "Mass"}, "m [GeV]") == {"xlabel": "Mass"}
    assert with_title({"unit": "MeV"}, "Jet p_{T} [GeV]") == {
        "xlabel": "Jet $p_{T}$",
        "unit": "MeV",
    }


def test_counts_and_boundary_reach_the_estimator(cli, monkeypatch):
    Path("table.csv").write_text("x,n\n" + "\n".join(f"{x},{50 + x}" for x in range(200)))
    seen = {}

    def binfull(data, **options):
        seen.update(options)
        raise db.DebinningError(f"{data.entries} events")

    monkeypatch.setitem(jobs.ESTIMATORS, "binfull", binfull)
    run = cli("binfull", "table.csv", "x", "--counts", "n", "--boundary", "periodic", "--out", "a")
    assert (run.exit_code, seen["boundary"]) == (2, "periodic")
    assert f"{sum(range(50, 250))} events" in run.stderr
