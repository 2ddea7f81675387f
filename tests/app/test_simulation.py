"""Jobs with variations, signals and several variables."""

import json
import sys
from html.parser import HTMLParser
from pathlib import Path

import awkward as ak
import numpy as np
import pytest

import debinning as db
from debinning.app import figures, inputs
from debinning.app.config import read_job
from debinning.app.paths import tags_of
from debinning.app.preflight import check_values
from debinning.app.vary import variations_from
from debinning.app.yields import yield_of
from debinning.plotting import files
from debinning.reading import in_memory

ODD_NAME = '../<b>"y"'
SAMPLES = """
[data]
source = "data.root"
vary.calibration = { x = "x * 1.01" }
[simulation]
weight = "w"
vary.lumi = 0.1
[[stack]]
label = "<i>Top</i>"
source = "mc.root"
scale = 0.5
vary.model = { source = "other.root", tree = "alt", scale = 0.6 }
[[stack]]
label = "Rest"
source = "mc.root"
weight = "w / 10"
vary.lumi = 0.2
[[signal]]
label = "S"
source = "mc.root"
scale = 0.01
signal_scale = 20
"""
VARIABLES = f"""
[[variable]]
name = "x"
range = [0, 10]
edges = [0, 4, 10]
[[variable]]
name = '{ODD_NAME}'
expression = "2 * y"
range = [0, 2]
plot.blind = [0.5, 1]
"""
ONE = '[data]\nsource = "data.root"\nexpression = "x"\nrange = [0, 10]\n'
STACK = '[[stack]]\nlabel = "B"\nsource = "mc.root"\n'
MODEL = STACK + '[[signal]]\nlabel = "S"\nsource = "mc.root"\n'


@pytest.fixture(autouse=True)
def x(write_tree):
    rng = np.random.default_rng(0)
    columns = {"x": rng.normal(5, 1, 400), "y": rng.random(400), "w": np.full(400, 2.0)}
    write_tree("data.root", **columns)
    write_tree("mc.root", **columns)
    write_tree("other.root", tree="alt", **columns)
    return columns["x"]


@pytest.fixture
def drawn(monkeypatch):
    """The arguments of each figure. Drawing is slow, and the tests of `plot` see to it."""
    calls = []
    monkeypatch.setattr(figures, "plot", lambda curves, **options: calls.append(options))
    monkeypatch.setattr(files, "lay_out", lambda figure: figure.clear())
    return calls


@pytest.fixture
def run(cli, tmp_path):
    def run(text, *flags):
        (tmp_path / "job.toml").write_text(text)
        return cli("run", tmp_path / "job.toml", "--out", "o", *flags)

    return run


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.words = set(), set(), []
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links |= {v for k, v in attributes if k in ("src", "href") and v[0] != "#"}

    def handle_data(self, data):
        self.words.append(data)

    def row(self, label):
        start = self.words.index(label) + 1
        return self.words[start : start + 3]


def names_in(folder):
    return {file.name for file in Path(folder).iterdir()}


def test_a_whole_job_of_two_variables(run, monkeypatch, tmp_path, x):
    passes, read = [], inputs.read_or_stream
    monkeypatch.setattr(inputs, "read_or_stream", lambda ledger: passes.append(1) or read(ledger))
    assert run('export = ["pyhf"]' + SAMPLES + VARIABLES).exit_code == 0
    assert len(passes) == 4
    result = db.load("o/result.root")
    assert {name: part.range for name, part in result.items()} == {"x": (0, 10), ODD_NAME: (0, 2)}
    first = result["x"]
    assert list(first.variations) == ["calibration"]
    assert list(first.stack["<i>Top</i>"].variations) == ["lumi", "model"]
    assert list(first.signals["S"].variations) == ["lumi"]

    page = Page("o/index.html")
    assert not page.tags & {"b", "i", "script"}
    assert ODD_NAME in page.words
    assert page.links == names_in("o") - {"index.html", "result.json", "result.root"}
    assert names_in(tmp_path) == {"o", "job.toml", "data.root", "mc.root", "other.root"}
    assert page.row("<i>Top</i>") == ["400", "± 20", f"± {np.hypot(40, 80):.0f}"]
    assert page.row("Total background") == ["480", "± 20", f"± {np.hypot(40 + 16, 80):.0f}"]
    assert page.words.count("blinded") == 1

    workspace = json.loads(Path("o/workspace-x.json").read_text())
    assert workspace["observations"][0]["data"] == [sum(x < 4), sum(x >= 4)]
    assert sum(workspace["channels"][0]["samples"][2]["data"]) == pytest.approx(8)


