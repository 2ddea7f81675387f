"""Streaming by entry range, in threads and on a real local Dask cluster."""

import json
import os
from collections import Counter
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot

import debinning as db
from debinning.app.cluster import client_for
from debinning.estimators.features import Features
from debinning.events.summary import cells_of
from debinning.reading import in_memory, streaming
from debinning.reading.formats import trees
from debinning.reading.sources import Source

pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
X = db.toys.easy_endpoint.generate(6000)


@pytest.fixture(scope="module")
def client():
    with client_for(2, None) as started:
        yield started


@pytest.fixture
def files(tmp_path, monkeypatch):
    """A TTree, an RNTuple and a Parquet file, each in many pieces, and tiny parts."""
    monkeypatch.setattr(streaming, "_PART_ENTRIES", (700, 700))
    monkeypatch.setattr(trees, "CHUNK_ENTRIES", 900)
    with uproot.recreate(tmp_path / "a.root") as a, uproot.recreate(tmp_path / "b.root") as b:
        for table in (a.mktree("t", {"x": "float64"}), b.mkrntuple("t", {"x": "float64"})):
            for piece in np.split(X, 12):
                table.extend({"x": piece})
    ak.to_parquet(ak.Array({"x": X}), tmp_path / "c.parquet", row_group_size=450)
    return [tmp_path / name for name in ("a.root", "b.root", "c.parquet")]


def assert_thrice(summary):
    whole = db.summarize({"x": np.tile(X, 3)}, "x", cut="x > 50")
    assert np.array_equal(cells_of(summary).sums, cells_of(whole).sums)
    assert (summary.entries_read, summary.dropped) == (18_000, whole.dropped)


def test_threads_and_workers_count_each_entry_once(files, client):
    assert_thrice(db.summarize(files, "x", cut="x > 50"))
    assert_thrice(db.summarize(files[::-1], "x", cut="x > 50", client=client))


def test_a_worker_that_dies_midway_loses_and_doubles_nothing(files, client, tmp_path, monkeypatch):
    original, grave = streaming.read_part, tmp_path / "died"

    def deadly(*arguments, **options):
        result = original(*arguments, **options)
        source, start, _ = arguments[-1]
        if source.path.endswith("b.root") and start == 2100 and not grave.exists():
            grave.touch()
            os._exit(1)
        return result

    monkeypatch.setattr(streaming, "read_part", deadly)
    assert_thrice(db.summarize(files, "x", cut="x > 50", client=client))
    assert grave.exists()


def test_a_file_that_fails_midway_is_skipped_whole(files, tmp_path):
    with uproot.open(files[0]) as file:
        seek = int(file["t"]["x"].member("fBasketSeek")[9])
    spoilt = bytearray(files[0].read_bytes())
    spoilt[seek + 200 : seek + 400] = bytes(200)
    (tmp_path / "bad.root").write_bytes(spoilt)
    sources = [*files, tmp_path / "bad.root"]
    with pytest.raises(db.DebinningError, match=r"bad\.root: cannot be read"):
        db.summarize(sources, "x")
    with pytest.warns(db.DebinningWarning, match="Skipped 1 of 4"):
        assert_thrice(db.summarize(sources, "x", cut="x > 50", skip_bad=True))


def test_errors_come_back_from_workers(files, client):
    with pytest.raises(db.DebinningError, match="no branch or column 'y'"):
        db.summarize(files, "y", client=client)


@pytest.mark.parametrize("estimator", [db.binless, db.binfull])
def test_toys_and_resampling_are_the_same_on_a_cluster(client, estimator):
    here, there = estimator(X[:500]), estimator(X[:500])
    assert np.allclose(here.band(), there.band(client=client))
    options = {"range": (110, 200), "toys": 21_000}
    fits = db.fit(here, "endpoint", **options), db.fit(there, "endpoint", client=client, **options)
    assert fits[0].p_value == fits[1].p_value
    assert fits[0].interval == pytest.approx(fits[1].interval)


def test_the_command_line_streams_by_itself_or_on_a_cluster(cli, files, client, monkeypatch):
    monkeypatch.setattr(in_memory, "_LARGE_ENTRIES", 10_000)
    monkeypatch.setattr("debinning.reading.in_memory.make_sample", None)
    job = ("binfull", *files, "x", "--fit", "endpoint", "--stability")
    assert cli(*job, "--out", "a").exit_code == 0
    assert cli(*job, "--out", "b", "--scheduler", client.scheduler.address).exit_code == 0
    a, b = (json.loads(Path(out, "result.json").read_text()) for out in "ab")
    assert (a["entries"], a["smoothing"]) == (18_000, b["smoothing"])
    assert a["stability"][0]["systematic"] == pytest.approx(b["stability"][0]["systematic"])
    assert cli(*job, "--workers", 1, "--scheduler", "x").exit_code == 2


@pytest.mark.parametrize("large", [10**6, 7000])
def test_a_job_opens_a_small_file_once_and_builds_its_features_once(
    cli, write_tree, monkeypatch, large
):
    calls = Counter()

    def count(owner, name):
        original = getattr(owner, name)

        def counted(first, *arguments):
            calls[Path(first.path).name if name == "opened" else owner] += 1
            return original(first, *arguments)

        monkeypatch.setattr(owner, name, counted)

    count(Source, "opened")
    count(Features, "__init__")
    monkeypatch.setattr(in_memory, "_LARGE_ENTRIES", large)
    files = [write_tree(f"{name}.root", x=X) for name in "abc"]
    assert cli("binless", *files, "x", "--export", "uhi").exit_code == 0
    # The file that turns out too large for memory is the one exception.
    assert calls == {"a.root": 1, "b.root": 1 + (large == 7000), "c.root": 1, Features: 1}
    assert db.load("debinning-out").entries == 18_000
