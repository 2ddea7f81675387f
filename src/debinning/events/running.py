"""A summary in the making. It grows in place, so a stream copies no cells for each piece."""

from dataclasses import replace

import numpy as np

from debinning.events.cells import (
    NO_EXTENT,
    Cells,
    cell_numbers,
    extents_of,
    grid_for,
    require_finite_grid,
    union,
)
from debinning.events.reweighting import WeightTable
from debinning.events.sample import Cleaned
from debinning.events.sketching import Indices
from debinning.events.summary import Summary
from debinning.events.tally import Tally
from debinning.support.checks import Array, Range


class RunningSummary:
    """The same values under no weight, one, or several.

    The rows of its sums are the counts, then Σw for each weight, then Σw² for each.
    """

    _extent: Range
    _listed: Range
    _sums: Array
    _tally: Tally

    def __init__(self, given: Range | None, size: int) -> None:
        self._given, self._size = given, size
        self._extent = self._listed = NO_EXTENT
        self._sums = np.zeros((1, size))
        self._tally = Tally()

    def fill(self, rows: Cleaned) -> None:
        """Add clean rows with their own weights."""
        self._tally += rows.tally
        columns = [rows.counts]
        with np.errstate(over="ignore", invalid="ignore"):
            if rows.weights is not None:
                weighted = rows.weights if rows.counts is None else rows.counts * rows.weights
                columns += [weighted, weighted * rows.weights]
            cells = self._cells_for(rows, len(columns))
            for number, column in enumerate(columns):
                # Counts alone are also Σw and Σw², of weights that are all one.
                sums = self._sums if len(columns) == 1 else self._sums[number]
                sums += np.bincount(cells, column, self._size)

    def fill_each(self, rows: Cleaned, entries: Indices, table: WeightTable) -> None:
        """Add clean rows under each weight of the table. `entries` are their rows in that."""
        self._tally += replace(rows.tally, siblings=None)  # Those have their own weights.
        cells = self._cells_for(rows, 1 + 2 * table.width)
        self._sums[0] += np.bincount(cells, minlength=self._size)
        with np.errstate(over="ignore", invalid="ignore"):
            self._sums[1:] += table.sums(cells, entries, self._size)

    def add(self, other: "RunningSummary") -> None:
        """Add another with the same range and size, which stays as it is."""
        grid = self._make_room(other._extent, other._listed, len(other._sums))
        with np.errstate(over="ignore", invalid="ignore"):
            self._sums += other._cells(other._sums).sums_on(grid, self._size)
        self._tally += other._tally

    def summaries(self) -> list[Summary]:
        """One for each weight. They may share its memory, so add nothing afterwards."""
        width = len(self._sums) // 2
        if width <= 1:
            return [Summary(self._cells(self._sums), self._tally)]
        each = (self._sums[[0, 1 + number, 1 + width + number]] for number in range(width))
        return [Summary(self._cells(sums), self._tally) for sums in each]

    def _cells(self, sums: Array) -> Cells:
        return Cells(self._given, self._extent, sums, self._listed)

    def _cells_for(self, rows: Cleaned, height: int) -> Indices:
        """The cell of each row, once there is room for them."""
        grid = self._make_room(*extents_of(rows), height)
        require_finite_grid(grid, self._size, self._extent)
        return cell_numbers(rows.values, grid, self._size)

    def _make_room(self, extent: Range, listed: Range, height: int) -> Range:
        """Widen the cells to hold that extent too, with so many rows. Gives their grid."""
        wider = union(self._extent, extent)
        grid = grid_for(self._given, wider, self._size)
        if self._extent == NO_EXTENT:
            self._sums = np.zeros((max(height, len(self._sums)), self._size))
        elif grid != grid_for(self._given, self._extent, self._size):
            self._sums = self._cells(self._sums).sums_on(grid, self._size)
        if height > len(self._sums):
            self._sums = np.repeat(self._sums, height, axis=0)
        self._extent, self._listed = wider, union(self._listed, listed)
        return grid
