import pickle

import numpy as np
import pytest

import debinning as db

VARY = {"scale": {"m": ("m * 1.01", "m * 0.995")}, "offset": {"m": "m + 0.2"}, "lumi": 0.05}
STATED = {"range": (70, 110), "shape": "gaussian", "background": 0}


def events(seed, signal=3000, background=3000):
    r = np.random.default_rng(seed)
    return {"m": np.r_[r.normal(91, 2, signal), r.uniform(50, 130, background)]}


@pytest.mark.parametrize("target", [lambda sample: sample, db.binless, lambda s: 2 * db.binfull(s)])
def test_shifts_are_those_of_the_scale(target):
    found = db.fit(target(db.read(events(0), "m", range=(60, 120), vary=VARY)), "peak", **STATED)
    assert found.shifts["scale"] == pytest.approx((0.91, -0.455), abs=0.01)
    assert found.shifts["offset"] == pytest.approx((0.2, 0), abs=0.01)
    assert found.shifts["lumi"] == pytest.approx((0, 0), abs=0.003)
    assert found.systematic == pytest.approx(np.hypot(0.91, 0.2), abs=0.01)
    assert str(found).index("from scale") < str(found).index("from offset")
    assert pickle.loads(pickle.dumps(found)).shifts == found.shifts


def test_a_template_moves_the_result_unless_the_events_move_with_it():
    template = db.binless(db.read(events(1, 20_000, 0), "m", range=(60, 120), vary=VARY))
    options = {"range": (70, 110), "background": 0}
    plain = db.fit(db.read(events(2), "m", range=(60, 120)), template, **options)
    assert plain.shifts["offset"][0] == pytest.approx(-0.2, abs=0.02)
    alike = db.fit(db.read(events(2), "m", range=(60, 120), vary=VARY), template, **options)
    assert alike.shifts["scale"] == pytest.approx((0, 0), abs=0.03)


def test_categories_share_a_source_by_its_name():
    moved = db.read(events(3), "m", range=(60, 120), vary={"offset": VARY["offset"]})
    found = db.fit({"a": moved, "b": events(4)["m"]}, "peak", **STATED)
    assert found.shifts["offset"][0] == pytest.approx(0.1, abs=0.015)


def test_a_variation_whose_fit_fails_is_a_problem():
    sample = db.read(events(0), "m", range=(60, 200), vary={"wild": {"m": "m + 70"}})
    assert "fails in the variation 'wild'" in db.fit(sample, "peak", **STATED).problems[-1]
