"""Results to JSON values and back. Only the listed classes can come out: nothing is pickled.

The fields of these classes are the saved format. To rename, add or remove one, raise `FORMAT`
and migrate older documents in `decode_document`.
"""

import base64
import dataclasses
import math
import zlib
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import numpy as np

from debinning.estimators.bands import Errors
from debinning.estimators.estimate import Estimate
from debinning.estimators.tuning.background import Scan
from debinning.events.points import Points
from debinning.events.sample import Sample
from debinning.events.summary import Summary
from debinning.events.tally import Counted, Tally
from debinning.fitting.result import Fit
from debinning.fitting.variations import Stability
from debinning.storage.analysis import Analysis
from debinning.support.errors import DebinningError

FORMAT = 1
_RESULTS = (Estimate, Fit, Sample, Scan, Stability, Summary)
_CLASSES: dict[str, Any] = {c.__name__: c for c in (*_RESULTS, Analysis, Errors, Points, Tally)}
_SHOWN = {
    Estimate: "entries entries_read dropped skipped origin "
    "range estimator smoothing diagnostics notes",
    Fit: "model target value interval valid problems range parameters errors goodness p_value",
    Counted: "entries entries_read dropped skipped origin range",
    Scan: "best at_limit",
    Stability: "systematic spreads",
}
_LIBRARIES = ("debinning", "numpy", "scipy", "uproot", "awkward", "hist", "iminuit")


def encode_document(result: Any) -> dict[str, Any]:
    """A summary for people and other programs, followed by the whole result."""
    if not isinstance(result, _RESULTS):
        names = ", ".join(kind.__name__ for kind in _RESULTS)
        raise DebinningError(
            f"Only a result can be saved ({names}), not a {type(result).__name__}."
        )
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    document = {"format": FORMAT, **_summary(result), "versions": versions, "result": result}
    return dict(_encode(document))


def decode_document(document: Any) -> Any:
    """The result in a document."""
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise DebinningError("it is not a debinning result: it has no format number.")
    if document["format"] > FORMAT:
        raise DebinningError(
            f"it has format {document['format']}, newer than the format {FORMAT} that this "
            "version reads. Upgrade debinning."
        )
    return _decode(document["result"])


def _summary(result: Any) -> dict[str, Any]:
    shown = next((names for kind, names in _SHOWN.items() if isinstance(result, kind)), "")
    summary = {name: getattr(result, name) for name in shown.split()}
    if isinstance(result, Analysis):
        summary["fits"] = [_summary(fit) for fit in result.fits]
        summary["stability"] = [_summary(report) for report in result.stability]
        summary["config"] = result.config
    return summary


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        packed = zlib.compress(value.astype("<f8").tobytes(), 1)
        return {"$": "array", "shape": list(value.shape), "data": base64.b64encode(packed).decode()}
    if isinstance(value, Estimate):
        # The band is saved, so that it stays the same under later versions.
        value._errors()
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.name != "minuit"]
        fields = {name.lstrip("_"): _encode(getattr(value, name)) for name in names}
        return {"$": type(value).__name__, **fields}
    if isinstance(value, Mapping):
        if "$" in value:  # A user's label.
            return {"$": "mapping", "items": _encode(list(value.items()))}
        return {key: _encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"$": "float", "value": str(value)}
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "$" not in value:
        return {key: _decode(item) for key, item in value.items()}
    if value["$"] == "array":
        raw = zlib.decompress(base64.b64decode(value["data"]))
        return np.frombuffer(raw, "<f8").reshape(value["shape"])
    if value["$"] == "mapping":
        return dict(_decode(value["items"]))
    if value["$"] == "float":
        return float(value["value"])
    kind = _CLASSES[value["$"]]
    names = [field.name for field in dataclasses.fields(kind) if field.name != "minuit"]
    return kind(**{name: _decode(value[name.lstrip("_")]) for name in names})