def test_the_error_of_a_yield_of_objects_is_that_of_whole_events():
    rng = np.random.default_rng(0)
    sizes = rng.poisson(4, 300)
    found = yield_of(db.binfull(ak.unflatten(rng.random(sizes.sum()), sizes)))
    assert found.events == sizes.sum()
    assert found.statistical == pytest.approx(np.linalg.norm(sizes))


def test_it_is_repeated_refitted_and_redrawn_and_tidies_only_its_own(run, cli, drawn, monkeypatch):
    signal = SAMPLES[SAMPLES.index("[[signal]]") :] + 'vary.model = "other.root"'
    run(SAMPLES[: SAMPLES.index("[simulation]")] + signal + VARIABLES)
    assert drawn[0]["signal_scale"] == {"S": 20}
    first = db.load("o")
    Path("elsewhere").mkdir()
    with monkeypatch.context() as patch:
        patch.chdir("elsewhere")
        assert cli("run", "../o/result.json", "--out", "again").exit_code == 0
        assert db.load("again").config == first.config
    Path("other.root").unlink()
    fit = ("--fit", "peak", "--fit-shape", "gaussian", "--fit-background", "none")
    assert cli("refit", "o", "--variable", "x", *fit, "--out", "o").exit_code == 0
    refitted = db.load("o")
    assert refitted["x"].fits[0].shifts["calibration"][0] == pytest.approx(0.05, abs=0.01)
    assert refitted[ODD_NAME].fits == ()
    assert "Unknown variable" in cli("replot", "o", "--variable", "z").output

    drawn.clear()
    flags = ("--variable", "x", "--logy", "--blind", 1, 2)
    said = cli("replot", "o", *flags, "--out", "o").stderr
    assert said.count("Warning") == said.count("hide only the figure") == 1
    assert [options.get("logy") for options in drawn] == [True, None]
    Path("o/plot-mine.pdf").write_text("mine")
    assert run(ONE).exit_code == 0
    assert names_in("o") == {"plot.pdf", "plot.png", "plot-mine.pdf", "result.json", "result.root"}


def test_a_page_of_the_users_is_kept(run, drawn):
    Path("o").mkdir()
    Path("o/index.html").write_text("mine")
    assert run('[data]\nsource = "data.root"\n[[variable]]\nname = "x"').exit_code == 0
    assert Path("o/index.kept.html").read_text() == "mine"


def test_a_source_that_stands_in_is_an_input(run):
    Path("o").mkdir()
    Path("o/curve.csv").write_text("x\n1\n2\n")
    refused = run('export = ["csv"]\n' + ONE + STACK + 'vary.model = "o/curve.csv"')
    assert "write over its own input" in refused.output


def test_tags_are_plain_and_never_clash():
    tags = tags_of(["a/b", "a b", "A_B", "a_b-2", "..", "μ", "x" * 300, "x" * 301])
    assert len({tag.lower() for tag in tags.values()}) == 8
    assert all(t.isascii() and len(t) < 70 and not {*"./"} & {*t} for t in tags.values())


