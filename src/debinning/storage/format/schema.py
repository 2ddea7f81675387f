"""The current format. `docs/format.md` says what each key means; a test keeps the two in step.

The records of events are in `event_records`, and those of ratios in `ratio_records`. Once a format
is released, any change to a record raises `FORMAT` and adds a step to `migrations`.
"""

from typing import Any

from debinning.storage.format.event_records import POINTS, SAMPLE, SUMMARY, with_variations
from debinning.storage.format.kinds import (
    COUNT,
    FLAG,
    NUMBER,
    PAIR,
    POSITIVE,
    RANGE,
    TABLE,
    TEXT,
    ByName,
    ListOf,
    Numbers,
    OrNull,
    Record,
    either,
    one_of,
)
from debinning.storage.format.ratio_records import RATIO

FORMAT = 2


def _sides_of(record: Any) -> dict[str, int]:
    return {name: len(sides) for name, sides in record.get("variations", {}).items()}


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
ESTIMATE = with_variations(ESTIMATE, CURVE)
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
        "entries": ListOf(COUNT),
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
        "target": one_of("events", "binless", "binfull", "efficiency"),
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
    optional={
        **dict.fromkeys(("sample_noise", "inflation", "spacing"), NUMBER),
        "expression": OrNull(TEXT),
    },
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
OBSERVED = Record(
    "observed",
    {"edges": Numbers(("edges",)), "counts": Numbers(("bins",))},
    rules={"each bin has a count": lambda r: r["edges"].shape[0] == r["counts"].shape[0] + 1},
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
    optional={"signals": ByName(ESTIMATE), "search": SEARCH, "observed": OBSERVED},
)
ANALYSES = Record("analyses", {"variables": ByName(ANALYSIS), "config": TABLE})
RATIO_ANALYSIS = Record(
    "ratio_analysis",
    {
        "ratio": RATIO,
        "fits": ListOf(FIT),
        "overlays": ByName(RATIO),
        "scale_factor": OrNull(RATIO),
        "config": TABLE,
    },
)
RATIO_ANALYSES = Record("ratio_analyses", {"variables": ByName(RATIO_ANALYSIS), "config": TABLE})
TREE = Record("tree", {"kind": TEXT, "entries": COUNT, "branches": ByName(TEXT)})
LISTING = Record("listing", {"file": TEXT, "trees": ByName(TREE), "others": ByName(TEXT)})

# What a file or a pickle can hold at its top, by the name of its kind.
RESULTS = {
    record.name: record
    for record in (
        SAMPLE,
        SUMMARY,
        ESTIMATE,
        RATIO,
        SCAN,
        FIT,
        STABILITY,
        SEARCH,
        ANALYSIS,
        ANALYSES,
        RATIO_ANALYSIS,
        RATIO_ANALYSES,
        LISTING,
    )
}
