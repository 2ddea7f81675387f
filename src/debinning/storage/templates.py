"""An estimate in bins: its events, their variances and their variations."""

from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate, points_of, workings_of
from debinning.events.variations import varied_of
from debinning.support.checks import Array
from debinning.support.grids import centres

_FINE_BINS = 1200


def events_in(estimate: Estimate, edges: Array) -> Array:
    """The values of `to_hist`, without the resampling that its variances need."""
    in_masses, _ = points_of(estimate).masses_between(edges)
    return _continuum_in(estimate, edges) + in_masses


def _continuum_in(estimate: Estimate, edges: Array) -> Array:
    points = workings_of(estimate).estimator.smoothed  # The curve also fills a blinded window.
    places, _, weights, _ = points.masses
    masses_below = (places <= edges[:, None]) @ weights
    below = estimate.cdf(edges) * points.total_with_masses - masses_below
    return np.asarray(np.maximum(np.diff(below), 0))


def additive_variances(estimate: Estimate, edges: Array) -> Array:
    """Those of an ordinary histogram, for tools that take bins as independent.

    A smooth bin is more precise, but only by sharing its neighbours' events.
    """
    points, features = points_of(estimate), workings_of(estimate).estimator.features

    def continuum(borders: Array) -> Array:
        middles = centres(np.clip(borders, *estimate.range))
        return _continuum_in(estimate, borders) * features.event_weight(features.place(middles))

    # The mean weight is smoothed too, so the sum over the range needs setting right.
    whole = np.union1d(edges, [*estimate.range, *(points.gap or ())])
    low, high = points.gap or (0, 0)
    is_counted = (centres(whole) <= low) | (centres(whole) >= high)
    factor = points.variances.sum() / continuum(whole)[is_counted].sum()
    _, of_masses = points.masses_between(edges)
    return np.asarray(factor * continuum(edges) + of_masses)


def fine_histogram(estimate: Estimate) -> Any:
    """Binfull's own bins, or like ones of a binless curve. It can be summed and rebinned."""
    histogram = estimate.hist if estimate.estimator == "binfull" else estimate.to_hist(_FINE_BINS)
    variances = additive_variances(estimate, histogram.axes[0].edges)
    histogram[...] = np.column_stack([histogram.values(), variances])
    return histogram


def shifts_in(estimate: Estimate, edges: Array) -> dict[str, tuple[Array, Array]]:
    """By variation, what up and down add to each bin. A one-sided one counts both ways."""
    nominal = events_in(estimate, edges)
    shifts = {}
    for name, sides in varied_of(estimate).items():
        up, *down = (events_in(side, edges) - nominal for side in sides)
        shifts[name] = (up, down[0] if down else -up)
    return shifts


def systematic_in(estimate: Estimate, edges: Array) -> tuple[Array, Array]:
    """How far all variations reach below and above each bin, in quadrature."""
    below, above = np.zeros((2, len(edges) - 1))
    for both in shifts_in(estimate, edges).values():
        below = np.hypot(below, np.min(both, axis=0, initial=0))
        above = np.hypot(above, np.max(both, axis=0, initial=0))
    return below, above
