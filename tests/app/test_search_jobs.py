import json
import tarfile
from pathlib import Path

import numpy as np
import pytest

import debinning as db

SEARCH = ("--range", 100, 160, "--fit-resolution", 2, "--fit-background", "exponential")


def write_events(signal, name="events.csv"):
    r = np.random.default_rng(0)
    masses = np.r_[100 + r.exponential(40, 3000), r.uniform(122, 128, signal)]
    np.savetxt(name, masses, header="m", comments="")


def test_no_output_of_a_blinded_job_depends_on_the_window(cli):
    outputs = []
    for signal in (0, 500):
        write_events(signal)
        run = cli(
            "search",
            "events.csv",
            "m",
            *SEARCH,
            "--positions",
            9,
            "--blind-data",
            120,
            130,
            "--export",
            "csv",
        )
        files = {
            p.name: p.read_bytes()
            for p in Path("debinning-out").iterdir()
            if p.suffix in (".csv", ".png")
        }
        document = json.loads(Path("debinning-out/result.json").read_text())
        del document["files"]  # A PDF holds the time.
        outputs.append((run.output, files, document))
    assert outputs[0] == outputs[1]
    assert {"limits.png", "p_value.png", "limits.csv", "plot.png"} <= files.keys()
    assert "Expected in 120 to 130" in run.stdout


def test_a_config_gives_the_search_of_python(cli):
    write_events(150)
    Path("job.toml").write_text(
        """export = ["hepdata"]
        data = { source = "events.csv", expression = "m", range = [100, 160] }
        search = { model = "peak", resolution = 2, positions = [110, 125], factor = "2 / x" }"""
    )
    assert cli("run", "job.toml").exit_code == 0
    found = db.load("debinning-out").search
    sample = db.read("events.csv", "m", range=(100, 160))
    plain = db.search(sample, "peak", resolution=2, positions=[110, 125])
    assert found.observed == pytest.approx(2 * plain.observed / plain.positions)
    with tarfile.open("debinning-out/limits.tar.gz") as archive:
        table = archive.extractfile(
            next(n for n in archive.getnames() if "upper_limits" in n)
        ).read()
    assert f"{found.observed[1]:.5g}"[:5].encode() in table
    assert b"2 s.d." in table
    with pytest.raises(db.DebinningError, match="takes no edges"):
        db.export("limits.csv", found, 10)


def test_a_saved_search_is_whole(tmp_path):
    masses = 100 + np.random.default_rng(0).exponential(40, 3000)
    sample = db.read({"m": masses}, "m", range=(100, 160), blind=(120, 130))
    found = db.search(sample, "peak", resolution=2, positions=7)
    db.save(tmp_path / "search.json", found)
    again = db.load(tmp_path / "search.json")
    assert str(again) == str(found)
    assert np.array_equal(again.band(2), found.band(2))
    db.export(tmp_path / "blinded.tar.gz", again)
    curve, fit = db.binless(sample), db.fit(sample, "background")
    for result in (curve, fit):
        db.save(tmp_path / "other.json", result)
        assert str(db.load(tmp_path / "other.json")) == str(result)
    assert db.load(tmp_path / "other.json").predictions == fit.predictions


def test_a_search_on_a_cluster():
    from distributed import Client

    masses = 100 + np.random.default_rng(0).exponential(40, 1000)
    options = {"range": (100, 160), "resolution": lambda x: x / 60, "positions": 3}
    with Client(processes=False, dashboard_address=None) as client:
        there = db.search(masses, "peak", client=client, **options)
    assert there.observed == pytest.approx(db.search(masses, "peak", **options).observed)


def test_simulation_is_not_blinded_but_an_overlay_is(cli):
    write_events(0)
    Path("job.toml").write_text(
        """
        data = { source = "events.csv", expression = "m", range = [100, 160], blind = [120, 130] }
        stack = [{ label = "sim", source = "events.csv" }]
        overlay = [{ label = "more", data = { source = "events.csv" } }]
        plot = { panel = "ratio" }"""
    )
    assert cli("run", "job.toml").exit_code == 0
    result = db.load("debinning-out")
    assert result.overlays["more"].entries == result.entries < result.stack["sim"].entries


def test_blind_warns_that_it_hides_only_the_figure(cli):
    write_events(0)
    run = cli("binfull", "events.csv", "m", "--range", 100, 160, "--blind", 120, 130)
    assert "hide only the figure" in run.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--blind-data", 90, 170), "covers the whole range"),
        (("--fit", "kink"), "whole model"),
        (("--factor", -1), "factor"),
        (("--toys", 10), "toys"),
        (("--cut", "m < 0"), "No events"),
    ],
)
def test_a_bad_search_job(cli, words, cause):
    write_events(0)
    run = cli("search", "events.csv", "m", *SEARCH, *words)
    assert run.exit_code == 2
    assert cause in run.stderr


def test_a_refit_says_that_it_keeps_the_search(cli):
    write_events(0)
    cli("search", "events.csv", "m", *SEARCH, "--positions", 3)
    assert "keeps the search" in cli("refit", "debinning-out", "--fit", "background").stderr


def test_a_job_says_that_another_variable_lacks_the_blinded_events(cli):
    write_events(0)
    Path("job.toml").write_text(
        """data = { source = "events.csv" }
        stack = [{ label = "MC", source = "events.csv" }]
        variable = [
            { name = "m", expression = "m", range = [100, 160], blind = [120, 130] },
            { name = "half", expression = "m / 2", range = [50, 80] },
        ]"""
    )
    assert "the data lack the events with m in 120 to 130" in cli("run", "job.toml").stderr
    assert Path("debinning-out/index.html").read_text().count(">blinded<") == 2
    ((line, _),) = db.plot(db.load("debinning-out")["half"])
    assert "Data: without m in 120 to 130" in [t.get_text() for t in line.axes.get_legend().texts]
