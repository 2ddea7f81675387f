"""Any method on a variable whose two ends are one, such as an azimuth.

The events are repeated for half a period beyond each end, and the curve is folded back.
"""

from dataclasses import replace

import numpy as np

from debinning.estimators.method import Curve, Method, Smoother
from debinning.events.points import Points
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError
from debinning.support.grids import centres, integrate, interpolate, rescaled, trapezoid_weights

_PERIODS = ((-np.pi, np.pi), (0.0, 2 * np.pi), (-180.0, 180.0), (0.0, 360.0))
_OVERSHOOT = 1e-3  # Of the period: π may have been rounded up.
_LEAST_COVERED = 0.8
_SEAM = 0.1  # Of the period, on each side of an end: here the two copies are blended.


def with_period(points: Points) -> Points:
    """Points whose range was not given, in the usual range of an angle that they fill."""
    low, high = points.range
    for start, end in _PERIODS:
        slack = _OVERSHOOT * (end - start) + points.step / 2
        if (
            start - slack <= low
            and high <= end + slack
            and high - low > _LEAST_COVERED * (end - start)
        ):
            return replace(
                points, range=(min(start, float(points.x[0])), max(end, float(points.x[-1])))
            )
    raise DebinningError(
        f"A periodic variable needs its whole period as the range; the values run from {low:g} to "
        f"{high:g}."
    )


def repeated(x: Array, limits: Range) -> tuple[Array, np.ndarray]:
    """x with its copies beyond each end, in order if x is, and the index of each original."""
    period, middle = limits[1] - limits[0], (limits[0] + limits[1]) / 2
    upper, lower = np.flatnonzero(x > middle), np.flatnonzero(x <= middle)
    return np.r_[x[upper] - period, x, x[lower] + period], np.r_[upper, np.arange(len(x)), lower]


def extended(points: Points) -> Points:
    """The points over two periods."""
    low, high = points.range
    half = (high - low) / 2
    spread = points.unrounded.cut_at(np.array([low + half]))
    x, index = repeated(spread.x, points.range)
    edges = spread.edges
    if edges is not None:
        edges = np.union1d(np.clip(edges, low, high), [low, low + half, high])
        inner = edges[1:-1]
        edges = np.r_[
            inner[inner >= low + half] - 2 * half, edges, inner[inner <= low + half] + 2 * half
        ]
    # An event at one end and a copy from the other must not coincide.
    x = np.where(np.diff(x, prepend=-np.inf) > 0, x, np.nextafter(np.maximum.accumulate(x), np.inf))
    return spread.taken(index, x=x, edges=edges, range=(low - half, high + half))


class Periodic:
    """`inner` is a method for the `extended` points. Binfull's `bins` are for one period."""

    def __init__(self, inner: Method, points: Points, bins: int | None) -> None:
        self._inner, self._bins = inner, bins
        self._range, self._total = points.range, points.total
        self.span, self.automatic = inner.span, inner.automatic

    def carried_over(self, smoothing: float, total: float, effective: float) -> float:
        return self._inner.carried_over(smoothing, 2 * total, 2 * effective)

    def _folded(self, x: Array, grid: Array, values: Array) -> Array:
        """A blend of each x with its copy beyond the other end; at the ends, half of each."""
        low, high = self._range
        period = high - low
        copy = np.where(x - low < high - x, x + period, x - period)
        inside = np.minimum(np.minimum(x - low, high - x) / (_SEAM * period), 1)
        own = (1 + np.sin(np.pi / 2 * inside)) / 2
        here, there = interpolate(x, grid, values), interpolate(copy, grid, values)
        return np.asarray(own * here + (1 - own) * there)

    def _one_period(self, grid: Array) -> Array:
        return np.unique(np.clip(np.r_[grid, self._range], *self._range))

    def curve(self, smoothing: float) -> Curve:
        whole = self._inner.curve(smoothing)
        x, edges, variances = self._one_period(whole.x), None, None
        if whole.variances is not None:
            if whole.edges is not None and not self._bins:
                edges = self._one_period(whole.edges)
            even = np.linspace(*self._range, (self._bins or len(whole.x) // 2) + 1)
            x = centres(even if edges is None else edges)
            variances = self._folded(x, whole.x, whole.variances)
        density = self._folded(x, whole.x, whole.density)
        density *= self._total / np.ptp(integrate(np.array(self._range), x, density))
        diagnostics = dict(whole.diagnostics)
        if "degrees_of_freedom" in diagnostics:
            diagnostics["degrees_of_freedom"] /= 2
        return Curve(x, density, diagnostics, whole.notes, variances, edges)

    def smoother(self, smoothing: float) -> Smoother:
        inner = self._inner.smoother(smoothing)
        grid = self._one_period(inner.grid)

        def apply(x: Array, weights: Array) -> Array:
            twice, index = repeated(x, self._range)
            densities = self._folded(grid, inner.grid, inner.apply(twice, weights[:, index]))
            return rescaled(densities, densities @ trapezoid_weights(grid), weights)

        doubt = self._folded(grid, inner.grid, inner.doubt + np.zeros(len(inner.grid)))
        return Smoother(grid, apply, doubt)
