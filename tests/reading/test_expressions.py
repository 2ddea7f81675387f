import math
import random

import awkward as ak
import numpy as np
import pytest
from mt2 import mt2

import debinning as db

EVENTS = ak.Array(
    {
        "a": [1.0, 2, 3, 4],
        "n": np.array([0, 1, 2, 3], np.uint8),
        "flags": np.array([4, 5, 2, 7], np.int32),
        "event": np.array([2**63 + 1, 2**63 + 2, 5, 2**53 + 1], np.uint64),
        "pt": [[50.0, 20], [], [35], [10, 40, 60]],
        "eta": [[0.5, -2], [], [1], [3, 0, -1]],
        "index": [[1], [], [-1], [2, 5]],
        "other": [[1], [2], [3], [4]],
        "deep": [[[1, 2], [3]], [], [[]], [[4]]],
        "fixed": np.arange(16).reshape(4, 4),
        "odd name%": [5, 6, 7, 8],
        "Mu": [[{"q": 1}], [], [{"q": -1}, {"q": 1}], []],
    }
)


def values(expression, **options):
    return db.read(EVENTS, expression, range=(-1e30, 1e30), **options).values.tolist()


@pytest.mark.parametrize(
    ("expression", "cut", "expected"),
    [
        ("a", "a > 1 && a < 4", [2, 3]),
        ("a", "a > 1 and not a == 3", [2, 4]),
        ("a", "a > 1 & n < 3", [2, 3]),
        ("a", "a < 2 | n > 2 & a > 0", [1, 4]),
        ("a", "!(a > 1) || ~(n < 3)", [1, 4]),
        ("a", "1 < a <= 3", [2, 3]),
        ("a", "(flags & 4) == 4", [1, 2, 4]),
        ("a", "flags >> 1 & 1", [3, 4]),
        ("a", "event % 2 == 1", [1, 3, 4]),
        ("a", "event == 9223372036854775810", [2]),
        ("a", "", [1, 2, 3, 4]),
        ("-a^2", None, [-1, -4, -9, -16]),
        ("2^a^2 / 2**a**2 + 2**-n", None, [2, 1.5, 1.25, 1.125]),
        ("TMath::Power(a, 2) + TMath::Abs(-n) * TMath::Pi() / np.pi", None, [1, 5, 11, 19]),
        ("n - 1", None, [-1, 0, 1, 2]),
        ("n * 200 / 400", None, [0, 0.5, 1, 1.5]),
        ("(a > 1) + (a > 2)", None, [0, 1, 2, 2]),
        ("`odd name%`", None, [5, 6, 7, 8]),
        ("Sum$(pt)", None, [70, 0, 35, 110]),
        ("Sum$(pt > 30) + 10 * Length$(pt)", None, [21, 0, 11, 32]),
        ("Max$(pt) - Min$(pt)", None, [30, 0, 0, 50]),
        ("MaxIf$(pt, eta < 0)", None, [20, 0, 0, 60]),
        ("max(a, 2.5)", None, [2.5, 2.5, 3, 4]),
        ("pt[1]", None, [20, 40]),
        ("pt[:, -1]", None, [20, 35, 60]),
        ("a", "pt[1] > 30", [4]),
        ("a", "len(pt) < 2 || pt[1] > 30", [2, 3, 4]),
        ("a", "!(a == 3 & pt[1] > 30)", [1, 2, 4]),
        ("pt[pt > 30][0]", None, [50, 35, 40]),
        ("pt[index]", None, [20, 60]),
        ("pt[n]", None, [50]),
        ("pt[a / 2 - 0.5 * (a % 2)]", None, [50, 60]),
        ("where(a > 1, eta, n)", None, [0, 0, 1, 3, 0, -1]),
        ("Alt$(pt[1], -a)", None, [20, -2, -3, 40]),
        ("len(pt) > 1 ? pt[1] : 0", None, [20, 0, 0, 40]),
        ("pt", "abs(eta) < 1.5", [50, 35, 40, 60]),
        ("pt", "a > 2", [35, 10, 40, 60]),
        ("pt", "a > 2 && pt > 20", [35, 40, 60]),
        ("pt / pt[0]", "all(pt > 15)", [1, 0.4, 1]),
        ("deep + a", None, [2, 3, 4, 8]),
        ("deep[0][1]", None, [2]),
        ("deep[][0]", None, [1, 3, 4]),
        ("Sum$(deep)", None, [6, 0, 0, 4]),
        ("Sum$(fixed * a)", None, [6, 44, 114, 216]),
        ("Mu.q", None, [1, -1, 1]),
        (" + ".join(["a"] * 1000), None, [1000, 2000, 3000, 4000]),
    ],
    ids=lambda item: str(item)[:30],
)
def test_values(expression, cut, expected):
    assert values(expression, cut=cut) == pytest.approx(expected)


