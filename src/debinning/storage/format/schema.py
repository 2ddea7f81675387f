"""The current format. `docs/format.md` says what each key means; a test keeps the two in step.

Once a format is released, any change here raises `FORMAT` and adds a step to `migrations`.
"""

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
    either,
    one_of,
)

FORMAT = 2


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


def _with_variations(record: Record, side: Record | None = None) -> Record:
    """The record with an optional key for its variations, whose sides have none of their own."""
    sides = ByName(ListOf(Apart(side or record)))
    rule = {
        "a variation has one side or two": lambda r: all(
            len(found) in (1, 2) for found in r.get("variations", {}).values()
        )
    }
    optional = {**record.optional, "variations": sides}
    return replace(record, optional=optional, rules={**record.rules, **rule})


def _sides_of(record: Any) -> dict[str, int]:
    return {name: len(sides) for name, sides in record.get("variations", {}).items()}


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
SAMPLE, SUMMARY, POINTS = map(_with_variations, (SAMPLE, SUMMARY, POINTS))
SETTINGS = Record(
    "settings",
    {},
    optional={
        "method": one_of("likelihood", "paper"),
        "boundary": one_of("periodic", "free"),
        "beta": POSITIVE,
        "kernel": one_of("adaptive", "gaussian", "growing", "own"),
        "kernel_table": Numbers((16_384,)),
        "bins": OrNull(COUNT),
        "draws": OrNull(COUNT),
        "seed": COUNT,
    },
    rules={"it has a method or a kernel": lambda r: ("method" in r) != ("kernel" in r)},
)
REACH = Record(
    "reach",
    {
        "x": Numbers(("cells",)),
        "low_ratio": Numbers((3, "cells"), finite=False),
        "above": Numbers((3, "cells"), finite=False),
    },
)
BAND = Record(
    "band",
    {
        "sigma": Numbers(("curve",), finite=False),
        "one_event": Numbers(("curve",), finite=False),
        "extremes": Numbers(("resamples",), finite=False),
    },
    optional={"reach": REACH},
)
ESTIMATE = Record(
    "estimate",
    {
        "x": Numbers(("curve",), rising=True),
        "density": Numbers(("curve",)),
        "variances": OrNull(Numbers(("curve",), finite=False)),
        "smoothing": POSITIVE,
        "settings": SETTINGS,
        "diagnostics": ByName(NUMBER),
        "notes": ListOf(TEXT),
        "points": POINTS,
        "band": OrNull(BAND),
    },
    optional={"edges": Numbers(("bin edges",), rising=True)},
    rules={
        "its curve has two points or more": lambda r: r["x"].shape[0] >= 2,
        "its variations are those of its points": lambda r: _sides_of(r) == _sides_of(r["points"]),
        "its edges are those of its bins": lambda r: (
            "edges" not in r or r["edges"].shape[0] == r["x"].shape[0] + 1
        ),
    },
)
CURVE = Record(
    "curve",
    {"x": Numbers(("curve",), rising=True), "density": Numbers(("curve",))},
    rules={"it has two points or more": lambda r: r["x"].shape[0] >= 2},
)
ESTIMATE = _with_variations(ESTIMATE, CURVE)
SCAN = Record(
    "scan",
    {
        "best": POSITIVE,
        "values": Numbers(("tried",), rising=True),
        "scores": Numbers(("tried",), finite=False),
        "at_limit": FLAG,
        "estimator": one_of("binless", "binfull"),
        "settings": SETTINGS,
        "total": POSITIVE,
        "effective": POSITIVE,
    },
)
ARGUMENTS = Record(
    "arguments",
    {
        "background": TEXT,
        "shape": TEXT,
        **dict.fromkeys(("fixed", "limits", "start"), TABLE),
        **dict.fromkeys(("toys", "toys_as_strong", "seed"), COUNT),
    },
    optional={
        "resolution": OrNull(either(NUMBER, TEXT, TABLE)),
        "side": OrNull(one_of("upper", "lower")),
        "exclude": ListOf(RANGE),
        "unit": OrNull(TEXT),
        "categories": ListOf(TEXT),
    },
)
CHOICE = Record("choice", {"taken": TEXT, "total_if_known": NUMBER})
PREDICTION = Record("prediction", {"window": RANGE, "events": NUMBER, "error": NUMBER})
SIGNIFICANCE = Record(
    "significance",
    dict.fromkeys(("local", "anywhere", "support"), NUMBER),
    optional={"sample_noise": NUMBER},
)
DETAILS = Record(
    "details",
    {
        "dimensions": ByName(TEXT),
        "fixed": ListOf(TEXT),
        "forms": ByName(TEXT),
        "background_total": OrNull(PAIR),
        "inflation": POSITIVE,
    },
    optional={
        "point_masses": ListOf(PAIR),
        "blinded": ListOf(RANGE),
        "predictions": ListOf(PREDICTION),
        "significance": SIGNIFICANCE,
    },
)
FIT = Record(
    "fit",
    {
        "model": TEXT,
        "target": one_of("events", "binless", "binfull"),
        "value": NUMBER,
        "interval": PAIR,
        "systematic": NUMBER,
        "choices": ByName(CHOICE),
        "problems": ListOf(TEXT),
        "parameters": ByName(NUMBER),
        "errors": ByName(NUMBER),
        "at_limit": ListOf(TEXT),
        "covariance": OrNull(Numbers(("parameters", "parameters"), finite=False)),
        "range": RANGE,
        "x": Numbers(("curve",)),
        "density": Numbers(("curve",), finite=False),
        "components": ByName(Numbers(("curve",), finite=False)),
        "profile_positions": Numbers(("profile",), finite=False),
        "profile_costs": Numbers(("profile",), finite=False),
        "goodness": NUMBER,
        "p_value": OrNull(NUMBER),
        "settings": ARGUMENTS,
        "details": OrNull(DETAILS),
    },
    optional={"shifts": ByName(PAIR)},
    rules={
        "each parameter has an error": lambda r: r["parameters"].keys() == r["errors"].keys(),
        "each has a row of the covariance": lambda r: (
            r["covariance"] is None or r["covariance"].shape[0] == len(r["errors"])
        ),
    },
)
STABILITY = Record(
    "stability",
    {
        "fit": FIT,
        "binnings": Numbers(("binnings", 3), finite=False),
        "smoothings": Numbers(("smoothings", 2), finite=False),
        "ranges": Numbers(("ranges", 3), finite=False),
    },
)
TERMS = Record(
    "terms",
    {
        "shape": TEXT,
        "resolution": OrNull(either(NUMBER, TEXT)),
        "side": OrNull(one_of("upper", "lower")),
        "exclude": ListOf(RANGE),
        "unit": OrNull(TEXT),
        **dict.fromkeys(("fixed", "limits", "start"), TABLE),
        "assumed": ByName(NUMBER),
        "backgrounds": ListOf(TEXT),
        "profiled": ListOf(TEXT),
        "blinded": OrNull(RANGE),
        "has_factor": FLAG,
        "least_support": NUMBER,
    },
    optional=dict.fromkeys(("sample_noise", "inflation", "spacing"), NUMBER),
)
SEARCH = Record(
    "search",
    {
        "model": TEXT,
        "range": RANGE,
        "positions": Numbers(("positions",), rising=True),
        "sigmas": Numbers(("positions",), finite=False),
        "observed": Numbers(("positions",), finite=False),
        "expected": Numbers((5, "positions"), finite=False),
        "significance": NUMBER,
        "problems": ListOf(TEXT),
        "settings": TERMS,
    },
    rules={"it has a position": lambda r: r["positions"].shape[0] >= 1},
)
ANALYSIS = Record(
    "analysis",
    {
        "estimate": ESTIMATE,
        "fits": ListOf(FIT),
        "stability": ListOf(STABILITY),
        "background": OrNull(ESTIMATE),
        "stack": ByName(ESTIMATE),
        "overlays": ByName(ESTIMATE),
        "scan": OrNull(SCAN),
        "config": TABLE,
    },
    optional={"signals": ByName(ESTIMATE), "search": SEARCH},
)
ANALYSES = Record("analyses", {"variables": ByName(ANALYSIS), "config": TABLE})
TREE = Record("tree", {"kind": TEXT, "entries": COUNT, "branches": ByName(TEXT)})
LISTING = Record("listing", {"file": TEXT, "trees": ByName(TREE), "others": ByName(TEXT)})

# What a file or a pickle can hold at its top, by the name of its kind.
RESULTS = {
    record.name: record
    for record in (
        SAMPLE,
        SUMMARY,
        ESTIMATE,
        SCAN,
        FIT,
        STABILITY,
        SEARCH,
        ANALYSIS,
        ANALYSES,
        LISTING,
    )
}
