"""How fine the features of a spectrum are, place by place.

Three windows side by side, at every scale, test whether the density departs from an exponential.
Where it clearly does, the local scale is that of the windows; away from there it grows again.
The penalty of binless, its mesh and the adaptive kernel all follow this scale, which is how one
smoothing serves a narrow peak and a long tail at once. Lengths here are in units of the range.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np

from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.grids import centres, integrate
from debinning.support.parallel import in_threads


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial on random spectra; `docs/tuning.md` says how to find them again."""

    coarsest: float = 0.3  # The scale where there is no feature.
    growth: float = 0.5  # Of the scale, per unit of distance from a feature.
    margin: float = 1.8  # In sigmas, above the largest fluctuation expected at one width.
    near_miss: float = 3.0  # What the log of a feature's size gains for each sigma it falls short.
    bluntest: float = 2.5  # No estimator smooths over more than this times the local scale,
    sharpest: float = 0.2  # or less than this.


TUNED = Tuning()

# These limit the time that the search takes.
_MOST_POINTS = 65536
_MOST_PROBES = 8192
_PROBES_PER_ROOT_EVENT = 8

_WIDEST_WINDOW = 0.25  # Three must fit in the range.
_WIDTH_RATIO = np.sqrt(2)  # From one width to the next.
_FINEST_WINDOW = 1e-13  # Well above the rounding error of a place.
_LEAST_EVENTS = 4  # The search ends once no window holds this many,
_DENSEST_SHARE = 0.01  # or once windows are too narrow for that in all but this part of the events.
_SHIFTS_PER_WIDTH = 4  # The windows slide in steps, so that one is nearly centred on any feature.
_SHIFTS_ABOUT_PROBE = np.array([-4, -2, 0, 2, 4])  # They reach the empty side of an edge too.
_FAR_MISS = 2.3  # In sigmas. Over many decades, any noise would else count as a broad feature.
_WINDOW_EDGES = np.array([[-1.5], [-0.5], [0.5], [1.5]])  # In widths, from the middle.
_EMPTY_WINDOW = 0.5  # Events added to each window, so that the geometric mean is never zero.
_MOST_IMBALANCE = 6  # Or an empty neighbour would hide an edge behind a huge variance.

_REFINEMENT = 0.5  # The factor on the scale where a curve has missed its events.

_WEIGHT_NEIGHBOURS = 15  # The local weight rests on at least this many events on each side,
_WEIGHT_REACH = 1 / 4  # and on all within this part of the scale.
_FIRST_SAMPLES = 65  # A mesh samples its spacing at this many places,
_SAMPLES_PER_SCALE = 6  # then at more, until there are this many within the local scale.


class Sizes:
    """Features at places that include 0 and 1."""

    def __init__(self, places: Array, sizes: Array) -> None:
        order = np.argsort(places)
        self.places, self.sizes = places[order], sizes[order]
        rise = TUNED.growth * self.places
        self._least_leftwards = np.minimum.accumulate(self.sizes - rise)
        self._least_rightwards = np.minimum.accumulate((self.sizes + rise)[::-1])[::-1]

    def near(self, places: Array) -> Array:
        """The least, over all features, of size + growth × distance.

        Running minima give that for the features on either side without a loop over pairs.
        """
        following = np.clip(np.searchsorted(self.places, places), 1, len(self.places) - 1)
        from_left = self._least_leftwards[following - 1] + TUNED.growth * places
        from_right = self._least_rightwards[following] - TUNED.growth * places
        return np.asarray(np.maximum(np.minimum(from_left, from_right), _FINEST_WINDOW))


