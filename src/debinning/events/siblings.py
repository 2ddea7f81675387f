"""Whole events, kept to measure how the objects of one event move together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from debinning.events import sketching
from debinning.events.moments import Moments, by_event_and_cell, moments_of, ratio_or_one
from debinning.support.checks import Array, Range
from debinning.support.immutable import Immutable

_ROWS_AT_ONCE = 256  # It bounds the memory.


@dataclass(frozen=True, eq=False)
class Siblings(Immutable):
    """A fair draw of the events: the number of objects in each, then their values and weights.

    n identical events are kept as one with √n times the weights, which has the same variance.
    The draws of two parts add with `+` to that of the whole.
    """

    sizes: Array
    values: Array
    weights: Array

    def __add__(self, other: "Siblings") -> "Siblings":
        sizes = np.concatenate([self.sizes, other.sizes]).astype(np.intp)
        values = np.concatenate([self.values, other.values])
        weights = np.concatenate([self.weights, other.weights])
        return Siblings(*sketching.drawn(sizes, values, weights))

    @property
    def has_pairs(self) -> bool:
        """Whether any event has two values."""
        return len(self.values) > len(self.sizes)

    def excess_in(self, low: Array, high: Array) -> Array:
        """The factor on the variance of each closed window's sum: Σ_events (Σw)² / Σw².

        It is 1 where there are no values. Ends are resolved to a few hundred quantiles: within
        one, exact copies count fully, and other values as if they were spread evenly.
        """
        low, high = np.broadcast_arrays(low, high)
        if not self.has_pairs:
            return np.ones(low.shape)
        return self._moments.excess_in(low.ravel(), high.ravel()).reshape(low.shape)

    def excess_of(self, edges: Array, influence: Array) -> Array:
        """The factor on the variance of each statistic Σwφ: Σ_events (Σwφ)² / Σ(wφ)².

        `influence` has a row of φ for each, with a column for each cell between the edges, the
        last of which is closed. Outside, φ is 0.
        """
        influence = np.atleast_2d(influence)
        if not self.has_pairs:
            return np.ones(len(influence))
        size = len(edges) - 1
        cells = np.searchsorted(edges, self.values, side="right") - 1 - (self.values == edges[-1])
        inside = (cells >= 0) & (cells < size)
        cells, weights = cells[inside], self._relative_weights[inside]
        sums = by_event_and_cell(self._owners[inside], cells, weights, size)
        together = np.zeros(len(influence))
        for first in range(0, len(influence), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            by_event = sums @ influence[rows].T
            together[rows] = np.einsum("er,er->r", by_event, by_event)
        return ratio_or_one(together, influence**2 @ np.bincount(cells, weights**2, size))

    @property
    def _owners(self) -> sketching.Indices:
        return np.repeat(np.arange(len(self.sizes)), self.sizes.astype(np.intp))

    @property
    def _relative_weights(self) -> Array:
        """Their squares cannot overflow."""
        return np.asarray(self.weights / np.abs(self.weights).max())

    @cached_property
    def _moments(self) -> Moments:
        return moments_of(self._owners, self.values, self._relative_weights)


def siblings_of(
    owners: sketching.Indices, values: Array, weights: Array | None, limits: Range | None = None
) -> Siblings:
    """A draw of unchecked objects. `owners` numbers the event of each, and never falls."""
    usable = np.isfinite(values)
    if limits is not None:
        usable &= (values >= limits[0]) & (values <= limits[1])
    if weights is not None:
        usable &= np.isfinite(weights) & (weights != 0)
    if not usable.all():
        owners, values = owners[usable], values[usable]
        weights = None if weights is None else weights[usable]
    sizes = np.bincount(owners)
    return Siblings(*sketching.drawn(sizes[sizes > 0], values, weights))
