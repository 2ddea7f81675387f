"""The events of one category as a fit needs them: their range, their noise and their rounding."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from debinning.events.points import Points
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError
from debinning.support.grids import centres

# The weights' noise is measured in blocks. In smaller ones it would follow their fluctuations.
_LEAST_BLOCK_EVENTS = 150
_MOST_BLOCKS = 24
_LEAST_OUTSIDE = 1e-3  # Of a block.
_QUANTILES = 12
_STRAYS = 2  # Events at each end that do not count as where the spectrum ends.
_SURROUNDINGS = 4  # A pile is compared with this many times as many events on each side.
_PILE_MARGIN = 30.0  # In −2 log L, above the largest fluctuation that is expected.


class Spectrum:
    """`points` are the events within the fit range, of which the `windows` are left out."""

    def __init__(self, events: Points, limits: Range, windows: Sequence[Range] = ()) -> None:
        self._events = events
        self.points = points = events.within(limits)
        self.range = points.range
        self.length = points.range[1] - points.range[0]
        self.step = points.step or points.cell
        self.windows = [w for w in windows if w[1] > self.range[0] and w[0] < self.range[1]]
        used = ~self.is_excluded(points.x)
        if not used.any():
            raise DebinningError(
                f"The excluded windows leave no events in the fit range ({self.range[0]:g}, "
                f"{self.range[1]:g})."
            )
        self._x = points.x[used]
        self._counts, self._weights, self._variances = (
            column[used] for column in (points.counts, points.weights, points.variances)
        )
        self._ranks = np.cumsum(self._counts) - self._counts / 2
        self.entries = float(self._counts.sum())
        self.total = float(self._weights.sum())
        if not self.total > 0:
            raise DebinningError(f"The weights in the fit range sum to {self.total:g}.")
        self.effective = self.total**2 / float(self._variances.sum())

    def is_excluded(self, x: Array) -> Any:
        """Whether each x lies in a window."""
        inside = np.zeros(np.shape(x), dtype=bool)
        for low, high in self.windows:
            inside |= (x >= low) & (x <= high)
        return inside

    @property
    def ends(self) -> Range:
        """Where the events end, but for a stray one or two."""
        strays = min(_STRAYS, len(self._x) // 4)
        return float(self._x[strays]), float(self._x[-1 - strays])

    @cached_property
    def quantiles(self) -> Array:
        """A few, from one end of the range to the other."""
        return self._at_ranks(np.linspace(0, self.entries, _QUANTILES + 1))

    def _at_ranks(self, ranks: Array) -> Array:
        known = np.r_[0, self._ranks, self.entries]
        return np.interp(ranks, known, np.r_[self.range[0], self._x, self.range[1]])

    def snapped(self, cuts: Array) -> Array:
        """Each cut, moved to the nearest border between rounded values."""
        x = self.points.x
        if not self.step or len(x) < 2:
            return cuts
        if (edges := self.points.edges) is not None:
            return edges[np.searchsorted(centres(edges), cuts)]
        above = np.clip(np.searchsorted(x, cuts), 1, len(x) - 1)
        nearest = np.where(cuts - x[above - 1] < x[above] - cuts, above - 1, above)
        step = self._steps[nearest]
        on_lattice = x[nearest] + (np.floor((cuts - x[nearest]) / step) + 0.5) * step
        is_between = (cuts >= x[0]) & (cuts <= x[-1]) & (x[above] - x[above - 1] < 1.5 * step)
        return np.where(is_between, (x[above - 1] + x[above]) / 2, on_lattice)

    @cached_property
    def straddled(self) -> Any:
        """Whether a rounded value's step reaches over the range's low end, and its high end."""
        ends = np.array(self.range)
        return np.abs(self.snapped(ends) - ends) > 0.01 * self.step

    @property
    def has_whole_ends(self) -> Any:
        """Whether the events at each end are known: a cut may have taken part of a step."""
        known = self._events.range
        margins = np.array([self.range[0] - known[0], known[1] - self.range[1]])
        return ~self.straddled | ((margins >= self.step) & (self.points.step > self.length / 1000))

    def histogram(self, edges: Array) -> Array:
        """Sums of weights and their variances. A step that straddles an end is shared out."""
        sums = np.array(self.points.histogram(edges))
        if (shared := self.straddled & self.has_whole_ends).any():
            ends = np.array([0, -1])[shared]
            sums[:, ends] = np.array(self._events.unrounded.histogram(edges))[:, ends]
        return sums

    @cached_property
    def _steps(self) -> Array:
        """The step at each value. It may change along x, which shows only where values repeat."""
        gaps = median_filter(np.diff(self.points.x), 5, mode="mirror")
        gaps = np.append(gaps, gaps[-1])
        is_dense = median_filter(self.points.counts, 5, mode="mirror") > 3 * self.points.repeats
        return np.where(is_dense, gaps, np.minimum(gaps, self.step))

    def noise(self, edges: Array) -> tuple[Array, Array]:
        """`unit` and `offset` of each cell, whose variance is unit × (expected sum + offset).

        The unit is the weight of an effective event. Negative weights add noise and take events
        away, so the offset is twice their sum; for weights of ±1 this is Skellam's variance.
        """
        borders, units, offsets = self._blocks
        unit = np.exp(np.interp(centres(edges), centres(borders), np.log(units)))
        return unit, np.diff(np.interp(edges, borders, np.r_[0, np.cumsum(offsets)]))

    @cached_property
    def _blocks(self) -> tuple[Array, Array, Array]:
        magnitudes = self._weights
        if magnitudes.min() < 0:
            # Σ|w| is not kept for merged events; this is at least as large, and equal for one.
            magnitudes = np.sqrt(self._counts * self._variances / self.points.repeats)
            magnitudes = np.maximum(magnitudes, np.abs(self._weights))
        blocks = int(np.clip(self.entries / _LEAST_BLOCK_EVENTS, 1, _MOST_BLOCKS))
        firsts = np.flatnonzero(np.diff(self._ranks * blocks // self.entries, prepend=-1))
        variances, sizes, sums = (
            np.add.reduceat(column, firsts)
            for column in (self._variances, magnitudes, self._weights)
        )
        overall = variances.sum() / sizes.sum()
        units = np.divide(variances, sizes, out=np.full(len(sizes), overall), where=sizes > 0)
        inner = (self._x[firsts[1:] - 1] + self._x[firsts[1:]]) / 2
        borders = np.r_[self.range[0], inner, self.range[1]]
        # A window in a block is taken to have negative weights as densely as the rest of it.
        return borders, units, (sizes - sums) / self._share_outside_windows(borders)

    def _share_outside_windows(self, borders: Array) -> Array:
        cuts = np.union1d(borders, np.clip(np.ravel(self.windows), *self.range))
        hidden = np.r_[0, np.cumsum(np.diff(cuts) * self.is_excluded(centres(cuts)))]
        shares = np.diff(np.interp(borders, cuts, hidden)) / np.maximum(np.diff(borders), 1e-300)
        return np.asarray(np.maximum(1 - shares, _LEAST_OUTSIDE))

    @cached_property
    def pile(self) -> tuple[float, float] | None:
        """The position and width of the most significant pile of events, if chance cannot make it.

        It is found from the gaps between events, so no peak is too narrow for it.
        """
        best, pile = 2 * np.log(self.entries) + _PILE_MARGIN, None
        reach = 2 * (2 * _SURROUNDINGS + 1)  # In half piles.
        size = max(8.0, self.entries / 2**14)
        while size * reach / 2 < self.entries:
            marks = self._at_ranks(np.arange(0, self.entries, size / 2))
            starts, ends = marks[:-reach], marks[reach:]
            inner = marks[reach // 2 - 1 :][: len(starts) + 2]
            span = np.maximum(inner[2:] - inner[:-2], max(self.step, 1e-9 * self.length))
            # The denser side sets what is expected, or a steep slope would pass for a pile.
            side = np.minimum(inner[:-2] - starts, ends - inner[2:])
            expected = size * span / np.maximum(side / _SURROUNDINGS, span)
            deviance = 2 * (size * np.log(size / expected) - size + expected) / self.points.repeats
            if deviance.max(initial=0) > best:
                top = int(np.argmax(deviance))
                best, pile = deviance[top], (float(inner[top + 1]), float(span[top] / 2))
            size *= 2
        return pile
