"""Any number of events in a fixed size: a very fine histogram that adds.

With a range, its cells divide the range. Without, they are a power of two wide and start at a
multiple of that width. Two such grids merge exactly, so the result is the same however the events
were split and in whatever order the parts came.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import boost_histogram as bh
import numpy as np

from debinning.events.sample import clean
from debinning.events.tally import Counted, Tally
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError, warn
from debinning.support.immutable import Immutable

CELLS = 2**18
_NO_EXTENT = (math.inf, -math.inf)


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Immutable, Counted):
    """Events reduced to 2¹⁸ cells. `summarize` makes one; two add with `+`.

    It serves wherever a `Sample` does.
    """

    _given: Range | None
    _extent: Range
    _sums: Array  # Rows: the counts and, if there are weights, Σw and Σw².
    _tally: Tally

    @property
    def range(self) -> Range:
        """The range asked for, or else the lowest and the highest value."""
        return self._given or self._extent

    @property
    def range_given(self) -> bool:
        """Whether a range was asked for."""
        return self._given is not None

    @property
    def _grid(self) -> Range:
        return _grid_for(self._given, self._extent)

    def __add__(self, other: "Summary") -> "Summary":
        if not isinstance(other, Summary):
            return NotImplemented
        if self._given != other._given:
            raise DebinningError(
                f"Summaries need the same range to add, not {self._given} and {other._given}."
            )
        expressions = {part.origin.get("expression") for part in (self, other)} - {None}
        if len(expressions) > 1:
            warn(f"Adding summaries of different expressions: {sorted(map(str, expressions))}.")
        extent = (min(self._extent[0], other._extent[0]), max(self._extent[1], other._extent[1]))
        grid = _grid_for(self._given, extent)
        # A single row of counts is also Σw and Σw² of weights that are all one.
        sums = self._regridded(grid) + other._regridded(grid)
        return Summary(self._given, extent, sums, self._tally + other._tally)

    def __radd__(self, other: Any) -> "Summary":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # For sum().

    def _regridded(self, grid: Range) -> Array:
        (low, cell), (new_low, new_cell) = self._grid, grid
        if (low, cell) == grid or not self.entries:
            return self._sums
        used = np.flatnonzero(self._sums[0])
        cells = np.floor((low + used * cell) / new_cell) - new_low / new_cell
        return np.array(
            [np.bincount(cells.astype(np.intp), row[used], CELLS) for row in self._sums]
        )


def _grid_for(given: Range | None, extent: Range) -> Range:
    """The low edge of the first cell, and the width of each."""
    if given is not None:
        return given[0], (given[1] - given[0]) / CELLS
    low, high = (0.0, 0.0) if extent == _NO_EXTENT else extent
    # No finer than the values themselves are, so that each edge is an exact number.
    finest = max(abs(low), abs(high), 1e-290) * 2.0**-50
    cell = 2.0 ** math.floor(math.log2(max(high / CELLS - low / CELLS, finest)))
    while math.floor(high / cell) - math.floor(low / cell) >= CELLS:
        cell *= 2
    return math.floor(low / cell) * cell, cell


def summary_of(values: Array, weights: Array | None, limits: Range | None, tally: Tally) -> Summary:
    """The summary of unchecked values. `tally` tells what happened to them before."""
    values, weights, dropped, extent = clean(values, weights, limits)
    low, cell = _grid_for(limits, extent)
    if not math.isfinite(low + CELLS * cell - low):
        raise DebinningError(f"The values run from {extent[0]:g} to {extent[1]:g}; give a range.")
    axis = bh.axis.Regular(CELLS, low, low + CELLS * cell, underflow=False)
    rows = [bh.Histogram(axis).fill(values).values(flow=True)]
    if weights is not None:
        weighted = bh.Histogram(axis, storage=bh.storage.Weight()).fill(values, weight=weights)
        rows += [weighted.values(flow=True), np.asarray(weighted.variances(flow=True))]
    sums = np.array(rows)
    sums[:, -2] += sums[:, -1]  # The range is closed at its top.
    return Summary(
        limits, extent, sums[:, :-1], replace(tally, kept=0) + Tally(0, len(values), dropped)
    )
