"""The local maxima of a curve, as scipy.signal defines them. Places are indices of the values.

Importing that module takes longer than a fit.
"""

import numpy as np
from numpy.typing import NDArray

from debinning.support.checks import Array


def summits(values: Array, least_prominence: float) -> tuple[NDArray[np.intp], Array]:
    """Places and prominences of those that stand out enough. A flat top counts at its middle."""
    changes = np.flatnonzero(np.diff(values))
    rises = values[changes + 1] > values[changes]
    tops = np.flatnonzero(rises[:-1] & ~rises[1:])
    places = (changes[tops] + 1 + changes[tops + 1]) // 2
    places = places[values[places] - values.min() >= least_prominence]
    prominences = np.array([_prominence(values, place) for place in places])
    is_prominent = prominences >= least_prominence
    return places[is_prominent], prominences[is_prominent]


def half_way_down(values: Array, place: int) -> tuple[float, float]:
    """Where the curve has lost half of a summit's prominence, on its left and on its right."""
    level = values[place] - _prominence(values, place) / 2
    left, right = (_distance_to(level, flank) for flank in _flanks(values, place))
    return place - left, place + right


def _flanks(values: Array, place: int) -> tuple[Array, Array]:
    return values[place::-1], values[place:]


def _prominence(values: Array, place: int) -> float:
    """How far one must go down from a summit to reach higher ground, or an end."""
    return float(values[place] - max(map(_lowest_before_higher, _flanks(values, place))))


def _lowest_before_higher(flank: Array) -> float:
    first_higher = int(np.argmax(flank > flank[0]))
    return float(flank[: first_higher or None].min())


def _distance_to(level: float, flank: Array) -> float:
    below = int(np.argmax(flank <= level))
    if flank[below] == level:
        return below
    return float(below - (level - flank[below]) / (flank[below - 1] - flank[below]))