class Features:
    """The local scale, density and weight of one set of points."""

    _refined: Sizes | None = None
    _samples: Array | None = None  # Where every mesh samples its spacing.

    def __init__(self, points: Points) -> None:
        spread = points.unrounded.thinned(_MOST_POINTS)
        self.low = points.range[0]
        self.length = points.range[1] - points.range[0]
        self._step = points.step / self.length
        # A histogram's edges are exact, but a summary's cell may misplace a rounded value.
        self._slack = points.cell / self.length * (points.edges is None)
        self._typical_weight = points.variances.sum() / points.total
        self._places = np.r_[0, self.place(spread.x), 1]
        self._running_counts = _running_sum(spread.counts)
        self._running_weights = _running_sum(spread.weights / self._typical_weight)
        self._running_variances = _running_sum(spread.variances / self._typical_weight**2)
        self._is_unweighted = np.array_equal(spread.counts, spread.variances) and np.array_equal(
            spread.counts, spread.weights
        )
        finest = max(self._densest_span(), self._step)
        self._detected = Sizes(*self._detect(finest))

    def with_spots(self, places: Array, widths: Array) -> "Features":
        """The same, finer than before in windows where a curve has missed its events."""
        sizes = np.minimum(widths, self.scale(places)) * _REFINEMENT
        sizes = np.maximum(sizes, _FINEST_WINDOW)
        earlier = self._refined or Sizes(np.array([0.0, 1.0]), np.ones(2))
        finer = copy(self)
        finer._samples = None
        finer._refined = Sizes(np.r_[earlier.places, places], np.r_[earlier.sizes, sizes])
        return finer

    def place(self, x: Array) -> Array:
        """From x to the range's unit interval."""
        return (x - self.low) / self.length

    def scale(self, places: Array) -> Array:
        """The size of the finest feature near each place."""
        return np.minimum(self._detected.near(places), self._spots_near(places, TUNED.coarsest))

    def bounded(self, lengths: Array, places: Array) -> Array:
        """Lengths to smooth over, kept near the local scale, and within any refined spot's."""
        scale = self._detected.near(places)
        lengths = np.clip(lengths, TUNED.sharpest * scale, TUNED.bluntest * scale)
        return np.minimum(lengths, self._spots_near(places, np.inf))

    def _spots_near(self, places: Array, most: float) -> Array | float:
        return np.minimum(self._refined.near(places), most) if self._refined else most

    def event_weight(self, places: Array) -> Array:
        """The weight of an effective event, Σw²/Σw, near each place."""
        ranks = np.interp(places, self._places, self._running_counts)
        low = self._place_of_rank(ranks - _WEIGHT_NEIGHBOURS)
        high = self._place_of_rank(ranks + _WEIGHT_NEIGHBOURS)
        reach = _WEIGHT_REACH * self.scale(places)
        edges = np.array([np.minimum(low, places - reach), np.maximum(high, places + reach)])
        weights = self._between(self._running_weights, edges)[0]
        variances = self._between(self._running_variances, edges)[0]
        return np.asarray(mean_weight(weights, variances) * self._typical_weight)

    def effective_density(self, places: Array) -> Array:
        """A rough density of effective events. One event is added, so that it is never zero."""
        half = self.scale(places) / 2
        edges = np.clip([places - half, places + half], 0, 1)
        weights = self._between(self._running_weights, edges)[0]
        events = np.maximum(weights, 0) * self._typical_weight / self.event_weight(places)
        return np.asarray((events + 1) / (edges[1] - edges[0]))

    def mesh(self, spacing: Callable[[Array], Array], least: int, most: int) -> Array:
        """Nodes from 0 to 1, about `spacing(place)` apart, with `least` to `most` cells."""
        if self._samples is None:
            self._samples = resolving_places(self.scale)
        return spaced_nodes(self._samples, spacing(self._samples), least, most)

    def _between(self, running_sum: Array, edges: Array) -> Array:
        """The sum from each row of edges to the next."""
        return np.diff(np.interp(edges, self._places, running_sum), axis=0)

    def _place_of_rank(self, ranks: Array) -> Array:
        return np.interp(ranks, self._running_counts, self._places)

    def _densest_span(self) -> float:
        """The length that holds `_LEAST_EVENTS` points where they are densest."""
        spans = self._places[_LEAST_EVENTS:] - self._places[:-_LEAST_EVENTS]
        if len(spans) <= _LEAST_EVENTS:
            return TUNED.coarsest
        return float(np.quantile(spans, _DENSEST_SHARE))

    def _detect(self, finest: float) -> tuple[Array, Array]:
        """The places of features, and the size of each."""
        events = self._running_counts[-1]
        # Probes go by rank, so that narrow windows are tried only where there are events.
        probe_count = int(min(_PROBES_PER_ROOT_EVENT * np.sqrt(events), _MOST_PROBES))
        probes = self._place_of_rank(np.linspace(0, events, probe_count))
        look = partial(self._features_of_width, probes)
        looks = (in_threads if probe_count == _MOST_PROBES else map)(look, window_widths(finest))
        # The ends count as the coarsest of features, so that every place lies between two.
        found = [np.array([[0.0, 1.0], [TUNED.coarsest, TUNED.coarsest]])]
        for features in looks:
            if features is None:
                break
            found.append(features)
        places, sizes = np.hstack(found)
        return places, sizes

    def _features_of_width(self, probes: Array, width: float) -> Array | None:
        """Rows of places and sizes; None if no window has enough events."""
        middles, edges = window_triples(probes, width)
        counts = self._between(self._running_counts, edges)
        if counts.max() < _LEAST_EVENTS:
            return None
        # The largest of n standard normal values is about √(2 ln n).
        trials = min(1 / width, self._running_counts[-1])
        threshold = np.sqrt(2 * np.log(trials)) + TUNED.margin
        effective = counts if self._is_unweighted else self._effective_events(edges)
        shortfall = np.maximum(threshold - self._significance(effective, width), 0)
        near = np.flatnonzero(shortfall < _FAR_MISS)
        # A near miss counts as a wider feature, so the scale moves smoothly with the data.
        sizes = width * np.exp(TUNED.near_miss * shortfall[near])
        return np.array([middles[near], sizes])[:, sizes < TUNED.coarsest]

    def _effective_events(self, edges: Array) -> Array:
        """In each of three windows, by the mean weight of all three."""
        weights = self._between(self._running_weights, edges)
        variances = self._between(self._running_variances, edges)
        event_weight = mean_weight(weights.sum(axis=0), variances.sum(axis=0))
        return np.asarray(np.maximum(weights, 0) / event_weight)

    def _significance(self, events: Array, width: float) -> Array:
        """Of the middle window against the geometric mean of its neighbours, in sigmas.

        For an exponential the two are equal. They are compared as 2√n, which has a variance
        near 1 for a Poisson count n of any mean.
        """
        left, middle, right = events + _EMPTY_WINDOW
        expected = np.sqrt(left * right)
        difference = 2 * np.abs(np.sqrt(middle) - np.sqrt(expected))
        # By error propagation, 2√expected has the variance (left + right) / (4 expected).
        expected_variance = np.minimum((left + right) / expected, _MOST_IMBALANCE) / 4
        # Binned events may be a cell away from where they seem to be.
        binning_variance = np.minimum(middle, expected) * (self._slack / width) ** 2
        return np.asarray(difference / np.sqrt(1 + expected_variance + binning_variance))


