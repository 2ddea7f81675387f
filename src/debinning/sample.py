"""Events in memory. Values and weights are checked here, once."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from debinning.checks import Array, Range, checked_range
from debinning.errors import DebinningError
from debinning.immutable import Immutable
from debinning.printing import Printable, Rows

NOT_FINITE = "NaN or infinite value"
BAD_WEIGHT = "NaN or infinite weight"
OUT_OF_RANGE = "outside the range"


@dataclass(frozen=True)
class Tally(Immutable):
    """Where events came from and what became of them. Tallies of chunks add with `+`.

    `origin` holds JSON values only: sources, expression, cut, weight, scales. `skipped` holds
    the error of each source that could not be read.
    """

    entries_read: int = 0
    kept: int = 0
    dropped: Mapping[str, int] = field(default_factory=dict)
    origin: Mapping[str, Any] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.entries_read + other.entries_read,
            self.kept + other.kept,
            Counter(self.dropped) + Counter(other.dropped),
            _joined(self.origin, other.origin),
            {**self.skipped, **other.skipped},
            tuple(dict.fromkeys(self.notes + other.notes)),
        )

    def __str__(self) -> str:
        text = f"{self.entries_read:,} entries read, {self.kept:,} values kept"
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.dropped.items())
        return f"{text}; dropped: {reasons}" if reasons else text

    def rows(self) -> Rows:
        """The same as a table."""
        return [
            *(("Skipped", error) for error in self.skipped.values()),
            ("Entries read", str(self.entries_read)),
            *(("Dropped", f"{count} {reason}") for reason, count in self.dropped.items()),
            ("Values kept", str(self.kept)),
            *(("Note", note) for note in self.notes),
        ]

    def require_events(self) -> None:
        """Refuse an empty selection, saying where the events went."""
        if not self.kept:
            cut = f" The cut was {self.origin['cut']!r}." if self.origin.get("cut") else ""
            sources = self.origin.get("sources", ())
            named = f" in {sources[0]}{' and the others' * (len(sources) > 1)}" if sources else ""
            raise DebinningError(f"No events are left{named}: {self}.{cut}")


def _joined(first: Mapping[str, Any], second: Mapping[str, Any]) -> Mapping[str, Any]:
    """The sources of both, and whatever else they have in common."""
    if not (first and second):
        return first or second
    both = {key: value for key, value in first.items() if second.get(key) == value}
    both["sources"] = (*first.get("sources", ()), *second.get("sources", ()))
    if "scales" in first or "scales" in second:
        scales = (o.get("scales", [1.0] * len(o.get("sources", ()))) for o in (first, second))
        both["scales"] = [scale for some in scales for scale in some]
    return both


class Counted(Printable):
    """A result that can tell where its events came from."""

    _tally: Tally

    @property
    def entries(self) -> int:
        """How many values were kept."""
        return self._tally.kept

    @property
    def entries_read(self) -> int:
        """Entries of the sources, before any selection."""
        return self._tally.entries_read

    @property
    def dropped(self) -> dict[str, int]:
        """How many entries or values were left out, by reason."""
        return dict(self._tally.dropped)

    @property
    def skipped(self) -> dict[str, str]:
        """The sources that could not be read, each with its error."""
        return dict(self._tally.skipped)

    @property
    def origin(self) -> Mapping[str, Any]:
        """The sources, expression, cut, weight and scales that gave the events."""
        return self._tally.origin

    def _rows(self) -> Rows:
        low, high = self.range  # type: ignore[attr-defined]
        return [*self._tally.rows(), ("Range", f"{low:g} to {high:g}" if low <= high else "none")]


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Immutable, Counted):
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
