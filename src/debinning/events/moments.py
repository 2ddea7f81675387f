"""The second moments of events' sums in quantile cells, from which any window's variance follows.

A window that holds the part f of each cell has the variance f·copies + f·pairs·f. If its objects
were independent it would have f·squares.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from debinning.events.sketching import Indices
from debinning.support.checks import Array

_CELLS = 256
_WINDOWS_AT_ONCE = 512  # It bounds the memory.
_NEIGHBOURS = 16  # A gap is a void if it is wider than this many values on each side together.


@dataclass(frozen=True, eq=False)
class Moments:
    """`x` has each event's distinct values, all in rising order; `bounds` are ranks in it.

    For each cell, `squares` is Σw², and `copies` the same once equal values of an event are
    merged. `pairs` is Σww' over the unequal values of one event, for each two cells.
    """

    x: Array
    bounds: Indices
    squares: Array
    copies: Array
    pairs: Array

    def excess_in(self, low: Array, high: Array) -> Array:
        """The variance of each window's sum, over that of independent objects."""
        first = np.searchsorted(self.x, low, side="left")
        last = np.searchsorted(self.x, high, side="right")
        excess = np.ones(len(low))
        for start in range(0, len(low), _WINDOWS_AT_ONCE):
            some = slice(start, start + _WINDOWS_AT_ONCE)
            excess[some] = self._excess_between(first[some], last[some])
        # A narrow window may miss the values that were drawn, and still hold events.
        missed = np.flatnonzero((first == last) & ~self._is_void(first))
        cells = np.searchsorted(self.bounds, first[missed], side="right") - 1
        excess[missed] = ratio_or_one(self.copies[cells], self.squares[cells])
        return excess

    def _excess_between(self, first: Indices, last: Indices) -> Array:
        held = np.minimum(last[:, None], self.bounds[1:])
        held -= np.maximum(first[:, None], self.bounds[:-1])
        parts = np.maximum(held, 0) / np.diff(self.bounds)
        together = parts @ self.copies + np.einsum("wc,wc->w", parts @ self.pairs, parts)
        return ratio_or_one(np.maximum(together, 0), parts @ self.squares)

    def _is_void(self, ranks: Indices) -> Any:
        """Whether the gap below each rank is outside the values, or too wide to be chance."""
        far_below, below, above, far_above = (
            self.x.take(ranks + offset, mode="clip")
            for offset in (-1 - _NEIGHBOURS, -1, 0, _NEIGHBOURS)
        )
        is_wide = above - below > (below - far_below) + (far_above - above)
        return is_wide | (ranks == 0) | (ranks == len(self.x))


def moments_of(owners: Indices, values: Array, weights: Array) -> Moments:
    """The moments of objects, of which `owners` numbers the events."""
    order = np.lexsort((owners, values))
    owners, values, weights = owners[order], values[order], weights[order]
    firsts = np.flatnonzero(np.r_[True, (np.diff(values) != 0) | (np.diff(owners) != 0)])
    x, merged = values[firsts], np.add.reduceat(weights, firsts)
    own_squares = np.add.reduceat(weights**2, firsts)
    bounds = _bounds(x, own_squares)
    size = len(bounds) - 1
    cells = np.repeat(np.arange(size), np.diff(bounds))
    squares = np.bincount(cells, own_squares).astype(float)
    copies = np.bincount(cells, merged**2).astype(float)
    sums = by_event_and_cell(owners[firsts], cells, merged, size)
    return Moments(x, bounds, squares, copies, (sums.T @ sums).toarray() - np.diag(copies))


def _bounds(x: Array, squares: Array) -> Indices:
    """Ranks that part no equal values. A value with a cell's share of Σw² has one to itself."""
    quantiles = np.searchsorted(x, x[np.arange(_CELLS) * len(x) // _CELLS])
    changes = np.flatnonzero(np.r_[True, np.diff(x) != 0, True])
    starts, ends = changes[:-1], changes[1:]
    is_pile = np.add.reduceat(squares, starts) >= squares.sum() / _CELLS
    return np.unique(np.r_[quantiles, starts[is_pile], ends[is_pile], len(x)])


def by_event_and_cell(owners: Indices, cells: Indices, weights: Array, size: int) -> Any:
    """The sparse matrix of Σw, with a row for each event and `size` columns."""
    from scipy.sparse import csr_array

    return csr_array((weights, (owners, cells)), shape=(owners.max(initial=0) + 1, size))


def ratio_or_one(above: Array, below: Array) -> Array:
    """1 where there is nothing to divide by."""
    return np.asarray(np.divide(above, below, out=np.ones(len(above)), where=below > 0))
