"""An ordinary histogram of an estimate's events, on the scale of its density."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtr

from debinning.events.points import Points
from debinning.plotting.look import Look
from debinning.support.checks import Array, Range, checked_edges
from debinning.support.errors import DebinningError
from debinning.support.grids import centres

_EMPTY_BIN_LIMIT = -np.log(ndtr(-1))  # Garwood's upper end for no events, 1.84.


@dataclass(frozen=True)
class Bars:
    """Heights with their variances, and the height of one event; NaN where a bin is blinded."""

    edges: Array
    heights: Array
    variances: Array
    one_event: Array

    @property
    def errors(self) -> Array:
        """Downward and upward: Garwood's Poisson intervals, scaled for weights and repeats."""
        errors = np.array([np.sqrt(self.variances)] * 2)
        counted = is_poisson_like(self.heights, self.variances)
        interval = garwood_interval(self.heights[counted], self.variances[counted])
        errors[:, counted] = np.abs(interval - self.heights[counted])
        empty = self.variances == 0
        errors[1, empty] = _EMPTY_BIN_LIMIT * self.one_event[empty]
        return errors


def bars_of(points: Points, shown: Range, look: Look, factor: float = 1.0) -> Bars:
    """The bins that `look` asks for in the shown range, with each event counted `factor` times."""
    edges = np.unique(np.clip(_edges(points, shown, look), *points.range))
    if len(edges) < 2:
        raise DebinningError(
            "The histogram's edges lie outside the range ({:g}, {:g}).".format(*points.range)
        )
    sums, variances = points.unrounded.histogram(edges)
    variances = variances * points.excess_in(edges[:-1], edges[1:])
    hidden = look.hidden(edges[:-1], edges[1:])
    weights = _event_weights(sums, np.where(hidden, 0, variances), points)
    scale = np.where(hidden, np.nan, factor / np.diff(edges))
    return Bars(edges, sums * scale, variances * scale**2, weights * scale)


def is_poisson_like(sums: Array, variances: Array) -> NDArray[np.bool_]:
    """Whether each sum stands for half an event or more; negative weights can leave less."""
    return np.asarray((sums > 0) & (sums**2 >= 0.5 * variances))


def garwood_interval(sums: Array, variances: Array) -> Array:
    """The ends of the 68% interval of positive sums. hist's own is slow to import."""
    weight = variances / sums
    events = sums / weight
    ends = np.array([gammaincinv(events, ndtr(-1)), gammaincinv(events + 1, ndtr(1))])
    return np.asarray(weight * ends)


def _event_weights(sums: Array, variances: Array, points: Points) -> Array:
    """The weight of each bin's effective events. A bin with none takes that of its neighbours."""
    known = np.flatnonzero(is_poisson_like(sums, variances) & (variances > 0))
    if not len(known):
        return np.full(len(sums), points.total / points.effective)
    return np.asarray(np.interp(np.arange(len(sums)), known, variances[known] / sums[known]))


def _edges(points: Points, shown: Range, look: Look) -> Array:
    if not isinstance(look.histogram, bool):
        return checked_edges(look.histogram, shown, look.logx)
    edges = checked_edges(_bin_count(points, shown, look), shown, look.logx)
    width = edges[1] - edges[0]
    if not look.logx and points.step > width / 5:
        # Rounded values get a whole number of steps in each bin.
        width = points.step * max(round(width / points.step), 1)
        start = points.x[0] - points.step / 2
        start += width * np.floor((shown[0] - start) / width)
        edges = np.unique(np.clip(np.arange(start, shown[1] + width, width), *shown))
    if points.edges is not None:
        # What lies within a histogram's own bin is not data.
        own = np.unique(np.clip(points.edges, *shown))
        edges = np.unique(own[np.searchsorted(centres(own), edges)])
    return edges


def _bin_count(points: Points, shown: Range, look: Look) -> int:
    """Freedman and Diaconis's rule, kept to a number that can be told apart in print."""
    is_seen = (points.x >= shown[0]) & (points.x <= shown[1]) & ~look.hidden(points.x, points.x)
    seen = points.taken(is_seen & (points.variances > 0))
    if not len(seen.x):
        return 5
    scale = np.log if look.logx else np.asarray
    cumulative = np.cumsum(seen.counts)
    quartiles = np.interp(np.array([0.25, 0.75]) * cumulative[-1], cumulative, seen.x)
    spread = np.ptp(scale(quartiles)) / np.ptp(scale(shown))
    wanted = max(seen.effective ** (1 / 3) / max(2 * spread, 1e-9), 1.5 * seen.effective**0.5)
    return int(np.clip(wanted, 5, 60 if spread < 0.15 or look.logx else 40))
