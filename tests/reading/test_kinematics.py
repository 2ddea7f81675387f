"""Kinematics, pools and pairs, against Vector."""

import math

import awkward as ak
import numpy as np
import pytest
import vector

import debinning as db
from debinning.events.tally import tally_of
from debinning.reading.expressions import kinematics, pairs

RNG = np.random.default_rng(0)
COUNTS = RNG.integers(0, 6, 200)
RANGES = {"pt": (5, 80), "eta": (-3, 3), "phi": (-np.pi, np.pi), "mass": (0.1, 5)}
COLUMNS = {name: RNG.uniform(*limits, COUNTS.sum()) for name, limits in RANGES.items()}
MUONS = ak.unflatten(vector.zip(COLUMNS), COUNTS)
CHARGES = ak.unflatten(RNG.choice([-1, 1], COUNTS.sum()), COUNTS)
EVENTS = {name: getattr(MUONS, name) for name in (*RANGES, "px", "py", "pz", "E")}
EVENTS |= {"q": CHARGES, "n": COUNTS}
MASS = "mass(pt, eta, phi, mass)"


def values(expression, **options):
    return db.read(EVENTS, expression, **options).values


def assert_close(found, expected):
    np.testing.assert_allclose(found, ak.to_numpy(ak.ravel(expected)), rtol=1e-8)


@pytest.mark.parametrize("quantity", ["mass", "pt", "rapidity"])
@pytest.mark.parametrize(("suffix", "names"), [("", "pt eta phi mass"), ("_pxpypze", "px py pz E")])
def test_a_system_in_every_form(quantity, suffix, names, monkeypatch):
    monkeypatch.setattr(kinematics, "_BLOCK", 16)
    sums = {name: ak.sum(EVENTS[name], axis=1) for name in ("px", "py", "pz", "E")}
    with np.errstate(invalid="ignore"):
        expected = getattr(vector.zip(sums), quantity)
    collection = f"{quantity}{suffix}({', '.join(names.split())})"
    assert_close(values(collection), expected[COUNTS > 0])
    assert_close(values(collection, cut="n == 3"), expected[COUNTS == 3])
    listed = ", ".join(f"{name}[{place}]" for place in range(3) for name in names.split())
    assert_close(values(f"{quantity}{suffix}({listed})", cut="n < 4"), expected[COUNTS == 3])


def test_an_object_that_lacks_a_coordinate_is_no_part_of_the_system():
    events = {"pt": [[3, 3, 9], [None], None], "phi": [[0, math.pi, None], [1], [1]]}
    sample = db.read(events, "mass(pt, 0, phi, 4)", range=(0, 20))
    assert (sample.values.tolist(), sum(sample.dropped.values())) == ([pytest.approx(10)], 2)


def test_a_column_that_does_not_matter_still_gives_the_shape():
    assert_close(values("n + pt_pxpypze(3, 4, n, n)"), COUNTS + 5)


def test_angles():
    muons = MUONS[COUNTS > 1]
    assert_close(values("deltaPhi(phi[0], phi[1] + 6 * pi)"), muons[:, 0].deltaphi(muons[:, 1]))
    others = "deltaR(eta, phi, eta[0], phi[0])"
    assert_close(values(others, cut="n > 1"), muons.deltaR(muons[:, 0]))


@pytest.mark.parametrize("at_once", [2**19, 100])
def test_each_opposite_charge_pair(at_once, monkeypatch):
    monkeypatch.setattr(pairs, "_PAIRS_AT_ONCE", at_once)
    first, second = ak.unzip(ak.combinations(MUONS, 2))
    q1, q2 = ak.unzip(ak.combinations(CHARGES, 2))
    masses = (first + second).mass
    sample = db.read(EVENTS, f"pairs({MASS})", cut="pairs(q[0] != q[1])", weight="n")
    assert_close(sample.values, masses[q1 != q2])
    assert_close(sample.weights, ak.broadcast_arrays(COUNTS, masses)[0][q1 != q2])
    assert sample.dropped == {
        "entries with no objects": (COUNTS < 2).sum(),
        "objects that failed the cut": ak.sum(q1 == q2),
    }
    closest = values("Min$(pairs(n * deltaR(eta[0], phi[0], eta[1], phi[1])))", cut="n > 1")
    assert_close(closest, (COUNTS * ak.min(first.deltaR(second), axis=1))[COUNTS > 1])


def test_pools():
    events = {"a": [1, 2, 3], "b": [10.5, None, 30], "c": [[7], [8, 9], []], "w": [4, 5, 6]}
    sample = db.read(events, "pool(a, b)", cut="pool(a != 1, true)", weight="w")
    assert (sample.values.tolist(), sample.weights.tolist()) == ([10.5, 2, 3, 30], [4, 5, 6, 6])
    assert sorted(sample.dropped.values()) == [1, 1]
    assert tally_of(sample).siblings.has_pairs
    assert db.read(events, "pool(c, a, c)").values.tolist() == [7, 1, 7, 8, 9, 2, 8, 9, 3]
    assert db.read(events, "pairs(Sum$(pool(a, c)))").values.tolist() == [8, 10, 11, 17]


def test_constants_need_their_brackets():
    assert_close(values("n + 180 * TMath::DegToRad() / TMath::PiOver2()"), COUNTS + 2)
    assert_close(values("n * log(TMath::E()) * TMath::TwoPi()"), COUNTS * math.tau)
    with pytest.raises(db.DebinningError, match="no branch or column 'C'"):
        values("n * C")


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("delta_r(1, 2, 3, 4)", "Did you mean 'deltaR'"),
        ("dphi(1, 2)", "Did you mean .*'deltaPhi'"),
        ("zzz(1)", "There are: abs, .* pairs, "),
        ("Muon.Pt()", "Methods cannot be called"),
        ("ROOT::VecOps::DeltaR(1, 2, 3, 4)", "another order"),
        ("pool()", "takes 1 to 1000"),
        ("pairs(n)", "needs a collection"),
        ("pairs(Sum$(pt) + Sum$(pool(pt, n)))", "differ in length"),
        ("pairs(pt[n])", "cannot be its index"),
        ("pairs(pt)", "one number for each pair"),
    ],
)
def test_refusals(expression, cause):
    with pytest.raises(db.DebinningError, match=cause):
        values(expression)


def test_too_many_pairs_are_refused_before_they_are_made():
    with pytest.raises(db.DebinningError, match="4,999,950,000 pairs"):
        db.read({"x": np.zeros((1, 100_000))}, "pairs(Sum$(x))")
