"""Eilers and Marx's P-splines (Statistical Science 11, 89, 1996), as peers.

The log of a fine histogram's expected counts is a cubic spline, with a penalty on the differences
of its coefficients. The order of the differences and the penalty's strength are chosen from the
data. For an efficiency, the spline is the logit of the share of `trials` that pass.
"""

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.special import expit, kl_div, logit

BINS, PIECES, DEGREE = 400, 80, 3
ORDERS = (2, 3)
COST_OF_FREEDOM = 2.8  # In deviance.
STRENGTHS = np.logspace(9, -4, 40)  # From stiff to loose: each fit starts from the one before.
MOST_STEPS, TOLERANCE = 100, 1e-4

KNOTS = np.arange(-DEGREE, PIECES + DEGREE + 1) / PIECES
BASIS = BSpline.design_matrix((np.arange(BINS) + 0.5) / BINS, KNOTS, DEGREE).toarray()


def _moments(coefficients, trials):
    """The mean and the variance of each count."""
    linear = np.clip(BASIS @ coefficients, -300, 300)
    if trials is None:
        return np.exp(linear), np.exp(linear)
    return trials * expit(linear), trials * expit(linear) * expit(-linear)


def _deviance(counts, coefficients, trials):
    deviance = 2 * kl_div(counts, _moments(coefficients, trials)[0]).sum()
    if trials is None:
        return deviance
    return deviance + 2 * kl_div(trials - counts, _moments(-coefficients, trials)[0]).sum()


def _fit(counts, differences, coefficients, trials):
    """Newton's method with halved steps. It gives the coefficients and the degrees of freedom."""

    def cost(tried):
        return _deviance(counts, tried, trials) + np.sum((differences @ tried) ** 2)

    penalty = differences.T @ differences
    for _ in range(MOST_STEPS):
        expected, variances = _moments(coefficients, trials)
        information = (BASIS.T * variances) @ BASIS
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


def _candidates(counts, level, trials):
    """The deviance, the freedom and the coefficients at each order and strength."""
    # An efficiency is often flat, which only first differences can make it.
    for order in ORDERS if trials is None else (1, *ORDERS):
        differences = np.diff(np.eye(PIECES + DEGREE), order, axis=0)
        coefficients = np.full(PIECES + DEGREE, level)
        for strength in STRENGTHS:
            penalised = np.sqrt(strength) * differences
            try:
                coefficients, freedom = _fit(counts, penalised, coefficients, trials)
            except LinAlgError:  # Too few filled bins to hold this fit.
                continue
            yield _deviance(counts, coefficients, trials), freedom, coefficients


def _best_spline(candidates, cost_of_freedom, limits, grid):
    *_, coefficients = min(candidates, key=lambda found: found[0] + cost_of_freedom * found[1])
    return BSpline(KNOTS, coefficients, DEGREE)((grid - limits[0]) / (limits[1] - limits[0]))


def p_spline(events, limits, grid):
    counts = np.histogram(events, BINS, limits)[0].astype(float)
    candidates = _candidates(counts, np.log(counts.mean()), None)
    log_counts = _best_spline(candidates, COST_OF_FREEDOM, limits, grid)
    return np.exp(log_counts) * BINS / (len(events) * (limits[1] - limits[0]))


def logistic_p_splines(passed, total, limits, grid, costs_of_freedom):
    """A curve for each cost."""
    counts, trials = (np.histogram(x, BINS, limits)[0].astype(float) for x in (passed, total))
    level = logit((len(passed) + 0.5) / (len(total) + 1))
    candidates = list(_candidates(counts, level, trials))
    return [expit(_best_spline(candidates, cost, limits, grid)) for cost in costs_of_freedom]
