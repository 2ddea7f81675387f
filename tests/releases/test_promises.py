"""The two promises, against what each release recorded. `make_fixtures.py` makes those records."""

import gzip
import json
import pickle
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import debinning as db
from debinning.estimators.estimate import workings_of

HERE = Path(__file__).parent
VIEW = runpy.run_path(str(HERE / "public_view.py"))
RELEASES = sorted(HERE.glob("format_*"))
STORED = [
    path
    for release in RELEASES
    for name in json.loads((release / "expected.json").read_text())
    for path in (*release.glob(f"{name}.*"), *release.glob(name), *release.glob(f"{name}/result.*"))
    if path.suffix != ".toml"
]


def opened(path):
    return (
        pickle.loads(gzip.decompress(path.read_bytes())) if path.suffix == ".gz" else db.load(path)
    )


def has_band(estimate):
    return workings_of(estimate).known_errors is not None


def flat(nested):
    return [x for part in nested for x in flat(part)] if isinstance(nested, list) else [nested]


def assert_holds(found, expected, where=""):
    """A later release may add attributes, but what was there stays."""
    if isinstance(expected, dict):
        for key, item in expected.items():
            assert_holds(found[key], item, f"{where}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for pair in zip(found, expected, strict=True):
            assert_holds(*pair, where)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-9, nan_ok=True), where
    else:
        assert found == expected, where


@pytest.mark.parametrize("path", STORED, ids=lambda path: str(path.relative_to(HERE)))
def test_a_stored_result_opens_whole_and_survives_being_stored_again(path, tmp_path):
    release, name, *_ = path.relative_to(HERE).parts
    expected = json.loads((HERE / release / "expected.json").read_text())[name.split(".")[0]]
    result = opened(path)
    if path.suffix == ".gz" and isinstance(result, db.Estimate) and not has_band(result):
        # It is measured anew, and now allows for corners.
        for key in ("band", "simultaneous band"):
            then, now = expected.pop(key), VIEW["view_of"](result)[key]
            assert flat(now) == pytest.approx(flat(then), rel=0.5, abs=3)
    assert_holds(VIEW["view_of"](result), expected)
    assert str(result)
    assert_holds(VIEW["view_of"](pickle.loads(pickle.dumps(result))), expected)
    if not isinstance(result, db.toys.Toy):
        db.save(tmp_path / "again.json", result)
        assert_holds(VIEW["view_of"](db.load(tmp_path / "again.json")), expected)


def test_every_kind_of_result_has_its_fixtures():
    assert len([path for path in STORED if "format_1" in path.parts]) == 9 * 3 + 6


def test_an_old_pickle_opens_before_debinning_has_been_imported():
    script = "import gzip, pickle, sys; print(pickle.load(gzip.open(sys.argv[1])).entries)"
    command = [sys.executable, "-c", script, HERE / "format_1" / "sample.pickle.gz"]
    assert int(subprocess.check_output(command)) == db.load(HERE / "format_1/sample.json").entries


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_names_arguments_flags_and_keys_are_still_there(release):
    examples = {path.name.split(".")[0]: opened(path) for path in release.glob("*.pickle.gz")}
    now = set(VIEW["interface"](examples))
    then = set((release / "interface.txt").read_text().splitlines())
    assert {line for line in then - now if not line.startswith("required")} == set()
    # Of what a program could call then, nothing has gained an argument that it must give.
    called = {line.split()[1].split("(")[0] for line in then}
    required = {line for line in now - then if line.startswith("required")}
    assert {line for line in required if line.split()[1].split("(")[0] in called} == set()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_stored_job_is_repeated_redrawn_and_refitted(release, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(release))
    shutil.copytree(release / "job", "job")
    then = db.load("job")
    for config in (release / "job.toml", "job/result.json"):
        assert cli("run", config, "--out", "again").exit_code == 0
        now = db.load("again")
        assert (now.entries, now.dropped, now.config) == (then.entries, then.dropped, then.config)
        low, high = now.fits[0].total
        assert abs(now.fits[0].value - then.fits[0].value) < high - low
    assert cli("replot", "job", "--logy").exit_code == 0
    assert cli("refit", "job/result.root", "--fit", "kink", "--out", "job").exit_code == 0
    assert db.load("job").density.tolist() == then.density.tolist()


def test_the_brief_of_the_first_fixture_agrees_with_its_result():
    path = HERE / "format_1" / "toy_job.json"
    result, brief = db.load(path), json.loads(path.read_text())
    assert (brief["format"], result.entries, result.smoothing) == (1, 300, brief["smoothing"])
    assert list(result.fits[0].interval) == brief["fits"][0]["interval"]
    assert result.stability[0].systematic == brief["stability"][0]["systematic"]
    assert (result.scan.best, result.background.entries) == (result.smoothing, 300)
    again = db.fit(result, "endpoint", range=(110, 200))
    assert result.fits[0].interval[0] < again.value < result.fits[0].interval[1]
