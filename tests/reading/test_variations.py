"""Each variation against a second reading with its expressions written out."""

import awkward as ak
import numpy as np
import pytest

import debinning as db
from debinning.events.summary import cells_of
from debinning.reading.expressions.expression import Expression

R = np.random.default_rng(0)
SIZES = R.integers(0, 4, 3000)
EVENTS = {
    "pt": ak.unflatten(R.exponential(40, SIZES.sum()), SIZES),
    "met": R.exponential(30, 3000),
    "w": R.normal(1, 0.6, 3000),
    "sf": R.normal(1, 0.1, 3000),
}
EVENTS["gappy"] = np.where(EVENTS["met"] > 60, np.nan, EVENTS["sf"])
VARY = {
    "jes": {"pt": ("pt * 1.1", "pt * 0.9"), "met": ("met + 0.1 * Sum$(pt)", "met")},
    "sf": {"w": ("w * sf", "w / sf")},
    "model": {"w": "w * (1 + met / 100)"},
}
READERS = pytest.mark.parametrize("function", [db.read, db.summarize])


def contents(events):
    if isinstance(events, db.Sample):
        weights = np.ones(len(events)) if events.weights is None else events.weights
        return np.array([events.values, weights])
    sums = cells_of(events).sums
    return sums[[0, 1, 2] if len(sums) == 3 else [0] * 3].reshape(3, 2**13, -1).sum(axis=2)


def assert_same(found, expected):
    assert (found.entries, found.dropped) == (expected.entries, expected.dropped)
    assert np.allclose(contents(found), contents(expected))


def written_out(text, replacements, side):
    texts = {b: both if isinstance(both, str) else both[side] for b, both in replacements.items()}
    return text.format(**{b: f"({texts.get(b, b)})" for b in EVENTS})


@READERS
@pytest.mark.parametrize("more", [{}, {"gaps": {"w": "w * gappy"}}])
@pytest.mark.parametrize(
    "parts",
    [
        ("{pt}", "{pt} > 30 && {met} > 5", "{w}"),
        ("{met} + 0 * Sum$({pt})", "Sum$({pt} > 30) > 0", "{w} * exp(-{met} / 99)"),
        ("{pt}[1]", "{met} > 0", "{w} * ({pt} > 0)[0]"),
        ("{pt}", "{w} > 0 && {met} > 0", "{w}"),
        ("{pt}", "{met} > 0", "{w} * log({pt})"),
    ],
)
def test_a_branch_is_replaced_everywhere(function, parts, more, write_tree, monkeypatch):
    monkeypatch.setattr("debinning.reading.plan._VARIED_VALUES", 9000)
    source, vary = write_tree(**EVENTS), VARY | more

    def reading(replacements, side, **options):
        expression, cut, weight = (written_out(text, replacements, side) for text in parts)
        return function(
            source, expression, cut=cut, weight=weight, range=(10, 150), scale=2, **options
        )

    found = reading({}, 0, vary=vary)
    assert_same(found, reading({}, 0))
    assert list(found.variations) == list(vary)
    for name in ("jes", "sf"):
        for side in (0, 1):
            assert_same(found.variations[name][side], reading(vary[name], side))
    for name in ("model", *more):
        assert_same(found.variations[name][0], reading(vary[name], 0))
        assert found.variations[name][1] is found


@READERS
def test_a_yield_and_a_sample_that_stands_in(function, write_tree):
    other = write_tree(met=EVENTS["met"] * 2)
    options = {"cut": "met > 5", "range": (0, 100)}
    own_scale = db.read(other, "met", scale=3, cut="met > 5")
    vary = {"lumi": 0.02, "skew": (0.1, -0.3), "generator": other, "mass": (own_scale, EVENTS)}
    found = function(EVENTS, "met", scale=2, vary=vary, **options).variations
    for name, side, source, scale in [
        ("lumi", 0, EVENTS, 2.04),
        ("lumi", 1, EVENTS, 1.96),
        ("skew", 1, EVENTS, 1.4),
        ("generator", 0, other, 2),
        ("mass", 0, other, 3),
        ("mass", 1, EVENTS, 2),
    ]:
        assert_same(found[name][side], function(source, "met", scale=scale, **options))


