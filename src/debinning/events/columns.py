"""Passes over a column of events: in blocks that fit the cache, and in threads if it is long."""

import numpy as np
from numpy.typing import NDArray

from debinning.support.checks import Array, Range
from debinning.support.parallel import in_threads, parts_of_length

Mask = NDArray[np.bool_]
_BLOCK = 2**18


def extent_of(values: Array) -> Range:
    """The lowest and the highest; (∞, −∞) if there are none, and NaN if one is."""

    def extents_in(part: slice) -> list[Range]:
        return [(values[block].min(), values[block].max()) for block in blocks(part)]

    found = in_threads(extents_in, parts_of_length(len(values)))
    ends = np.array([extent for some in found for extent in some])
    return float(ends.min(initial=np.inf)), float(ends.max(initial=-np.inf))


def inside(values: Array, low: float, high: float) -> Mask:
    """Whether each lies in the closed range."""
    mask = np.empty(len(values), dtype=bool)

    def mark(part: slice) -> None:
        for block in blocks(part):
            mask[block] = (values[block] >= low) & (values[block] <= high)

    list(in_threads(mark, parts_of_length(len(values))))
    return mask


def selected(values: Array, keep: Mask) -> Array:
    """`values[keep]`."""
    kept = np.empty(np.count_nonzero(keep), dtype=values.dtype)

    def copy(part: slice) -> None:
        start = int(np.count_nonzero(keep[: part.start]))
        for block in blocks(part):
            some = values[block][keep[block]]
            kept[start : start + len(some)] = some
            start += len(some)

    list(in_threads(copy, parts_of_length(len(values))))
    return kept


def blocks(part: slice) -> list[slice]:
    """The part in pieces that fit the cache."""
    starts = range(part.start, part.stop, _BLOCK)
    return [slice(start, min(start + _BLOCK, part.stop)) for start in starts]
