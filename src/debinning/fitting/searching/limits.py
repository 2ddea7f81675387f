"""CLs limits by the asymptotic formulas for q̃ (Cowan, Cranmer, Gross and Vitells, 2011)."""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from debinning.support.checks import Array

ALPHA = 0.05
SIGMAS = np.arange(-2.0, 3.0)  # The rows of the expected limits.
_FINE = 400


def expected_limits(yields: Array, asimov: Array) -> Array:
    """From q̃ of the Asimov events at rising yields; infinite where those do not reach."""
    needed = ndtri(1 - ALPHA * ndtr(SIGMAS)) + SIGMAS
    return np.asarray(np.interp(needed, _rising_root(asimov), yields, right=np.inf))


def observed_limit(yields: Array, observed: Array, asimov: Array, best: float) -> float:
    """The same from q̃ of the real events, whose fitted yield is `best`."""
    fine = np.linspace(best, yields[-1], _FINE)
    root, expected = (np.interp(fine, yields, _rising_root(q)) for q in (observed, asimov))
    expected = np.maximum(expected, 1e-9)
    # Where the fit would like a negative yield, q̃ is linear in it and no longer its square.
    distance = np.where(root <= expected, root, (root**2 + expected**2) / (2 * expected))
    log_cls = log_ndtr(-distance) - log_ndtr(expected - distance)
    return float(np.interp(-np.log(ALPHA), np.maximum.accumulate(-log_cls), fine, right=np.inf))


def _rising_root(statistic: Array) -> Array:
    return np.maximum.accumulate(np.sqrt(np.maximum(statistic, 0)))
