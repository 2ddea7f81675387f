"""Folders, lists of files, open files, pipes and URLs."""

import io
import os
import re
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import fsspec
import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import debinning as db

X = np.arange(1.0, 6)


def test_a_folder(write_tree, tmp_path):
    for name in ("a.root", "b.root.1", ".hidden.root"):
        write_tree(name, x=X)
    (tmp_path / "notes.txt").write_text("x\n1\n")
    assert len(db.read(tmp_path, "x")) == len(db.read(f"{tmp_path}:events", "x")) == 10
    (tmp_path / "failed").mkdir()
    write_tree("failed/c.root", x=X)
    with pytest.warns(db.DebinningWarning, match="1 files in its subfolders"):
        assert len(db.read(tmp_path, "x")) == 10
    (tmp_path / "table.csv").write_text("x\n1\n")
    with pytest.raises(db.DebinningError, match="folder of CSV and ROOT files"):
        db.read(tmp_path, "x")


def test_parquet_partitions_are_columns(tmp_path, monkeypatch):
    for folder, x in {"year=2016/mass=125.5": [1, 2], "year=2017/mass=90": [3.5, 4, 5]}.items():
        (tmp_path / folder).mkdir(parents=True)
        parquet.write_table(pa.table({"x": x}), tmp_path / folder / "0.parquet", row_group_size=1)
    (tmp_path / "_SUCCESS").touch()
    assert db.read(tmp_path, "x", cut="year == 2017").values.tolist() == [3.5, 4, 5]
    assert db.read(tmp_path, "mass").values.tolist() == [125.5] * 2 + [90] * 3
    assert db.ls(tmp_path).trees[tmp_path.name].entries == 5
    monkeypatch.setattr("debinning.reading.streaming._PART_ENTRIES", (2, 2))
    assert db.summarize(tmp_path, "x").entries == 5


def test_a_list_of_files(write_tree, tmp_path):
    for name in ("a 1.root", "b1.root", "b2.root"):
        write_tree(name, x=X)
    listing = tmp_path / "files.txt"
    listing.write_text(f"# 2018\r\na 1.root\r\n\r\n{tmp_path}/b?.root:events\r\n", "utf-8-sig")
    assert len(db.read(listing, "x")) == len(db.read(f"{listing}:events", "x")) == 15
    listing.write_text("b1.root\nb3.root\n")
    with pytest.raises(db.DebinningError, match=r"b3\.root: no such file"):
        db.read(listing, "x")
    listing.write_text("1.5 b1.root\n2.5 b2.root\n")
    assert db.read(listing, "col0").values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize("function", [db.read, db.summarize])
def test_a_file_that_is_listed_twice(write_tree, tmp_path, function):
    path = write_tree(x=X)
    (tmp_path / "link.root").symlink_to(path)
    for again in (path, f"{tmp_path}/e*.root:events", tmp_path / "link.root"):
        with pytest.warns(db.DebinningWarning, match="listed more than once"):
            assert function([path, again], "x").entries == 10


def test_open_files_stay_open_and_can_be_read_again(write_tree, tmp_path):
    (tmp_path / "t.csv").write_text("x\n1\n2\n3\n4\n5\n")
    path = write_tree(x=X)
    with path.open("rb") as tree, (tmp_path / "t.csv").open() as table:
        for source in (tree, table, io.BytesIO(path.read_bytes()), io.StringIO(table.read())):
            table.seek(0)
            assert db.read(source, "x").values.tolist() == list(X)
            assert db.summarize(source, "x").entries == 5
        table.read()
        with pytest.raises(db.DebinningError, match=r"t\.csv: it stands at its end"):
            db.read(table, "x")
    with path.open() as text, pytest.raises(db.DebinningError, match='open it with "rb"'):
        db.read(text, "x")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=("x\n1\n2\n",), daemon=True).start()
    assert db.read(pipe, "x").values.tolist() == [1, 2]


def test_standard_input(tmp_path):
    text = "m\n" + "\n".join(map(str, np.random.default_rng(0).normal(size=200)))
    command = [sys.executable, "-m", "debinning", "binfull", "-", "m", "--out", tmp_path / "o"]
    subprocess.run(command, input=text.encode(), check=True, capture_output=True)
    assert db.load(tmp_path / "o").entries == 200


class Ranges(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        raw = Path(self.translate_path(self.path)).read_bytes()
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        part = raw[int(wanted[1]) : int(wanted[2]) + 1] if wanted else raw
        self.server.sent += len(part)
        self.send_response(206 if wanted else 200)
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        self.wfile.write(part)


@pytest.fixture
def server(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Ranges, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        server.sent, server.url = 0, f"http://127.0.0.1:{server.server_port}"
        yield server
        server.shutdown()


def test_urls_as_uproot_takes_them(write_tree, server):
    write_tree("a.root.1", x=X)
    for chain in ("", "simplecache::"):
        assert db.read(f"{chain}{server.url}/a.root.1:events", "x").values.tolist() == list(X)


def test_only_the_column_of_a_remote_parquet_file_is_moved(tmp_path, server):
    columns = np.random.default_rng(0).random((10, 60_000))
    path = tmp_path / "a.parquet"
    parquet.write_table(pa.table(list(columns), list("abcdefghij")), path, row_group_size=20_000)
    assert np.array_equal(db.read(f"{server.url}/a.parquet", "c").values, columns[2])
    assert server.sent < 0.15 * path.stat().st_size


def test_a_pattern_on_another_file_system():
    system = fsspec.filesystem("memory")
    system.pipe({f"/patterns/{n}.csv": f"x\n{n}\n".encode() for n in (1, 2)})
    assert db.read("memory://patterns/*.csv", "x").values.tolist() == [1, 2]


def test_a_pattern_that_cannot_be_listed_is_a_bad_source():
    sources = [{"x": X}, "unheard-of://folder/*.root"]
    with pytest.raises(db.DebinningError, match=r"folder/\*\.root: cannot be read.*Protocol"):
        db.read(sources, "x")
    with pytest.warns(db.DebinningWarning, match="Skipped 1 of 2"):
        assert len(db.read(sources, "x", skip_bad=True)) == 5


def test_a_pattern_in_a_folder_with_brackets_in_its_name(tmp_path):
    for folder, x in {"run[1]": 7, "run1": 8, "run2": 9}.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "a.csv").write_text(f"x\n{x}\n")
    assert db.read(tmp_path / "run[1]" / "*.csv", "x").values.tolist() == [7]
    assert db.read(tmp_path / "run[12]" / "*.csv", "x").values.tolist() == [8, 9]
