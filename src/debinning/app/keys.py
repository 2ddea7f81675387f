"""The keys of a config, and the check of their names and types."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from debinning.app.paths import anchored
from debinning.app.vary import anchored_variations
from debinning.support.errors import DebinningError, suggestion

Table = Mapping[str, Any]
_KINDS: dict[str, Any] = {
    "text": str,
    "a whole number": int,
    "a number": int | float,
    "true or false": bool,
    "a list": list | tuple,
    "a table": Mapping,
}
_EVENTS = {
    "source": "text|a list",
    "expression": "text",
    "cut": "text",
    "weight": "text",
    "counts": "text",
    "tree": "text",
    "range": "a list",
    "scale": "a number|a list",
    "skip_bad": "true or false",
    "vary": "a table",
    "toy": "text",
    "events": "a number",
    "seed": "a whole number",
}
_ESTIMATE = {
    "estimator": "text",
    "smoothing": "text|a number",
    "method": "text",
    "beta": "a number",
    "boundary": "text",
    "kernel": "text",
    "bins": "a number",
    "draws": "a number",
}
_FIT = {
    "model": "text|a list",
    "template": "text",
    "categories": "a list",
    "resolution": "a number|text|a table",
    "side": "text",
    "exclude": "a list",
    "range": "a list",
    "target": "text",
    "background": "text|a whole number",
    "shape": "text",
    "fixed": "a table",
    "limits": "a table",
    "start": "a table",
    "toys": "a number",
    "profile": "true or false",
    "stability": "true or false",
}
_SEARCH = {
    **{
        k: kind
        for k, kind in _FIT.items()
        if k not in ("categories", "target", "toys", "profile", "stability")
    },
    "positions": "a whole number|a list",
    "factor": "a number|text",
    "ylabel": "text",
}
_DATA = {**_EVENTS, "blind": "a list"}
_PASSING = {**_DATA, "passed": "text|a list"}
_DENOMINATOR = {
    **{key: kind for key, kind in _EVENTS.items() if key != "range"},
    "normalize": "true or false",
}
_PLOT = {
    **dict.fromkeys(("style", "label", "xlabel", "ylabel", "unit", "panel", "status"), "text"),
    **dict.fromkeys(("logx", "logy", "rug", "svg", "normalize"), "true or false"),
    **dict.fromkeys(("blind", "xlim", "ylim"), "a list"),
    **dict.fromkeys(("lumi", "energy"), "a number|a list"),
    "band": "a number|true or false",
    "histogram": "a whole number|a list|true or false",
    "colors": "a list|a table",
    "legend": "text|true or false",
    "signal_scale": "a number",
}
_EDGES = "a whole number|a list"
KEYS: dict[str, Any] = {
    "out": "text",
    "export": "a list",
    "edges": _EDGES,
    "seed": "a whole number",
    "data": _PASSING,
    "denominator": _DENOMINATOR,
    "background": _DATA,
    "estimate": _ESTIMATE,
    "simulation": {"weight": "text", "vary": "a table"},
    "stack": [{"label": "text", **_EVENTS}],
    "signal": [{"label": "text", "signal_scale": "a number", **_EVENTS}],
    "overlay": [{"label": "text", "data": _PASSING, **_ESTIMATE}],
    "scan": {"values": "a list", "truth": _EVENTS},
    "fit": [_FIT],
    "search": _SEARCH,
    "plot": _PLOT,
    "variable": [
        {
            "name": "text",
            "expression": "text",
            "range": "a list",
            "edges": _EDGES,
            "estimate": _ESTIMATE,
            "fit": [_FIT],
            "search": _SEARCH,
            "blind": "a list",
            "plot": _PLOT,
        }
    ],
}


def checked(value: Any, wanted: Any, name: str, folder: Path) -> Any:
    """A copy without the keys that are None, and with absolute paths."""
    if isinstance(wanted, list):
        tables = value if isinstance(value, list | tuple) else [value]
        return tuple(checked(table, wanted[0], name, folder) for table in tables)
    kinds = wanted.split("|") if isinstance(wanted, str) else ["a table"]
    if not any(_is_kind(value, kind) for kind in kinds):
        raise DebinningError(f"{name} must be {' or '.join(kinds)}, not {value!r}.")
    if name.endswith(".vary"):
        return anchored_variations(value, folder)
    if isinstance(wanted, str):
        return anchored(value, folder) if name.endswith(".source") or name == "out" else value
    for key in value.keys() - wanted.keys():
        hint = suggestion(key, wanted) or f" Known keys: {', '.join(wanted)}."
        raise DebinningError(f"unknown key {key!r}{f' in [{name}]' if name else ''}.{hint}")
    table = {
        key: checked(item, wanted[key], f"{name}.{key}".lstrip("."), folder)
        for key, item in value.items()
        if item is not None
    }
    if "toy" in wanted:
        _check_events(table, name)
    if passes_histograms(table):
        table["passed"] = anchored(table["passed"], folder)
    return table


def passes_histograms(table: Table) -> bool:
    """Whether its `passed` names histograms, and is no cut."""
    passed = table.get("passed", "")
    names_file = not isinstance(passed, str) or re.search(r"\.root(:[^:]+)?$|://", passed)
    return bool(names_file) and "expression" not in table


def _is_kind(value: Any, kind: str) -> bool:
    return isinstance(value, _KINDS[kind]) and isinstance(value, bool) == (kind == "true or false")


def _check_events(table: Table, name: str) -> None:
    if ("toy" in table) == ("source" in table):
        raise DebinningError(f"[{name}] needs either a source or a toy.")
    kind, unused = (
        ("toy", {"expression", "cut", "weight", "counts", "tree", "scale", "skip_bad", "vary"})
        if "toy" in table
        else ("source", {"events", "seed"})
    )
    for key in unused & table.keys():
        raise DebinningError(f"{name}.{key} does not go with {name}.{kind}.")
