"""Whatever the text, the language gives numbers or a DebinningError."""

import random

import awkward as ak
import numpy as np
import pytest

from debinning import DebinningError
from debinning.reading.expressions.expression import Expression
from debinning.reading.expressions.functions import FUNCTIONS
from debinning.reading.expressions.operators import BINARY
from debinning.reading.selection import Selection

COLUMNS = {
    "a": ak.Array([1.0, np.nan, -np.inf, 4]),
    "n": ak.Array(np.array([0, 1, 2, 255], np.uint8)),
    "low": ak.Array(np.array([-(2**63), -1, 0, 2**63 - 1])),
    "event": ak.Array(np.array([2**64 - 1, 2**63, 5, 0], np.uint64)),
    "ok": ak.Array([True, None, False, True]),
    "pt": ak.values_astype([[50, 20], [], [35], [10, 40, 60]], np.float32),
    "gappy": ak.Array([[1, None], None, [-1], [2, 0, None]]),
    "good": ak.Array([[True, None], [], None, [False, True, True]]),
    "other": ak.Array([[1], [2], [3], [4]]),
    "empty": ak.Array([[], [], [], []]),
    "nothing": ak.Array([None] * 4),
    "deep": ak.Array([[[1, None], None], [], None, [[4], [], [5, 6]]]),
}
CONSTANTS = ["0", "1", "-1", "99", "0.5", "1e400", "true", "pi", "0xffffffffffffffff"]
LEAVES = [*COLUMNS, *COLUMNS, "a", "pt", "pt", "pt[1]", *CONSTANTS]
NAMES = [name for name in FUNCTIONS if name[0].isalpha()]
ON_LISTS = [name for name in NAMES if FUNCTIONS[name].takes_lists] + ["pairs", "alt$", "where"] * 4
SCRAPS = [*"()[]`,.:?$\\\0é²٣ !~'=e_x09", "::", "0x", "1e", "not ", "[]", "[:,", *BINARY, *LEAVES]


def grammatical(rng, depth):
    if depth == 0:
        return rng.choice(LEAVES)
    name = rng.choice(rng.choice([NAMES, ON_LISTS]))
    count = rng.choice(list(FUNCTIONS[name].argument_counts)[:3])
    x, y, *arguments = (grammatical(rng, rng.randrange(depth)) for _ in range(count + 2))
    call, operation = f"{name}({', '.join(arguments)})", f"({x} {rng.choice(list(BINARY))} {y})"
    others = [f"{x}[{y}]", f"{rng.choice('-+!~')}{x}", f"{x}[][{y}]", f"({x} > 1) * {y}"]
    return rng.choice([call, call, call, operation, operation, *others])


def garbled(rng, text):
    for _ in range(rng.randrange(1, 4)):
        place = rng.randrange(len(text) + 1)
        text = text[:place] + rng.choice(SCRAPS) + text[place + rng.randrange(3) :]
    return text


def survivors(seed, selections):
    """How many random selections give values. Any other error than ours fails the test."""
    rng, worked = random.Random(seed), 0
    for _ in range(selections):
        texts = dict.fromkeys(["cut", "weight", "counts"]) | {"expression": "pt"}
        for role in rng.sample(["expression", *texts], 2):
            text = grammatical(rng, rng.randrange(4))
            texts[role] = garbled(rng, text) if rng.random() < 0.1 else text
        entries = rng.choice([4, 4, 4, 1, 0])
        try:
            selection = Selection(**texts)
            if set(selection.columns(COLUMNS)) <= set(COLUMNS):
                chunk = selection.apply({n: c[:entries] for n, c in COLUMNS.items()}, entries)
                # Each entry gives a value or is accounted for, unless its count is 0.
                accounted = len(chunk.values) + sum(chunk.tally.dropped.values())
                assert accounted >= entries or texts["counts"]
                worked += 1
        except DebinningError:
            pass
        except Exception as error:
            raise AssertionError(f"{texts} on {entries} entries") from error
    return worked


@pytest.mark.parametrize("seed", range(2))
def test_the_evaluator_raises_only_our_error(seed):
    assert survivors(seed, 300) > 75


def test_the_parser_raises_only_our_error():
    rng, parsed = random.Random(0), 0
    for _ in range(2000):
        soup = "".join(rng.choices(SCRAPS, k=rng.randrange(1, 8)))
        try:
            Expression(rng.choice([soup, garbled(rng, grammatical(rng, 2))]), "cut").columns(
                COLUMNS
            )
            parsed += 1
        except DebinningError:
            pass
    assert 100 < parsed < 1900


@pytest.mark.parametrize(
    "wrapper",
    [
        *("({})", "-{}", "abs({})", "{}[0]", "1 ? {} : 0"),
        "Sum$(pt + Alt$(pt, 0) + {})",
        "Sum$(Alt$(pt, 0) + pairs(Sum$({})))",
    ],
)
def test_any_nesting_is_computed_or_refused(wrapper):
    text = "pt"
    for depth in range(70):
        text = wrapper.format(text)
        if depth in (14, 30, 60):
            try:
                assert len(Expression(text, "cut").evaluate(COLUMNS, 4)) == 4
            except DebinningError:
                continue
    with pytest.raises(DebinningError, match="nested too deeply"):
        Expression(text, "cut")
