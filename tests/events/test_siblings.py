import json
import pickle
import warnings

import awkward as ak
import numpy as np
import pytest

import debinning as db
from debinning.events import sketching
from debinning.events.intake import as_points
from debinning.events.siblings import siblings_of
from debinning.events.tally import tally_of

LOW = np.array([-9, -1, 0, 0.5, 1.5, -0.2, 20])
HIGH = np.array([9, 1, 9, 1.5, 9, 0.2, 30])
EDGES = np.linspace(-2, 2, 9)
INFLUENCE = np.array([np.ones(8), np.arange(8) - 3.5, (-1) ** np.arange(8), np.zeros(8)])


def toy(events, seed=0, shared=0.9):
    """Owners, values and weights of events whose objects share part of their value."""
    rng = np.random.default_rng(seed)
    owners = np.repeat(np.arange(events), rng.poisson(2.5, events))
    own = np.sqrt(1 - shared**2) * rng.normal(size=len(owners))
    weights = rng.choice([-0.5, 1, 2], events, p=[0.1, 0.6, 0.3])[owners]
    return owners, shared * rng.normal(size=events)[owners] + own, weights


def jagged(owners, *columns):
    return [ak.unflatten(column, np.bincount(owners)) for column in columns]


def in_windows(x):
    return (x >= LOW[:, None]) & (x <= HIGH[:, None])


def influence_at(x):
    cells = np.digitize(x, EDGES)
    return np.pad(INFLUENCE, ((0, 0), (1, 1)))[:, cells]


def slowly(owners, terms):
    return [(np.bincount(owners, t) ** 2).sum() / (t @ t) if t.any() else 1 for t in terms]


def assert_same(found, expected, scale=1):
    assert np.array_equal(found.sizes, expected.sizes)
    assert np.array_equal(found.values, expected.values)
    np.testing.assert_allclose(found.weights, scale * expected.weights, rtol=1e-12)


@pytest.mark.parametrize(("events", "tolerance"), [(3000, 1e-12), (100_000, 0.04)])
@pytest.mark.parametrize("digits", [1, 15])
def test_both_factors_are_the_obvious_sums(events, tolerance, digits):
    owners, x, w = toy(events)
    x = x.round(digits) + 1e-3
    siblings = siblings_of(owners, x, w)
    assert len(siblings.sizes) <= 16384
    tolerance *= 3 if digits == 1 else 1  # Identical events are drawn together.
    expected = slowly(owners, w * in_windows(x))
    assert siblings.excess_in(LOW, HIGH) == pytest.approx(expected, rel=max(tolerance, 0.015))
    expected = slowly(owners, w * influence_at(x))
    assert siblings.excess_of(EDGES, INFLUENCE) == pytest.approx(expected, rel=tolerance)


def test_both_factors_give_the_scatter_of_toys():
    rng, sums, naive = np.random.default_rng(1), [], []
    for seed in range(1500):
        _, x, w = toy(rng.poisson(200), seed)
        terms = w * np.vstack([in_windows(x)[:-1], influence_at(x)[:-1]])
        sums.append(terms.sum(axis=1))
        naive.append((terms**2).sum(axis=1))
    siblings = siblings_of(*toy(30_000))
    found = np.r_[siblings.excess_in(LOW, HIGH)[:-1], siblings.excess_of(EDGES, INFLUENCE)[:-1]]
    assert found == pytest.approx(np.var(sums, axis=0) / np.mean(naive, axis=0), rel=0.12)
    assert found[0] == pytest.approx(3.5, rel=0.03)  # E[n²] / E[n] of a Poisson's n.


@pytest.mark.parametrize("width", [1e-9, 1e-3])
def test_a_narrow_window_sees_only_exact_copies(width):
    low = np.linspace(-2, 2, 700)
    apart = siblings_of(*toy(50_000, shared=0))
    assert apart.excess_in(low, low + width) == pytest.approx(1, abs=0.05)
    x = np.random.default_rng(0).normal(size=50_000)
    copied = siblings_of(np.arange(len(x)).repeat(3), x.repeat(3), None)
    assert copied.excess_in(low, low + width) == pytest.approx(3)


def test_a_pile_keeps_its_own_factor_and_a_void_has_none():
    x = np.random.default_rng(0).uniform(5, 6, 3000)
    events = ak.concatenate([[[0.0, 0.0]] * 500, [[0.0]] * 1000, x.repeat(3).reshape(-1, 3)])
    siblings = as_points_quietly(events).tally.siblings
    found = siblings.excess_in(np.array([0, 1, 5, -2]), np.array([0, 2, 5.01, -1]))
    assert found == pytest.approx([(500 * 4 + 1000) / 2000, 1, 3, 1])


def as_points_quietly(events):
    with warnings.catch_warnings(action="ignore", category=db.DebinningWarning):
        return as_points(events)[0]


