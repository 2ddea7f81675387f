"""Many weights for the same entries, summed into cells together."""

import numpy as np

from debinning.events.sketching import Indices
from debinning.support.checks import Array

_BLOCK = 2000  # Entries that are turned within the cache, where a power of two would collide.


class WeightTable:
    """Each of the `columns` is one weight, with its value for each entry."""

    def __init__(self, columns: list[Array]) -> None:
        self.columns = columns
        self.width = len(columns)
        self._turned: Array | None = None

    def _by_entry(self) -> Array:
        """A row for each entry, with each of its weights and then their squares."""
        table = np.empty((len(self.columns[0]), 2 * self.width))
        block = np.empty((2 * self.width, _BLOCK))
        for start in range(0, len(table), _BLOCK):
            rows = table[start : start + _BLOCK]
            turned = block[:, : len(rows)]
            turned[: self.width] = [column[start : start + _BLOCK] for column in self.columns]
            with np.errstate(over="ignore"):
                np.square(turned[: self.width], out=turned[self.width :])
            rows[...] = turned.T
        return table

    def sums(self, cells: Indices, entries: Indices, size: int) -> Array:
        """Rows of Σw and then of Σw², given each value's cell and entry. Entries never fall."""
        from scipy.sparse import csc_array  # Slow to import, and seldom needed.

        length = len(self.columns[0])
        starts = np.zeros(length + 1, dtype=np.intp)
        np.cumsum(np.bincount(entries, minlength=length), out=starts[1:])
        # One product adds all of an entry's weights to its cell.
        membership = csc_array((np.ones(len(cells)), cells, starts), shape=(size, length))
        if self._turned is None:  # In Python 3.11, threads would queue for a cached_property.
            self._turned = self._by_entry()
        return np.asarray(membership @ self._turned).T
