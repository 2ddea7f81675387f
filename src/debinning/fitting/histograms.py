"""The paper's fit of a bent line to an ordinary histogram: the dilemma that it sets out from."""

from dataclasses import dataclass

import numpy as np
from iminuit import Minuit
from iminuit.cost import LeastSquares

from debinning.events.points import Points
from debinning.support.checks import Array, Range
from debinning.support.grids import centres


def bent_line(
    x: Array, position: float, height: float, slope_below: float, slope_above: float
) -> Array:
    """Equation 1.1 of the paper."""
    return np.where(x < position, slope_below, slope_above) * (x - position) + height


@dataclass(frozen=True)
class HistogramKink:
    """A histogram in events per unit of x, and the bent line through it."""

    edges: Array
    heights: Array
    x: Array
    line: Array
    value: float
    interval: Range


def kink_of_histogram(points: Points, width: float, offset: float) -> HistogramKink:
    """A χ² fit from the highest bin to the last that is not empty."""
    edges = np.arange(points.range[0] + offset, points.range[1] + width / 2, width)
    counts, variances = points.histogram(edges)
    used = (np.arange(len(counts)) >= np.argmax(counts)) & (variances > 0)
    x, y, errors = centres(edges)[used], counts[used] / width, np.sqrt(variances[used]) / width
    cost = LeastSquares(x, y, errors, bent_line)
    fits = []
    for start in centres(x)[1:-1]:
        height = np.interp(start, x, y)
        minuit = Minuit(cost, start, height, (height - y[0]) / (start - x[0]), 0)
        minuit.limits["position"] = (x[1], x[-2])
        fits.append(minuit.migrad())
    best = min(fits, key=lambda minuit: minuit.fval)
    value = best.values["position"]
    corners = np.array([x[0], value, x[-1]])
    line = bent_line(corners, *best.values)
    # The χ² has a corner at each bin centre, where its curvature says nothing about the error.
    places, profile, _ = best.mnprofile("position", grid=np.linspace(x[1], x[-2], 200))
    near = np.append(places[profile <= best.fval + 1], value)
    return HistogramKink(edges, counts / width, corners, line, value, (near.min(), near.max()))
