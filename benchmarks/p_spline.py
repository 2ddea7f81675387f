"""Eilers and Marx's P-spline density (Statistical Science 11, 89, 1996), as a peer.

The log of a fine histogram's expected counts is a cubic spline, with a penalty on the differences
of its coefficients. The order of the differences and the penalty's strength are chosen from the
data.
"""

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.special import kl_div

BINS, PIECES, DEGREE = 400, 80, 3
ORDERS = (2, 3)
COST_OF_FREEDOM = 2.8  # In deviance.
STRENGTHS = np.logspace(9, -4, 40)  # From stiff to loose: each fit starts from the one before.
MOST_STEPS, TOLERANCE = 100, 1e-4

KNOTS = np.arange(-DEGREE, PIECES + DEGREE + 1) / PIECES
BASIS = BSpline.design_matrix((np.arange(BINS) + 0.5) / BINS, KNOTS, DEGREE).toarray()


def _expected(coefficients):
    return np.exp(np.clip(BASIS @ coefficients, -300, 300))


def _deviance(counts, coefficients):
    return 2 * kl_div(counts, _expected(coefficients)).sum()


def _fit(counts, differences, coefficients):
    """Newton's method with halved steps. It gives the coefficients and the degrees of freedom."""

    def cost(trial):
        return _deviance(counts, trial) + np.sum((differences @ trial) ** 2)

    penalty = differences.T @ differences
    for _ in range(MOST_STEPS):
        expected = _expected(coefficients)
        information = (BASIS.T * expected) @ BASIS
        factor = cho_factor(information + penalty)
        slope = BASIS.T @ (counts - expected) - differences.T @ (differences @ coefficients)
        step = cho_solve(factor, slope)
        if step @ slope < TOLERANCE:
            break
        before = cost(coefficients)
        while cost(coefficients + step) > before:
            step /= 2
        coefficients = coefficients + step
    return coefficients, np.trace(cho_solve(factor, information))


def _candidates(counts):
    """The score and the coefficients at each order and strength."""
    for order in ORDERS:
        differences = np.diff(np.eye(PIECES + DEGREE), order, axis=0)
        coefficients = np.full(PIECES + DEGREE, np.log(counts.mean()))
        for strength in STRENGTHS:
            try:
                coefficients, freedom = _fit(counts, np.sqrt(strength) * differences, coefficients)
            except LinAlgError:  # Too few filled bins to hold this fit.
                continue
            yield _deviance(counts, coefficients) + COST_OF_FREEDOM * freedom, coefficients


def p_spline(events, limits, grid):
    counts = np.histogram(events, BINS, limits)[0].astype(float)
    _, coefficients = min(_candidates(counts), key=lambda candidate: candidate[0])
    low, high = limits
    log_counts = BSpline(KNOTS, coefficients, DEGREE)((grid - low) / (high - low))
    return np.exp(log_counts) * BINS / (len(events) * (high - low))
