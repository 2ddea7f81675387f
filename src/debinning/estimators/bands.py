"""Measuring the errors of any method: resample the events, and smooth the estimate once more.

The first gives the statistical scatter. The second shows how much the smoothing bends a curve
of this shape, which stands in for the bias. `rivals` adds what the curve may have hidden.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from debinning.estimators.band_edges import SIGMAS, Errors, Reach, upward
from debinning.estimators.features import Features
from debinning.estimators.method import Curve, Smoother
from debinning.estimators.rivals import CELLS_PER_SCALE, rival_factors
from debinning.events.points import Points
from debinning.support.checks import Array, Range
from debinning.support.grids import centres, integrate
from debinning.support.parallel import by_rows


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial on random spectra; `docs/tuning.md` says how to find them again."""

    bias_factor: float = 1.5  # The estimate is blunter than the truth, so it is bent less.
    sparse_error: float = 0.75  # The least relative error where less than an event is expected.
    error_tail: float = 0.3  # Errors are uncertain: each sigma past the first adds this share,
    bias_tail: float = 1.5  # and this times the bias.


TUNED = Tuning()

_RESAMPLES = 100  # They give the scatter to about 7%.
_MOST_POINTS = 8192  # More are merged before resampling, to save time.
_BIAS_NODES = 7  # The size of the bias is averaged over this many; it must be odd.
_TINY = 1e-300  # Avoids 0/0.
_CELL_LIMITS = (256, 24_000)  # Of the grid on which the band's edges are kept.
_UNSEEN_EVENTS = 0.5  # Within the local scale, for each sigma past the first.
_VOID = 8.0  # A gap this many times as wide as those on either side may have no density.
_GAPS_BESIDE = 3


def measure_errors(
    points: Points, features: Features, smoother: Smoother, estimate: Curve, client: Any
) -> Errors:
    """The errors of the estimate that `smoother` makes of `points`."""
    x, grid = estimate.x, smoother.grid
    curve = np.maximum(np.interp(grid, x, estimate.density), 0)
    places = features.place(grid)
    one_event = features.event_weight(places) / features.scale(places) / features.length

    events = points.unrounded.thinned(_MOST_POINTS)
    weights = events.resampled(_RESAMPLES, np.random.default_rng(0))
    resamples = by_rows(partial(smoother.apply, events.x), weights, client)
    least_scatter = TUNED.sparse_error * np.minimum(curve, one_event)
    scatter = resamples.std(axis=0, ddof=1)
    # The width of a bin that would scatter as much.
    width = curve * features.event_weight(places) / (scatter**2 + _TINY * (1 + curve))
    width = np.minimum(width, features.length)
    shared_events = np.sqrt(points.excess_in(grid - width / 2, grid + width / 2))
    scatter = np.hypot(scatter, least_scatter)

    bias = _bias_size(smoother, curve, one_event, points.range)
    doubts = [scatter * shared_events, TUNED.bias_factor * bias, _within_bins(points, smoother)]
    sigma = np.hypot(np.hypot.reduce(doubts), smoother.doubt)

    # Half an event keeps the empty stretches, which hardly scatter, from setting the extremes.
    excursions = np.abs(resamples - resamples.mean(axis=0)) / np.hypot(scatter, one_event / 2)
    return Errors(
        sigma=np.interp(x, grid, sigma),
        one_event=np.interp(x, grid, one_event),
        extremes=np.sort(excursions.max(axis=1)),
        reach=_reach(points, features, estimate, grid, sigma, bias),
    )


def _within_bins(points: Points, smoother: Smoother) -> Array:
    """How far the curve depends on the shape within each bin or step, which nobody knows."""
    if points.unrounded.edges is None:
        return np.zeros(len(smoother.grid))
    spreads = (points.spread("down"), points.unrounded, points.spread("up"))
    curves = [smoother.apply(spread.x, spread.weights[None])[0] for spread in spreads]
    # The lesser change: the noise of fine bins on one side says little about a wide one.
    return np.asarray(np.abs(np.diff(curves, axis=0)).min(axis=0))


def _reach(
    points: Points, features: Features, estimate: Curve, grid: Array, sigma: Array, bias: Array
) -> Reach:
    """The band's edges. `sigma` and `bias` are on `grid`."""
    places = features.mesh(lambda at: features.scale(at) / CELLS_PER_SCALE, *_CELL_LIMITS)
    edges = np.unique(np.clip(features.low + features.length * places, *points.range))
    edges = np.unique(np.r_[edges, points.range])
    x = centres(edges)
    curve = np.maximum(np.interp(x, estimate.x, estimate.density), _TINY)
    event_weight, scale = (
        features.event_weight(features.place(x)),
        features.scale(features.place(x)),
    )
    observed = points.unrounded.histogram(edges)[0] / event_weight
    expected = np.diff(integrate(edges, estimate.x, estimate.density)) / event_weight
    lowest, highest = rival_factors(observed, expected, scale, SIGMAS)

    sigmas = SIGMAS[:, None]
    sigma = np.interp(x, grid, sigma) * (1 + TUNED.error_tail * (sigmas - 1))
    sigma = np.hypot(sigma, TUNED.bias_tail * (sigmas - 1) * np.interp(x, grid, bias))
    one_event = event_weight / scale / features.length
    unseen = _UNSEEN_EVENTS * (sigmas - 1) * one_event - curve
    above = np.max([upward(curve, sigma, sigmas), curve * (highest - 1), unseen], axis=0)

    drop = np.maximum(sigmas * sigma / np.maximum(curve, sigma / 1e3), 1 - lowest)
    # Among events the density is not zero, however large its error.
    least = np.where(_is_among_events(x, points.unrounded.x), 1 / (1 + drop) ** 3, -1)
    low_ratio = np.minimum.accumulate(np.maximum(1 - drop, least))
    return Reach(x, low_ratio, np.maximum.accumulate(above))


def _is_among_events(x: Array, events: Array) -> Any:
    """Whether each x lies between two events, in a gap that chance can make."""
    after = np.searchsorted(events, x)
    far_below, below, above, far_above = (
        events.take(after + offset, mode="clip")
        for offset in (-1 - _GAPS_BESIDE, -1, 0, _GAPS_BESIDE)
    )
    usual = np.maximum(below - far_below, far_above - above) / _GAPS_BESIDE
    return (after > 0) & (after < len(events)) & (above - below < _VOID * usual)


def _bias_size(smoother: Smoother, curve: Array, one_event: Array, limits: Range) -> Array:
    """How far smoothing `curve` once more moves it, as a local root mean square.

    Its sign changes are not where those of the true bias are, so only its size counts.
    """
    cell_widths = np.diff(np.r_[limits[0], centres(smoother.grid), limits[1]])
    weights = curve * cell_widths
    shift = smoother.apply(smoother.grid, weights[None])[0] - curve
    # The average is of relative shifts, so that a peak's does not spill into the tail beside it.
    height = curve + one_event
    window = np.ones(_BIAS_NODES) / _BIAS_NODES
    overhang = _BIAS_NODES // 2
    mean_square = np.convolve((shift / height) ** 2, window)[overhang:-overhang]
    return np.asarray(height * np.sqrt(mean_square))
