"""The error of a curve's mean over a bin, which in a wide bin is less than that of its band."""

import numpy as np
from scipy.special import erf

from debinning.estimators.estimate import Estimate, points_of, workings_of
from debinning.estimators.method import Curve
from debinning.estimators.varying import with_systematic
from debinning.events.variations import each_side
from debinning.plotting.curves import Total
from debinning.support.checks import Array
from debinning.support.grids import centres, integrate

# The band errs on the wide side: at 68% it covers 72%, as one about this much wider does.
_BAND_MARGIN = 1.1


def means_in(edges: Array, x: Array, values: Array) -> Array:
    """The mean of a curve over each bin; zero in one of no width."""
    return np.asarray(np.diff(integrate(edges, x, values)) / _widths(edges))


def bands_in_bins(total: Total, edges: Array, all_sigmas: Array) -> Array:
    """For each level, the low and the high edge of each bin's mean, with the variations."""
    bins = np.arange(len(edges) - 1.0)

    def binned(curve: Curve) -> Curve:
        return Curve(bins, means_in(edges, curve.x, curve.density))

    nominal, varied = binned(Curve(total.x, total.density)), each_side(binned, total.varied)
    bands = []
    for sigmas in all_sigmas:
        below, above = _errors_in_bins(total, edges, sigmas)
        statistical = nominal.density - below, nominal.density + above
        bands.append(with_systematic(statistical, nominal, varied, _level(sigmas)))
    return np.array(bands)


def _errors_in_bins(total: Total, edges: Array, sigmas: float) -> Array:
    """The statistical error of each bin's mean, downward and upward."""
    events = np.hypot.reduce([_reach(piece, edges, sigmas) for piece in total.pieces], axis=0)
    return np.asarray(total.factor * events / _widths(edges))


def _reach(estimate: Estimate, edges: Array, sigmas: float) -> Array:
    """How many events each bin may have less and more.

    A narrow bin moves with the band. No bin is less certain than a count of its events would be.
    """
    inside = np.clip(edges, *estimate.range)
    curves = np.array([estimate.density, *estimate.band(_level(sigmas))])
    events, low, high = np.diff(integrate(inside, estimate.x, curves))
    features = workings_of(estimate).estimator.features
    weight = features.event_weight(features.place(centres(inside)))
    weight = weight * points_of(estimate).excess_in(edges[:-1], edges[1:])
    counted_down = sigmas * np.sqrt(np.abs(events) * weight)
    counted_up = counted_down + weight * (sigmas**2 + 2) / 3  # Poisson's limit, to second order.
    banded = np.array([events - low, high - events]) / _BAND_MARGIN
    return np.asarray(np.abs(np.minimum(banded, [counted_down, counted_up])))


def _level(sigmas: float) -> float:
    return float(erf(sigmas / np.sqrt(2)))


def _widths(edges: Array) -> Array:
    widths = np.diff(edges)
    return np.where(widths > 0, widths, np.inf)
