"""Bringing values of events and of their objects to one shape, to compute number by number."""

from collections.abc import Callable
from typing import Any

import awkward as ak
import numpy as np

from debinning.reading.expressions.lists import Numbers, Value, dtype_of, plain, share_lengths
from debinning.support.errors import DebinningError

MIXED_LENGTHS = (
    "it mixes collections of different lengths. Pick one object of a collection with an index, "
    "as in Jet_pt[0], or reduce it with Sum$, Max$, Min$ or Length$."
)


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
    if all(share_lengths(values[0].layout, value.layout) for value in values):
        return list(values)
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
