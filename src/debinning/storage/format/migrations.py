"""Records of earlier formats, brought up to date one format at a time.

A step sees only records, never classes, so it stays right however the classes change.
"""

import math
from collections.abc import Callable
from typing import Any

from debinning.storage.format.limits import Damage
from debinning.storage.format.schema import FORMAT
from debinning.support.errors import DebinningError

Fields = dict[str, Any]


def migrated(number: int, kind: Any, record: Any) -> tuple[Any, Any]:
    """The kind and the record in the current format."""
    if number > FORMAT:
        raise DebinningError(
            f"it has format {number}, newer than the format {FORMAT} that this version reads. "
            "Upgrade debinning."
        )
    if number < min(_STEPS):
        raise Damage(f"there is no format {number}")
    for step in range(number, FORMAT):
        kind, record = _STEPS[step](kind, record)
    return kind, record


def _from_format_1(_: Any, record: Fields) -> tuple[str, Fields]:
    """In format 1 each object named its class under "$", and had that class's fields."""
    return record["$"].lower(), _object_1(record)


def _object_1(record: Fields) -> Fields:
    name = record["$"]
    if name not in _CHANGES_1:
        raise Damage(f"it holds the unknown class {str(name)[:40]!r}")
    fields = {key: _nested_1(key, value) for key, value in record.items() if key != "$"}
    return _CHANGES_1[name](fields)


def _nested_1(key: str, value: Any) -> Any:
    """Objects are found by their key, since a user's label may be "$" too."""
    if key in ("tally", "points", "known_errors", "fit", "background", "scan"):
        return value and _object_1(value)
    if key in ("fits", "stability"):
        return [_object_1(item) for item in value]
    if key in ("stack", "overlays", "trees"):
        return {label: _object_1(item) for label, item in value.items()}
    return value


def _summary_1(fields: Fields) -> Fields:
    fields["given_range"] = fields.pop("given")
    return fields


def _estimate_1(fields: Fields) -> Fields:
    del fields["range"], fields["estimator"]  # Its points and its settings say the same.
    fields["band"] = fields.pop("known_errors")
    return fields


def _fit_1(fields: Fields) -> Fields:
    fields["profile_positions"], fields["profile_costs"] = fields.pop("profile")
    # The earliest files lack this count, but their p-value holds it.
    toys, p_value = fields["settings"]["toys"], fields["p_value"]
    as_strong = max(round(p_value * (toys + 1)) - 1, 0) if p_value else 0
    fields["settings"] = {"toys_as_strong": as_strong, **fields["settings"]}
    # None of these was worked out then.
    unknown = {"systematic": math.nan, "covariance": None, "details": None}
    return {**fields, **unknown, "choices": {}, "at_limit": []}


def _analysis_1(fields: Fields) -> Fields:
    keys = ("fits", "stability", "background", "stack", "overlays", "scan", "config")
    extras = {key: fields.pop(key) for key in keys}
    return {"estimate": _estimate_1(fields), **extras}


_UNCHANGED_1 = ("Errors", "Listing", "Points", "Sample", "Scan", "Stability", "Tally", "Tree")
_CHANGES_1: dict[str, Callable[[Fields], Fields]] = {
    **dict.fromkeys(_UNCHANGED_1, dict),
    "Analysis": _analysis_1,
    "Estimate": _estimate_1,
    "Fit": _fit_1,
    "Summary": _summary_1,
}
# By the format that each starts from.
_STEPS: dict[int, Callable[[Any, Any], tuple[Any, Any]]] = {1: _from_format_1}
