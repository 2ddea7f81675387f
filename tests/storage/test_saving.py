import dataclasses
import json
from collections.abc import Mapping

import numpy as np
import pytest
from scipy import stats

import debinning as db
from debinning.estimators.workings import Workings

TOY = db.toys.easy_endpoint
EVENTS = TOY.generate(600, seed=1)
MAKERS = {
    "binless": lambda: db.binless(EVENTS, range=TOY.range),
    "paper": lambda: db.binless(EVENTS, method="paper", smoothing=200),
    "own kernel": lambda: db.binfull(EVENTS, weights=EVENTS, kernel=stats.laplace(), draws=1e4),
    "stability": lambda: db.stability(EVENTS, "endpoint", range=(110, 200)),
    "summary": lambda: db.summarize({"x": EVENTS}, "x", weight="x", cut="x > 50"),
    "empty summary": lambda: db.summarize({"x": EVENTS}, "x", cut="x < 0"),
    "scan": lambda: db.scan(EVENTS, TOY.pdf, db.binfull),
    "fit": lambda: db.fit(db.binfull(EVENTS, range=TOY.range), "kink", range=(110, 200)),
}


def assert_same(a, b):
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b)
        if isinstance(a, db.Estimate):
            np.testing.assert_equal(a.band(0.9, simultaneous=True), b.band(0.9, simultaneous=True))
        a, b = ({f.name: getattr(r, f.name) for f in dataclasses.fields(r)} for r in (a, b))
    if isinstance(a, Workings):
        a, b = ({"points": w.estimator.points, "variances": w.curve.variances} for w in (a, b))
    if isinstance(a, Mapping):
        assert a.keys() == b.keys()
        for key in a.keys() - {"minuit"}:
            assert_same(a[key], b[key])
    else:
        np.testing.assert_equal(a, b)


@pytest.mark.filterwarnings("ignore:The summary is empty")
@pytest.mark.parametrize("kind", MAKERS)
def test_a_result_comes_back_whole(kind, tmp_path):
    result = MAKERS[kind]()
    for name in ("a.json", "a: b.root"):
        db.save(tmp_path / name, result)
        assert_same(result, db.load(tmp_path / name))


def test_a_sample_comes_back_whole(write_tree, tmp_path):
    sample = db.read(write_tree(x=EVENTS), "x", cut="x > 80", weight="1 / x")
    db.save(tmp_path / "sample.json", sample)
    assert_same(sample, db.load(tmp_path / "sample.json"))


def test_other_files_are_refused(tmp_path, write_tree):
    path = tmp_path / "a.json"
    db.save(path, db.binfull(EVENTS))
    text = path.read_text()
    for content, cause in (
        (json.dumps(json.loads(text) | {"format": 99}), "format 99, newer"),
        (text[: len(text) // 2], "damaged"),
        (text.replace('"kind": "estimate"', '"kind": "Popen"'), "unknown kind"),
        ("[1]", "no format number"),
    ):
        path.write_text(content)
        with pytest.raises(db.DebinningError, match=cause):
            db.load(path)
    with pytest.raises(db.DebinningError, match="not a debinning result"):
        db.load(write_tree(x=EVENTS))
    with pytest.raises(db.DebinningError, match="no such file"):
        db.load(tmp_path / "none.json")
