"""The usual binned values of an efficiency or a ratio, with Clopper and Pearson's intervals."""

import numpy as np
from scipy.special import betaincinv

from debinning.estimators.ratios.noise import Noise
from debinning.estimators.ratios.parts import Part, quotient_band
from debinning.events.trials import Trials
from debinning.support.checks import Array
from debinning.support.grids import centres

ONE_SIGMA = 0.6826894921370859


def binned(parts: tuple[Part, ...], edges: Array, level: float = ONE_SIGMA) -> Array:
    """Rows of each bin's value, and of its interval's two ends. A bin with no events has NaN."""
    if len(parts) == 1:
        return parts[0].shown(_shares(parts[0], edges, level))
    above, below = (_shares(part, edges, level) for part in parts)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.array([above[0] / below[0], *quotient_band(above, below)])


def overall(part: Part) -> tuple[float, float, float]:
    """The same for one bin over the whole range."""
    value, low, high = binned((part,), np.array(part.trials.range))[:, 0].tolist()
    return value, low, high


def effective_trials(trials: Trials, edges: Array) -> Array:
    """The unweighted trials that would be as precise as each bin's."""
    sums = np.vstack(trials.between(edges))
    return np.asarray(np.maximum(sums[0] + sums[2], 0) / Noise(trials).weight(sums, centres(edges)))


def _shares(part: Part, edges: Array, level: float) -> Array:
    passed, failed = part.trials.between(edges)
    weight = passed[0] + failed[0]
    weight = np.where(weight > 0, weight, np.nan)
    shares = np.clip(passed[0] / weight, 0, 1)
    trials = effective_trials(part.trials, edges)
    passing, failing, tail = shares * trials, (1 - shares) * trials, (1 - level) / 2
    low = np.where(passing == 0, 0, betaincinv(passing, failing + 1, tail))
    high = np.where(failing == 0, 1, betaincinv(passing + 1, failing, 1 - tail))
    return np.array([shares, low, high])
