"""Between Awkward's nested lists and the flat NumPy arrays that all computing is done on.

Sources wrap the same events in many layouts. `plain` gives one for all of them, so nothing else
in the language can depend on where its columns came from.
"""

from collections.abc import Callable
from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import NDArray

from debinning.support.errors import DebinningError

Value = Any  # An Awkward array with one item an event, or a NumPy scalar.
Numbers = Any  # A flat NumPy array, or a NumPy scalar.
Counts = NDArray[np.int64]
Flags = NDArray[np.bool_]

MIXED_LENGTHS = (
    "it mixes collections of different lengths. Pick one object of a collection with an index, "
    "as in Jet_pt[0], or reduce it with Sum$, Max$, Min$ or Length$."
)


def plain(value: Value) -> Value:
    """The same, in packed lists of any length, and optional only where something is missing."""
    return ak.Array(_plain(value.layout)) if isinstance(value, ak.Array) else value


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
    lists = layout.to_ListOffsetArray64(True)
    return ak.contents.ListOffsetArray(lists.offsets, _plain(lists.content[: lists.offsets[-1]]))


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


def elementwise(function: Callable[..., Numbers], *values: Value) -> Value:
    """`function` of flat numbers, in the shape of the deepest value.

    What has one number an event is repeated for its objects. The result is missing where any
    value is, and where `function` returns a masked array's masked number.
    """
    arrays = [plain(value) for value in values if isinstance(value, ak.Array)]
    if not arrays:
        return np.asarray(function(*values))[()]

    def on_numbers(layouts: Any, **_: Any) -> Any:
        layouts = [layouts] if len(arrays) == 1 else layouts
        if not all(layout.is_numpy for layout in layouts):
            return None
        flat = (layout.data for layout in layouts)
        result = function(*(next(flat) if isinstance(v, ak.Array) else v for v in values))
        return ak.from_numpy(result, highlevel=False)

    try:
        return ak.transform(on_numbers, *arrays)
    except DebinningError:
        raise
    except ValueError as error:
        # Awkward's own words are about its layouts, not about the user's branches.
        raise DebinningError(MIXED_LENGTHS) from error


def lifted(function: Callable[..., Numbers]) -> Callable[..., Value]:
    """A function of flat numbers as one of values."""
    return lambda *values: elementwise(function, *values)


def aligned(*values: Value) -> list[Value]:
    """Arrays in one shape, each missing wherever any of them is."""
    try:
        return [plain(value) for value in ak.broadcast_arrays(*map(plain, values))]
    except ValueError as error:
        raise DebinningError(MIXED_LENGTHS) from error


def known_and_missing(value: Value) -> tuple[Value, Value]:
    """The value with zero for each missing number, and whether it was missing."""
    if not isinstance(value, ak.Array):
        return value, np.False_
    innermost = layout = value.layout
    while not layout.is_leaf:
        innermost, layout = layout, layout.content
    if not innermost.is_option:
        return value, np.False_
    axis, zero = value.ndim - 1, dtype_of(value).type(0)
    return ak.fill_none(value, zero, axis=axis), ak.is_none(value, axis=axis)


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