@READERS
def test_many_variables_come_from_one_pass(function, write_tree, monkeypatch):
    import uproot

    path, read, original = write_tree(**EVENTS), [], uproot.TBranch.array
    monkeypatch.setattr(
        uproot.TBranch, "array", lambda b, **o: read.append(b.name) or original(b, **o)
    )
    texts, ranges = {"met": "met", "jet": "pt[0]"}, {"met": (0, 90), "jet": (20, 200)}
    found = function(path, texts, weight="w", range=ranges, vary=VARY)
    assert sorted(read) == ["met", "pt", "sf", "w"]
    assert found["jet"].origin["expression"] == "pt[0]"
    for name, text in texts.items():
        assert_same(found[name], function(path, text, weight="w", range=ranges[name]))
    assert_same(
        found["jet"].variations["jes"][0],
        function(path, "1.1 * pt[0]", weight="w", range=(20, 200)),
    )


@pytest.mark.parametrize("limits", [None, (0, 300)])
def test_summaries_add_with_their_variations(limits):
    first = db.summarize(
        EVENTS, "met", weight="w", range=limits, vary={"lumi": 0.1, "sf": VARY["sf"]}
    )
    many = {f"x{n}": 0.01 for n in range(99)}
    second = db.summarize(EVENTS, "met", range=limits, vary={"lumi": (0.2,), **many})
    total, weights = (first + second).variations, EVENTS["w"].sum()
    sums = {name: [contents(side)[1].sum() for side in total[name]] for name in ("lumi", "x7")}
    assert sums["lumi"] == pytest.approx([1.1 * weights + 3600, 0.9 * weights + 3000])
    assert sums["x7"] == pytest.approx([weights + 3030, weights + 2970])
    x, (counts, *_) = cells_of(total["x7"][0]).occupied()
    assert np.average(x, weights=counts) == pytest.approx(EVENTS["met"].mean(), abs=0.01)


def test_variations_on_a_cluster(write_tree, monkeypatch):
    from distributed import Client

    monkeypatch.setattr("debinning.reading.streaming._PART_ENTRIES", (1000, 1000))
    arguments, options = (
        (write_tree(**EVENTS), {"a": "pt", "b": "met"}),
        {"weight": "w", "vary": VARY},
    )
    with Client(processes=False, dashboard_address=None) as client:
        there = db.summarize(*arguments, client=client, **options)
    here = db.summarize(*arguments, **options)
    for name in VARY:
        assert_same(there["a"].variations[name][0], here["a"].variations[name][0])


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ({"jes": {"mets": ("met", "met")}}, "'jes' replaces 'mets'.*Did you mean 'met'"),
        ({"jes": {"met": ("met", "-met")}}, r"'jes' \(down\): No events are left"),
        ({"sf": {"w": ("-w", "w")}}, r"'sf' \(up\): the weights sum to -"),
        ({"lumi": 1.6}, "'lumi'.*2% is 0.02"),
        ({"jes": {"met": "met +"}}, "'jes'.*expected a branch"),
        ({"jes": {"met": ("met",) * 3}}, "'jes' has 3 sides"),
        ({"jes": "met * 1.02"}, "'jes'.*To replace a branch"),
        ({"jes": {}}, "'jes' replaces no branch"),
        ({"other": db.read(EVENTS, "met", range=(5, 9))}, "'other'.*was cut to"),
        (["jes"], "vary must map names"),
    ],
)
def test_a_bad_variation_is_named(vary, cause):
    with pytest.raises(db.DebinningError, match=cause):
        db.read(EVENTS, "met", cut="met > 1", weight="w", vary=vary)


def test_a_summary_warns_of_an_empty_variation_and_its_estimate_refuses():
    with pytest.warns(db.DebinningWarning, match=r"'jes' \(up\): no events are left"):
        summary = db.summarize(EVENTS, "met", cut="met > 1", vary={"jes": {"met": "-met"}})
    with pytest.raises(db.DebinningError, match="'jes'"):
        db.binless(summary)


