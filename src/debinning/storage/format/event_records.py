"""The part of the schema that holds events."""

from dataclasses import replace
from typing import Any

from debinning.storage.format.encoding import Packed
from debinning.storage.format.kinds import (
    COUNT,
    FLAG,
    NUMBER,
    PAIR,
    POSITIVE,
    RANGE,
    TABLE,
    TEXT,
    Apart,
    ByName,
    ListOf,
    Numbers,
    OrNull,
    Record,
)


def _is_whole_draw(record: Any) -> bool:
    sizes = record["sizes"]
    if isinstance(sizes, Packed):  # It is checked again once it is unpacked.
        return True
    are_sizes = ((sizes >= 1) & (sizes % 1 == 0)).all()
    return bool(are_sizes and sizes.sum() == len(record["values"]) and record["weights"].all())


def _has_what_it_kept(sample: Any) -> bool:
    counts, kept = sample.get("counts"), sample["tally"]["kept"]
    if counts is None:
        return bool(sample["values"].shape[0] == kept)
    if isinstance(counts, Packed):
        return True
    return bool(((counts >= 0) & (counts % 1 == 0)).all() and int(counts.sum()) == kept)


def with_variations(record: Record, side: Record | None = None) -> Record:
    """The record with an optional key for its variations, whose sides have none of their own."""
    sides = ByName(ListOf(Apart(side or record)))
    rule = {
        "a variation has one side or two": lambda r: all(
            len(found) in (1, 2) for found in r.get("variations", {}).values()
        )
    }
    optional = {**record.optional, "variations": sides}
    return replace(record, optional=optional, rules={**record.rules, **rule})


SIBLINGS = Record(
    "siblings",
    {
        "sizes": Numbers(("drawn",)),
        "values": Numbers(("objects",)),
        "weights": Numbers(("objects",)),
    },
    rules={"its sizes are those of its events, and no weight is 0": _is_whole_draw},
)
TALLY = Record(
    "tally",
    {
        "entries_read": COUNT,
        "kept": COUNT,
        "dropped": ByName(COUNT),
        "origin": TABLE,
        "skipped": ByName(TEXT),
        "notes": ListOf(TEXT),
    },
    optional={"siblings": SIBLINGS},
    rules={"a blinded window is a range": lambda r: RANGE.test(r["origin"].get("blind", [0, 1]))},
)
SAMPLE = Record(
    "sample",
    {
        "values": Numbers(("events",)),
        "weights": OrNull(Numbers(("events",))),
        "range": RANGE,
        "range_given": FLAG,
        "tally": TALLY,
    },
    optional={"counts": Numbers(("events",))},
    rules={"it has the values that it kept": _has_what_it_kept},
)
SUMMARY = Record(
    "summary",
    {
        "given_range": OrNull(RANGE),
        "extent": PAIR,
        "sums": Numbers(("rows", "cells"), finite=False),
        "tally": TALLY,
    },
    optional={"listed": PAIR},
    rules={
        "sums has one row or three": lambda r: r["sums"].shape[0] in (1, 3),
        "its cells are a power of two, up to 2¹⁸": lambda r: (
            r["sums"].shape[1] in [2**power for power in range(13, 19)]
        ),
    },
)
POINTS = Record(
    "points",
    {
        "x": Numbers(("points",), rising=True),
        "counts": Numbers(("points",)),
        "weights": Numbers(("points",)),
        "variances": Numbers(("points",)),
        "range": RANGE,
        "step": NUMBER,
        "cell": NUMBER,
        "repeats": POSITIVE,
        "tally": TALLY,
    },
    optional={"edges": Numbers(("borders",), rising=True), "masses": Numbers((4, "masses"))},
    rules={"it has two points or more": lambda r: r["x"].shape[0] >= 2},
)
SAMPLE, SUMMARY, POINTS = map(with_variations, (SAMPLE, SUMMARY, POINTS))
