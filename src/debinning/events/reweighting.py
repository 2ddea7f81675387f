"""Summaries of the same values under many weights, made together."""

import numpy as np

from debinning.events.cells import Cells, grid_for
from debinning.events.columns import extent_of
from debinning.events.sketching import Indices
from debinning.support.checks import Array, Range

_BLOCK = 2**11  # Rows that are turned within the cache.


def weight_table(columns: list[Array]) -> Array:
    """A row for each entry, with each of its weights and then their squares."""
    table = np.empty((len(columns[0]), 2 * len(columns)))
    block = np.empty((2 * len(columns), _BLOCK))
    for start in range(0, len(table), _BLOCK):
        rows = table[start : start + _BLOCK]
        weights, squares = np.split(block[:, : len(rows)], 2)
        np.stack([column[start : start + _BLOCK] for column in columns], out=weights)
        with np.errstate(over="ignore"):
            np.square(weights, out=squares)
        rows[...] = block[:, : len(rows)].T
    return table


def cells_by_weight(
    values: Array, rows: Indices, table: Array, given: Range | None, size: int
) -> list[Cells]:
    """The cells for each weight of a `weight_table`. `rows` are the values' own, and rise."""
    from scipy.sparse import csc_array  # Slow to import, and seldom needed.

    low, high = given or (-np.finfo(float).max, np.finfo(float).max)
    if not (usable := (values >= low) & (values <= high)).all():
        values, rows = values[usable], rows[usable]
    extent = extent_of(values)
    first, width = grid_for(given, extent, size)
    cells = np.minimum((values - first) / width, size - 1).astype(np.int32)
    starts = np.zeros(len(table) + 1, dtype=np.int32)
    np.cumsum(np.bincount(rows, minlength=len(table)), out=starts[1:])
    # One product adds all of an entry's weights to its cell.
    membership = csc_array((np.ones(len(cells)), cells, starts), shape=(size, len(table)))
    weights, squares = np.split((membership @ table).T, 2)
    counts = np.bincount(cells, minlength=size)
    return [
        Cells(given, extent, np.array([counts, *sums]))
        for sums in zip(weights, squares, strict=True)
    ]
