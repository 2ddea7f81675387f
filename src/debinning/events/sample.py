"""Events in memory. Values and weights are checked here, once."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from debinning.events.tally import Counted, Tally
from debinning.support.checks import Array, Range, checked_range
from debinning.support.errors import DebinningError
from debinning.support.immutable import Stored

NOT_FINITE = "NaN or infinite value"
BAD_WEIGHT = "NaN or infinite weight"
OUT_OF_RANGE = "outside the range"


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Stored, Counted):
    """Finite values inside a closed range, with their weights. `read` makes one.

    Attributes
    ----------
    values : array of float64
    weights : array of float64, or None
    range : (low, high)
        The range asked for, or else the lowest and the highest value.
    range_given : bool
    """

    values: Array
    weights: Array | None
    range: Range
    range_given: bool
    _tally: Tally

    def __len__(self) -> int:
        return len(self.values)


def make_sample(
    values: Any, weights: Any = None, limits: Any = None, tally: Tally | None = None
) -> Sample:
    """Check and clean events. `tally` tells what happened to them before they came here.

    Clean float64 arrays are not copied, so hand in arrays that nobody else will change.
    """
    limits = None if limits is None else checked_range(limits)
    x, w = numeric_columns(values, weights)
    tally = tally or Tally(entries_read=len(x))
    x, w, dropped, extent = clean(x, w, limits)
    tally = replace(tally, kept=0) + Tally(0, len(x), dropped)
    tally.require_events()
    if limits is None and extent[0] < extent[1]:
        checked_range(extent)
    return Sample(x, w, limits or extent, limits is not None, tally)


def clean(
    values: Array, weights: Array | None, limits: Range | None
) -> tuple[Array, Array | None, dict[str, int], Range]:
    """The usable values and weights, the counts of the others, and the extent of those kept."""
    low, high = limits or (-np.inf, np.inf)
    extent = _extent(values)
    usable = np.isfinite(extent).all() and low <= extent[0] and extent[1] <= high
    if usable and (weights is None or np.isfinite(weights).all()):
        return values, weights, {}, extent
    tests = {NOT_FINITE: np.isfinite(values), OUT_OF_RANGE: (values >= low) & (values <= high)}
    if weights is not None:
        tests[BAD_WEIGHT] = np.isfinite(weights)
    keep = np.ones(len(values), dtype=bool)
    dropped, left = {}, len(values)
    for reason, passed in tests.items():
        keep &= passed
        if lost := left - int(np.count_nonzero(keep)):
            dropped[reason] = lost
            left -= lost
    values = values[keep]
    return values, None if weights is None else weights[keep], dropped, _extent(values)


def _extent(values: Array) -> Range:
    return float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))


def numeric_columns(values: Any, weights: Any) -> tuple[Array, Array | None]:
    """Flat float64 values and weights of one length, from whatever holds them."""
    if type(values).__module__.startswith("awkward"):
        values, weights = _flattened(values, weights)
    x = _floats(values, "values")
    if weights is None:
        return x, None
    w = _floats(weights, "weights")
    if len(w) != len(x):
        raise DebinningError(f"The weights have length {len(w):,}, the values {len(x):,}.")
    return x, w


def _flattened(values: Any, weights: Any) -> tuple[Any, Any]:
    """Jagged arrays to flat ones: an event's weight goes to each of its objects."""
    import awkward as ak

    if values.fields:
        raise DebinningError(f"The values are records; pick one of the fields {values.fields}.")
    if weights is not None:
        try:
            values, weights = ak.broadcast_arrays(
                *(ak.from_regular(a, axis=None) for a in (values, weights))
            )
        except ValueError:
            raise DebinningError("The weights do not match the values in length.") from None
        weights = ak.to_numpy(ak.ravel(weights))
    return ak.to_numpy(ak.ravel(values)), weights


def _floats(column: Any, name: str) -> Array:
    try:
        array = np.asanyarray(column)
        is_text = array.dtype == object and any(isinstance(item, str) for item in array.flat)
        if is_text or array.dtype.kind not in "biufO":
            raise TypeError
        floats = np.ma.filled(array.astype(np.float64, copy=False), np.nan)
    except (TypeError, ValueError):
        hint = " To read a file, use read()." if isinstance(column, str) else ""
        if isinstance(column, tuple):
            hint += " Give a histogram as a hist.Hist, not as NumPy's pair of arrays."
        raise DebinningError(f"The {name} must be a flat sequence of real numbers.{hint}") from None
    if floats.ndim == 2 and floats.shape[1] == 1:
        floats = floats[:, 0]
    if floats.ndim != 1:
        raise DebinningError(f"The {name} must be one-dimensional, not of shape {floats.shape}.")
    return np.asarray(floats)
