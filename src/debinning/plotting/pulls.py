"""How many sigmas each bin of a histogram lies from a prediction that has errors of its own."""

import numpy as np
from scipy.special import xlogy

from debinning.plotting.bars import Bars, is_poisson_like
from debinning.support.checks import Array

SIGMAS = np.array([1.0, 2.0, 3.0])  # At which the prediction's band is read.
# From the prediction to the data. They crowd at both ends, since either may be far more precise.
_STEPS = (1 - np.cos(np.linspace(0, np.pi, 201)[:, None])) / 2
_TINY = 1e-300  # Avoids 0/0.


def pulls_of(bars: Bars, expected: Array, bands: Array | None = None) -> Array:
    """The signed root of −2 log of the likelihood ratio, with each bin's true height profiled.

    For many events it is (data − expected) / √(σ²_data + σ²_expected). For few, it stays the
    significance that this formula would overstate. `bands` has the prediction's low and high
    edges at each of `SIGMAS`; without them it is exact.
    """
    gap = bars.heights - expected
    if bands is None:
        return np.asarray(np.sign(gap) * np.sqrt(_deviance(bars, expected)))
    facing = np.where(gap > 0, bands[:, 1], bands[:, 0])
    shifts = _STEPS * gap
    constraint = _sigmas_at(np.abs(shifts), np.abs(facing - expected)) ** 2
    costs = _deviance(bars, expected + shifts) + constraint
    return np.asarray(np.sign(gap) * np.sqrt(costs.min(axis=0)))


def _deviance(bars: Bars, true: Array) -> Array:
    """Poisson's, scaled for weights (Bohm and Zech); Gauss's where negative weights cancel."""
    events = bars.heights / bars.one_event
    mean = np.maximum(true / bars.one_event, _TINY)
    counted = np.maximum(events, 0)
    poisson = 2 * (mean - counted + xlogy(counted, counted) - xlogy(counted, mean))
    variance = bars.variances / bars.one_event**2
    gauss = (events - mean) ** 2 / np.maximum(variance, mean)
    is_counted = is_poisson_like(bars.heights, bars.variances) | (bars.variances == 0)
    return np.maximum(np.where(is_counted, poisson, gauss), 0)


def _sigmas_at(shifts: Array, reaches: Array) -> Array:
    """The level whose edge lies this far out: between those of `SIGMAS`, or beyond the last."""
    reaches = np.maximum.accumulate(reaches)
    inner = np.vstack([np.zeros_like(reaches[0]), reaches[:-1]])
    with np.errstate(all="ignore"):
        crossed = np.nan_to_num((shifts[:, None] - inner) / (reaches - inner))
        beyond = np.nan_to_num(SIGMAS[-1] * (shifts / reaches[-1] - 1))
    between = np.diff(SIGMAS, prepend=0) @ np.clip(crossed, 0, 1)
    return np.asarray(between + np.clip(beyond, 0, 1e100))
