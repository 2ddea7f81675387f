import bz2
import gzip
import lzma
import pickle
import sys
import warnings
from decimal import Decimal

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

import debinning as db

X = np.arange(1.0, 6)
HITS = [[[1, 2], [3]], [[4], [5, 6], [7]]]
LHE = "pylhe-testfile-pythia-6.413-ttbar.lhe"


def values(*arguments, **options):
    return db.read(*arguments, **options).values.tolist()


@pytest.fixture(params=["table", "parquet", "feather", "stream"])
def arrow(request, tmp_path):
    def source(table):
        path = tmp_path / "events"
        if request.param == "parquet":
            parquet.write_table(table, path, row_group_size=1)
        elif request.param == "feather":
            feather.write_feather(table, path, chunksize=1)
        elif request.param == "stream":
            with pa.ipc.new_stream(path, table.schema) as writer:
                writer.write(table)
        return table if request.param == "table" else path

    return source


def test_arrow_lists_are_as_those_of_a_dict(arrow):
    muons = [[{"pt": 1.0, "tag": "a"}, {"pt": 2.0, "tag": "b"}], []]
    source = arrow(pa.table({"hits": HITS, "muons": muons, "gaps": [[1, None], None]}))
    assert values(source, "Sum$(hits[0])") == [3, 4]
    assert values(source, "Length$(hits)") == values({"hits": HITS}, "Length$(hits)") == [3, 4]
    assert values(source, "Max$(muons.pt)") == [2, 0]
    assert values(source, "gaps") == [1]
    assert values(source, "2") == [2, 2]
    assert [tree.entries for tree in db.ls(source).trees.values()] == [2]


def test_an_odd_column_stops_no_other(arrow):
    columns = {
        "x": [1.0, 2.0],
        "kind": pa.array(["a", "b"]).dictionary_encode(),
        "charge": pa.array([-1, 1]).dictionary_encode(),
        "price": [Decimal("1.50"), Decimal("2.25")],
        "map": pa.array([[("a", 1)], []], pa.map_(pa.string(), pa.int8())),
        "when": np.array([0, 1], "datetime64[ms]"),
    }
    source = arrow(pa.table(columns))
    assert values(source, "x * price * charge") == [-1.5, 4.5]
    for name, cause in {"kind": "text", "map": "map<", "when": "timedelta64"}.items():
        with pytest.raises(db.DebinningError, match=f"'{name}' holds.*{cause}"):
            db.read(source, name)


@pytest.mark.parametrize("dtype", ["Int64", "boolean", "Float64", "int64[pyarrow]", object])
def test_a_missing_value_of_pandas_is_dropped_and_counted(dtype):
    frame = pd.DataFrame({"x": X[:3], "q": pd.array([1, pd.NA, 0], dtype=dtype)})
    sample = db.read(frame, "x", cut="q != 0")
    assert (sample.values.tolist(), sorted(sample.dropped.values())) == ([1], [1, 1])


def test_times_say_how_to_convert():
    frame = pd.DataFrame({"t": pd.date_range("2020", periods=3, freq="min")})
    frame["local"], frame["span"] = frame.t.dt.tz_localize("UTC"), frame.t - frame.t[0]
    for name in frame:
        with pytest.raises(db.DebinningError, match="to seconds with") as caught:
            db.read(frame, name)
        advice = str(caught.value).rpartition(" with ")[2].removesuffix(".")
        assert list(eval(advice, {"np": np, name: frame[name]})) == [0, 60, 120]


def test_hdf5(tmp_path):
    path = tmp_path / "events.h5"
    with h5py.File(path, "w") as file:
        file["run/x"], file["run/p"], file["lumi"] = X.astype(">f4"), np.c_[X, -X], 3.0
        file["jets"] = np.rec.fromarrays([X[:2], [b"a", b"b"]], names="pt,tag")
        file["run/loop"], file["lost"] = file["run"], h5py.SoftLink("/nowhere")
        file.create_dataset("hits", (2,), h5py.vlen_dtype("f8"))[:] = [X[:3], X[:1]]
    assert values(path, "run.x - run.p[1]") == values(f"{path}:run", "2 * x") == list(2 * X)
    assert values(path, "col1", tree="run/p") == list(-X)
    assert values(path, "Sum$(hits) * pt") == [6, 2]
    for expression, cause in {"lumi": "single", "tag": "text", "pt + run.x": "differ"}.items():
        with pytest.raises(db.DebinningError, match=cause):
            db.read(path, expression)


def test_frames_as_pandas_lays_them_out_in_hdf5(tmp_path):
    with h5py.File(tmp_path / "frames.h5", "w") as file:
        fixed, table = file.create_group("fixed"), file.create_group("table")
        fixed.attrs.update(pandas_type=np.bytes_("frame"), nblocks=1)
        fixed["block0_items"], fixed["block0_values"] = [b"m", b"w"], np.c_[X, -X]
        table.attrs["pandas_type"] = np.bytes_("frame_table")
        rows = np.zeros(5, [("index", "i8"), ("values_block_0", "f8", (2,))])
        rows["values_block_0"] = np.c_[X, -X]
        table["table"] = rows
        table["table"].attrs["values_block_0_kind"] = np.bytes_(pickle.dumps(["m", "w"], 0))
    for key in ("fixed", "table"):
        assert values(tmp_path / "frames.h5", "m - 2 * w", tree=key) == list(3 * X)


