"""The part of the schema that holds efficiencies and ratios."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from debinning.storage.format.encoding import Packed
from debinning.storage.format.event_records import TALLY, with_variations
from debinning.storage.format.kinds import (
    NUMBER,
    POSITIVE,
    RANGE,
    TEXT,
    ListOf,
    Numbers,
    OrNull,
    Record,
)


def _each_number(test: Callable[[Any], Any], *keys: str) -> Callable[[Any], bool]:
    """A rule on arrays. One that is packed is checked again once it is unpacked."""
    return lambda r: all(isinstance(r[key], Packed) or test(r[key]).all() for key in keys)


def _spans_its_range(part: Any) -> bool:
    x, (low, high) = part["share"]["x"], part["trials"]["range"]
    return isinstance(x, Packed) or bool(x[0] <= low and high <= x[-1])


def _has_fitting_parts(ratio: Any) -> bool:
    if len(ratio["parts"]) != 2:
        return len(ratio["parts"]) == 1
    above, below = ratio["parts"]
    are_efficiencies = above["factor"] is None and below["factor"] is None
    return are_efficiencies and above["trials"]["range"] == below["trials"]["range"]


def _kind_and_range(ratio: Any) -> list[Any]:
    return [(part["factor"] is None, part["trials"]["range"]) for part in ratio["parts"]]


def _has_like_sides(ratio: Any) -> bool:
    sides = (side for both in ratio.get("variations", {}).values() for side in both)
    return all(_kind_and_range(side) == _kind_and_range(ratio) for side in sides)


TRIALS = Record(
    "trials",
    {
        "x": Numbers(("points",), rising=True),
        "passed": Numbers((2, "points")),
        "failed": Numbers((2, "points")),
        "range": RANGE,
    },
    optional={"edges": Numbers(("borders",), rising=True)},
    rules={
        "it has a point": lambda r: r["x"].shape[0] >= 1,
        "no variance is negative": _each_number(lambda rows: rows[1] >= 0, "passed", "failed"),
    },
)
SHARE = Record(
    "share",
    {
        "x": Numbers(("curve",), rising=True),
        **dict.fromkeys(("values", "sigma", "doubt", "near"), Numbers(("curve",))),
    },
    rules={
        "it has two points or more": lambda r: r["x"].shape[0] >= 2,
        "its values are within 0 and 1": _each_number(lambda y: (y >= 0) & (y <= 1), "values"),
        "no error is negative": _each_number(lambda y: y >= 0, "sigma", "doubt"),
    },
)
PART = Record(
    "part",
    {
        "trials": TRIALS,
        "tallies": ListOf(TALLY),
        "share": SHARE,
        "smoothing": POSITIVE,
        "freedom": NUMBER,
        "factor": OrNull(POSITIVE),
    },
    rules={
        "it has two tallies": lambda r: len(r["tallies"]) == 2,
        "its curve spans its range": _spans_its_range,
    },
)
RATIO = with_variations(
    Record(
        "ratio",
        {"parts": ListOf(PART), "p_value": NUMBER, "notes": ListOf(TEXT)},
        rules={
            "it has one part, or two efficiencies with one range": _has_fitting_parts,
            "its p-value is within 0 and 1": lambda r: not (r["p_value"] < 0 or r["p_value"] > 1),
        },
    )
)
RATIO = replace(
    RATIO, rules={**RATIO.rules, "its variations have its kind and range": _has_like_sides}
)
