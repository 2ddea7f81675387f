"""Events as the numerical parts take them: sorted, with equal values merged."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from debinning.events.rounding import steps_around
from debinning.events.sample import OUT_OF_RANGE
from debinning.events.spreading import Lean, parts_of
from debinning.events.tally import Tally
from debinning.events.variations import Varied
from debinning.support.checks import Array, Range
from debinning.support.grids import bin_of, centres, edges_below, sums_in
from debinning.support.immutable import Immutable

# `thinned` rounds down to whole cells. Stopping short of `most` keeps the last point within them.
_SHORT_OF_LAST_CELL = 0.7
_FINE_ENOUGH = 16384  # A summary with more cells filled needs no spreading.
_STEP_SLACK = 1e-3
VARIED_POINTS = 2**15  # A variation keeps no more, since there may be hundreds of them.
NO_MASSES = np.empty((4, 0))


@dataclass(frozen=True, eq=False)
class Points(Immutable):
    """Distinct values in rising order, with the count, Σw and variance of Σw at each.

    `step` is the spacing of the grid that the values were rounded to, and `cell` the width of
    the bins that they were put in; either may be 0. `repeats` is how many values stand for one
    independent event on average; `variances` allows for that.

    With `edges`, each point stands for the bin that it lies in. `masses` has the values at which
    events pile up, as rows of x, count, Σw and variance; those events are in no other field.
    `varied` has the points of each side of each variation.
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
    edges: Array | None = None
    masses: Array = field(default_factory=NO_MASSES.copy)
    varied: Varied["Points"] = field(default_factory=dict)

    @property
    def total(self) -> float:
        """The sum of weights, without the point masses."""
        return float(self.weights.sum())

    @property
    def total_with_masses(self) -> float:
        """The sum of all weights."""
        return self.total + float(self.masses[2].sum())

    @property
    def effective(self) -> float:
        """The number of unweighted events that would be as precise."""
        return self.total**2 / float(self.variances.sum())

    @property
    def gap(self) -> Range | None:
        """Where events were blinded, if that is in the range. A rounded value takes its step."""
        window = self.tally.blind
        if not window or window[1] <= self.range[0] or window[0] >= self.range[1]:
            return None
        low, high = window
        below, above = self.x[self.x < low], self.x[self.x > high]
        if self.step and len(below):
            low = below[-1] + self._up_to_first_step_at(low - below[-1])
        if self.step and len(above):
            high = above[0] - self._up_to_first_step_at(above[0] - high)
        if low >= high:
            return None
        return max(float(low), self.range[0]), min(float(high), self.range[1])

    def _up_to_first_step_at(self, distance: float) -> float:
        """From a rounded value to the start of the first step whose value is this far, or more."""
        # Single precision, or a summary's cells, put a value a little beside its place.
        slack = min(_STEP_SLACK + 2 * self.cell / self.step, 1 / 4)
        return self.step * (max(math.ceil(distance / self.step - slack), 1) - 0.5)

    def taken(self, index: Any, shares: Any = 1.0, **changes: Any) -> "Points":
        """These shares of the points at an index, with any other changes."""
        columns = {
            "x": self.x[index],
            "counts": self.counts[index] * shares,
            "weights": self.weights[index] * shares,
            "variances": self.variances[index] * shares,
        }
        return replace(self, **{**columns, **changes})

    @cached_property
    def unrounded(self) -> "Points":
        """The points with each bin or step cut into finer bins, and none of zero weight."""
        return self.spread("none")

    def spread(self, lean: Lean) -> "Points":
        """As `unrounded`, with the shape within each bin taken from one side if it has a lean."""
        used = self.variances > 0
        points = self if used.all() else self.taken(used)
        if not self.step:
            return points
        if self.edges is None and self.cell and len(self.x) > _FINE_ENOUGH:
            return replace(points, step=0.0)
        edges, kept = points.edges, np.ones(len(points.x))
        if edges is None:
            edges, kept = steps_around(points.x, points.counts, self.step, self.range)
        # Part of an end step may have been left outside the range; the total stays.
        kept *= self.total / (points.weights @ kept)
        bins = bin_of(points.x, edges)
        sizes = np.maximum(points.weights, np.sqrt(points.variances / self.repeats))
        contents, counts = (sums_in(bins, c * kept, len(edges) - 1) for c in (sizes, points.counts))
        parts = parts_of(edges, contents, counts, lean)
        index = np.searchsorted(bins, parts.bins)
        return points.taken(
            index, parts.shares * kept[index], x=parts.x, edges=parts.edges, step=0.0
        )

    def cut_at(self, places: Array) -> "Points":
        """The same events, with the fine bins of unrounded points split at these places."""
        if self.edges is None or self.step:
            return self
        edges = np.union1d(self.edges, np.clip(places, self.edges[0], self.edges[-1]))
        point_in_bin = np.full(len(self.edges) - 1, -1)
        point_in_bin[bin_of(self.x, self.edges)] = np.arange(len(self.x))
        bins = bin_of(edges[:-1], self.edges)
        filled = point_in_bin[bins] >= 0
        shares = np.diff(edges) / np.diff(self.edges)[bins]
        # Rounding can put a sliver's middle on its upper edge.
        x = np.minimum(centres(edges), np.nextafter(edges[1:], -np.inf))
        return self.taken(point_in_bin[bins][filled], shares[filled], x=x[filled], edges=edges)

    def histogram(self, edges: Array) -> tuple[Array, Array]:
        """Sums of weights and their variances between the edges, the last of which is closed."""
        points = self.cut_at(edges)
        weights, variances = _summed(points.x, (points.weights, points.variances), edges)
        return weights, variances

    def masses_between(self, edges: Array) -> tuple[Array, Array]:
        """The same for the point masses."""
        weights, variances = _summed(self.masses[0], self.masses[2:], edges)
        return weights, variances

    def excess_in(self, low: Array, high: Array) -> Array:
        """The factor on each window's variance for objects of one event, beyond `repeats`."""
        if self.tally.siblings is None:
            return np.ones(len(low))
        return np.maximum(self.tally.siblings.excess_in(low, high) / self.repeats, 1)

    def excess_of(self, edges: Array, influence: Array) -> Array:
        """The same for sums with a row of `influence` on the cells. It may be below 1."""
        if self.tally.siblings is None:
            return np.ones(len(influence))
        excess = self.tally.siblings.excess_of(edges, influence)
        return np.maximum(excess / self.repeats, np.minimum(excess, 1))

    def within(self, limits: Range) -> "Points":
        """The points in another range, with those left out counted."""
        points = self.cut_at(np.array(limits))
        keep = (points.x >= limits[0]) & (points.x <= limits[1])
        masses = self.masses[:, (self.masses[0] >= limits[0]) & (self.masses[0] <= limits[1])]
        kept = round(float(points.counts[keep].sum() + masses[1].sum()))
        lost = self.tally.kept - kept
        tally = self.tally + Tally(0, -lost, {OUT_OF_RANGE: lost})
        tally.require_events()
        return points.taken(keep, range=limits, tally=tally, masses=masses)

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
        cell_starts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])
        columns = (self.x * self.counts, self.counts, self.weights, self.variances)
        moment, counts, weights, variances = (np.add.reduceat(c, cell_starts) for c in columns)
        x = np.clip(moment / counts, low, high)
        return replace(self, x=x, counts=counts, weights=weights, variances=variances, edges=None)

    def resampled(self, size: int, rng: np.random.Generator) -> Array:
        """Weights of `size` Poisson bootstrap samples, one a row."""
        variances = np.maximum(self.variances, np.finfo(float).tiny)
        # Each point stands for this many events of one weight, which have its variance.
        events = np.maximum(self.weights**2 / variances, 1)
        event_weight = np.copysign(np.sqrt(variances / events), self.weights)
        extra_events = rng.poisson(events, (size, len(events))) - events
        return np.asarray(self.weights + extra_events * event_weight)


def _summed(x: Array, columns: Any, edges: Array) -> Array:
    bins = edges_below(x, edges) - (x == edges[-1])
    # The first and the last bin hold what lies outside.
    return np.array([np.bincount(bins, column, len(edges) + 1)[1:-1] for column in columns], float)
