"""Functions on the lists inside events: indexing and reductions, as in TTree::Draw.

An event too short for an index gets None, which spreads through the expression and is counted
when the values are collected.
"""

from collections.abc import Callable

import awkward as ak
import numpy as np

from debinning.reading.expressions.operators import Value, dtype_of, real, truth, whole
from debinning.support.errors import DebinningError


def objects(value: Value) -> Value:
    """One plain list an event. A single number counts as a list of one, None as an empty list."""
    if value.ndim == 1:
        return ak.singletons(value)
    value = ak.fill_none(value, [], axis=0)
    while value.ndim > 2:
        value = ak.flatten(value, axis=2)
    return ak.drop_none(value, axis=1)


def reduction(reduce: Callable[..., Value]) -> Callable[[Value], Value]:
    """A function from all objects of each event to a number. With no objects it gives 0."""
    return lambda value: ak.fill_none(reduce(real(objects(value)), axis=1), 0)


def every(value: Value) -> Value:
    """Whether all objects of each event pass."""
    return ak.all(truth(objects(value)), axis=1)


def some(value: Value) -> Value:
    """Whether any object of each event passes."""
    return ak.any(truth(objects(value)), axis=1)


def where(condition: Value, chosen: Value, otherwise: Value) -> Value:
    """`chosen` where the condition holds. The side that is not chosen may be missing."""
    sides = (chosen, otherwise)
    filled = (ak.fill_none(real(side), np.nan, axis=side.ndim - 1) for side in sides)
    condition, first, second, *gaps = ak.broadcast_arrays(
        truth(condition), *filled, *map(is_missing, sides)
    )
    return ak.mask(ak.where(condition, first, second), ~ak.where(condition, *gaps))


def is_missing(value: Value) -> Value:
    """Whether each innermost item is None."""
    return ak.is_none(value, axis=value.ndim - 1)


def alternative(value: Value, fallback: Value) -> Value:
    """ROOT's Alt$: the value, or the fallback where it is missing."""
    return where(is_missing(value), fallback, value)


def index(value: Value, at: Value, axis: Value) -> Value:
    """`value[at]`: by a fixed place, by a place for each event or object, or by a condition."""
    axis = int(axis)
    if not isinstance(value, ak.Array) or value.ndim <= axis:
        raise DebinningError("an index is used on something that is not a list in each event.")
    if not isinstance(at, ak.Array):
        return _at_place(value, int(whole(at, "An index")), axis)
    if axis > 1 or at.ndim > 2:
        raise DebinningError("an inner list can only be indexed by a fixed number.")
    if dtype_of(at).kind == "b":
        if at.ndim == 1:
            raise DebinningError("a condition in [] must be one for each object; use the cut.")
        _, keep = ak.broadcast_arrays(ak.local_index(value, axis=1), at)
        return value[ak.fill_none(keep, False, axis=1)]
    lists, wanted = ak.fill_none(value, [], axis=0), objects(at)
    lengths, counts = ak.to_numpy(ak.num(lists, axis=1)), ak.to_numpy(ak.num(wanted, axis=1))
    places = ak.to_numpy(whole(ak.flatten(wanted), "An index"))
    # NanoAOD marks "no match" with -1, so a negative place from a branch is missing too.
    exists = (places >= 0) & (places < np.repeat(lengths, counts))
    flat = np.where(exists, places + np.repeat(np.cumsum(lengths) - lengths, counts), -1)
    picked = ak.contents.IndexedOptionArray.simplified(
        ak.index.Index64(flat), ak.flatten(lists, axis=1).layout
    )
    regrouped = ak.unflatten(picked, counts)
    return ak.firsts(regrouped) if at.ndim == 1 else regrouped


def _at_place(value: Value, place: int, axis: int) -> Value:
    window = slice(place, place + 1 or None)
    return ak.firsts(value[(slice(None),) * axis + (window,)], axis=axis)


def selected(value: Value, keep: Value) -> Value:
    """The value with None in place of the objects that fail."""
    return ak.mask(*ak.broadcast_arrays(value, truth(keep)))
