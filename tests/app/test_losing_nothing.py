"""A job's folder may hold the user's own files, and a job may be killed at any moment."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import fsspec
import pytest
import uproot

import debinning as db
from debinning.plotting.seals import is_sealed
from debinning.storage.atomic import staged, tidy

JOB = ("binfull", "events.root", "m", "--out", "o")
RESULTS = {"plot.pdf", "plot.png", "result.json", "result.root"}
# Swap three files for three others, and die as the n-th is about to move.
KILLED = """
import os, sys
from pathlib import Path
from debinning.storage.atomic import staged

moves, replace = [], Path.replace

def counted(*paths):
    if len(moves) == int(sys.argv[1]):
        os._exit(9)
    moves.append(paths)
    return replace(*paths)

Path.replace = counted
with staged(Path("o"), lambda _: ["scan.pdf"]) as new:
    for name in ("curve.csv", "plot.pdf", "result.json"):
        (new / name).write_text("new")
"""
EARLIER = dict.fromkeys(("plot.pdf", "result.json", "scan.pdf"), b"old")


@pytest.fixture(autouse=True)
def ntuple(write_tree, cli):
    Path("o").mkdir()
    return write_tree(m=db.toys.easy_endpoint.generate(300))


def contents(folder="o"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def put(files):
    for name, content in files.items():
        Path("o", name).write_bytes(content)


def test_a_rerun_keeps_the_users_files_and_says_that_they_are_not_its_own(cli):
    figures = ("plot.svg", "profile.pdf", "scan2024.pdf", "limits.pdf", "p_value-m.png")
    mine = dict.fromkeys((*figures, "curve.csv", "limits.csv", "scale_factor.json"), b"mine")
    put(mine)
    for _ in range(2):
        assert f"not part of this result: {', '.join(sorted(mine))}." in cli(*JOB).stderr
    assert contents().keys() == RESULTS | mine.keys()
    assert contents().items() >= mine.items()


def test_a_rerun_removes_its_own_files_unless_they_were_edited(cli):
    cli(*JOB, "--svg", "--export", "csv", "--export", "uhi")
    edited = {"plot.svg": contents()["plot.svg"].replace(b"Events", b"Muons"), "curve.csv": b"1"}
    put(edited)
    cli(*JOB)
    assert contents().keys() == RESULTS | edited.keys()
    assert contents().items() >= edited.items()


def test_a_namesake_of_the_users_is_kept_under_another_name(cli):
    put({"plot.pdf": b"mine", "plot.kept.pdf": b"older", "result.json": b'{"format": 1}'})
    assert "kept as plot.kept2.pdf" in cli(*JOB).stderr
    kept = {"plot.kept.pdf": b"older", "plot.kept2.pdf": b"mine"}
    assert contents().items() >= {**kept, "result.kept.json": b'{"format": 1}'}.items()
    assert cli(*JOB, "--logy").stderr == ""
    assert len(contents()) == len(RESULTS) + 3


def test_a_figure_drawn_again_is_still_the_jobs_own(cli):
    cli(*JOB, "--svg")
    for flag in ("--logy", "--liny"):
        assert cli("replot", "o", "--unit", "GeV", flag, "--out", "o").stderr == ""
    assert all(is_sealed(Path(f"o/plot.{ending}")) for ending in ("pdf", "png", "svg"))
    pytest.importorskip("PIL.Image").open("o/plot.png").verify()
    cli(*JOB)
    assert contents().keys() == RESULTS


@pytest.mark.parametrize("source", ["o/curve.csv", "o/*.csv", "link.csv"])
def test_an_input_is_never_removed_or_replaced_though_it_is_recorded(cli, source):
    cli(*JOB, "--export", "csv")
    Path("link.csv").symlink_to("o/curve.csv")
    before = contents()
    refused = cli("binfull", source, "density", "--out", "o", "--export", "csv")
    assert (refused.exit_code, contents()) == (2, before)
    assert "its own input" in refused.stderr
    for _ in range(2):
        assert cli("binfull", source, "density", "--out", "o").exit_code == 0
    assert cli("replot", "o", "--out", "o", "--export", "csv").exit_code == 2
    assert contents()["curve.csv"] == before["curve.csv"]


def test_an_ntuple_named_as_a_result_is_safe(cli, ntuple):
    shutil.copy(ntuple, "o/result.root")
    assert "its own input" in cli("binfull", "o/result.root", "m", "--out", "o").stderr
    assert contents() == {"result.root": ntuple.read_bytes()}


def test_a_result_that_the_user_has_added_to_is_theirs(cli):
    cli(*JOB)
    with uproot.update("o/result.root") as file:
        file.mktree("t", {"m": "float64"}).extend({"m": db.toys.the_line.generate(300)})
    added = contents()["result.root"]
    assert "its own input" in cli("binfull", "o/result.root:t", "m", "--out", "o").stderr
    cli(*JOB)
    assert contents()["result.kept.root"] == added


def test_a_record_cannot_reach_outside_its_folder(cli):
    cli(*JOB)
    document = json.loads(contents()["result.json"])
    shutil.copy("o/plot.pdf", "thesis.pdf")
    document["files"]["../thesis.pdf"] = document["files"]["plot.pdf"]
    put({"result.json": json.dumps(document).encode()})
    assert cli(*JOB).exit_code == 0
    assert Path("thesis.pdf").exists()


def test_a_folder_of_format_1_loses_nothing_but_its_result(cli, project):
    shutil.copytree(project / "tests/releases/format_1/job", "o", dirs_exist_ok=True)
    earlier = {content for name, content in contents().items() if "result" not in name}
    assert cli(*JOB).exit_code == 0
    assert set(contents().values()) > earlier


def test_the_demo_keeps_an_edited_config(cli):
    from debinning.app.demo import write_inputs

    write_inputs(Path("o"))
    put({"demo.toml": b"# edited"})
    with pytest.warns(db.DebinningWarning, match="kept as demo.kept.toml"):
        write_inputs(Path("o"))
    assert contents().keys() == {"demo.root", "demo.toml", "demo.kept.toml"}


@pytest.mark.parametrize("moves", range(6))
def test_a_kill_leaves_no_mixture_and_the_next_writer_undoes_it(moves):
    put(EARLIER)
    assert subprocess.run([sys.executable, "-c", KILLED, str(moves)]).returncode == 9
    assert len(set(contents().values())) <= 1
    if moves:
        with pytest.raises(db.DebinningError, match="was killed"):
            db.load("o")
    tidy(Path("o"))
    assert (contents(), len(list(Path("o").iterdir()))) == (EARLIER, 3)


@pytest.mark.parametrize("moves", range(5))
def test_a_failure_midway_is_undone_at_once(moves, monkeypatch):
    put(EARLIER)
    calls, replace = iter(range(99)), Path.replace

    def failing(*paths):
        if next(calls) == moves:
            raise PermissionError(13, "It is open in a viewer")
        return replace(*paths)

    def write():
        with staged(Path("o"), lambda _: ["scan.pdf"]) as new:
            for name in ("plot.pdf", "result.json"):
                (new / name).write_text("new")

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(db.DebinningError, match="open in a viewer"):
        write()
    assert (contents(), len(list(Path("o").iterdir()))) == (EARLIER, 3)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no advisory locks")
def test_a_job_tidies_dead_scratch_folders_but_not_live_ones_or_the_users(cli):
    for name in (".partial-x0_dead1", ".partial-fits"):
        Path("o", name).mkdir()
        Path("o", name, "plot.pdf").touch()
    Path("o/.partial-analysis").mkdir()
    Path("o/.partial-analysis/notes.txt").touch()
    with staged(Path("o")) as live:
        (live / "other.json").write_text("{}")
        cli(*JOB)
    mine = {"other.json", ".partial-fits", ".partial-analysis"}
    assert {path.name for path in Path("o").iterdir()} == RESULTS | mine


def test_replot_does_not_look_for_remote_sources(cli, ntuple, monkeypatch):
    memory = fsspec.filesystem("memory")
    memory.pipe("/replot/a.root", ntuple.read_bytes())
    assert cli("binfull", "memory://replot/*.root", "m", "--out", "o").exit_code == 0
    listings = []
    monkeypatch.setattr(type(memory), "glob", lambda *arguments: listings.append(arguments))
    assert cli("replot", "o").exit_code == 0
    assert not listings
