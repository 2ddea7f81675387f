"""Events as the numerical parts take them: sorted, with equal values merged."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from debinning.checks import Array, Immutable, Range, checked_range
from debinning.errors import DebinningError, warn
from debinning.sample import OUT_OF_RANGE, Sample, Tally, make_sample, require_spread


@dataclass(frozen=True, eq=False)
class Points(Immutable):
    """Distinct values in rising order, with the count, Σw and variance of Σw at each.

    `step` is the spacing of the grid that the values were rounded to, or 0.
    """

    x: Array
    counts: Array
    weights: Array
    variances: Array
    range: Range
    step: float
    tally: Tally

    @property
    def total(self) -> float:
        """The sum of weights."""
        return float(self.weights.sum())

    @property
    def effective(self) -> float:
        """The number of unweighted events that would be as precise."""
        return self.total**2 / float(self.variances.sum())

    def histogram(self, edges: Array) -> tuple[Array, Array]:
        """Sums of weights and their variances between the edges."""
        return (
            np.histogram(self.x, edges, weights=self.weights)[0],
            np.histogram(self.x, edges, weights=self.variances)[0],
        )

    def within(self, limits: Range) -> "Points":
        """The points in another range, with those left out counted."""
        keep = (self.x >= limits[0]) & (self.x <= limits[1])
        kept = round(float(self.counts[keep].sum()))
        lost = self.tally.kept - kept
        tally = self.tally + Tally(0, -lost, {OUT_OF_RANGE: lost})
        tally.require_events()
        columns = (self.x, self.counts, self.weights, self.variances)
        x, counts, weights, variances = (column[keep] for column in columns)
        return Points(x, counts, weights, variances, limits, self.step, tally)

    def thinned(self, most: int) -> "Points":
        """At most about `most` points: close neighbours merge at their centre."""
        if len(self.x) <= most:
            return self
        low, high = self.range
        # Half by distance and half by rank, so that both tails and peaks keep their detail.
        place = (self.x - low) / (high - low) + np.cumsum(self.counts) / self.counts.sum()
        first = np.flatnonzero(np.diff(np.floor(place * (most / 2 - 0.3)), prepend=-1))
        columns = (self.x * self.counts, self.counts, self.weights, self.variances)
        moment, counts, weights, variances = (np.add.reduceat(c, first) for c in columns)
        x = np.clip(moment / counts, low, high)
        return Points(x, counts, weights, variances, self.range, self.step, self.tally)

    def resampled(self, size: int, rng: np.random.Generator) -> Array:
        """Weights of `size` Poisson bootstrap samples, one a row."""
        variances = np.maximum(self.variances, np.finfo(float).tiny)
        events = np.maximum(self.weights**2 / variances, 1)
        noise = rng.poisson(events, (size, len(events))) - events
        return np.asarray(
            self.weights + noise * np.copysign(np.sqrt(variances / events), self.weights)
        )


def as_points(data: Any, weights: Any = None, limits: Any = None) -> Points:
    """Points from anything that the estimators and fits take as data."""
    limits = None if limits is None else checked_range(limits)
    if isinstance(data, Sample):
        if weights is not None and data.weights is not None:
            raise DebinningError("The sample has weights of its own; pass no others.")
        weights = data.weights if weights is None else weights
        sample = data
        if weights is not data.weights or limits not in (None, data.range):
            sample = make_sample(data.values, weights, limits or data.range, data._tally)
    else:
        sample = make_sample(data, weights, limits)
        for reason in sample.dropped.keys() - {OUT_OF_RANGE}:
            warn(f"Dropped {sample.dropped[reason]:,} of {sample.entries_read:,}: {reason}.")
    points = _merged(sample)
    require_spread(points.x[0], points.x[-1])
    if not points.total > 0:
        raise DebinningError(
            f"The weights sum to {points.total:g}; a density needs a positive sum."
        )
    return points


def _merged(sample: Sample) -> Points:
    if sample.weights is None:
        x, repeats = np.unique(sample.values, return_counts=True)
        counts = weights = variances = repeats.astype(float)
    else:
        x, index, repeats = np.unique(sample.values, return_inverse=True, return_counts=True)
        counts = repeats.astype(float)
        weights = np.bincount(index, sample.weights)
        variances = np.bincount(index, sample.weights**2)
    return Points(x, counts, weights, variances, sample.range, 0.0, sample._tally)