def test_a_varied_branch_behind_an_alias_is_refused(data):
    with pytest.raises(db.DebinningError, match="an alias uses it"):
        db.read(data / "tree-features.root:t", "x + twice", vary={"a": {"x": "x + 1"}})


@READERS
@pytest.mark.parametrize(
    ("cut", "weight", "replacements"),
    [
        ("{met} > 5", "{w} * {gappy}", {"w": ("1.1 * w", "w / (1 + 0.5)")}),
        ("{met} > 5", "{w} * {w} / ({sf} * 2)", {"w": ("w * 2", "w * -3"), "sf": ("sf * 3", "sf")}),
        ("{met} > 5", "{w} * {sf}", {"w": ("w * 2", "w * 3"), "sf": ("sf + 1", "2 / sf")}),
        ("{met} > 5", "{w} + {sf}", {"w": ("w * 2", "w * 0")}),
        ("{met} > 5", "exp({w}) * {w}", {"w": ("w * 2", "w * w")}),
        ("{met} > 5", "{w} * 9 // 2", {"w": ("w * 2", "w * sf")}),
        ("{w} > 1", "{w}", {"w": ("w * 2", "w / 2")}),
        ("{sf} * ({met} > 5)", "{w} * {pt}", {"w": ("w * 2", "w * 9 % 2")}),
    ],
)
@pytest.mark.filterwarnings("ignore:The cut")
def test_a_multiple_of_a_branch_scales_only_a_product(function, cut, weight, replacements):
    def reading(table, side, **options):
        own_cut, own_weight = (written_out(text, table, side) for text in (cut, weight))
        return function(EVENTS, "pt", cut=own_cut, weight=own_weight, range=(9, 99), **options)

    found = reading({}, 0, vary={"a": replacements}).variations["a"]
    for side in (0, 1):
        assert_same(found[side], reading(replacements, side))


def test_variables_and_sides_share_a_cut_that_is_the_same(monkeypatch):
    roles, original = [], Expression.evaluate
    monkeypatch.setattr(
        Expression, "evaluate", lambda e, *rest: roles.append(e.role) or original(e, *rest)
    )
    vary = {"shift": {"sf": "sf + 1"}, "cut": {"met": "met - 5"}}
    found = db.read(EVENTS, {"a": "sf", "b": "w"}, cut="met > 5", vary=vary)
    assert roles.count("cut") == 2
    met, sf, w = (EVENTS[name] for name in ("met", "sf", "w"))
    assert np.array_equal(found["a"].variations["shift"][0].values, sf[met > 5] + 1)
    assert np.array_equal(found["b"].variations["shift"][0].values, w[met > 5])
    assert np.array_equal(found["b"].variations["cut"][0].values, w[met > 10])


@pytest.mark.parametrize("skip_bad", [False, True])
def test_varied_cells_widen_as_the_pieces_come(skip_bad, monkeypatch):
    monkeypatch.setattr("debinning.reading.plan._VARIED_VALUES", 900)
    x = np.sort(EVENTS["met"]) - 3
    w, sf = EVENTS["w"], EVENTS["sf"]
    gappy = np.where(np.arange(3000) == 700, np.nan, sf)  # One piece has no table of weights.
    events = {"x": x, "w": w, "sf": sf, "gappy": gappy}
    sources = [{n: c[part] for n, c in events.items()} for part in np.split(np.arange(3000), 2)]
    vary = {"a": {"w": ("w * sf", "w * gappy")}, "b": {"w": "w * 2"}}
    found = db.summarize(sources, "x", weight="w", vary=vary, skip_bad=skip_bad)
    sides = (found, *found.variations["a"], found.variations["b"][0])
    for side, weights in zip(sides, (w, w * sf, w * gappy, w * 2), strict=True):
        cells, kept = cells_of(side), np.isfinite(weights)
        edges = cells.grid[0] + cells.grid[1] * np.arange(cells.size + 1)
        expected = [np.histogram(x[kept], edges, weights=weights[kept] ** n)[0] for n in range(3)]
        assert np.allclose(cells.sums, expected)
        assert side.entries == kept.sum()