def test_light_events_are_not_lost_beside_heavy_ones():
    x = np.linspace(0, 1, 2000)
    weights = np.where(x < 0.5, 1e150, 1e135).repeat(2)
    siblings = siblings_of(np.arange(2000).repeat(2), np.c_[x, x + 1e-4].ravel(), weights)
    assert siblings.excess_in(np.array([0.6]), np.array([0.9])) == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(("most_events", "most_values"), [(500, 10**6), (500, 700), (10**6, 10**6)])
def test_the_draw_is_the_same_however_events_are_split(monkeypatch, most_events, most_values):
    monkeypatch.setattr(sketching, "MOST_EVENTS", most_events)
    monkeypatch.setattr(sketching, "_MOST_VALUES", most_values)
    owners, x, w = toy(9000)
    x, w = x.round(1) + 0.0, w * np.where(x > 0, 1.3, 1)
    a, b, c = (siblings_of(*(k[owners % 3 == n] for k in (owners, x, w))) for n in range(3))
    for total in (a + b + c, c + (a + b), b + c + a):
        assert_same(total, siblings_of(owners, x, w))
    assert len(a.sizes) <= most_events
    assert a.sizes[:-1].sum() < most_values


def test_every_way_in_gives_the_same_events(write_tree, tmp_path):
    owners, x, w = toy(2000)
    x[::50] = np.nan
    values, weights = jagged(owners, x, w)
    path = write_tree(x=values, w=ak.fill_none(ak.firsts(weights), 1.0))
    passed = ~(x < -1)
    expected = siblings_of(owners[passed], x[passed], w[passed], (-5, 2))
    assert len(expected.values) == np.count_nonzero((x >= -1) & (x <= 2))
    options = {"cut": "!(x < -1)", "weight": "w", "range": (-5, 2), "scale": 3}
    for events in (db.read(path, "x", **options), db.summarize(path, "x", **options)):
        db.save(tmp_path / "saved.json", events)
        for copy in (events, db.load(tmp_path / "saved.json"), pickle.loads(pickle.dumps(events))):
            assert_same(as_points(copy)[0].tally.siblings, expected, scale=3)
    direct = as_points(values[values >= -1], weights[values >= -1], (-5, 2))[0]
    assert_same(direct.tally.siblings, expected)


def test_nested_and_missing_objects_keep_their_events():
    hits = ak.Array([[[1.0, 2.0], [3.0]], None, [], [[4.0], None, [None, 5.0]], [[6.0]]])
    expected = siblings_of(np.array([0, 0, 0, 1, 1, 2]), np.arange(1.0, 7), None)
    assert_same(tally_of(db.read({"hits": hits}, "hits")).siblings, expected)
    assert_same(as_points_quietly(hits).tally.siblings, expected)


def test_a_value_repeated_for_each_object_counts_once():
    events = {"met": [1.0, 2.0, 3.0], "pt": [[40, 50, 10], [60], [35, 45, 55]]}
    with pytest.warns(db.DebinningWarning, match="once for each"):
        siblings = tally_of(db.read(events, "met", cut="pt > 30")).siblings
    x = np.array([1.0, 2.0, 3.0])
    assert siblings.excess_in(x, x).tolist() == [2, 1, 3]


@pytest.mark.parametrize("reader", [db.read, db.summarize])
def test_single_objects_have_no_siblings(reader):
    events = {"x": [[1.0, 9.0], [2.0], [3.0, 8.0]]}
    assert tally_of(reader(events, "x[0]")).siblings is None
    assert tally_of(reader(events, "x", cut="x < 5")).siblings is None
    assert tally_of(reader(events, "x", range=(0, 5))).siblings is None


def test_counts_are_that_many_events():
    counted = db.read({"x": [[1.0, 2.0], [3.0], [4.0, 5.0]], "n": [3, 2, 0]}, "x", counts="n")
    expanded = db.read({"x": [[1.0, 2.0]] * 3 + [[3.0]] * 2}, "x")
    assert_same(tally_of(counted).siblings, tally_of(expanded).siblings)


def test_flat_events_dilute_jagged_ones():
    rng = np.random.default_rng(0)
    pairs, flat = {"x": rng.random((20_000, 2))}, {"x": rng.random(40_000)}
    parts = [db.summarize(part, "x") for part in (pairs, flat)]
    for both in (db.read([pairs, flat], "x"), db.summarize([flat, pairs], "x"), sum(parts)):
        excess = tally_of(both).siblings.excess_in(np.zeros(1), np.ones(1))
        assert excess == pytest.approx(1.5, abs=0.02)


def test_sizes_that_do_not_match_are_damage(tmp_path):
    documents = []
    for x in ([[1.0, 2.0], [3.0]], [[1.0, 2.0], [3.0, 4.0]]):
        db.save(tmp_path / "s.json", db.read({"x": x}, "x"))
        documents.append(json.loads((tmp_path / "s.json").read_text()))
    first, second = (document["result"]["tally"]["siblings"] for document in documents)
    first["sizes"] = second["sizes"]
    (tmp_path / "s.json").write_text(json.dumps(documents[0]))
    with pytest.raises(db.DebinningError, match="sizes are those of its events"):
        db.load(tmp_path / "s.json")
