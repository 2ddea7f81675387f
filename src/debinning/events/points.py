"""Events as the numerical parts take them: sorted, with equal values merged."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from debinning.events import rounding
from debinning.events.sample import OUT_OF_RANGE
from debinning.events.tally import Tally
from debinning.support.checks import Array, Range
from debinning.support.immutable import Immutable

# `thinned` rounds down to whole cells. Stopping short of `most` keeps the last point within them.
_SHORT_OF_LAST_CELL = 0.7


@dataclass(frozen=True, eq=False)
class Points(Immutable):
    """Distinct values in rising order, with the count, Σw and variance of Σw at each.

    `step` is the spacing of the grid that the values were rounded to, and `cell` the width of
    the bins that they were put in; either may be 0. `repeats` is how many values stand for one
    independent event; `variances` is Σw² times that.
    """

    x: Array
    counts: Array
    weights: Array
    variances: Array
    range: Range
    step: float
    cell: float
    repeats: float
    tally: Tally

    @property
    def total(self) -> float:
        """The sum of weights."""
        return float(self.weights.sum())

    @property
    def effective(self) -> float:
        """The number of unweighted events that would be as precise."""
        return self.total**2 / float(self.variances.sum())

    @cached_property
    def unrounded(self) -> "Points":
        """The points with each rounded value spread over its step, and none of zero weight."""
        x, counts, weights, variances = self.x, self.counts, self.weights, self.variances
        if self.step and len(x) < rounding.PARTS:
            positions, shares = rounding.spread_over_steps(x, counts, self.range)
            x = positions.ravel()
            counts, weights, variances = (
                (shares * column[:, None]).ravel() for column in (counts, weights, variances)
            )
            # Part of an end step may have been left outside the range; the total stays.
            scale = self.total / weights.sum()
            weights = weights * scale
            variances = variances * scale**2
        used = variances > 0
        x, counts, weights, variances = (column[used] for column in (x, counts, weights, variances))
        return replace(self, x=x, counts=counts, weights=weights, variances=variances, step=0)

    def histogram(self, edges: Array) -> tuple[Array, Array]:
        """Sums of weights and their variances between the edges, the last of which is closed."""
        bins = np.searchsorted(edges, self.x, side="right") - (self.x == edges[-1])
        # The first and the last bin hold what lies outside.
        weights, variances = (
            np.bincount(bins, column, len(edges) + 1)[1:-1]
            for column in (self.weights, self.variances)
        )
        return np.asarray(weights, dtype=float), np.asarray(variances, dtype=float)

    def within(self, limits: Range) -> "Points":
        """The points in another range, with those left out counted."""
        keep = (self.x >= limits[0]) & (self.x <= limits[1])
        kept = round(float(self.counts[keep].sum()))
        lost = self.tally.kept - kept
        tally = self.tally + Tally(0, -lost, {OUT_OF_RANGE: lost})
        tally.require_events()
        columns = (self.x, self.counts, self.weights, self.variances)
        x, counts, weights, variances = (column[keep] for column in columns)
        return replace(
            self,
            x=x,
            counts=counts,
            weights=weights,
            variances=variances,
            range=limits,
            tally=tally,
        )

    def thinned(self, most: int, focus: Range | None = None) -> "Points":
        """At most `most` points: close neighbours merge at their centre.

        `focus` is a position and a distance, within which more of the detail is kept.
        """
        if len(self.x) <= most:
            return self
        low, high = self.range
        # Half by distance and half by rank, so that both tails and peaks keep their detail.
        by_distance = (self.x - low) / (high - low)
        by_rank = np.cumsum(self.counts) / self.counts.sum()
        place = by_distance + by_rank
        if focus:
            centre, distance = focus
            place += np.arctan((self.x - centre) / distance) / 2
        fraction = (place - place[0]) / (place[-1] - place[0])
        cells = np.floor(fraction * (most - _SHORT_OF_LAST_CELL))
        cell_starts = np.flatnonzero(np.diff(cells, prepend=-1))
        columns = (self.x * self.counts, self.counts, self.weights, self.variances)
        moment, counts, weights, variances = (np.add.reduceat(c, cell_starts) for c in columns)
        x = np.clip(moment / counts, low, high)
        return replace(self, x=x, counts=counts, weights=weights, variances=variances)

    def resampled(self, size: int, rng: np.random.Generator) -> Array:
        """Weights of `size` Poisson bootstrap samples, one a row."""
        variances = np.maximum(self.variances, np.finfo(float).tiny)
        # Each point stands for this many events of one weight, which have its variance.
        events = np.maximum(self.weights**2 / variances, 1)
        event_weight = np.copysign(np.sqrt(variances / events), self.weights)
        extra_events = rng.poisson(events, (size, len(events))) - events
        return np.asarray(self.weights + extra_events * event_weight)