def test_event_weights_spread_over_objects_and_losses_are_counted():
    sample = db.read(EVENTS, "pt", cut="pt > 15", weight="a", range=(0, 55))
    assert sample.weights.tolist() == [1, 1, 3, 4]
    assert sample.entries_read == 4
    assert sample.dropped == {
        "entries with no objects": 1,
        "objects that failed the cut": 1,
        "outside the range": 1,
    }
    assert db.read(EVENTS, "pt[1]").dropped == {"missing, or too short for the index": 2}
    assert db.read(EVENTS, "log(a - 1)", weight="1 / (a - 2)").dropped == {
        "NaN or infinite value": 1,
        "NaN or infinite weight": 1,
    }


def test_an_event_counted_for_each_object_gets_a_warning():
    with pytest.warns(db.DebinningWarning, match="once for each of its objects"):
        assert values("a", cut="pt > 30") == [1, 3, 4, 4]


def test_transverse_masses():
    assert values("mt2(1, 1, 1, 1, 1, 1, 1, 1, 1 / n, log(a - 2))", cut="a != 4") == [
        mt2(*[1] * 8, 0.5, 0)
    ]
    assert values("mt(a, 0, 10, pi / 2)") == pytest.approx(np.sqrt(20 * np.arange(1, 5)))
    direct = [mt2(10, 20, 30, 10, -20, -30, -5, -5 * a, 4, 7) for a in (1, 2, 3, 4)]
    assert values("mt2(10, 20, 30, 10, -20, -30, -5, -5 * a, 4, 7)") == pytest.approx(direct)
    assert values("mt2(0, pt[0], 9, 0, pt[1], 5, -50, a)") == pytest.approx(
        [mt2(0, 50, 9, 0, 20, 5, -50, 1, 0, 0), mt2(0, 10, 9, 0, 40, 5, -50, 4, 0, 0)]
    )
    assert values("mass(pt[0], 0, 0, 0, pt[1], 0, pi, 0)") == pytest.approx([2 * 1000**0.5, 40])


@pytest.mark.parametrize(
    ("expression", "cut", "cause"),
    [
        ("pt + other", None, "different lengths"),
        ("pt", "other > 0", "different lengths"),
        ("a", "flags & 4 == 4", r"write \(flags & 4\) == 4"),
        ("a", "n % 2 & 4 == 4", "To test bits"),
        ("a", "(a > 1) ^ (n > 1)", "exclusive or"),
        ("a", "a / 10", "pass those as the weight"),
        ("a", "a = 1", "write =="),
        ("a[0]", None, "not a list"),
        ("pt[0.5]", None, "whole numbers"),
        ("sqr(a)", None, "Did you mean 'sqrt'"),
        ("sqrt(a, a)", None, "takes 1 argument"),
        ("(a", None, r"expected '\)'"),
        ("a a", None, "expected an operator"),
        ("a + 1" + " " * 10_000, None, "too long"),
        ("(" * 500 + "a" + ")" * 500, None, "nested too deeply"),
        ("-" * 5000 + "a", None, "nested too deeply"),
        ("pt" + "[0]" * 3000, None, "nested too deeply"),
        ("9**9**9**9 + a", None, "4 NaN or infinite"),
        (7, None, "must be text"),
        ("__import__(a)", None, "unknown function"),
        ("open('file', 'w')", None, "Text cannot be computed"),
        ("a.__class__", None, "no branch or column"),
        ("np.load(a)", None, "unknown function"),
        ("(lambda: 1)()", None, "expected"),
    ],
    ids=lambda item: str(item)[:30],
)
def test_refusals(expression, cut, cause):
    with pytest.raises(db.DebinningError, match=cause):
        values(expression, cut=cut)


def random_expression(rng, depth):
    """The same expression in our language, in either spelling, and in plain Python."""
    if depth == 0 or rng.random() < 0.15:
        leaves = {name: name for name in ("a", "n", "flags", "2", "0.5")}
        leaves["Sum$(pt * a)"] = "sum(p * a for p in pt)"
        leaves |= {"Length$(pt)": "len(pt)", "Max$(pt)": "max(pt, default=0)"}
        return rng.choice(list(leaves.items()))
    (x, px), (y, py) = (random_expression(rng, depth - 1) for _ in "xy")
    operator = rng.choice(["+", "-", "*", "<", ">=", "!="])
    return rng.choice(
        [
            (f"({x} {operator} {y})", f"({px} {operator} {py})"),
            (f"({x} {operator} {y} * 3 - a)", f"({px} {operator} {py} * 3 - a)"),
            (f"({x} {rng.choice(['&&', 'and'])} {y})", f"(bool({px}) and bool({py}))"),
            (f"({x} > 1 | {y} < 2)", f"({px} > 1 or {py} < 2)"),
            (f"(0 < {x} < {y})", f"(0 < {px} < {py})"),
            (f"(-{x}{rng.choice(['^', '**'])}2)", f"(-{px}**2)"),
            (f"(!{x})", f"(not {px})"),
            (f"TMath::Hypot({x}, {y})", f"math.hypot({px}, {py})"),
        ]
    )


@pytest.mark.parametrize("seed", range(3))
def test_random_expressions_give_what_python_gives(seed):
    rng = random.Random(seed)
    for _ in range(60):
        ours, python = random_expression(rng, 3)
        expected = [eval(python, {"math": math, **event}) for event in EVENTS.tolist()]
        assert values(ours) == pytest.approx(list(map(float, expected))), ours
