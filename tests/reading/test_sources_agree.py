"""Random expressions give the same from every source, and what a loop over the events gives.

A term is our text beside a Python function of one event, which is a dict of numbers, lists and
None. Its shape says what it has a value for: the event, each muon, each jet or each hit.
"""

import math
import operator
import random
from collections import Counter
from itertools import combinations
from typing import Any, NamedTuple

import awkward as ak
import pandas as pd
import pyarrow as pa
import pytest
import uproot
from pyarrow import parquet

import debinning as db
from debinning.reading.selection import FAILED_CUT, MISSING, NO_OBJECTS, OBJECT_FAILED_CUT

pytestmark = pytest.mark.filterwarnings("ignore:The cut or the weight has a value for each")
BRANCHES = {"event": ["met", "n"], "muon": ["pt", "q"], "jet": ["jet"], "hit": ["hits"]}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
COMPARISONS = {"<": operator.lt, ">=": operator.ge, "!=": operator.ne}


class Term(NamedTuple):
    text: str
    of: Any


def random_event(rng, gaps):
    """Quarters add exactly in any order, so no comparison hangs on rounding."""

    def maybe(value):
        return None if rng.random() < gaps else value

    def reals(count):
        return maybe([maybe(rng.randrange(-8, 40) / 4) for _ in range(count)])

    muons = rng.randrange(4)
    return {
        "met": maybe(rng.randrange(40) / 4),
        "n": maybe(rng.randrange(3)),
        "pt": reals(muons),
        "q": maybe([maybe(rng.choice([-1, 1])) for _ in range(muons)]),
        "match": maybe([maybe(rng.randrange(-1, 3)) for _ in range(muons)]),
        "jet": reals(rng.randrange(4)),
        "hits": maybe([reals(rng.randrange(3)) for _ in range(rng.randrange(3))]),
    }


def each(function, values, depths):
    """`function` of the numbers, which may be None, of lists that are nested to these depths."""
    lists = [value for value, depth in zip(values, depths, strict=True) if depth]
    if not lists:
        return function(*values)
    if None in lists:
        return None
    columns = [v if depth else [v] * len(lists[0]) for v, depth in zip(values, depths, strict=True)]
    below = [max(depth - 1, 0) for depth in depths]
    return [each(function, items, below) for items in zip(*columns, strict=True)]


def strictly(function, *values):
    """The same, but None as soon as anything is."""
    if None in values:
        return None
    lists = [value for value in values if isinstance(value, list)]
    if not lists:
        return function(*values)
    columns = [value if isinstance(value, list) else [value] * len(lists[0]) for value in values]
    return [strictly(function, *items) for items in zip(*columns, strict=True)]


def flat(value):
    if isinstance(value, list):
        return [number for item in value for number in flat(item)]
    return [] if value is None else [value]


def at(items, place):
    return items[place] if items and place is not None and 0 <= place < len(items) else None


def either(a, b):
    return True if a or b else None if None in (a, b) else False


def both(a, b):
    return False if False in (a, b) else None if None in (a, b) else True


def depth_of(shape):
    return {"event": 0, "hit": 2}.get(shape, 1)


def condition(rng, shape, depth):
    other = rng.choice([shape, "event"])
    if depth <= 0 or rng.random() < 0.5:
        a, b = number(rng, shape, depth - 1), number(rng, other, depth - 2)
        sign, compare = rng.choice(list(COMPARISONS.items()))
        return Term(f"({a.text} {sign} {b.text})", lambda e: strictly(compare, a.of(e), b.of(e)))
    a, b = condition(rng, shape, depth - 1), condition(rng, other, depth - 1)
    depths = depth_of(shape), depth_of(other)
    return rng.choice(
        [
            Term(f"({b.text} || {a.text})", lambda e: each(either, (a.of(e), b.of(e)), depths)),
            Term(f"({a.text} && {b.text})", lambda e: each(both, (a.of(e), b.of(e)), depths)),
            Term(f"(!{a.text})", lambda e: strictly(operator.not_, a.of(e))),
        ]
    )


def number(rng, shape, depth):
    if depth <= 0:
        name = rng.choice(BRANCHES[shape])
        return Term(name, lambda e: e[name])
    if rng.random() < 0.6 and shape in ("event", "muon"):
        return (of_lists if shape == "event" else looked_up)(rng, depth - 1)
    other = rng.choice([shape, "event"])
    a, b = number(rng, shape, depth - 1), number(rng, other, depth - 1)
    sign, combine = rng.choice(list(ARITHMETIC.items()))
    if rng.random() < 0.7:
        return Term(f"({b.text} {sign} {a.text})", lambda e: strictly(combine, b.of(e), a.of(e)))
    test, depths = condition(rng, shape, depth - 1), [depth_of(s) for s in (shape, shape, other)]

    def chosen(holds, x, y):
        return None if holds is None else x if holds else y

    return Term(
        f"({test.text} ? {a.text} : {b.text})",
        lambda e: each(chosen, (test.of(e), a.of(e), b.of(e)), depths),
    )


def looked_up(rng, depth):
    jet = number(rng, "jet", depth)

    def matched(event, fallback=None):
        def find(place):
            found = at(jet.of(event), place)
            return fallback if found is None else found

        return each(find, [event["match"]], [1])

    return rng.choice(
        [
            Term(f"{jet.text}[match]", matched),
            Term(f"Alt$({jet.text}[match], 7)", lambda e: matched(e, 7)),
        ]
    )


