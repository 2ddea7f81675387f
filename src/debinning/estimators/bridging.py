"""Carrying a curve across a blinded window.

Left empty, the window would drag the curve down on both sides. So it is filled with evenly spread
stand-in events that follow the sidebands, and the method runs on those and the real ones together.
"""

from dataclasses import dataclass, replace

import numpy as np

from debinning.events.points import Points
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError
from debinning.support.grids import bin_of, centres, sums_in

_SIDE_EVENTS = 100  # A sideband is as wide as the window, or wide enough to hold these.
_LEAST_EVENTS = 8
_SIDE_CELLS, _GAP_CELLS = 24, 256
_MOST_STAND_INS = 4096
_PER_STEP, _MOST_ROUNDED_STAND_INS = 100, 2**20  # So many leave no step empty that has events.
_NEWTON_STEPS = 30
_PRIOR_WIDTHS = np.array([1e3, 1e2, 1.0, 0.5])  # Of the log density's terms, over the sidebands.


@dataclass(frozen=True)
class Bridge:
    """The points with their gap filled, and on `x` in the gap the error of what fills it."""

    points: Points
    x: Array
    error: Array

    def doubt(self, x: Array) -> Array:
        """That error, which is 0 outside the gap."""
        return np.interp(x, self.x, self.error, left=0, right=0)


def bridge_over(points: Points, gap: Range) -> Bridge:
    """The log density of the sidebands is taken as a cubic, which is drawn towards a line."""
    events = points.unrounded
    sides = _sidebands(events, gap)
    span = min(gap[0], sides[0][0]), max(gap[1], sides[-1][-1])
    sums, variances = np.hstack([events.histogram(edges) for edges in sides])
    weight = variances.sum() / sums.sum() if sums.sum() > 0 else np.inf
    if sums.sum() / weight < _LEAST_EVENTS:
        raise DebinningError(
            f"Beside the blinded window ({gap[0]:g}, {gap[1]:g}) there are too few events to carry "
            "a curve across it; widen the range."
        )
    middles, widths = (np.concatenate([f(edges) for edges in sides]) for f in (centres, np.diff))
    terms, covariance = _log_linear(_basis(middles, span), np.maximum(sums, 0) / weight, widths)
    x = np.linspace(*gap, _GAP_CELLS + 1)
    basis = _basis(x, span)
    density = weight * np.exp(basis @ terms)
    error = density * np.sqrt(np.sum(basis @ covariance * basis, axis=1))
    return Bridge(_filled(points, x, density, weight), x, error)


def _sidebands(events: Points, gap: Range) -> list[Array]:
    """The cell edges of each side that the range has."""
    sides = []
    for end, limit, outward in (
        (gap[0], events.range[0], np.flatnonzero(events.x < gap[0])[::-1]),
        (gap[1], events.range[1], np.flatnonzero(events.x > gap[1])),
    ):
        enough = outward[np.cumsum(events.counts[outward]) >= _SIDE_EVENTS]
        reach = max(abs(events.x[enough[0]] - end), gap[1] - gap[0]) if len(enough) else np.inf
        if far := np.clip(limit - end, -reach, reach):
            sides.append(np.sort(np.linspace(end, end + far, _SIDE_CELLS + 1)))
    return sides


def _basis(x: Array, span: Range) -> Array:
    """Powers of log x where the span is wide, since falling spectra are nearly straight in it."""
    if 0 < 2 * span[0] < span[1]:
        x, span = np.log(x), (np.log(span[0]), np.log(span[1]))
    return np.vander(2 * (x - span[0]) / (span[1] - span[0]) - 1, len(_PRIOR_WIDTHS), True)


def _log_linear(basis: Array, counts: Array, widths: Array) -> tuple[Array, Array]:
    """Poisson regression, by Newton's method: the terms and their covariance."""
    centre = np.eye(basis.shape[1])[0] * np.log(counts.sum() / widths.sum())
    terms = centre.copy()
    for _ in range(_NEWTON_STEPS):
        expected = widths * np.exp(basis @ terms)
        covariance = np.linalg.inv(basis.T * expected @ basis + np.diag(_PRIOR_WIDTHS**-2))
        step = covariance @ (basis.T @ (counts - expected) - (terms - centre) / _PRIOR_WIDTHS**2)
        terms += step / max(np.abs(step).sum(), 1)
    return terms, covariance


def _stand_ins(x: Array, below: Array, events: float, step: float) -> Array:
    """Their places, given the weight `below` each x. Among rounded values, they are rounded too."""
    steps = max(round(np.ptp(x) / step), 1) if step else 0
    most = min(_PER_STEP * steps, _MOST_ROUNDED_STAND_INS) if step else _MOST_STAND_INS
    size = int(np.clip(events, 1, most))
    places = np.interp(centres(np.linspace(0, below[-1], size + 1)), below, x)
    if not step:
        return places
    borders = np.linspace(x[0], x[-1], min(steps, _MOST_ROUNDED_STAND_INS) + 1)
    return centres(borders)[np.unique(bin_of(places, borders))]


def _filled(events: Points, x: Array, density: Array, weight: float) -> Points:
    below = np.r_[0, np.cumsum(np.diff(x) * centres(density))]
    places = _stand_ins(x, below, below[-1] / weight, events.step)
    weights = np.diff(np.interp(np.r_[x[0], centres(places), x[-1]], x, below))
    added = np.outer([events.repeats / weight, 1, weight], weights)
    sums = np.hstack([[events.counts, events.weights, events.variances], added])
    distinct, index = np.unique(np.r_[events.x, places], return_inverse=True)
    counts, weights, variances = (sums_in(index, row) for row in sums)
    return replace(
        events, x=distinct, counts=counts, weights=weights, variances=variances, edges=None
    )
