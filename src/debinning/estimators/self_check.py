"""A curve against its own events, in windows of every width."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_opening, maximum_filter1d
from scipy.special import xlogy

from debinning.estimators.features import Features
from debinning.estimators.method import Curve
from debinning.events.points import Points
from debinning.events.repeats import noise_of_steps
from debinning.events.rounding import steps_around
from debinning.support.checks import Array
from debinning.support.grids import centres, integrate

_MOST_CELLS = 32768  # Windows are runs of cells, each of one event or bin as far as this allows.
_EVEN_CELLS = 256  # Beside those, so that an empty stretch has cells of its own.
_SHIFTS_PER_WIDTH = 4
# In sigmas, above the largest fluctuation that is expected. Noise passes the first about once in
# 500 samples, and the second hardly ever.
_TO_REFINE, _TO_WARN = 1.2, 1.8
_NEVER_CHANCE = 6.0
_MOST_SPOTS = 200
_NODES_PER_SCALE = 4  # For the weight of an event.
CONTRADICTION = "The curve contradicts its events"


@dataclass(frozen=True)
class Spots:
    """Windows that do not overlap, the worst first, with the events counted and expected there."""

    low: Array
    high: Array
    sigmas: Array
    observed: Array
    expected: Array
    by_chance: float

    @property
    def beyond_chance(self) -> np.ndarray:
        """Whether each is reason enough to refine the curve."""
        return self.sigmas > self.by_chance + _TO_REFINE

    @property
    def diagnostics(self) -> dict[str, float]:
        """The worst window."""
        worst = {"sigmas": self.sigmas, "low": self.low, "high": self.high}
        return {f"worst_{name}": float(column[0]) for name, column in worst.items()}

    @property
    def notes(self) -> tuple[str, ...]:
        """A warning, if the curve contradicts its events."""
        count = int(np.sum(self.sigmas > min(self.by_chance + _TO_WARN, _NEVER_CHANCE)))
        if not count:
            return ()
        low, high = self.low[0], self.high[0]
        digits = int(np.clip(2 + np.log10(max(abs(low), abs(high)) / (high - low)), 3, 15))
        others = f", and likewise in {count - 1} other place(s)" if count > 1 else ""
        return (
            f"{CONTRADICTION} by {self.sigmas[0]:.0f}σ from {low:.{digits}g} to "
            f"{high:.{digits}g}: it has {self.expected[0]:.5g} where {self.observed[0]:.5g} were "
            f"counted{others}.",
        )


class SelfCheck:
    """The events of one set of points in all windows, to hold any curve against."""

    def __init__(self, points: Points, features: Features) -> None:
        self._edges = edges = _cell_edges(points)
        weights, variances = points.unrounded.histogram(edges)
        self._first, self._last = _windows(len(weights))
        self._observed = self._in_windows(weights)
        is_unweighted = np.array_equal(weights, variances)
        self._variance = self._observed if is_unweighted else self._in_windows(variances)
        self._event_weights = _heaviest_near(features, features.place(centres(edges)))
        misplaced = _misplaced(points, weights / np.diff(edges))
        self._end_variance: Array | float = 0.0
        if misplaced.any():
            self._end_variance = misplaced[self._first] ** 2 + misplaced[self._last - 1] ** 2
        self._has_negatives = bool(points.weights.min() < 0)
        # The largest of n standard normal values is about √(2 ln n).
        self._by_chance = float(np.sqrt(2 * np.log(max(len(weights), _EVEN_CELLS))))

    def _in_windows(self, cells: Array) -> Array:
        # From the nearer end by size, so that a far tail is not lost in the rounding of the sum.
        rising = np.r_[0, np.cumsum(cells)]
        falling = np.r_[np.cumsum(cells[::-1])[::-1], 0]
        up_to_last, from_first = rising.take(self._last), falling.take(self._first)
        is_low = np.abs(up_to_last) < np.abs(from_first)
        up_to_last -= rising.take(self._first)
        from_first -= falling.take(self._last)
        return np.asarray(np.where(is_low, up_to_last, from_first))

    def spots(self, curve: Curve) -> Spots:
        """Where the curve is furthest from the events."""
        cells = np.maximum(np.diff(integrate(self._edges, curve.x, curve.density)), 0)
        # The integral has its own rounding error, which must not pass for a want of events.
        cells += 1e-15 * cells.sum()
        expected = self._in_windows(cells)
        sigmas = self._sigmas(expected, self._in_windows(cells * self._event_weights))
        chosen = self._apart(sigmas)
        low, high = self._edges[self._first[chosen]], self._edges[self._last[chosen]]
        columns = (sigmas[chosen], self._observed[chosen], expected[chosen])
        return Spots(low, high, *columns, self._by_chance)

    def _sigmas(self, expected: Array, expected_variance: Array) -> Array:
        observed, variance = self._observed, self._variance
        if self._has_negatives:
            variance = np.maximum(variance, expected_variance) + self._end_variance
            return np.asarray(np.abs(observed - expected) / np.sqrt(variance))
        # A window's own heavy events count, or one of them would pass for many.
        own_weight = np.divide(variance, observed, out=np.zeros_like(observed), where=observed > 0)
        weight = np.maximum(expected_variance / expected, own_weight)
        observed = np.maximum(observed, 0)
        weight += self._end_variance / np.maximum(expected, observed)
        deviance = 2 * (xlogy(observed, observed / expected) - observed + expected) / weight
        return np.asarray(np.sqrt(np.maximum(deviance, 0)))

    def _apart(self, sigmas: Array) -> list[int]:
        """The worst window, and then each that is suspect and clear of those before it."""
        chosen = [int(np.argmax(sigmas))]
        left = np.flatnonzero(sigmas > self._by_chance + _TO_REFINE)
        while len(chosen) < _MOST_SPOTS:
            first, last = self._first[chosen[-1]], self._last[chosen[-1]]
            left = left[(self._last[left] <= first) | (self._first[left] >= last)]
            if not len(left):
                break
            chosen.append(int(left[np.argmax(sigmas[left])]))
        return chosen


def _heaviest_near(features: Features, places: Array) -> Array:
    """The weight of an event. The curve spreads a heavy one about, which is noise and no fault."""
    nodes = features.mesh(lambda at: features.scale(at) / _NODES_PER_SCALE, 1, _MOST_CELLS)
    weights, reach = features.event_weight(nodes), 4 * _NODES_PER_SCALE + 1
    # Only what stands out is spread: weights may also fall smoothly over many decades.
    stray = weights - grey_opening(weights, reach, mode="nearest")
    heaviest = np.maximum(weights, maximum_filter1d(stray, reach))
    return np.asarray(np.interp(places, nodes, heaviest))


def _misplaced(points: Points, density: Array) -> Array:
    """The events by which a window's end may be off, where a summary's cells hold rounded values.

    A step too fine to be found shows as a beat in the counts.
    """
    is_summary = points.cell > 0 and points.edges is None
    is_rounded = is_summary and (points.step > 0 or (noise_of_steps(points.counts) or 1) > 1)
    return density * points.cell * is_rounded / 2


def _cell_edges(points: Points) -> Array:
    """No edge cuts a bin or a step: within one, the events say nothing."""
    if points.edges is not None:
        edges = points.edges
    elif points.unrounded.edges is not None:
        edges, _ = steps_around(points.x, points.counts, points.step, points.range)
    else:
        edges = centres(points.x)
    edges = edges[:: 1 + len(edges) // _MOST_CELLS]
    if not points.step and points.edges is None:
        edges = np.r_[edges, np.linspace(*points.range, _EVEN_CELLS + 1)]
    return np.unique(np.clip(np.r_[edges, points.range], *points.range))


def _windows(cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last edge of each."""
    sizes = np.unique(np.round(np.sqrt(2) ** np.arange(2 * np.log2(cells) + 0.1)).astype(np.intp))
    firsts, lasts = [], []
    for size in sizes[sizes <= cells]:
        starts = np.r_[0 : cells - size : max(size // _SHIFTS_PER_WIDTH, 1), cells - size]
        firsts.append(starts)
        lasts.append(starts + size)
    return np.concatenate(firsts), np.concatenate(lasts)
