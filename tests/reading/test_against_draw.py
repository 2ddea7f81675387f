"""The language against TTree::Draw itself, where ROOT is installed."""

import importlib.util
import json
import random
import subprocess
import sys
import warnings

import awkward as ak
import numpy as np
import pytest
import uproot

import debinning as db
from debinning.reading.expressions.functions import TMATH_CONSTANTS

pytestmark = pytest.mark.skipif(
    not importlib.util.find_spec("ROOT"), reason="ROOT is in the benchmark dependency group only"
)
DRAW = """
import json, sys, ROOT
file = ROOT.TFile(sys.argv[1])
tree, results = file["Events"], []
tree.SetEstimate(10**6)
for expression, cut in json.load(sys.stdin):
    rows = tree.Draw(expression, cut, "goff")
    values, weights = tree.GetV1(), tree.GetW()
    results.append(None if rows < 0 else [[values[i], weights[i]] for i in range(rows)])
print(json.dumps(results))
"""
SAME = [
    ("met", "TMath::Sign(1, w) * (met > 2)"),
    ("Mu_pt", "w * (Mu_pt > 2) * 0.5"),
    ("met", "(met > 5) * 2 + (met <= 3) * w"),
    ("met", "good * w"),
    ("met", "Mu_pt * (Mu_q > 0)"),
    ("met", "Alt$(Mu_pt, 0) < 5"),
    ("Alt$(Mu_pt, -1)", ""),
    ("Jet_pt + Alt$(Mu_pt, 100)", ""),
    ("Alt$(Mu_pt, 100)", "Jet_pt > 3"),
    ("Jet_pt", "Alt$(Mu_pt, 0) < 5"),
    ("Sum$(Jet_pt * Alt$(Mu_pt, 1))", ""),
    ("Sum$(Alt$(Mu_pt, 1))", ""),
    ("Alt$(Mu_pt[1], met)", ""),
    ("Jet_pt[Mu_jet]", "Mu_jet >= 0"),
    ("Mu_pt", "Mu_jet < 0 || Jet_pt[Mu_jet] > 3"),
    ("Sum$(Jet_pt[1])", ""),
    ("Length$(Jet_pt[1]) + Length$(met) + Max$(met) + Sum$(met)", ""),
    ("met", "nJet > 2 || nMu > 1 && met > 5"),
    ("!nJet + 2 * nJet % 3 + 2^-nJet + int(w)", ""),
    ("-met^2", ""),
    ("nJet / 2", ""),
    ("nJet << 2", "(nJet & 1) == 1"),
    *((f"TMath::{name}()", "") for name in TMATH_CONSTANTS if name != "Infinity"),
]
# The manual lists each of these.
DIFFERENT = [
    ("2^3^2", ""),
    ("1.5 % 2", ""),
    ("-7 % 3", ""),
    ("round(0.5)", ""),
    ("sign(0)", ""),
    ("1 / (nJet - 1)", ""),
    ("sqrt(w)", ""),
    ("log(nJet)", ""),
    ("asin(met)", ""),
    ("acosh(met)", ""),
    ("atanh(w)", ""),
    ("exp(met * 100)", ""),
    ("met", "nJet < 2 || Jet_pt[1] < 3"),
    ("nJet > 1 ? Jet_pt[1] : 0", ""),
    ("met", "2 < met < 6"),
    ("met", "nJet"),
    ("met", "w"),
    ("Jet_pt + Mu_pt", ""),
    ("Jet_pt[-1]", ""),
    ("Alt$(Jet_pt[Mu_jet], 0)", ""),
    ("Jet_pt[Jet_pt > 3]", ""),
    ("Jet_pt[nJet / 2]", ""),
    ("Jet_pt[Mu_jet]", ""),
    ("(time + 1) - time", ""),
    ("met", "nJet & 2 == 2"),
    ("1 << nJet + 1", ""),
    ("Entry$", ""),
    ("Jet_pt + Alt$(Mu_pt[0], 100)", ""),
    ("Jet_pt[0] * Alt$(Mu_pt, 100)", "Jet_pt > 3"),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    rng = np.random.default_rng(0)
    muons, jets = rng.integers(0, 4, (2, 60))
    jet_of_muon = rng.integers(-1, np.repeat(jets, muons)).astype(np.int32)
    muon = {
        "pt": rng.integers(1, 40, muons.sum()) / 4,
        "q": rng.choice(np.int32([-1, 1]), muons.sum()),
        "jet": jet_of_muon,
    }
    columns = {
        "met": rng.integers(0, 40, 60) / np.float32(4),
        "w": rng.integers(-6, 12, 60) / 4,
        "good": rng.random(60) < 0.6,
        "time": 1_700_000_000_000_000_000 + np.arange(60),
        "Mu": ak.unflatten(ak.zip(muon), muons),
        "Jet": ak.unflatten(ak.zip({"pt": rng.integers(1, 40, jets.sum()) / 4}), jets),
    }
    path = tmp_path_factory.mktemp("draw") / "events.root"
    with uproot.recreate(path) as file:
        file.mktree("Events", {n: ak.Array(c).type.content for n, c in columns.items()})
        file["Events"].extend(columns)
    return path


def in_root(path, cases):
    command = [sys.executable, "-c", DRAW, str(path)]
    output = subprocess.check_output(command, input=json.dumps(cases), text=True)
    return json.loads(output.splitlines()[-1])


def ours(path, expression, cut):
    try:
        with warnings.catch_warnings(action="ignore", category=db.DebinningWarning):
            sample = db.read(path, expression, cut=cut, range=(-1e306, 1e306))
    except db.DebinningError as error:
        return [] if "No events are left" in str(error) else None
    weights = np.ones(len(sample.values)) if sample.weights is None else sample.weights
    return np.column_stack([sample.values, weights]).tolist()


def disagreements(path, cases):
    def agree(a, b):
        if a is None or b is None or len(a) != len(b):
            return False
        return np.allclose(a, b, rtol=1e-9, atol=0)

    drawn = zip(cases, in_root(path, cases), strict=True)
    return [case for case, theirs in drawn if not agree(ours(path, *case), theirs)]


def number(rng, leaves, depth):
    if depth <= 0:
        return rng.choice(leaves)
    x, y = (number(rng, leaves, depth - rng.choice([1, 2])) for _ in "xy")
    lists = rng.choice([["Mu_pt", "Mu_q"], ["Jet_pt"]])
    each = f"{rng.choice(lists)} * {number(rng, [*lists, 'met'], 0)}"
    passes = f"{rng.choice(lists)} > {rng.randrange(6)}"
    # Among lists, Draw gives Alt$(x[i], y) to the first object only, and can use a stale y.
    place, fallback = rng.choice(["", "[0]", "[2]"]), rng.choice(["met", "2"])
    is_flat = not {"Mu_pt", "Jet_pt"} & set(leaves)
    alternatives = [f"Alt$({rng.choice(lists)}{place}, {fallback})"] * 2 * is_flat
    return rng.choice(
        [
            f"({x} {rng.choice('+-*')} {y})",
            f"({x} - {y} * 3 + 1)",
            f"({x} / (1 + abs({y})))",
            f"(-({x})^2)",
            f"{rng.choice(['sin', 'TMath::ATan', 'TMath::Floor', 'TMath::Abs'])}({x})",
            f"sqrt(abs({x}))",
            f"{rng.choice(['max', 'TMath::Min', 'TMath::Hypot'])}({x}, {y})",
            f"{rng.choice(['Sum$', 'Max$', 'Min$', 'Length$'])}({each})",
            f"{rng.choice(['MaxIf$', 'MinIf$'])}({each}, {passes})",
            f"Sum$({passes})",
            *alternatives,
        ]
    )


def condition(rng, leaves, depth):
    if depth == 0:
        sign = rng.choice(["<", ">", "<=", "!="])
        return f"({rng.choice(leaves)} {sign} {number(rng, leaves, 1)})"
    x, y = (condition(rng, leaves, rng.randrange(depth)) for _ in "xy")
    return rng.choice([f"({x} && {y})", f"({x} || {y})", f"(!{x})"])


def random_case(rng):
    leaves = ["met", "w", "nJet", "2.5", *rng.choice([[], ["Mu_pt", "Mu_q"] * 2, ["Jet_pt"] * 3])]
    expression = number(rng, [*leaves, "Jet_pt[0]", "Mu_pt[1]"], 3)
    cut = condition(rng, leaves, 2)
    return expression, rng.choice(["", cut, cut, f"{cut} * {number(rng, leaves, 1)}"])


def test_random_selections_give_what_draw_gives(path):
    rng = random.Random(0)
    assert disagreements(path, [random_case(rng) for _ in range(150)]) == []


def test_just_what_the_manual_lists_is_different(path):
    assert disagreements(path, SAME + DIFFERENT) == DIFFERENT
