import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import debinning as db
from debinning.app.config import job_from

FILES = ["plot.pdf", "plot.png", "result.json", "result.root"]


@pytest.fixture
def ntuple(write_tree):
    return write_tree(m=db.toys.easy_endpoint.generate(2000, seed=1), one=np.ones(2000))


@pytest.mark.parametrize("estimator", ["binless", "binfull"])
def test_the_z_peak_in_cms_data(cli, data, estimator):
    source = data / "uproot-Zmumu.root:events"
    run = cli(estimator, source, "M", "--cut", "Q1 != Q2", "--range", 60, 120, "--out", "z")
    assert run.exit_code == 0
    assert sorted(path.name for path in Path("z").iterdir()) == FILES
    assert json.loads(Path("z/result.json").read_text())["entries"] == 2004
    curve = db.load("z")
    assert curve.x[np.argmax(curve.density)] == pytest.approx(91, abs=1.1)


def test_flags_and_a_config_give_the_same_job(cli, ntuple):
    fit = ("--fit", "kink", "--fit-range", 10, 100)
    cli("binfull", ntuple.name, "m - 100", "--range", -100, 100, *fit, "--out", "a")
    Path("job.toml").write_text(
        'out = "b"\n[data]\nsource = ["events.root"]\nexpression = "m - 100"\nrange = [-100, 100]\n'
        '[estimate]\nestimator = "binfull"\n[[fit]]\nmodel = "kink"\nrange = [10, 100]\n'
    )
    assert cli("run", "job.toml").exit_code == 0
    a, b = (json.loads(Path(out, "result.json").read_text()) for out in "ab")
    assert a == b
    assert a["format"] == 2
    assert a["fits"][0]["interval"][0] < a["fits"][0]["value"] < a["fits"][0]["interval"][1]


def test_demo_finds_the_endpoint(cli):
    assert cli("demo", "--out", "d").exit_code == 0
    (found,) = db.load("d").fits
    assert found.valid
    assert found.value == pytest.approx(140, abs=3)
    assert "mass" in cli("ls", "d/demo.root").stdout


@pytest.mark.parametrize("name", ["easy_endpoint", "the_line"])
def test_the_shipped_configs_run(cli, project, name):
    assert cli("run", project / "configs" / f"{name}.toml", "--out", "o").exit_code == 0
    result = db.load("o")
    assert result.smoothing == pytest.approx(result.scan.best)
    assert Path("o/scan.pdf").exists()


def test_paper_draws_five_figures_and_reuses_what_is_whole(cli, monkeypatch):
    def without_the_slow_scans(config, folder):
        if config["estimate"]["estimator"] == "binless":
            config = config | {"scan": None, "estimate": config["estimate"] | {"smoothing": 3000}}
        return job_from(config, folder)

    monkeypatch.setattr("debinning.app.paper_figures.job_from", without_the_slow_scans)
    assert cli("paper", "--out", "p").stdout.count("computed") == 4
    assert len(list(Path("p").glob("*.pdf"))) == 5
    next(Path("p/saved").glob("binfull_the_line*")).write_text("{")
    assert cli("paper", "--out", "p").stdout.count("reused") == 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["none.root", "m"], "no such file"),
        (["events.root:evnts", "m"], "Did you mean 'events'"),
        (["events.root", "mass"], "no branch or column 'mass'"),
        (["events.root", "m", "--cut", "m < 0"], "2,000 failed the cut"),
        (["events.root", "one"], "All values are equal"),
        (["events.root", "m", "--range", 9, 1], "reversed"),
        (["events.root", "m", "--fit", "kinc"], "Did you mean 'kink'"),
        (["events.root", "m", "--style", "D0"], "Unknown style"),
        (["events.root", "m", "--out", "events.root/x"], "Cannot write"),
    ],
)
def test_bad_input_exits_with_one_message(cli, ntuple, words, cause):
    run = cli("binfull", *words)
    assert run.exit_code == 2
    assert cause in run.stderr
    assert len(run.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[data]\ntoy = "the_line"\nrnage = [0, 1]', "'rnage' in [data]. Did you mean 'range'"),
        ('[data]\ntoy = "the_line"\n[estimat]', "Did you mean 'estimate'"),
        ('[data]\ntoy = "the_line"\nevents = "many"', "data.events must be a number"),
        ('[data]\ntoy = "the_line"\ncut = "x > 1"', "data.cut does not go with data.toy"),
        ('[data]\ntoy = "the_line"\n[estimate]\nbins = 5', "bins is for binfull"),
        ('[data]\ntoy = "the_line"\n[scan]', "needs a [background]"),
        ('[data]\ntoy = "the_line"\ncounts = "n"', "data.counts does not go with data.toy"),
        ("seed = 1", "[data] table is missing"),
        ("[data", "not valid TOML"),
    ],
)
def test_a_bad_config_names_its_fault(cli, text, cause):
    Path("job.toml").write_text(text)
    run = cli("run", "job.toml")
    assert run.exit_code == 2
    assert cause in run.stderr