def of_lists(rng, depth):
    shape, place = rng.choice(["muon", "jet", "hit"]), rng.randrange(2)
    a, test = number(rng, shape, depth), condition(rng, shape, depth)

    def passing(event):
        return flat(strictly(lambda x, ok: x if ok else None, a.of(event), test.of(event)))

    def masses(event):
        muons = flat(strictly(lambda *muon: muon, event["pt"], event["q"]))
        px, energy = sum(pt for pt, _ in muons), sum(20 + q for _, q in muons)
        return math.sqrt(energy**2 - px**2) if muons else None

    def products(event):
        pairs = combinations(event["pt"] or [], 2)
        return sum(x * y for x, y in pairs if None not in (x, y))

    terms = [
        Term(f"Sum$({a.text})", lambda e: sum(flat(a.of(e)))),
        Term(f"Length$({a.text})", lambda e: len(flat(a.of(e)))),
        Term(f"Max$({a.text})", lambda e: max(flat(a.of(e)), default=0)),
        Term(f"MinIf$({a.text}, {test.text})", lambda e: min(passing(e), default=0)),
        Term(f"any({test.text})", lambda e: any(flat(test.of(e)))),
        Term(f"all({test.text})", lambda e: all(flat(test.of(e)))),
        Term("floor(mass_pxpypze(pt, 0, 0, 20 + q))", lambda e: strictly(math.floor, masses(e))),
        Term("Sum$(pairs(pt[0] * pt[1]))", products),
    ]
    if shape == "hit":
        inner = f"{a.text}[][{place}]"
        terms += [
            Term(f"Sum$({a.text}[{place}])", lambda e: sum(flat(at(a.of(e), place)))),
            Term(f"{a.text}[{place}][0]", lambda e: at(at(a.of(e), place), 0)),
            Term(f"Sum$({inner})", lambda e: sum(flat([at(x, place) for x in a.of(e) or []]))),
        ]
    else:
        terms += [
            Term(f"{a.text}[{place}]", lambda e: at(a.of(e), place)),
            Term(f"{a.text}[-1]", lambda e: (a.of(e) or [None])[-1]),
            Term(f"{a.text}[n]", lambda e: at(a.of(e), e["n"])),
            Term(f"Sum$({a.text}[{test.text}])", lambda e: sum(passing(e))),
        ]
    return rng.choice(terms)


def select(value, passes, weight, kept, dropped, failure=FAILED_CUT):
    parts = (value, passes, weight)
    lists = [part for part in parts if isinstance(part, list)]
    if passes is False:
        dropped[failure] += 1
    elif None in parts:
        dropped[MISSING] += 1
    elif not lists:
        kept.append((value, weight))
    elif not lists[0]:
        dropped[NO_OBJECTS] += 1
    else:
        columns = [part if isinstance(part, list) else [part] * len(lists[0]) for part in parts]
        for items in zip(*columns, strict=True):
            select(*items, kept, dropped, OBJECT_FAILED_CUT)


def sources_of(events, folder, has_gaps):
    columns = {name: [event[name] for event in events] for name in events[0]}
    parquet.write_table(pa.table(columns), folder / "events.parquet", row_group_size=25)
    sources = {
        "dict": columns,
        "Awkward": ak.Array(events),
        "data frame": pd.DataFrame(columns, dtype=object if has_gaps else None),
        "Parquet": folder / "events.parquet",
    }
    if has_gaps:
        return sources
    arrays = {name: ak.Array(column) for name, column in columns.items()}
    with uproot.recreate(folder / "events.root") as file:
        file.mkrntuple("RNTuple", arrays)
        del arrays["hits"]  # uproot writes no lists of lists to a TTree.
        file.mktree("TTree", {name: a.type.content for name, a in arrays.items()}).extend(arrays)
    return sources | {kind: f"{folder}/events.root:{kind}" for kind in ("TTree", "RNTuple")}


def compare_random_selections(seed, gaps, folder, selections):
    rng, compared = random.Random(seed), Counter()
    events = [random_event(rng, gaps) for _ in range(40)]
    sources = sources_of(events, folder, has_gaps=gaps > 0)
    for _ in range(selections):
        shape = rng.choice(["event", "event", "muon", "muon", "jet", "hit"])
        value = number(rng, rng.choice([shape, shape, "event"]), 2)
        cut = condition(rng, rng.choice([shape, "event"]), 2)
        weight = number(rng, rng.choice([shape, "event"]), 0)
        kept, dropped = [], Counter()
        for event in events:
            select(value.of(event), cut.of(event), weight.of(event), kept, dropped)
        if not any(w for _, w in kept):
            continue
        options = {"cut": cut.text, "weight": f"1 + abs({weight.text})", "range": (-1e9, 1e9)}
        for kind, source in sources.items():
            if kind == "TTree" and "hits" in value.text + cut.text + weight.text:
                continue
            sample, case = db.read(source, value.text, **options), (kind, value.text, options)
            assert sample.values.tolist() == [x for x, _ in kept], case
            assert sample.weights.tolist() == [1 + abs(w) for _, w in kept], case
            assert sample.dropped == dropped, case
            compared[kind] += 1
    return [compared[kind] for kind in sources]


@pytest.mark.parametrize("gaps", [0, 0.12])
def test_every_source_gives_what_a_loop_over_events_gives(gaps, tmp_path):
    assert min(compare_random_selections(0, gaps, tmp_path, selections=20)) >= 5
