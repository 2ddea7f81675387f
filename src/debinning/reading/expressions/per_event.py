"""Functions on the lists inside events: indexing and reductions, as in TTree::Draw, and pooling.

An event too short for an index gets None, which spreads through the expression and is counted
when the values are collected.
"""

import awkward as ak
import numpy as np

from debinning.reading.expressions.arithmetic import common_type, real, truth, whole
from debinning.reading.expressions.broadcasting import (
    MIXED_LENGTHS,
    aligned,
    elementwise,
    known_and_missing,
)
from debinning.reading.expressions.lists import (
    Counts,
    Numbers,
    Value,
    absent,
    dtype_of,
    is_list,
    numbers_in,
    objects,
    opened,
    picked,
    regrouped,
    starts_of,
    totals,
)
from debinning.support.errors import DebinningError


def total(value: Value) -> Value:
    """The sum of each event's objects."""
    counts, numbers = objects(value)
    if numbers.dtype.kind == "f" or numbers.itemsize == 8:
        return ak.Array(totals(counts, real(numbers)))
    # Small integers, such as charges, can neither round nor overflow in a quicker running sum.
    running = np.zeros(len(numbers) + 1, np.int64)
    np.cumsum(numbers, out=running[1:])
    return ak.Array(np.diff(running[np.cumsum(counts)], prepend=0))


def length(value: Value) -> Value:
    """The number of each event's objects."""
    return ak.Array(objects(value)[0])


def extreme(pick: np.ufunc, value: Value, keep: Value | None = None) -> Value:
    """The largest or smallest of each event's objects that pass; 0 if there are none."""
    if keep is not None:
        value = elementwise(lambda v, k: np.ma.MaskedArray(v, ~truth(k)), value, keep)
    counts, numbers = objects(value)
    return ak.Array(totals(counts, numbers, pick))


def some(value: Value) -> Value:
    """Whether any object of each event passes."""
    counts, numbers = objects(value)
    return ak.Array(totals(counts, truth(numbers), np.logical_or))


def every(value: Value) -> Value:
    """Whether all objects of each event pass."""
    counts, numbers = objects(value)
    return ak.Array(~totals(counts, ~truth(numbers), np.logical_or))


def index(value: Value, at: Value, axis: Value) -> Value:
    """`value[at]`: by a fixed place, by a place for each event or object, or by a condition."""
    if value.ndim <= axis:
        raise DebinningError("an index is used on something that is not a list in each event.")
    if not isinstance(at, ak.Array):
        return _at_fixed_place(value, _places(at), int(axis))
    if axis > 1 or at.ndim > 2:
        raise DebinningError("an inner list can only be indexed by a fixed number.")
    return _passing(value, at) if dtype_of(at).kind == "b" else _at_places(value, at)


def _places(numbers: Numbers) -> Numbers:
    # No list is this long, and the largest unsigned numbers must not wrap to -1.
    return whole(np.minimum(numbers, 2**62) if numbers.dtype == np.uint64 else numbers, "An index")


def _items_at(items: Value, starts: Counts, counts: Counts, places: Numbers) -> Value:
    exists = (places >= 0) & (places < counts)
    return picked(items, np.where(exists, starts + places, -1))


def _at_fixed_place(value: Value, place: Numbers, axis: int) -> Value:
    counts, items = opened(value)
    if axis > 1:
        return regrouped(_at_fixed_place(items, place, axis - 1), counts, absent(value))
    return _items_at(items, starts_of(counts), counts, counts + place if place < 0 else place)


def _at_places(value: Value, at: Value) -> Value:
    """NanoAOD marks "no match" with -1, so a negative place from a branch is missing too."""
    counts, items = opened(value)
    starts, wanted = starts_of(counts), at
    if is_list(at):
        lookups, wanted = opened(at)
        starts, counts = np.repeat(starts, lookups), np.repeat(counts, lookups)
    places = np.full(len(wanted), -1)
    places[~absent(wanted)] = _places(numbers_in(wanted))
    found = _items_at(items, starts, counts, places)
    return regrouped(found, lookups, absent(at)) if is_list(at) else found


def _passing(value: Value, condition: Value) -> Value:
    if not is_list(condition):
        raise DebinningError("a condition in [] must be one for each object; use the cut.")
    missing = absent(value) | absent(condition)
    counts, items = opened(value[~missing])
    tested, passes = opened(condition[~missing])
    if not np.array_equal(counts, tested):
        raise DebinningError(MIXED_LENGTHS)
    keep = numbers_in(known_and_missing(passes)[0])
    kept = np.zeros(len(value), np.int64)
    kept[~missing] = totals(counts, keep.astype(np.int64))
    return regrouped(items[keep], kept, missing)


def stretched(value: Value, loop: Value | None) -> Value:
    """Each list cut or padded to the length of the loop's. With no loop, its first number."""
    if not is_list(value):
        return value
    if loop is None:
        counts, numbers = objects(value) if value.ndim > 2 else opened(value)
        return _items_at(ak.Array(numbers), starts_of(counts), counts, 0)
    counts, _ = opened(loop)
    places = np.arange(counts.sum()) - np.repeat(starts_of(counts), counts)
    return _at_places(value, regrouped(ak.Array(places), counts, absent(loop)))


def pooled(*values: Value) -> Value:
    """One list an event, of all the numbers and objects. A missing number keeps its place."""
    if any(value.ndim > 2 for value in values):
        raise DebinningError("pool takes numbers and lists, but not lists of lists.")
    common = common_type(*map(numbers_in, values))
    missing = np.zeros(len(values[0]), bool)
    lists = []
    for value in values:
        value = elementwise(lambda numbers: numbers.astype(common), value)
        if is_list(value):
            missing |= absent(value)
        counts, items = opened(value) if is_list(value) else (np.ones(len(value), np.int64), value)
        lists.append(regrouped(items, counts, np.zeros(len(value), bool)))
    counts, items = opened(ak.concatenate(lists, axis=1) if lists[1:] else lists[0])
    return regrouped(items, counts, missing)


def collection(*values: Value) -> tuple[Counts, list[Numbers]]:
    """How many objects of each event have all the values, and each value of those objects."""
    first, *others = aligned(*values)
    counts, numbers = objects(first)
    return counts, [numbers, *map(numbers_in, others)]
