"""Events as the numerical parts take them: sorted, with equal values merged."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from debinning.events import ties
from debinning.events.sample import OUT_OF_RANGE
from debinning.events.tally import Tally
from debinning.support.checks import Array, Range
from debinning.support.immutable import Immutable


@dataclass(frozen=True, eq=False)
class Points(Immutable):
    """Distinct values in rising order, with the count, Σw and variance of Σw at each.

    `step` is the spacing of the grid that the values were rounded to, and `cell` the width of
    the bins that they were put in; either may be 0. `repeats` is how
    many values stand for one independent event; `variances` is Σw² times that.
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
        x, columns = self.x, [self.counts, self.weights, self.variances]
        if self.step and len(x) < ties.PARTS:
            places, shares = ties.spread_over_steps(x, self.counts, self.range)
            x, columns = places.ravel(), [(shares * column[:, None]).ravel() for column in columns]
            scale = self.total / columns[1].sum()
            columns = [columns[0], columns[1] * scale, columns[2] * scale**2]
        used = columns[2] > 0
        counts, weights, variances = (column[used] for column in columns)
        return replace(self, x=x[used], counts=counts, weights=weights, variances=variances, step=0)

    def histogram(self, edges: Array) -> tuple[Array, Array]:
        """Sums of weights and their variances between the edges, the last of which is closed."""
        bins = np.searchsorted(edges, self.x, side="right") - (self.x == edges[-1])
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
        return Points(
            x, counts, weights, variances, limits, self.step, self.cell, self.repeats, tally
        )

    def thinned(self, most: int, focus: Range | None = None) -> "Points":
        """At most `most` points: close neighbours merge at their centre.

        `focus` is a position and a distance, within which more of the detail is kept.
        """
        if len(self.x) <= most:
            return self
        low, high = self.range
        # Half by distance and half by rank, so that both tails and peaks keep their detail.
        place = (self.x - low) / (high - low) + np.cumsum(self.counts) / self.counts.sum()
        if focus:
            place += np.arctan((self.x - focus[0]) / focus[1]) / 2
        cells = np.floor((place - place[0]) / (place[-1] - place[0]) * (most - 0.7))
        first = np.flatnonzero(np.diff(cells, prepend=-1))
        columns = (self.x * self.counts, self.counts, self.weights, self.variances)
        moment, counts, weights, variances = (np.add.reduceat(c, first) for c in columns)
        x = np.clip(moment / counts, low, high)
        return replace(self, x=x, counts=counts, weights=weights, variances=variances)

    def resampled(self, size: int, rng: np.random.Generator) -> Array:
        """Weights of `size` Poisson bootstrap samples, one a row."""
        variances = np.maximum(self.variances, np.finfo(float).tiny)
        events = np.maximum(self.weights**2 / variances, 1)
        noise = rng.poisson(events, (size, len(events))) - events
        return np.asarray(
            self.weights + noise * np.copysign(np.sqrt(variances / events), self.weights)
        )
