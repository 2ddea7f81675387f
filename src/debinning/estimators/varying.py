"""The curves of variations, and the systematic band that they make.

A variation's events go through the nominal method with all its choices frozen. So the two curves
differ by the effect, and not by where each happened to put a corner.
"""

import numpy as np
from scipy.special import ndtri

from debinning.estimators.method import Curve, Smoother
from debinning.events.points import VARIED_POINTS, Points
from debinning.events.variations import Varied
from debinning.support.checks import Array, Range
from debinning.support.grids import integrate

_FLOOR = 0.1  # Of the peak, over the events. Below that, a change is added and not multiplied.


def shape_of(points: Points, smoother: Smoother, total: float) -> Array:
    """The frozen method's density. Its penalty suits the nominal `total`, so it gets that."""
    events = points.unrounded.thinned(VARIED_POINTS)
    return np.asarray(smoother.apply(events.x, events.weights[None] * total / events.total)[0])


def varied_curve(
    nominal: Curve, points: Points, total: float, grid: Array, before: Array, after: Array
) -> Curve:
    """The curve of the nominal points with another `total`, changed as the frozen method's is."""
    floor = _FLOOR * before.max() / points.effective
    change = np.interp(nominal.x, grid, (after - before) / (np.abs(before) + floor))
    density = nominal.density + change * (np.abs(nominal.density) + floor)
    density = np.maximum(density, np.minimum(nominal.density, 0))
    old_area, new_area = (_area(nominal.x, y, points.range) for y in (nominal.density, density))
    return with_density(nominal, density * (total / points.total) * (old_area / new_area))


def with_density(nominal: Curve, density: Array) -> Curve:
    """Another curve on the same x. Its variances go with its size."""
    size = density.sum() / nominal.density.sum()
    variances = None if nominal.variances is None else nominal.variances * size**2
    return Curve(nominal.x, density, variances=variances, edges=nominal.edges)


def on_bins_of(nominal: Curve, own: Curve) -> Curve:
    """A curve with a method of its own. Binfull's keeps the nominal bins, so that they divide."""
    if nominal.variances is None:
        return Curve(own.x, own.density)
    return with_density(nominal, np.interp(nominal.x, own.x, own.density))


def _area(x: Array, density: Array, limits: Range) -> float:
    return float(np.ptp(integrate(np.array(limits), x, density)))


def with_systematic(
    band: tuple[Array, Array], nominal: Curve, varied: Varied[Curve], level: float
) -> tuple[Array, Array]:
    """The band with each variation added in quadrature, on the side to which it moves the curve.

    A variation is one sigma, and a one-sided one counts on both sides.
    """
    density = nominal.density
    below, above = np.zeros((2, len(density)))
    for sides in varied.values():
        shifts = [np.interp(nominal.x, side.x, side.density) - density for side in sides]
        shifts = shifts if len(shifts) == 2 else [shifts[0], -shifts[0]]
        below = np.hypot(below, np.min(shifts, axis=0, initial=0))
        above = np.hypot(above, np.max(shifts, axis=0, initial=0))
    sigmas = ndtri((1 + level) / 2)
    low = density - np.hypot(density - band[0], sigmas * below)
    return np.maximum(low, np.minimum(band[0], 0)), density + np.hypot(
        band[1] - density, sigmas * above
    )
