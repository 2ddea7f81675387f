"""Events in memory. Values and weights are checked here, once."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from debinning.events.columns import Mask, extent_of, inside, selected
from debinning.events.counts import events_in
from debinning.events.siblings import siblings_of
from debinning.events.sketching import Indices
from debinning.events.tally import Counted, Tally, tally_of
from debinning.events.variations import Varied, Varying
from debinning.support.checks import Array, Range, checked_range, is_awkward
from debinning.support.errors import DebinningError
from debinning.support.immutable import Stored

NOT_FINITE = "NaN or infinite value"
BAD_WEIGHT = "NaN or infinite weight"
BAD_COUNT = "rows with a NaN or infinite count"
OUT_OF_RANGE = "outside the range"


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Stored, Counted, Varying):
    """Finite values inside a closed range, with their weights. `read` makes one.

    Attributes
    ----------
    values : array of float64
    weights : array of float64, or None
    counts : array of float64, or None
        How many events each value stands for, each with its weight. It may be 0.
    range : (low, high)
        The range asked for, or else the lowest and the highest value.
    range_given : bool
    variations : mapping of name to (up, down)
        Samples, for each variation that `read` was given.
    """

    values: Array
    weights: Array | None
    range: Range
    range_given: bool
    _tally: Tally
    counts: Array | None = None
    _varied: Varied["Sample"] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)


class Cleaned(NamedTuple):
    """The usable rows, their extent, and the tally of them and of the others."""

    values: Array
    weights: Array | None
    counts: Array | None
    extent: Range
    tally: Tally


def make_sample(
    values: Any,
    weights: Any = None,
    limits: Any = None,
    tally: Tally | None = None,
    counts: Array | None = None,
) -> Sample:
    """Check and clean events. `tally` tells what happened to them before they came here.

    Clean float64 arrays are not copied, so hand in arrays that nobody else will change.
    """
    limits = None if limits is None else checked_range(limits)
    x, w, owners = _numeric_columns(values, weights)
    tally = tally or Tally(entries_read=len(x))
    if owners is not None:
        tally = replace(tally, siblings=siblings_of(owners, x, w, limits))
    x, w, counts, extent, tally = clean(x, w, counts, limits, tally)
    tally.require_events()
    if limits is None and extent[0] < extent[1]:
        checked_range(extent)
    return Sample(x, w, limits or extent, limits is not None, tally.finished(), counts)


def sample_or_empty(
    values: Array, weights: Array | None, limits: Range | None, tally: Tally, counts: Array | None
) -> Sample:
    """The same of flat arrays, for the events that pass a cut: there may be none."""
    rows = clean(values, weights, counts, limits, tally)
    if rows.tally.kept:
        return make_sample(values, weights, limits, tally, counts)
    return Sample(np.empty(0), None, limits or (0, 0), limits is not None, rows.tally.finished())


def clean(
    values: Array, weights: Array | None, counts: Array | None, limits: Range | None, tally: Tally
) -> Cleaned:
    """Leave out the rows that cannot be used, and add their events to the tally's dropped."""
    low, high = limits or (-np.inf, np.inf)
    extent = extent_of(values)
    usable = np.isfinite(extent).all() and low <= extent[0] and extent[1] <= high
    dropped = {}
    if not (usable and all(np.isfinite(c).all() for c in (weights, counts) if c is not None)):
        tests = {} if np.isfinite(extent).all() else {NOT_FINITE: np.isfinite(values)}
        tests[OUT_OF_RANGE] = inside(values, low, high)
        for reason, column in ((BAD_WEIGHT, weights), (BAD_COUNT, counts)):
            if column is not None:
                tests[reason] = np.isfinite(column)
        keep = np.ones(len(values), dtype=bool)
        for reason, passed in tests.items():
            lost = keep & ~passed
            dropped[reason] = np.count_nonzero(lost) if counts is None else events_in(counts[lost])
            keep &= passed
        values = selected(values, keep)
        weights, counts = (None if c is None else selected(c, keep) for c in (weights, counts))
        extent = extent_of(values)
    kept = len(values) if counts is None else events_in(counts)
    own = Tally(0, kept, {reason: int(events) for reason, events in dropped.items()})
    return Cleaned(values, weights, counts, extent, replace(tally, kept=0) + own)


def is_usable(values: Array, limits: Range | None) -> Mask:
    """Whether `clean` keeps each value, if its weight and count are finite."""
    return np.isfinite(values) if limits is None else inside(values, *limits)


def rows_of(sample: Sample) -> Cleaned:
    """A sample's rows, which need no second cleaning."""
    extent = extent_of(sample.values) if sample.range_given else sample.range
    return Cleaned(sample.values, sample.weights, sample.counts, extent, tally_of(sample))


def _numeric_columns(values: Any, weights: Any) -> tuple[Array, Array | None, Indices | None]:
    """Flat float64 values and weights of one length, and if they were jagged, each one's event."""
    owners = None
    if is_awkward(values):
        values, weights, owners = _flattened(values, weights)
    x = _floats(values, "values")
    if weights is None:
        return x, None, owners
    w = _floats(weights, "weights")
    if len(w) != len(x):
        raise DebinningError(f"The weights have length {len(w):,}, the values {len(x):,}.")
    return x, w, owners


def _flattened(values: Any, weights: Any) -> tuple[Any, Any, Indices | None]:
    """Jagged arrays to flat ones: an event's weight goes to each of its objects."""
    import awkward as ak

    if values.fields:
        raise DebinningError(f"The values are records; pick one of the fields {values.fields}.")
    if weights is not None:
        try:
            values, weights = (ak.from_regular(a, axis=None) for a in (values, weights))
            values, weights = ak.broadcast_arrays(values, _without_gaps(weights))
        except ValueError:
            raise DebinningError("The weights do not match the values in length.") from None
        weights = ak.to_numpy(ak.ravel(weights))
    owners = None
    if values.ndim > 1:
        by_event = values
        while by_event.ndim > 2:
            by_event = ak.flatten(by_event, axis=2)
        sizes = ak.to_numpy(ak.fill_none(ak.num(by_event, axis=1), 0))
        owners = np.repeat(np.arange(len(sizes)), sizes)
        values = ak.flatten(by_event, axis=1)
    return ak.to_numpy(ak.ravel(values)), weights, owners


def _without_gaps(weights: Any) -> Any:
    """With NaN for None, which would take the event's values away with it, uncounted."""
    import awkward as ak

    if not is_awkward(weights):
        return weights
    for axis in range(weights.ndim - 1):
        weights = ak.fill_none(weights, [], axis=axis)
    return ak.fill_none(weights, np.nan, axis=-1)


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
