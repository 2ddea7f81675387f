"""Simple laws for a share: a constant, slopes, turn-ons, and a dip or a bump.

Where one fits, it is far more precise than a spline. Each has a function of the places and of rows
of parameters, a start, and limits.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit, logit, ndtr

from debinning.estimators.ratios.turn_ons import MOST_SKEW, logistic, skewed
from debinning.support.checks import Array

_POSITIONS, _WIDTHS = 24, 7  # Of the grid from which a turn-on or a bump starts.
_SHARE, _LOGIT, _SKEW = (0.0, 1.0), (-200.0, 200.0), (-MOST_SKEW, MOST_SKEW)
_POSITION, _SLOPE = (-0.5, 1.5), (-1.0, 1.0)
_NEAR_BOUND = 1e-3  # A start on a limit would leave it only slowly.


@dataclass(frozen=True)
class Law:
    """`shares` takes a column for each parameter. With a feature, the first two are its
    position and the log of its width.
    """

    name: str
    shares: Callable[..., Array]
    start: Array
    limits: Array
    has_feature: bool = False


def _law(
    name: str, shares: Callable[..., Array], *parameters: tuple[float, tuple[float, float]]
) -> Law:
    limits = np.array([pair for _, pair in parameters]).T
    return Law(name, shares, np.clip([start for start, _ in parameters], *limits), limits)


def _constant(places: Array, level: Array) -> Array:
    return level + 0 * places


def _line(places: Array, left: Array, right: Array) -> Array:
    return left + (right - left) * places


def _logit_line(places: Array, left: Array, right: Array) -> Array:
    return np.asarray(expit(_line(places, left, right)))


def _parabola(places: Array, left: Array, right: Array, sag: Array) -> Array:
    return _line(places, left, right) + 4 * sag * places * (1 - places)


def smooth_laws(places: Array, x: Array, mean: float) -> list[Law]:
    """Those with no feature. `mean` is the share of all trials."""
    level, logit_level = (mean, _SHARE), (float(logit(mean)), _LOGIT)
    laws = [
        _law("constant", partial(_constant, places), level),
        _law("line", partial(_line, places), level, level),
        _law("logit line", partial(_logit_line, places), logit_level, logit_level),
        _law("parabola", partial(_parabola, places), level, level, (0, _SLOPE)),
    ]
    if 0 < x[0] < x[-1] / 3:  # Over a shorter range a power is a line.
        logs = np.log(x / x[0]) / np.log(x[-1] / x[0])
        laws.append(_law("power", partial(_logit_line, logs), logit_level, logit_level))
    return laws


def _turn_on(
    places: Array,
    rise: Callable[[Array], Array],
    position: Array,
    log_width: Array,
    plateau: Array,
    floor: Array | float = 0.0,
) -> Array:
    return floor + (plateau - floor) * rise((places - position) * np.exp(-log_width))


def _skewed_turn_on(
    places: Array, position: Array, log_width: Array, skew: Array, *levels: Array
) -> Array:
    return _turn_on(places, lambda z: ndtr(skewed(z, skew)), position, log_width, *levels)


def _sloping_turn_on(
    places: Array, position: Array, log_width: Array, slope: Array, *levels: Array
) -> Array:
    return _turn_on(places, ndtr, position, log_width, *levels) * (1 + slope * (places - position))


def _long_bell(z: Array) -> Array:
    """A Lorentzian, as wide at half its height as the Gaussian."""
    return np.asarray(1 / (1 + z**2 / np.log(4)))


def _bell(z: Array) -> Array:
    return np.exp(-(z**2) / 2)


def _bump_on_line(places: Array, position: Array, log_width: Array, *levels: Array) -> Array:
    top, left, right = levels
    return _turn_on(places, _bell, position, log_width, top, _line(places, left, right))


def featured_laws(places: Array, pilot: Array, trials: Array) -> list[Law]:
    """Turn-ons and bumps, each started where it best mimics a pilot curve."""
    widths = (float(np.log(np.diff(places).min() / 2)), 0.0)

    def located(shape: Callable[[Array], Array]) -> list[tuple[float, tuple[float, float]]]:
        position, width, top, base = _best_on_grid(shape, places, pilot, trials)
        return [(position, _POSITION), (np.log(width), widths), (top, _SHARE), (base, _SHARE)]

    position, width, plateau, floor = located(ndtr)
    along = places
    if plateau < floor:  # A turn-off is a turn-on from the other end.
        along, position, plateau, floor = 1 - places, (1 - position[0], _POSITION), floor, plateau
    rise, bump = (position, width, plateau), located(_bell)
    skewed_rise = position, width, (0.01, _SKEW), plateau
    sloping_rise = position, width, (0.0, _SLOPE), plateau
    laws = [
        _law("gaussian turn-on", partial(_turn_on, along, ndtr), *rise),
        _law("logistic turn-on", partial(_turn_on, along, logistic), *rise),
        _law("skewed turn-on", partial(_skewed_turn_on, along), *skewed_rise),
        _law("step", partial(_turn_on, along, ndtr), *rise, floor),
        _law("skewed step", partial(_skewed_turn_on, along), *skewed_rise, floor),
        _law("sloping step", partial(_sloping_turn_on, along), *sloping_rise, floor),
        _law("long-tailed bump", partial(_turn_on, places, _long_bell), *bump),
        _law("bump", partial(_turn_on, places, _bell), *bump),
        _law("bump on a line", partial(_bump_on_line, places), *bump, bump[-1]),
    ]
    return [replace(law, has_feature=True) for law in laws]


def _best_on_grid(
    shape: Callable[[Array], Array], places: Array, pilot: Array, trials: Array
) -> tuple[float, float, float, float]:
    """The position, width, top and base with which a shape is nearest to the pilot."""
    weights = trials / (pilot * (1 - pilot) + _NEAR_BOUND * np.ptp(pilot) + 1e-12)
    weights /= weights.sum()
    # Positions go where the pilot changes.
    change = np.r_[0, np.cumsum(np.abs(np.diff(pilot)) + 1e-12)]
    positions = np.interp((np.arange(_POSITIONS) + 0.5) / _POSITIONS * change[-1], change, places)
    widths = np.geomspace(np.diff(places).min(), 0.3, _WIDTHS)
    positions, widths = (column.ravel() for column in np.meshgrid(positions, widths))
    shapes = shape((places - positions[:, None]) / widths[:, None])
    means = shapes @ weights
    covariances = shapes @ (weights * (pilot - weights @ pilot))
    variances = np.maximum(shapes**2 @ weights - means**2, 1e-12)
    best = int(np.argmax(covariances**2 / variances))
    height = covariances[best] / variances[best]
    base = weights @ pilot - height * means[best]
    margin = _NEAR_BOUND * np.ptp(pilot)
    top, base = np.clip([base + height, base], margin, 1 - margin)
    return positions[best], widths[best], top, base
