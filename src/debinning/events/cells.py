"""A very fine histogram that adds: what a `Summary` holds.

With a range, its cells divide the range. Without, they are a power of two wide and start at a
multiple of that width. Two such grids merge exactly, so the result is the same however the events
were split and in whatever order the parts came.
"""

import math
from dataclasses import dataclass, replace

import boost_histogram as bh
import numpy as np

from debinning.events.columns import blocks, extent_of
from debinning.events.sample import Cleaned
from debinning.events.sketching import Indices
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError
from debinning.support.immutable import Immutable
from debinning.support.parallel import in_threads, parts_of_length

CELLS = 2**18
NO_EXTENT = (math.inf, -math.inf)


@dataclass(frozen=True, eq=False)
class Cells(Immutable):
    """`given` is the range asked for, if any, and `extent` the lowest and the highest value.

    The rows of `sums` are the counts and, if there are weights, Σw and Σw². `listed` is the
    extent of rows that stand for no events, which widen the default range.
    """

    given: Range | None
    extent: Range
    sums: Array
    listed: Range = NO_EXTENT

    @property
    def range(self) -> Range:
        """The range asked for, or else that of all the rows."""
        return self.given or union(self.extent, self.listed)

    @property
    def size(self) -> int:
        """The number of cells: a power of two, and fewer than usual only in a variation."""
        return int(self.sums.shape[1])

    @property
    def grid(self) -> Range:
        """The low edge of the first cell, and the width of each."""
        return grid_for(self.given, self.extent, self.size)

    def __add__(self, other: "Cells") -> "Cells":
        if self.given != other.given:
            raise DebinningError(
                f"Summaries need the same range to add, not {self.given} and {other.given}."
            )
        extent = union(self.extent, other.extent)
        size = min(self.size, other.size)
        grid = grid_for(self.given, extent, size)
        # A single row of counts is also Σw and Σw² of weights that are all one.
        sums = self.sums_on(grid, size) + other.sums_on(grid, size)
        return Cells(self.given, extent, sums, union(self.listed, other.listed))

    def occupied(self) -> tuple[Array, Array]:
        """The centres of the cells with events, and their rows of counts, Σw and Σw²."""
        low, cell = self.grid
        used = np.flatnonzero(self.sums[0])
        return low + (used + 0.5) * cell, np.broadcast_to(self.sums[:, used], (3, len(used)))

    def coarsened(self, size: int) -> "Cells":
        """The same in so many cells, or fewer."""
        size = min(size, self.size)
        return replace(self, sums=self.sums_on(grid_for(self.given, self.extent, size), size))

    def scaled(self, factor: float) -> "Cells":
        """With every weight times a factor."""
        if factor == 1:
            return self
        return replace(self, sums=self.sums * factor ** np.arange(3.0)[:, None])

    def sums_on(self, grid: Range, size: int) -> Array:
        """The sums on a grid that is the same or coarser."""
        if (self.grid == grid and self.size == size) or self.extent == NO_EXTENT:
            return self.sums[:, :size]
        if self.given:
            return np.asarray(self.sums.reshape(len(self.sums), size, -1).sum(axis=2))
        (low, cell), (new_low, new_cell) = self.grid, grid
        used = np.flatnonzero(self.sums[0])
        cells = np.floor((low + used * cell) / new_cell) - new_low / new_cell
        return np.array([np.bincount(cells.astype(np.intp), row[used], size) for row in self.sums])


def union(first: Range, second: Range) -> Range:
    """The extent that holds both."""
    return min(first[0], second[0]), max(first[1], second[1])


def grid_for(given: Range | None, extent: Range, size: int) -> Range:
    """The low edge of the first of so many cells, and the width of each."""
    if given is not None:
        return given[0], (given[1] - given[0]) / size
    low, high = (0.0, 0.0) if extent == NO_EXTENT else extent
    # No finer than the values themselves are, so that each edge is an exact number.
    finest = max(abs(low), abs(high), 1e-290) * 2.0**-50
    cell = 2.0 ** math.floor(math.log2(max(high / size - low / size, finest)))
    while math.floor(high / cell) - math.floor(low / cell) >= size:
        cell *= 2
    return math.floor(low / cell) * cell, cell


def require_finite_grid(grid: Range, size: int, extent: Range) -> None:
    """Refuse an extent that no float can span."""
    low, cell = grid
    if not math.isfinite(low + size * cell - low):
        raise DebinningError(f"The values run from {extent[0]:g} to {extent[1]:g}; give a range.")


def extents_of(rows: Cleaned) -> tuple[Range, Range]:
    """Of the rows that stand for events, and of those that are only listed."""
    if rows.counts is None:
        return rows.extent, NO_EXTENT
    return extent_of(rows.values[rows.counts > 0]), extent_of(rows.values[rows.counts == 0])


def cell_numbers(values: Array, grid: Range, size: int) -> Indices:
    """The cell of each value, as `filled` finds it. One beyond an end gets the cell at that end."""
    low, cell = grid
    width = (low + size * cell - low) / size
    numbers = np.empty(len(values), dtype=np.intp)
    for block in blocks(slice(0, len(values))):
        with np.errstate(over="ignore"):
            places = values[block] - low
            places /= width
        numbers[block] = np.clip(places, 0, size - 1, out=places)
    return numbers


def filled(rows: Cleaned, given: Range | None) -> Cells:
    """The cells of clean rows."""
    values, weights, counts = rows.values, rows.weights, rows.counts
    extent, listed = extents_of(rows)
    low, cell = grid_for(given, extent, CELLS)
    require_finite_grid((low, cell), CELLS, extent)
    axis = bh.axis.Regular(CELLS, low, low + CELLS * cell, underflow=False)

    def sums_in(part: slice) -> list[Array]:
        own_weights, own_counts = (None if c is None else c[part] for c in (weights, counts))
        return _sums(axis, values[part], own_weights, own_counts)

    first, *others = in_threads(sums_in, parts_of_length(len(values)))
    sums = np.array(first)
    with np.errstate(over="ignore", invalid="ignore"):
        for other in others:
            for row, more in zip(sums, other, strict=True):
                row += more
    sums[:, -2] += sums[:, -1]  # The range is closed at its top.
    return Cells(given, extent, sums[:, :-1], listed)


def _sums(
    axis: bh.axis.Regular, values: Array, weights: Array | None, counts: Array | None
) -> list[Array]:
    """The rows of `Cells.sums`, with the overflow as a last cell."""
    totals = [bh.Histogram(axis).fill(values, weight=counts).values(flow=True)]
    if weights is not None and counts is not None:
        with np.errstate(over="ignore"):
            columns = (counts * weights, counts * weights * weights)
        totals += [bh.Histogram(axis).fill(values, weight=c).values(flow=True) for c in columns]
    elif weights is not None:
        weighted = bh.Histogram(axis, storage=bh.storage.Weight()).fill(values, weight=weights)
        totals += [weighted.values(flow=True), np.asarray(weighted.variances(flow=True))]
    return totals