def resolving_places(scale: Callable[[Array], Array]) -> Array:
    """Places from 0 to 1, with several within the local scale everywhere."""
    places = np.linspace(0, 1, _FIRST_SAMPLES)
    while True:
        middles = centres(places)
        too_wide = np.diff(places) > scale(middles) / _SAMPLES_PER_SCALE
        if not too_wide.any():
            return places
        places = np.sort(np.r_[places, middles[too_wide]])


def spaced_nodes(places: Array, spacings: Array, least: int, most: int) -> Array:
    """Nodes from 0 to 1, with about these spacings at the places, and `least` to `most` cells."""
    cells_below = integrate(places, places, 1 / spacings)
    cells = int(np.clip(cells_below[-1], least, most))
    return np.interp(np.linspace(0, cells_below[-1], cells + 1), cells_below, places)


def _running_sum(column: Array) -> Array:
    """At 0, at each point and at 1. A point counts half at its own place, to favour no side."""
    return np.asarray(np.r_[0, np.cumsum(column) - column / 2, column.sum()])


def window_widths(finest: float) -> list[float]:
    """From the widest down."""
    widths = [_WIDEST_WINDOW]
    while widths[-1] >= max(finest, _FINEST_WINDOW):
        widths.append(widths[-1] / _WIDTH_RATIO)
    return widths[:-1]


def window_triples(probes: Array, width: float) -> tuple[Array, Array]:
    """The middles of three windows side by side, and four rows of their edges.

    They lie near the probes, and wholly inside the range.
    """
    shifts = _distinct(np.round(probes * _SHIFTS_PER_WIDTH / width))
    shifts = _distinct(np.sort(shifts[:, None] + _SHIFTS_ABOUT_PROBE, axis=None))
    reach = _WINDOW_EDGES.max() * width
    middles = np.clip(shifts * width / _SHIFTS_PER_WIDTH, reach, 1 - reach)
    return middles, middles + width * _WINDOW_EDGES


def _distinct(rising: Array) -> Array:
    return rising[np.r_[True, rising[1:] != rising[:-1]]]


def mean_weight(weights: Array, variances: Array) -> Array:
    """Σw²/Σw, where Σw is no smaller than its own error: negative weights may cancel it."""
    # Differences of running sums are good to about this; `initial` keeps it above zero.
    rounding_error = 1e-13 * variances.max(initial=1e-200)
    variances = np.maximum(variances, rounding_error)
    return np.asarray(variances / np.maximum(weights, np.sqrt(variances)))
