"""Whether a fitted turn-on describes the trials.

As in Anderson and Darling's test, the running sum of the residuals is squared in units of its
spread, here with what the fit has absorbed taken out. It is looked at in the rise and far into
both tails, where a spectrum has few events.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from debinning.fitting.turn_on.candidates import Candidate
from debinning.fitting.turn_on.request import FLOOR, MIDPOINT, PLATEAU, WIDTH
from debinning.support.chi_square import chi_square_sum_tail

_RANKS = expit(np.linspace(-6, 6, 25))
_WIDTHS = np.linspace(-3, 3, 13)
_FEW_EVENTS = 2.0  # Added to a sum's variance: one of fewer events is far from Gaussian.
_CLEAR = 2.5  # In sigmas.


@dataclass(frozen=True)
class Goodness:
    """`inflation` is the factor on variances for a misfit.

    `miss` is the largest clear residual, as a share of the rise, and `place` where the clearest is.
    """

    p_value: float
    inflation: float
    miss: float
    place: float


def goodness_of(candidate: Candidate) -> Goodness:
    """The test."""
    cells, (shares, slopes) = candidate.likelihood.cells, candidate.linearised
    starts = _group_starts(candidate)
    residuals = cells.passed[0] - cells.total[0] * shares
    groups = np.searchsorted(starts, np.arange(len(shares)), side="right") - 1
    # A group that lacks its few heavy events would seem too precise.
    both = np.array([candidate.noise, candidate.expected_noise])
    is_short = np.less(*np.add.reduceat(both, starts, axis=1))
    noise = np.where(is_short[groups], both[1], both[0])

    # Each sum runs to the nearer end, so that a tail is judged by its own events.
    ends = np.arange(1, len(starts))[:, None]
    is_lower = np.cumsum(noise)[starts[1:] - 1, None] < noise.sum() / 2
    running = np.where(is_lower, groups < ends, groups >= ends).astype(float)
    left = running - (running * cells.total[0]) @ slopes.T @ candidate.influence
    covariance = (left * noise) @ left.T
    weight = running @ cells.total[1] / np.maximum(np.abs(running @ cells.total[0]), 1e-300)
    spread = np.sqrt(np.diag(covariance) + _FEW_EVENTS * weight**2)
    statistic = float(np.sum((running @ residuals / spread) ** 2))
    factors = np.linalg.eigvalsh(covariance / np.outer(spread, spread)).clip(1e-12)
    usual = factors.sum() + 2 * np.sqrt(2 * factors @ factors)

    sums, variances, sizes = np.add.reduceat([residuals, noise, cells.total[0]], starts, axis=1)
    sigmas = np.abs(sums) / np.sqrt(variances)
    is_clear = sigmas >= min(_CLEAR, sigmas.max())
    height = candidate.values[PLATEAU] - candidate.values[FLOOR]
    return Goodness(
        p_value=chi_square_sum_tail(factors, statistic),
        inflation=max(float(statistic / usual), 1.0),
        miss=float(np.abs(sums / sizes / height)[is_clear].max()),
        place=float(np.median(cells.x[groups == np.argmax(sigmas)])),
    )


def _group_starts(candidate: Candidate) -> NDArray[np.intp]:
    """The first cell of each group. There are at least two."""
    cells, values = candidate.likelihood.cells, candidate.values
    ranks = np.cumsum(np.maximum(cells.total[0] ** 2 / cells.total[1], 1))
    by_rank = np.searchsorted(ranks, _RANKS * ranks[-1])
    by_width = np.searchsorted(cells.x, values[MIDPOINT] + _WIDTHS * values[WIDTH])
    return np.unique(np.r_[0, np.clip(np.r_[by_rank, by_width], 1, len(cells.x) - 1)])
