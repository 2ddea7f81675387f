"""The job: what a config file or the flags ask for, with its keys and types checked."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from debinning.support.errors import DebinningError, suggestion
from debinning.support.text_files import encoding_of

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
KEYS: dict[str, Any] = {
    "out": "text",
    "export": "a list",
    "seed": "a whole number",
    "data": _EVENTS,
    "background": _EVENTS,
    "estimate": _ESTIMATE,
    "stack": [{"label": "text", **_EVENTS}],
    "overlay": [{"label": "text", "data": _EVENTS, **_ESTIMATE}],
    "scan": {"values": "a list", "truth": _EVENTS},
    "fit": [
        {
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
    ],
    "plot": {
        **dict.fromkeys(("style", "label", "xlabel", "ylabel", "unit", "panel", "status"), "text"),
        **dict.fromkeys(("logx", "logy", "rug", "svg"), "true or false"),
        "band": "a number|true or false",
        "histogram": "a whole number|a list|true or false",
        "blind": "a list",
        "lumi": "a number",
        "energy": "a number",
    },
}
_ONLY_FOR = {"binless": ("method", "beta"), "binfull": ("kernel", "bins", "draws")}
EXPORTS = {"csv": "curve.csv", "uhi": "histogram.json", "hepdata": "hepdata.tar.gz"}
Table = Mapping[str, Any]


@dataclass(frozen=True)
class Job:
    """The tables of a config. `docs/config.md` describes their keys."""

    data: Table = field(default_factory=dict)
    background: Table | None = None
    estimate: Table = field(default_factory=dict)
    scan: Table | None = None
    fit: tuple[Table, ...] = ()
    stack: tuple[Table, ...] = ()
    overlay: tuple[Table, ...] = ()
    export: Sequence[str] = ()
    plot: Table = field(default_factory=dict)
    seed: int = 0
    out: str | None = None

    @property
    def config(self) -> dict[str, Any]:
        """What repeats the job, wherever its results go."""
        tables = {key.name: getattr(self, key.name) for key in fields(self) if key.name != "out"}
        return {
            key: value
            for key, value in tables.items()
            if value is not None and (value or key != "data")
        }


def job_from(config: Table, folder: Path, needs_data: bool = True) -> Job:
    """The job in a config, whose relative paths start from `folder`."""
    tables = _checked(config, KEYS, "", folder)
    if "data" not in tables and needs_data:
        raise DebinningError("the [data] table is missing.")
    job = Job(**tables)
    if any("model" not in fit for fit in job.fit):
        raise DebinningError("each [[fit]] needs a model.")
    if job.background is None and any(fit.get("background") == "sample" for fit in job.fit):
        raise DebinningError('background = "sample" needs a [background] table.')
    if job.scan is not None and job.background is None:
        raise DebinningError("[scan] needs a [background] sample.")
    if job.scan is not None and "smoothing" in job.estimate:
        raise DebinningError("[scan] chooses the smoothing; remove it or estimate.smoothing.")
    labels = [table.get("label") for table in (*job.stack, *job.overlay)]
    if None in labels or len(set(labels)) < len(labels):
        raise DebinningError("each [[stack]] and [[overlay]] needs a label of its own.")
    for name in job.export:
        if not isinstance(name, str) or name not in EXPORTS:
            raise DebinningError(f"cannot export {name!r}; choose from {', '.join(EXPORTS)}.")
    for table in (job.estimate, *job.overlay):
        _check_estimate(table)
    return job


def _check_estimate(table: Table) -> None:
    estimator = table.get("estimator", "binless")
    for other, keys in _ONLY_FOR.items():
        for key in keys:
            if key in table and other != estimator and estimator in _ONLY_FOR:
                raise DebinningError(f"{key} is for {other}, not for {estimator}.")


def read_job(path: Path) -> Job:
    """The job in a TOML file."""
    try:
        raw = path.read_bytes()
        text = raw.decode(encoding_of(raw))
        config = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        return job_from(config, path.absolute().parent)
    except OSError as error:
        raise DebinningError(f"{path}: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise DebinningError(f"{path}: line {line} is not UTF-8; save the file as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DebinningError(f"{path}: not valid TOML: {error}.") from None
    except DebinningError as error:
        raise DebinningError(f"{path}: {error}") from None


def _checked(value: Any, wanted: Any, name: str, folder: Path) -> Any:
    """A copy without the keys that are None, and with absolute paths."""
    if isinstance(wanted, list):
        tables = value if isinstance(value, list | tuple) else [value]
        return tuple(_checked(table, wanted[0], name, folder) for table in tables)
    kinds = wanted.split("|") if isinstance(wanted, str) else ["a table"]
    if not any(_is_kind(value, kind) for kind in kinds):
        raise DebinningError(f"{name} must be {' or '.join(kinds)}, not {value!r}.")
    if isinstance(wanted, str):
        return _anchored(value, folder) if name.endswith(".source") or name == "out" else value
    for key in value.keys() - wanted.keys():
        hint = suggestion(key, wanted) or f" Known keys: {', '.join(wanted)}."
        raise DebinningError(f"unknown key {key!r}{f' in [{name}]' if name else ''}.{hint}")
    table = {
        key: _checked(item, wanted[key], f"{name}.{key}".lstrip("."), folder)
        for key, item in value.items()
        if item is not None
    }
    if "toy" in wanted:
        _check_events(table, name)
    return table


def _is_kind(value: Any, kind: str) -> bool:
    return isinstance(value, _KINDS[kind]) and isinstance(value, bool) == (kind == "true or false")


def _check_events(table: Table, name: str) -> None:
    if ("toy" in table) == ("source" in table):
        raise DebinningError(f"[{name}] needs either a source or a toy.")
    kind, unused = (
        ("toy", {"expression", "cut", "weight", "counts", "tree", "scale", "skip_bad"})
        if "toy" in table
        else ("source", {"events", "seed"})
    )
    for key in unused & table.keys():
        raise DebinningError(f"{name}.{key} does not go with {name}.{kind}.")


def _anchored(path: Any, folder: Path) -> Any:
    if isinstance(path, list | tuple):
        return [_anchored(item, folder) for item in path]
    if not isinstance(path, str) or re.match(r"~|-(:|$)|\w+cache::|.*://", path):
        return path
    return str(folder / path)
