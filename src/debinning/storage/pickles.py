"""Pickles of results. They hold a record of the saved format, so they outlive the classes."""

from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from debinning.storage.format.reading import result_of
from debinning.storage.format.schema import FORMAT
from debinning.storage.format.writing import record_of
from debinning.support.errors import DebinningError

# pickle restores a fit before the job that holds it; the job's record then needs the fit's.
_OLD_RECORDS: WeakKeyDictionary[Any, dict[str, Any]] = WeakKeyDictionary()
_NESTED_RESULTS = ("Analysis", "Estimate", "Fit", "Scan", "Stability")


def reduced(result: Any) -> tuple[Any, ...]:
    """What `__reduce__` gives."""
    return restore, (FORMAT, *record_of(result))


def restore(number: int, kind: str | None, record: Any) -> Any:
    """Every pickle names this function, so its name and its module are part of the format."""
    try:
        return result_of(number, kind, record)
    except DebinningError as error:
        raise DebinningError(f"This pickle cannot be loaded: {error}") from None


def from_old_state(blank: Any, state: Mapping[str, Any]) -> Any:
    """The result in a pickle of format 1, which held the fields of that release's classes."""
    record = _old_record(type(blank).__name__, state)
    if record["$"] in _NESTED_RESULTS:
        _OLD_RECORDS[blank] = record
    return restore(1, None, record)


def _old_record(name: str, state: Mapping[str, Any]) -> dict[str, Any]:
    fields = {key.lstrip("_"): _old_value(item) for key, item in state.items() if key != "minuit"}
    return {"$": name, **fields}


def _old_value(value: Any) -> Any:
    name = type(value).__name__
    if name in _NESTED_RESULTS:
        return _OLD_RECORDS[value]
    # pickle has put the old fields of these straight into their `__dict__`.
    if name in ("Errors", "Points", "Tally", "Tree"):
        return _old_record(name, vars(value))
    if name == "FrozenDict":
        return {key: _old_value(item) for key, item in vars(value)["_items"].items()}
    if isinstance(value, list | tuple):
        return [_old_value(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
