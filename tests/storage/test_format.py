"""The schema: what it refuses, and that pickles and the manual follow it."""

import base64
import copy
import json
import pickle
import pickletools
import random
import re
import tracemalloc
import zlib
from functools import cache

import numpy as np
import pytest
import uproot

import debinning as db
from debinning.storage.analysis import Analyses
from debinning.storage.format import event_records, kinds, limits, ratio_records, schema


@pytest.fixture
def job(project):
    return db.load(project / "tests/releases/format_1/job")


@pytest.fixture
def document(job, tmp_path):
    db.save(tmp_path / "a.json", job)
    return json.loads((tmp_path / "a.json").read_text())


@pytest.fixture
def load(tmp_path):
    def through_a_file(document):
        (tmp_path / "b.json").write_text(json.dumps(document))
        return db.load(tmp_path / "b.json")

    return through_a_file


@cache
def bomb():
    """A quarter of a gigabyte of zeros, in a thousandth of that."""
    stream = zlib.compressobj(9, strategy=zlib.Z_RLE)
    packed = b"".join(stream.compress(bytes(2**22)) for _ in range(64)) + stream.flush()
    return base64.b64encode(packed).decode()


def peak_memory_of_refusal(call, cause):
    tracemalloc.start()
    try:
        with pytest.raises(db.DebinningError, match=cause):
            call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize(
    ("key", "length", "cause"),
    [
        ("sigma", 40, "do not match its shape"),
        ("sigma", 2**25, "sigma must be 40 long"),
        ("extremes", 2**25, "claim to hold"),
    ],
)
def test_an_array_is_refused_before_it_inflates(
    document, load, project, number, key, length, cause
):
    band = document["result"]["estimate"]["band"]
    if number == 1:
        document = json.loads((project / "tests/releases/format_1/job/result.json").read_text())
        band = document["result"]["known_errors"]
    band[key] |= {"shape": [length], "data": bomb()}
    assert peak_memory_of_refusal(lambda: load(document), cause) < 2**23


def test_a_root_file_is_refused_before_it_inflates(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_BYTES", 1000)
    with uproot.recreate(tmp_path / "a.root", compression=uproot.LZMA(1)) as file:
        file["debinning"] = " " * 2**23
    assert peak_memory_of_refusal(lambda: db.load(tmp_path / "a.root"), "claim to hold") < 2**22


@pytest.mark.parametrize(
    ("head", "cause"), [(b"pt,eta\n", "no format number"), (b'{"format": 2', "end is missing")]
)
def test_a_huge_file_is_refused_unread(tmp_path, head, cause):
    with (tmp_path / "huge.json").open("wb") as stream:
        stream.write(head)
        stream.truncate(2**30)
    assert peak_memory_of_refusal(lambda: db.load(tmp_path / "huge.json"), cause) < 2**20


def test_what_would_not_fit_in_memory_is_refused(document, load, monkeypatch):
    monkeypatch.setattr(limits, "_memory_bytes", lambda: 1e4)
    with pytest.raises(db.DebinningError, match="too large"):
        load(document)


def test_the_most_compressible_sample_is_not_taken_for_damage(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_BYTES", 0)
    db.save(tmp_path / "a.json", db.read({"x": np.zeros(10**6)}, "x"))
    assert len(db.load(tmp_path / "a.json")) == 10**6


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda r: r["estimate"].pop("density"), "analysis.estimate lacks 'density'"),
        (lambda r: r["fits"][0].update(value="140"), r"fits\[0\].value must be a number"),
        (lambda r: r["scan"].update(worst=1), "unknown key 'worst'"),
        (lambda r: r["estimate"].update(x=r["estimate"]["density"]), "x must be in rising order"),
        (lambda r: r["estimate"]["points"].update(range=[2, 1]), "must be a range"),
        (lambda r: r["estimate"]["x"].update(shape=[-1]), "no proper shape"),
        (lambda r: r["estimate"]["x"].update(data="AAAA"), "damaged"),
    ],
)
def test_damage_is_named(document, load, spoil, cause):
    spoil(document["result"])
    with pytest.raises(db.DebinningError, match=cause):
        load(document)


def places(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def test_any_damage_gives_a_refusal_or_a_result_that_prints(document, load):
    rng, refused = random.Random(0), 0
    for _ in range(200):
        spoilt = copy.deepcopy(document)
        holder, key = rng.choice(list(places(spoilt["result"])))
        holder[key] = rng.choice([None, -1, 1.5, "x", [], {}, [[]], {"$": "array"}, True])
        try:
            result = load(spoilt)
        except db.DebinningError:
            refused += 1
        else:
            assert all(map(str, (result, *result.fits, *result.stability, result.scan)))
    assert refused > 120


def test_a_pickle_names_no_class_of_the_package(job):
    texts = [item for _, item, _ in pickletools.genops(pickle.dumps(job)) if isinstance(item, str)]
    assert [text for text in texts if "debinning" in text] == ["debinning.storage.pickles"]
    restore, (_, kind, record) = job.__reduce__()
    with pytest.raises(db.DebinningError, match="format 99, newer"):
        restore(99, kind, record)


def test_a_job_holds_several_variables(job, tmp_path):
    several = Analyses({"m/GeV": job, "m;GeV": job, "$": job}, {"seed": 1})
    db.save(tmp_path / "a.root", several)
    db.save(tmp_path / "result.json", several)
    copies = db.load(tmp_path / "a.root"), db.load(tmp_path), pickle.loads(pickle.dumps(several))
    for found in copies:
        assert (list(found), found.config, str(found)) == (list(several), {"seed": 1}, str(several))
        assert found["$"].fits[0].interval == job.fits[0].interval
        assert np.array_equal(found["m/GeV"].band(), job.band())
    with uproot.open(tmp_path / "a.root") as file:
        assert np.array_equal(file["m_GeV_/curve"].values("y"), job.density)


def test_the_manual_has_every_key_of_every_record(project):
    page = (project / "docs/format.md").read_text()
    sections = dict(re.findall(r"^### `(\w+)`\n(.*?)(?=^#|\Z)", page, re.M | re.S))
    items = (
        item for part in (schema, event_records, ratio_records) for item in vars(part).values()
    )
    records = [item for item in items if isinstance(item, kinds.Record)]
    assert sections.keys() == {record.name for record in records}
    for record in records:
        cells = re.findall(r"^\| (`.*?) \|", sections[record.name], re.M)
        assert set(re.findall(r"`(\w+)`", " ".join(cells))) == {*record.keys, *record.optional}