def test_an_interrupted_job_leaves_earlier_results_whole(cli, ntuple, monkeypatch):
    cli("binfull", ntuple, "m", "--out", "o")
    before = {path.name: path.read_bytes() for path in Path("o").iterdir()}

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("debinning.app.outputs.write_document", interrupt)
    assert cli("binfull", ntuple, "2 * m", "--out", "o").exit_code != 0
    assert {path.name: path.read_bytes() for path in Path("o").iterdir()} == before


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "debinning", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "binless" in run.stdout
    assert "click" in run.stderr
    assert "numpy" not in run.stderr


def test_a_result_is_repeated_replotted_and_refitted(cli, ntuple):
    assert cli("binless", ntuple, "m", "--range", 0, 200, "--seed", 7, "--out", "a").exit_code == 0
    assert cli("run", "a/result.json", "--out", "b").exit_code == 0
    assert Path("a/result.json").read_text() == Path("b/result.json").read_text()
    options = ("--fit", "endpoint", "--fit-range", 110, 200, "--fit-target", "events")
    expected = db.fit(db.read(ntuple, "m", range=(0, 200)), "endpoint", range=(110, 200), seed=7)
    ntuple.unlink()
    assert cli("refit", "a/result.root", *options, "--profile", "--out", "c").exit_code == 0
    assert db.load("c").fits[0].interval == expected.interval
    assert (
        cli("replot", "c", "--style", "CMS", "--svg", "--export", "csv", "--out", "d").exit_code
        == 0
    )
    figures = {f"{stem}.{kind}" for stem in ("plot", "profile") for kind in ("pdf", "png", "svg")}
    assert {path.name for path in Path("d").iterdir()} == {*figures, "curve.csv"}
    db.save("plain.json", db.binfull(db.toys.the_line.generate(500)))
    assert cli("refit", "plain.json", "--fit", "kink", "--out", "e").exit_code == 0
    assert cli("replot", "e", "--logy", "--out", "e").exit_code == 0
    assert cli("replot", "none.json").exit_code == 2


def test_a_config_with_everything(cli, write_tree):
    rng = np.random.default_rng(0)
    write_tree("data.root", m=np.r_[rng.uniform(0, 10, 2000), rng.normal(4, 0.2, 400)])
    for name in ("top", "z"):
        write_tree(f"{name}.root", m=rng.uniform(0, 10, 4000))
    Path("job.toml").write_text(
        """
        export = ["uhi", "hepdata"]
        data = { source = "data.root", expression = "m", range = [0, 10] }
        background = { source = ["top.root", "z.root"], scale = [0.3, 0.2] }
        stack = [
            { label = "Top", source = "top.root", scale = 0.3 },
            { label = "$", source = "z.root", scale = 0.2 },
        ]
        overlay = [
            { label = "Kernel", estimator = "binfull" },
            { label = "Z", data = { source = "z.root" } },
        ]
        plot = { style = "ATLAS", status = "Internal", lumi = 140, panel = "ratio", band = 0.95 }
        [[fit]]
        model = "peak"
        background = "sample"
        limits = { width = [0.1, inf] }
        toys = 99
        """
    )
    run = cli("run", "job.toml", "--out", "o")
    assert run.exit_code == 0
    result = db.load("o/result.root")
    assert [e.to_hist(1).sum().value for e in result.stack.values()] == pytest.approx([1200, 800])
    assert [(e.estimator, e.entries) for e in result.overlays.values()] == [
        ("binfull", 2400),
        ("binless", 4000),
    ]
    assert result.fits[0].settings["background"] == "sample"
    assert "Significance" in run.stdout
    assert Path("o/hepdata.tar.gz").exists()
    assert cli("run", "o/result.json", "--out", "p").exit_code == 0


def test_slips_are_found_before_any_reading(cli):
    for flags in (("--bins", 10**9), ("--fit", "paek"), ("--style", "X"), ("--panel", "X")):
        assert "no such file" not in cli("binfull", "none.root", "m", *flags).stderr


def test_a_new_job_leaves_no_figure_of_the_last_one(cli, ntuple, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    cli("binfull", ntuple, "m", "--fit", "kink", "--profile", "--out", "~/o")
    assert (tmp_path / "home/o/profile.pdf").exists()
    (tmp_path / "home/o/notes.pdf").touch()
    cli("binfull", ntuple, "2 * m", "--out", "~/o")
    assert sorted(path.name for path in (tmp_path / "home/o").iterdir()) == ["notes.pdf", *FILES]


@pytest.mark.parametrize(
    ("command", "kinds"),
    [
        ("binless", "csv|uhi|hepdata|pyhf"),
        ("efficiency", "csv|hepdata|correctionlib"),
        ("replot", "csv|uhi|hepdata|pyhf|correctionlib"),
        ("refit", "csv|uhi|hepdata|pyhf|correctionlib"),
    ],
)
def test_help_lists_the_exports_of_a_command(cli, command, kinds):
    assert kinds in cli(command, "--help").stdout.split()
