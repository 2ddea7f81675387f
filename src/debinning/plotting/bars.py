"""An ordinary histogram of an estimate's events, on the scale of its density."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, ndtr

from debinning.events.points import Points
from debinning.plotting.look import Look
from debinning.support.checks import Array, Range, checked_edges
from debinning.support.grids import centres


@dataclass(frozen=True)
class Bars:
    """Heights with their downward and upward errors; NaN where a bin is empty or blinded."""

    edges: Array
    heights: Array
    errors: Array


def bars_of(points: Points, limits: Range, look: Look) -> Bars:
    """Errors are Garwood's Poisson intervals, scaled for weights and repeats."""
    bins = (
        _bin_count(points, limits, look.logx)
        if isinstance(look.histogram, bool)
        else look.histogram
    )
    edges = checked_edges(bins, limits, look.logx)
    if (
        isinstance(look.histogram, bool)
        and not look.logx
        and points.step > (edges[1] - edges[0]) / 5
    ):
        # Rounded values get a whole number of steps in each bin.
        width = points.step * max(round((edges[1] - edges[0]) / points.step), 1)
        edges = np.unique(
            np.clip(np.arange(points.x[0] - points.step / 2, limits[1] + width, width), *limits)
        )
    if points.edges is not None and isinstance(look.histogram, bool):
        # What lies within a histogram's own bin is not data.
        own = np.unique(np.clip(points.edges, *limits))
        edges = np.unique(own[np.searchsorted(centres(own), edges)])
    counts, variances = points.unrounded.histogram(edges)
    errors = np.array([np.sqrt(variances)] * 2)
    if (positive := (counts > 0) & (counts**2 >= 0.5 * variances)).any():
        interval = garwood_interval(counts[positive], variances[positive])
        errors[:, positive] = np.abs(interval - counts[positive])
    widths = np.where((variances == 0) | look.hidden(edges[:-1], edges[1:]), np.nan, np.diff(edges))
    return Bars(edges, counts / widths, errors / widths)


def garwood_interval(sums: Array, variances: Array) -> Array:
    """The ends of the 68% interval of positive sums. hist's own is slow to import."""
    weight = variances / sums
    events = sums / weight
    ends = np.array([gammaincinv(events, ndtr(-1)), gammaincinv(events + 1, ndtr(1))])
    return np.asarray(weight * ends)


def _bin_count(points: Points, limits: Range, logx: bool) -> int:
    """Freedman and Diaconis's rule, kept to a number that can be told apart in print."""
    scale = np.log if logx else np.asarray
    cumulative = np.cumsum(points.counts)
    quartiles = np.interp(np.array([0.25, 0.75]) * cumulative[-1], cumulative, points.x)
    spread = np.ptp(scale(np.maximum(quartiles, limits[0]))) / np.ptp(scale(limits))
    wanted = max(points.effective ** (1 / 3) / max(2 * spread, 1e-9), 1.5 * points.effective**0.5)
    return int(np.clip(wanted, 5, 60 if spread < 0.15 or logx else 40))