def test_the_flags_of_variations_figures_and_edges(cli, drawn):
    flags = (
        "--vary lumi=0.1 --vary s:x=max(x,0)*1.1,x*0.9 --vary m=other.root --export csv "
        "--edges 0,5,10 --histogram 2,4,8 --lumi 138,62 --energy 13 --colors Data=teal "
        "--legend false --ylim 1 inf --normalize"
    )
    assert cli("binless", "data.root", "x", "--range", 0, 10, *flags.split()).exit_code == 0
    assert list(db.load("debinning-out").variations) == ["lumi", "s", "m"]
    assert np.loadtxt("debinning-out/curve.csv", delimiter=",", skiprows=1).shape == (2, 6)
    expected = {"histogram": (2, 4, 8), "lumi": (138, 62), "energy": 13, "legend": False}
    expected |= {"colors": {"Data": "teal"}, "ylim": [1, None], "normalize": True}
    assert {key: drawn[0][key] for key in expected} == expected
    both = variations_from(["s:a=f(a, 1),a", "s:b=b>=2"])
    assert both == {"s": {"a": ["f(a, 1)", "a"], "b": ["b>=2"]}}
    for bad in (["lumi"], ["a=1", "a=2"], ["a:x=x", "a=1"], ["a=1,"]):
        with pytest.raises(db.DebinningError, match="--vary"):
            variations_from(bad)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE + "vary.a = true", "the variation 'a' must be"),
        (ONE + "vary.a = []", "the variation 'a' must be"),
        (ONE + "vary.a = { x = 1.02 }", "the variation 'a' must be"),
        (ONE + 'vary.a = { source = "mc.root", cut = "x" }', "not cut ="),
        (ONE + STACK + 'vary.a = { z = "z * 2" }', "background 'B': The variation 'a' replaces"),
        (ONE + MODEL + 'vary.a = "missing.root"', "signal 'S': In the variation 'a'"),
        (ONE + STACK + '[simulation]\nvary.a = "mc.root"', "stands in for one sample"),
        (ONE + "[simulation]\nvary.a = 0.1", "there are none"),
        ('[data]\ntoy = "the_line"\nvary.a = 0.1', "does not go with"),
        ('[data]\nsource = "data.root"\nvary.a = 0.1', "cannot be varied"),
        (ONE + VARIABLES, "goes in each of those"),
        (SAMPLES + VARIABLES * 2, "a name of its own"),
        (SAMPLES + VARIABLES + "plot.colors = { Tpo = 'red' }", "label in colors"),
        (ONE + MODEL + "signal_scale = -1", "signal_scale must be"),
        ('export = ["pyhf"]\nedges = 5\n' + ONE, "needs [[stack]] and [[signal]]"),
        ('export = ["pyhf"]\n' + ONE + MODEL, "needs edges"),
        ('export = ["pyhf"]\nedges = [0, 20]\n' + ONE + MODEL, "beyond the range"),
        ('export = ["pyhf"]\nedges = 5\n' + ONE + 'weight = "w"\n' + MODEL, "plain counts"),
        ('export = ["uhi"]\nedges = [3, 1]\n' + ONE, "rising order"),
        ('export = ["hepdata"]\n' + ONE, "debinning[hepdata]"),
    ],
    ids=lambda value: value[-24:],
)
def test_bad_input_is_refused_before_any_reading(run, monkeypatch, text, message):
    monkeypatch.setitem(sys.modules, "hepdata_lib", None)
    monkeypatch.setattr(inputs, "read_or_stream", lambda _: pytest.fail("It began to read."))
    refused = run(text)
    assert (refused.exit_code, message in refused.output) == (2, True), refused.output


def test_the_shipped_analysis_is_a_valid_job(project):
    job = read_job(project / "configs" / "resonance.toml")
    check_values(job)
    assert list(job.parts) == ["mass", "met"]


@pytest.mark.parametrize("is_streamed", [False, True])
def test_a_workspace_has_exact_counts_though_the_estimate_has_cells(
    run, cli, drawn, write_tree, monkeypatch, is_streamed
):
    x = np.random.default_rng(1).uniform(-1, 11, 340_000)
    if is_streamed:
        x = x[:3000].round(1)  # Many lie just on an edge.
        monkeypatch.setattr(in_memory, "_LARGE_ENTRIES", 1000)
    write_tree("data.root", x=x)
    said = run('export = ["pyhf"]\nedges = 10\n' + ONE + MODEL).stderr
    said += cli("replot", "o", "--out", "again").stderr
    assert "not exact" not in said
    for folder in ("o", "again"):
        (observed,) = json.loads(Path(folder, "workspace.json").read_text())["observations"]
        assert observed["data"] == np.histogram(x, 10, (0, 10))[0].tolist()
    assert "not exact" in cli("replot", "o", "--edges", 5, "--out", "other").stderr
