"""Sums of trials in windows, and the local scale and noise that follow from them.

As for a density, three windows side by side test at every width whether the share departs from
a straight line. Places and lengths are in units of the range.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from debinning.estimators.features import Sizes, window_triples, window_widths
from debinning.estimators.ratios.noise import Noise
from debinning.events.trials import Trials
from debinning.support.checks import Array


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial on random shapes; `docs/tuning.md` says how to find them again."""

    coarsest: float = 0.3  # The scale where there is no feature.
    margin: float = 2.0  # In sigmas, above the largest fluctuation expected at one width.
    near_miss: float = 2.5  # What the log of a feature's size gains for each sigma it falls short.
    crowd: float = 0.3  # No scale exceeds the length that holds this share of events on each side.


TUNED = Tuning()

_MOST_VALUES = 16384
_PROBES_PER_ROOT_EVENT, _MOST_PROBES = 2, 1024
_LEAST_EVENTS = 4  # In each of the three windows.
_FAR_MISS = 2.3  # In sigmas.
_NEAR_WIDTHS = np.linspace(0.2, 1.8, 24)  # Of the local scale.
_REFINEMENT = 0.5  # The factor on the scale where a curve has missed its trials.
_CROWD_PROBES = 33
_LARGEST_PILE = 0.02  # Of the events. A taller pile at one value is no crowd.
_WEIGHT_NEIGHBOURS = 30  # The local weights rest on at least this many events on each side.


class Windows:
    """The local scale, share and weights of some trials."""

    _sizes: Sizes

    def __init__(self, trials: Trials) -> None:
        trials = trials.thinned(_MOST_VALUES)
        self.low, self.length = trials.range[0], trials.range[1] - trials.range[0]
        self._places = self.place(trials.x)
        self._noise = Noise(trials)
        rows = np.vstack([trials.passed, trials.failed])
        self._running = np.pad(np.cumsum(rows, axis=1), ((0, 0), (1, 0)))
        counts = trials.counts
        self._ranks = np.cumsum(counts) - counts / 2
        found = [np.array([[0.0, 1.0], [TUNED.coarsest] * 2]), self._crowds(counts)]
        events = counts.sum()
        size = int(min(_PROBES_PER_ROOT_EVENT * np.sqrt(events), _MOST_PROBES)) + 2
        probes = np.interp(np.linspace(0, events, size), self._ranks, self._places)
        found += [self._features(probes, width) for width in window_widths(self._finest())]
        places, sizes = np.hstack(found)
        self._sizes = Sizes(places, sizes)

    def with_spots(self, low: Array, high: Array) -> "Windows":
        """The same, finer than before between these x, where a curve has missed its trials."""
        low, high = self.place(low), self.place(high)
        # A window about a single value reaches to its neighbours.
        below = self._places.take(np.searchsorted(self._places, low) - 1, mode="clip")
        above = self._places.take(np.searchsorted(self._places, high, "right"), mode="clip")
        places = np.r_[low, (low + high) / 2, high]
        sizes = _REFINEMENT * np.minimum(np.tile(above - below, 3), self.scale(places))
        finer = copy(self)
        finer._sizes = Sizes(np.r_[self._sizes.places, places], np.r_[self._sizes.sizes, sizes])
        return finer

    def place(self, x: Array) -> Array:
        """From x to the range's unit interval."""
        return (x - self.low) / self.length

    def scale(self, places: Array) -> Array:
        """The size of the finest feature near each place."""
        return np.minimum(self._sizes.near(places), TUNED.coarsest)

    def noise_weight(self, places: Array) -> Array:
        """The weight of an effective trial near each place."""
        ranks = np.interp(places, self._places, self._ranks)
        offsets = np.array([[-_WEIGHT_NEIGHBOURS], [_WEIGHT_NEIGHBOURS]])
        low, high = np.interp(ranks + offsets, self._ranks, self._places)
        reach = self.scale(places) / 4
        low, high = np.minimum(low, places - reach), np.maximum(high, places + reach)
        sums = self._between(np.array([low, np.nextafter(high, np.inf)]))[:, 0]
        return self._noise.weight(sums, self.low + self.length * places)

    def trials_near(self, places: Array, part: float = 1.0) -> tuple[Array, Array, Array]:
        """The effective trials that pass and fail within a part of the local scale; its length."""
        # The mean over windows of several widths has no steps where single events enter.
        halves = np.outer(_NEAR_WIDTHS, part * self.scale(places) / 2)
        edges = np.clip([places - halves, places + halves], 0, 1)
        sums = self._between(edges)[:, 0].mean(axis=1) / self.noise_weight(places)
        passing, _, failing, _ = np.maximum(sums, 0)
        return passing, failing, np.mean(edges[1] - edges[0], axis=0)

    def _between(self, edges: Array) -> Array:
        """The four sums from each row of edges to the next. The range is closed at its top."""
        index = np.searchsorted(self._places, np.where(edges >= 1, np.inf, edges))
        return np.diff(self._running[:, index], axis=1)

    def _finest(self) -> float:
        """Three windows of a smaller width have too few events, or too few values."""
        following = np.searchsorted(self._ranks, self._ranks + _LEAST_EVENTS)
        whole = np.flatnonzero(following < len(self._ranks))
        spans = self._places[following[whole]] - self._places[whole]
        return float(np.quantile(spans, 0.01)) if len(spans) else 1.0

    def _crowds(self, counts: Array) -> Array:
        """Rows of places and sizes: a steep spectrum has most events in little of its range."""
        counts = np.minimum(counts, max(_LARGEST_PILE * counts.sum(), 1))
        shares = (np.cumsum(counts) - counts / 2) / counts.sum()
        middles = np.linspace(TUNED.crowd, 1 - TUNED.crowd, _CROWD_PROBES)
        offsets = TUNED.crowd * np.array([[-1], [0], [1]])
        low, middle, high = np.interp(middles + offsets, shares, self._places)
        return np.array([middle, high - low])

    def _features(self, probes: Array, width: float) -> Array:
        """Rows of places and sizes."""
        middles, edges = window_triples(probes, width)
        sums = self._between(edges)
        noise_weight = self._noise.weight(sums.sum(axis=1), self.low + self.length * middles)
        passing, _, failing, _ = np.maximum(sums, 0) / noise_weight
        trials = passing + failing
        # Anscombe's angle has a variance near 1/(n + ½), whatever the share.
        left, middle, right = 2 * np.arcsin(np.sqrt((passing + 3 / 8) / (trials + 3 / 4)))
        error = np.sqrt([1 / 4, 1, 1 / 4] @ (1 / (trials + 1 / 2)))
        sigmas = np.abs(middle - (left + right) / 2) / error
        sigmas[trials.min(axis=0) < _LEAST_EVENTS] = 0
        # The largest of n standard normal values is about √(2 ln n).
        threshold = np.sqrt(2 * np.log(min(1 / width, self._ranks[-1] + 1))) + TUNED.margin
        shortfall = np.maximum(threshold - sigmas, 0)
        near = np.flatnonzero(shortfall < _FAR_MISS)
        # A near miss counts as a wider feature, so the scale moves smoothly with the data.
        sizes = width * np.exp(TUNED.near_miss * shortfall[near])
        return np.array([middles[near], sizes])[:, sizes < TUNED.coarsest]
