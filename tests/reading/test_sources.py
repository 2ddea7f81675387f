import gzip
import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import awkward as ak
import numpy as np
import pandas as pd
import pytest
import uproot

import debinning as db

X = np.arange(1.0, 6)
JAGGED = ak.Array([[1.0, 2], [], [3], [4, 5], []])


def test_every_kind_of_source_gives_the_same(write_tree, tmp_path):
    columns = {"x": X, "j": JAGGED}
    path = write_tree("a b:c.root", "dir/events", **columns)
    with uproot.recreate(tmp_path / "n.root") as file:
        file.mkrntuple("events", ak.Array(columns))
    ak.to_parquet(ak.Array(columns), tmp_path / "p.parquet", row_group_size=2)
    with (
        path.open("rb") as stream,
        uproot.open(stream) as file,
        uproot.open(tmp_path / "n.root") as other,
    ):
        for source in (
            *(
                path,
                f"{path}:dir/events",
                f"{path}:dir",
                {path: "dir/events"},
                f"{tmp_path}/a*.root",
            ),
            *(
                file,
                file["dir/events"],
                other["events"],
                tmp_path / "n.root",
                tmp_path / "p.parquet",
            ),
            *(columns, ak.Array(columns), pd.DataFrame({"x": X, "j": JAGGED.tolist()})),
        ):
            sample = db.read(source, "j * x", cut="x != 3", weight="x")
            assert (sample.values.tolist(), sample.weights.tolist()) == (
                [1, 2, 16, 20],
                [1, 1, 4, 4],
            )
            assert db.read(source, "j[1]").values.tolist() == [2, 5]


def test_numpy_files(tmp_path):
    np.save(tmp_path / "flat.npy", X.astype(">f4"))
    np.save(tmp_path / "rows.npy", np.c_[-X, X])
    np.save(tmp_path / "named.npy", np.rec.fromarrays([X, X], names="m,w"))
    np.savez(tmp_path / "many.npz", m=X, short=X[:2], lumi=3.0)
    np.save(tmp_path / "objects.npy", np.array([{}], dtype=object))
    for name, column in (
        ("flat.npy", "col0"),
        ("rows.npy", "col1"),
        ("named.npy", "m"),
        ("many.npz", "m"),
    ):
        assert db.read(tmp_path / name, column).values.tolist() == X.tolist()
        assert db.ls(tmp_path / name).trees[name].entries == 5
    with pytest.raises(db.DebinningError, match="differ in length"):
        db.read(tmp_path / "many.npz", "m + short")
    with pytest.raises(db.DebinningError, match="objects"):
        db.read(tmp_path / "objects.npy", "col0")


def test_the_newest_cycle_is_read_once(tmp_path):
    with uproot.recreate(tmp_path / "a.root") as file:
        for size in (3, 5):
            file.mktree("events", {"x": "f8"}).extend({"x": X[:size]})
    assert len(db.read(tmp_path / "a.root", "x")) == 5
    assert len(db.read(f"{tmp_path}/a.root:events;1", "x")) == 3


def test_only_the_branches_needed_are_read(write_tree, monkeypatch):
    path, read, original = write_tree(x=X, y=X, z=X), [], uproot.TBranch.array
    monkeypatch.setattr(
        uproot.TBranch, "array", lambda b, **o: read.append(b.name) or original(b, **o)
    )
    db.read(path, "x * x", cut="z > 1")
    assert read == ["x", "z"]


def test_scaled_samples_combine(write_tree, tmp_path):
    for name in ("top1", "top2", "z"):
        write_tree(f"{name}.root", x=X, w=X)
    sources = [f"{tmp_path}/top?.root", tmp_path / "z.root"]
    assert db.read(sources, "x", scale=[0.5, 2]).weights.tolist() == [0.5] * 10 + [2] * 5
    assert db.read(sources, "x", weight="w", scale=2).weights.sum() == 90
    with pytest.raises(db.DebinningError, match="3 scale factors for 2"):
        db.read(sources, "x", scale=[1, 2, 3])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path, write: path.write_bytes(path.read_bytes()[:-300]), "truncated"),
        (lambda path, write: path.write_bytes(path.read_bytes()[:150]), "truncated"),
        (lambda path, write: path.write_text("<html>404</html>"), "not a ROOT file"),
        (lambda path, write: path.write_text(""), "empty"),
        (lambda path, write: path.unlink(), "no such file"),
        (lambda path, write: write(path.name, y=X), "no branch or column 'x'"),
    ],
)
def test_a_bad_file_stops_the_job_or_is_listed(write_tree, spoil, cause):
    paths = [write_tree(f"{n}.root", x=X) for n in range(3)]
    spoil(paths[1], write_tree)
    with pytest.raises(db.DebinningError, match=f"1.root: .*{cause}"):
        db.read(paths, "x")
    with pytest.warns(db.DebinningWarning, match="Skipped 1 of 3"):
        sample = db.read(paths, "x", skip_bad=True)
    assert (len(sample), list(sample.skipped)) == (10, [str(paths[1])])
    with pytest.raises(db.DebinningError, match="No source could be read"):
        db.read(paths[1], "x", skip_bad=True)


def test_a_glob_that_matches_nothing(tmp_path):
    with pytest.raises(db.DebinningError, match=r"\*\.root: no file matches"):
        db.read(f"{tmp_path}/*.root:events", "x")


class Files(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class Ranges(Files):
    def do_GET(self):
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not wanted or not Path(self.translate_path(self.path)).exists():
            return super().do_GET()
        part = Path(self.translate_path(self.path)).read_bytes()[
            int(wanted[1]) : int(wanted[2]) + 1
        ]
        self.send_response(206)
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        return self.wfile.write(part)


@pytest.mark.parametrize("handler", [Ranges, Files])
def test_urls(write_tree, tmp_path, handler):
    write_tree(x=X)
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(b"x\n1\n2\n"))
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        base = f"http://127.0.0.1:{server.server_port}"
        try:
            for source in (f"{base}/events.root", f"{base}/events.root:events"):
                assert db.read(source, "x").values.tolist() == X.tolist()
            assert db.read(f"{base}/t.csv.gz", "x").values.tolist() == [1, 2]
            with pytest.raises(db.DebinningError, match=r"none\.root: cannot be opened"):
                db.read(f"{base}/none.root", "x")
        finally:
            server.shutdown()


@pytest.mark.parametrize("function", [db.read, db.summarize])
def test_a_bad_source_in_memory_takes_no_other_with_it(function):
    with pytest.warns(db.DebinningWarning, match="Skipped 1 of 2"):
        assert function([{"y": X}, {"x": X}], "x", skip_bad=True).entries == 5


def test_what_only_root_itself_writes(in_root, tmp_path):
    in_root(
        """TFile f("a.root", "RECREATE"); TNtuple n("n", "", "a:b"); TTree t("t", "");
        std::vector<std::vector<float>> v; struct {float a[3]; int n;} s;
        t.Branch("v", &v); t.Branch("s", &s, "a[3]/F:n/I");
        for (int i = 0; i < 3; i++) {
            n.Fill(i, 2 * i); v.assign(i, std::vector<float>(2, i)); s = {{1, 2, 1.f * i}, i};
            t.Fill();
        }
        f.Write();"""
    )
    assert db.read(tmp_path / "a.root", "a + b", tree="n").values.tolist() == [0, 3, 6]
    found = db.read(tmp_path / "a.root", "Sum$(v) + s.a[2] + s.n", tree="t")
    assert found.values.tolist() == [0, 4, 12]
