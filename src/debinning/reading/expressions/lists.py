"""Between Awkward's nested lists and the flat NumPy arrays that all computing is done on.

Sources wrap the same events in many layouts. `plain` gives one for all of them, so nothing else
in the language can depend on where its columns came from.
"""

from collections.abc import Sequence
from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import NDArray

Value = Any  # An Awkward array with one item an event, or a NumPy scalar.
Numbers = Any  # A flat NumPy array, or a NumPy scalar.
Counts = NDArray[np.int64]
Flags = NDArray[np.bool_]


def plain(value: Value) -> Value:
    """The same, in packed lists of any length, and optional only where something is missing."""
    if not isinstance(value, ak.Array):
        return value
    layout = _plain(value.layout)
    return value if layout is value.layout else ak.Array(layout)


def _plain(layout: Any) -> Any:
    if layout.is_option:
        missing = layout.mask_as_bool(valid_when=False)
        present = _plain(layout.project())
        if not missing.any():
            return present
        places = np.where(missing, -1, np.cumsum(~missing) - 1)
        return ak.contents.IndexedOptionArray(ak.index.Index64(places), present)
    if layout.is_indexed:
        return _plain(layout.project())
    if layout.is_unknown:
        return ak.contents.NumpyArray(np.empty(0))
    if layout.is_numpy:
        return layout if layout.data.ndim == 1 else _plain(layout.to_RegularArray())
    if _is_simple_list(layout):
        return layout
    lists = layout.to_ListOffsetArray64(True)
    return ak.contents.ListOffsetArray(lists.offsets, _plain(lists.content[: lists.offsets[-1]]))


def _is_simple_list(layout: Any) -> bool:
    """Whether it is packed lists of numbers, as most collections are."""
    if not isinstance(layout, ak.contents.ListOffsetArray) or not layout.content.is_numpy:
        return False
    offsets, numbers = layout.offsets.data, layout.content.data
    is_packed = offsets[0] == 0 and numbers.shape == (offsets[-1],)
    return bool(is_packed and offsets.dtype == np.int64)


def share_lengths(first: Any, second: Any) -> bool:
    """Whether two layouts are packed lists of numbers, of the same lengths."""
    if not (_is_simple_list(first) and _is_simple_list(second)):
        return False
    return first.offsets is second.offsets or np.array_equal(
        first.offsets.data, second.offsets.data
    )


def is_list(value: Value) -> bool:
    """Whether each event has a list."""
    return bool(value.ndim > 1)


def for_each(value: Value, entries: int) -> Value:
    """A constant repeated for each event; anything else as it is."""
    return value if isinstance(value, ak.Array) else ak.Array(np.full(entries, value))


def numbers_in(value: Value) -> Numbers:
    """Every number that is not missing, at any depth."""
    return _innermost(_plain(value.layout)).data if isinstance(value, ak.Array) else value


def dtype_of(value: Value) -> np.dtype[Any]:
    """The type of the numbers inside."""
    inner = _innermost(value.layout) if isinstance(value, ak.Array) else value
    return np.dtype(getattr(inner, "dtype", np.float64))


def _innermost(layout: Any) -> Any:
    while not layout.is_leaf and not layout.is_numpy:
        layout = layout.content
    return layout


def absent(value: Value) -> Flags:
    """Whether each event's number, or its whole list, is missing."""
    if value.layout.is_option:
        return np.asarray(value.layout.mask_as_bool(valid_when=False))
    return np.zeros(len(value), bool)


def opened(value: Value) -> tuple[Counts, Value]:
    """The length of each event's list, and all their items. A missing list has none."""
    layout = _plain(value.layout)
    if not layout.is_option:
        return np.diff(layout.offsets.data), ak.Array(layout.content)
    counts = np.zeros(len(value), np.int64)
    counts[~absent(value)] = np.diff(layout.content.offsets.data)
    return counts, ak.Array(layout.content.content)


def regrouped(items: Value, counts: Counts, missing: Flags) -> Value:
    """The reverse of `opened`, given which lists are missing."""
    offsets = ak.index.Index64(np.concatenate([[0], np.cumsum(counts)]))
    lists = ak.Array(ak.contents.ListOffsetArray(offsets, items.layout))
    return picked(lists, np.where(missing, -1, np.arange(len(counts)))) if missing.any() else lists


def picked(items: Value, places: Counts) -> Value:
    """The items at those places; missing where the place is -1."""
    option = ak.contents.IndexedOptionArray.simplified(ak.index.Index64(places), items.layout)
    return plain(ak.Array(option))


def rows_of(values: Sequence[Value], rows: Counts) -> list[Value]:
    """Those events of each value. The branches of one collection share the work."""
    selected = []
    previous = offsets = places = None
    for layout in (_plain(value.layout) for value in values):
        if not _is_simple_list(layout):
            selected.append(plain(ak.Array(layout)[rows]))
            continue
        if not share_lengths(previous, layout):
            previous, (offsets, places) = layout, _places_in(layout.offsets.data, rows)
        numbers = ak.contents.NumpyArray(layout.content.data.take(places))
        selected.append(ak.Array(ak.contents.ListOffsetArray(offsets, numbers)))
    return selected


def _places_in(offsets: Counts, rows: Counts) -> tuple[Any, Counts]:
    """The offsets of those lists once they are packed, and where their items are now."""
    starts = offsets.take(rows)
    counts = offsets[1:].take(rows) - starts
    packed = np.concatenate([[0], np.cumsum(counts)])
    places = np.repeat(starts - packed[:-1], counts) + np.arange(packed[-1])
    return ak.index.Index64(packed), places


def starts_of(counts: Counts) -> Counts:
    """Where each list begins among the items."""
    return np.cumsum(counts) - counts


def totals(counts: Counts, numbers: Numbers, combine: np.ufunc = np.add) -> Numbers:
    """The numbers of each list combined; 0 for an empty list."""
    starts = starts_of(counts)
    if counts.all():
        return combine.reduceat(numbers, starts)
    filled = counts > 0
    result = np.zeros(len(counts), numbers.dtype)
    result[filled] = combine.reduceat(numbers, starts[filled])
    return result


def objects(value: Value) -> tuple[Counts, Numbers]:
    """How many numbers each event has at any depth, and those numbers. Missing ones are skipped."""
    if not is_list(value):
        return (~absent(value)).astype(np.int64), numbers_in(value)
    counts, items = opened(value)
    if items.layout.is_numpy:
        return counts, items.layout.data
    inner_counts, numbers = objects(items)
    return totals(counts, inner_counts), numbers