def test_the_placeholder_in_a_frame_with_no_rows_is_no_event(tmp_path):
    with h5py.File(tmp_path / "empty.h5", "w") as file:
        frame = file.create_group("frame")
        frame.attrs.update(pandas_type=np.bytes_("frame"), nblocks=1)
        frame["block0_items"], frame["block0_values"] = [b"m", b"w"], [[7.0]]
        frame["block0_values"].attrs["shape"] = np.bytes_(pickle.dumps((2, 0), 0))
    for name in "mw":
        assert values([tmp_path / "empty.h5", {name: X}], name) == list(X)


@pytest.mark.parametrize("order", "CF")
def test_numpy_files_are_read_in_slices(tmp_path, monkeypatch, order):
    monkeypatch.setattr("debinning.reading.formats.stored_arrays.CHUNK_ENTRIES", 2)
    rows = np.array(np.c_[X, 10 * X], order=order)
    np.save(tmp_path / "a.npy", rows)
    np.savez_compressed(tmp_path / "a.npz", p=rows, x=X)
    assert values(tmp_path / "a.npy", "col0 + col1") == list(11 * X)
    assert values(tmp_path / "a.npz", "x + p[1]") == list(11 * X)


def lhe_text(weights):
    events = (
        f"<event>\n1 1 {w} 91 0.01 0.1\n23 1 0 0 0 0 3 4 0 {n} 91 0 9\n"
        f"<rwgt><wgt id='1001'>{2 * w}</wgt><wgt id='up'>{3 * w}</wgt></rwgt>\n</event>\n"
        for n, w in enumerate(weights)
    )
    return (
        '<LesHouchesEvents version="3.0">\n<header>\n<card> 0 < ptj & more </card>\n<initrwgt>\n'
        "<weight id='1001'>a</weight><weight id='up'>b</weight>\n</initrwgt>\n</header>\n"
        "<init>\n2212 2212 1 1 0 0 0 0 -4 1\n1 0.1 1 1\n</init>\n"
        f"{''.join(events)}</LesHouchesEvents>\n"
    )


def test_the_weights_of_lhe(tmp_path):
    path = tmp_path / "events.lhe.gz"
    path.write_bytes(gzip.compress(lhe_text([2, -1]).encode()))
    for weight, factor in {"weight": 1, "`weights.1001`": 2, "weights[1]": 3, "up": 3}.items():
        sample = db.read(path, "pt + e", weight=weight)
        assert (sample.values.tolist(), sample.weights.tolist()) == ([5, 6], [2 * factor, -factor])
    with pytest.warns(db.DebinningWarning, match='unequal weights.*weight="weight"'):
        db.read(path, "pt")


@pytest.mark.parametrize("action", ["error", "ignore"])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[:-60], "truncated: it stops after 2 whole events"),
        (lambda text: text + text, "only 3 of its 6 events"),
        (lambda text: text.replace("0 1 91 0 9", "0 1 91 0 9 &"), "only 1 of its 3 events"),
        (lambda text: text.replace("0 1 91 0 9", "0 x 91 0 9"), "not valid LHE after 1 events"),
    ],
)
def test_no_lhe_event_is_lost_in_silence(tmp_path, recwarn, action, spoil, cause):
    warnings.simplefilter(action)
    (tmp_path / "a.lhe").write_text(spoil(lhe_text([1, 1, 1])))
    with pytest.raises(db.DebinningError, match=cause):
        db.read(tmp_path / "a.lhe", "pt")


def test_real_lhe_and_delphes(data):
    tops = db.read(data / LHE, "m", cut="abs(id) == 6")
    assert (len(tops), tops.values.mean()) == (200, pytest.approx(173.836361))
    jets = db.read(data / "uproot-issue513.root", "Jet.PT", weight="Event.Weight[0]")
    assert (len(jets), jets.values.mean()) == (60, pytest.approx(66.302942))


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylhe", None)
    (tmp_path / "a.lhe").write_text(lhe_text([1]))
    with pytest.raises(db.DebinningError, match="pip install pylhe"):
        db.read(tmp_path / "a.lhe", "pt")


@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_packed_files(tmp_path, codec):
    path = tmp_path / "packed"
    for raw in (b"x\n1\n2\n", pd.DataFrame({"x": [1, 2]}).to_parquet()):
        path.write_bytes(codec.compress(raw))
        assert values(path, "x") == [1, 2]
        path.write_bytes(codec.compress(raw)[:-9])
        with pytest.raises(db.DebinningError, match="truncated or damaged"):
            db.read(path, "x")


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (b"\nHepMC::Version 3.02.05\nE 0 1 2\n", "HepMC.*pyhepmc"),
        (b'{\n  "x": [\n    1.5,\n    2.5\n  ]\n}', "JSON.*read_json"),
        (b'[\n  {"x": 1.5}\n]', "JSON"),
        (b"# a\nBEGIN YODA_HISTO1D_V2 /h\n1 2 3\n", "yoda2root"),
        (pickle.dumps([1.5]), "a pickle"),
        (b"\x28\xb5\x2f\xfd\0\0", "zstd -d"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, advice):
    (tmp_path / "events").write_bytes(content)
    with pytest.raises(db.DebinningError, match=advice):
        db.read(tmp_path / "events", "x")
