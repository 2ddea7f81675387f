"""Fitting a law to binomial counts, by Fisher's scoring with damped steps."""

from dataclasses import dataclass

import numpy as np

from debinning.estimators.ratios.laws import Law
from debinning.support.checks import Array

LEAST_SHARE = 1e-9  # And 1 less this is the most, so that every count is possible.
_MOST_STEPS = 30
_TOLERANCE = 2e-3  # In log likelihood.
_NUDGE = 1e-7  # Of a parameter, for its slope.
_DAMPINGS = np.array([1e-6, 1e-2, 0.3, 5.0, 100.0])[:, None, None]  # All are tried at once.
_LEAST_INFORMATION = 1e-2  # On a parameter, as if it were known to within 10.


@dataclass(frozen=True)
class Fitted:
    """A law's best parameters, with its shares, their errors and its negative log likelihood."""

    law: Law
    parameters: Array
    shares: Array
    errors: Array
    cost: float


def binomial_cost(shares: Array, passed: Array, trials: Array) -> Array:
    """The negative log likelihood of each row."""
    return np.asarray(-np.log(shares) @ passed - np.log1p(-shares) @ (trials - passed))


def _shares(law: Law, rows: Array) -> Array:
    return np.clip(law.shares(*rows.T[:, :, None]), LEAST_SHARE, 1 - LEAST_SHARE)


def _linearised(law: Law, parameters: Array) -> tuple[Array, Array]:
    """The shares, and a row of their slopes for each parameter."""
    nudges = np.where(parameters + _NUDGE > law.limits[1], -_NUDGE, _NUDGE)
    rows = _shares(law, np.vstack([parameters, parameters + np.diag(nudges)]))
    return rows[0], (rows[1:] - rows[0]) / nudges[:, None]


def fitted(law: Law, passed: Array, trials: Array, start: Array, rival: float = np.inf) -> Fitted:
    """Far above the cost of a `rival`, a rough minimum will do."""
    parameters, identity = start, np.eye(len(start))
    for _ in range(_MOST_STEPS):
        shares, slopes = _linearised(law, parameters)
        cost = float(binomial_cost(shares, passed, trials))
        variances = shares * (1 - shares)
        score = slopes @ ((passed - trials * shares) / variances)
        is_held = np.where(score < 0, parameters <= law.limits[0], parameters >= law.limits[1])
        slopes[is_held], score[is_held] = 0, 0
        information = (slopes * trials / variances) @ slopes.T + _LEAST_INFORMATION * identity
        damped = information * (1 + _DAMPINGS * identity)
        steps = np.linalg.solve(damped, np.tile(score[:, None], (len(damped), 1, 1)))[..., 0]
        tried = np.clip(parameters + steps, *law.limits)
        gains = cost - binomial_cost(_shares(law, tried), passed, trials)
        if not gains.max() > max(_TOLERANCE, (cost - rival) / _MOST_STEPS):
            break
        parameters = tried[np.argmax(gains)]
    errors = np.sqrt(np.abs(np.sum(slopes * np.linalg.solve(damped[0], slopes), axis=0)))
    return Fitted(law, parameters, shares, errors, cost)
