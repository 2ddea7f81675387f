"""How well a model describes the events.

Both tests work on groups of cells, with what the free parameters can mimic projected out of the
residuals. That makes them hold with weights and fitted parameters, as their tables do not.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc, chdtri

from debinning.fitting.minimising.likelihood import Likelihood
from debinning.support.checks import Array
from debinning.support.chi_square import chi_square_sum_tail
from debinning.support.grids import centres

_DISTANCE_GROUPS = 100  # Of Anderson and Darling's integral; it does not change with more.
_MISFIT_GROUPS = 28
_LEAST_EVENTS = 8.0  # In a group of the χ², so that it is near to Gaussian.
_SURROUNDING_EVENTS = 80.0  # On each side of a group, to measure the weights' noise there.
_BY_CHANCE = 0.02  # A χ² that is rarer than this shows a misfit.
# A smooth misfit shows in about this many patterns of residuals. The one that moves the position
# cannot be seen, and is taken to be as large as each of them.
_PATTERNS = 2.0


@dataclass(frozen=True)
class Misfit:
    """A χ² over groups of cells that close in on the features.

    `inflation` is the factor on variances that allows for it, after the Particle Data Group's scale
    factor. `relative` is the root mean square share by which the model misses the density.
    """

    p_value: float
    inflation: float
    relative: float


def _grouped(
    likelihood: Likelihood, values: Array, by_events: bool, groups: int
) -> tuple[Array, Array, Array, float]:
    """Each group's residual over its noise, that noise, what parameters can mimic, all events."""
    counts = likelihood.counts
    (events,), (slopes,), _ = likelihood.linearised(values[None])
    residuals = counts.in_events(counts.sums) - events
    # What the weights' own noise adds to, or takes from, that of the smooth model of it.
    surplus = (counts.variances / counts.unit - counts.sums - counts.offset) * counts.per_weight
    place = np.cumsum(events if by_events else counts.used, dtype=float)
    firsts = np.flatnonzero(np.diff(np.floor(place * (groups - 1e-9) / place[-1]), prepend=-1))
    if not by_events:
        firsts = _merged(firsts, np.add.reduceat(events, firsts))
    expected, surplus, residuals = (
        np.add.reduceat(c, firsts) for c in (events, surplus, residuals)
    )
    noise = np.sqrt(expected * np.maximum(1 + _local_share(surplus, expected), 0.3) + 1e-6)
    inner = (values > likelihood.limits[0]) & (values < likelihood.limits[1])
    mimicked = np.add.reduceat(slopes[inner], firsts, axis=1) / noise
    mimicked /= np.linalg.norm(mimicked, axis=1, keepdims=True) + 1e-300
    basis, sizes, _ = np.linalg.svd(mimicked.T, full_matrices=False)
    return residuals / noise, noise, basis[:, sizes > 1e-7], float(events.sum())


def _local_share(surplus: Array, events: Array) -> Array:
    """Surplus over events, around each group: its own would rise and fall with its residual."""
    borders = np.r_[0, np.cumsum(events)]
    low = np.maximum(np.minimum(borders[:-1], centres(borders) - _SURROUNDING_EVENTS), 0)
    high = np.minimum(np.maximum(borders[1:], centres(borders) + _SURROUNDING_EVENTS), borders[-1])
    below, above = np.interp([low, high], borders, np.r_[0, np.cumsum(surplus)])
    return np.asarray((above - below) / np.maximum(high - low, 1e-300))


def _merged(firsts: Any, events: Array) -> Any:
    """Without the borders that would leave a group with too few events."""
    kept, held, left = [firsts[0]], 0.0, events.sum()
    for first, before in zip(firsts[1:], events, strict=False):
        held, left = held + before, left - before
        if min(held, left) >= _LEAST_EVENTS:
            kept.append(first)
            held = 0.0
    return np.array(kept)


def misfit_of(likelihood: Likelihood, values: Array) -> Misfit:
    """The misfit at the best values."""
    groups = _MISFIT_GROUPS + 2 * max(int(likelihood.movable.sum()) - 8, 0)
    pulls, _, basis, events = _grouped(likelihood, values, False, groups)
    freedom = len(pulls) - basis.shape[1]
    if freedom < 1:
        return Misfit(1.0, 1.0, 0.0)
    chi_square = float(np.sum((pulls - basis @ (basis.T @ pulls)) ** 2))
    if not np.isfinite(chi_square):
        return Misfit(0.0, 1.0, np.inf)
    excess = max(chi_square - chdtri(freedom, _BY_CHANCE), 0)
    relative = np.sqrt(max(chi_square - freedom, 0) / events)
    return Misfit(float(chdtrc(freedom, chi_square)), 1 + excess / _PATTERNS, float(relative))


def goodness_of_fit(likelihood: Likelihood, values: Array) -> float:
    """The p-value of Anderson and Darling's distance between the events' CDF and the model's."""
    pulls, noise, basis, _ = _grouped(likelihood, values, True, _DISTANCE_GROUPS)
    if len(pulls) <= basis.shape[1] + 1:
        return 1.0
    unexplained = np.eye(len(pulls)) - basis @ basis.T
    share = np.cumsum(noise**2)[:-1] / np.sum(noise**2)
    distance = np.cumsum(noise[:, None] * unexplained, axis=0)[:-1]
    distance /= np.sqrt((share * (1 - share) + 1e-4) * np.sum(noise**2))[:, None]
    statistic = float(np.sum((distance @ pulls) ** 2))
    if not np.isfinite(statistic):
        return 0.0
    # The statistic is a weighted sum of χ² terms.
    return chi_square_sum_tail(np.linalg.svd(distance, compute_uv=False) ** 2, statistic)
