"""Goodness of fit by the Anderson-Darling distance between the events' CDF and the model's.

Its tables do not hold with weights or fitted parameters. Here both enter the covariance of the
CDF, which makes the statistic a weighted sum of χ² terms.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from debinning.events.points import Points
from debinning.fitting.judging.bump_hunt import local_weight
from debinning.fitting.models.model import Model
from debinning.support.checks import Array
from debinning.support.grids import integrate

_NODES = 100  # Of the statistic's integral; it does not change with more.


def goodness_of_fit(model: Model, values: Array, points: Points, grid: Array) -> float:
    """The p-value. `grid` must be fine enough to integrate the model on."""
    density = model.density(grid, values[None])[0][0]
    cumulative = integrate(grid, grid, density)
    edges = np.interp(np.linspace(0, cumulative[-1], _NODES + 1), cumulative, grid)
    edges[[0, -1]] = points.range
    counts, variances = points.histogram(edges)
    expected = np.diff(integrate(edges, grid, density))
    residuals = counts - expected
    noise = np.sqrt(expected.mean() * local_weight(counts, variances, points.effective))
    slopes = model.derivatives(grid, values[None], model.free)[1][0, model.free]
    mimicked = np.diff(integrate(edges, grid, np.nan_to_num(slopes))) / noise
    basis = np.linalg.qr(mimicked.T)[0]
    unexplained = np.eye(_NODES) - basis @ basis.T
    share = np.cumsum(noise**2)[:-1] / np.sum(noise**2)
    distance = np.cumsum(noise[:, None] * unexplained, axis=0)[:-1]
    distance /= np.sqrt(share * (1 - share) * np.sum(noise**2))[:, None]
    statistic = float(np.sum((distance @ (residuals / noise)) ** 2))
    return chi_square_sum_tail(np.linalg.svd(distance, compute_uv=False) ** 2, statistic)


def chi_square_sum_tail(factors: Array, value: float) -> float:
    """P(Σ factor · χ²₁ > value), by the saddlepoint method of D. Kuonen (1999)."""
    factors, value = factors / factors.max(), np.clip(value / factors.max(), 1e-3, 1e5)
    saddle = brentq(lambda t: np.sum(factors / (1 - 2 * t * factors)) - value, -1e9, 0.5 - 1e-9)
    saddle = saddle if abs(saddle) > 1e-4 else 1e-4  # The formula is 0/0 at the mean.
    shrunk = factors / (1 - 2 * saddle * factors)
    w = np.sign(saddle) * np.sqrt(np.sum(2 * saddle * shrunk + np.log1p(-2 * saddle * factors)))
    v = saddle * np.sqrt(2 * np.sum(shrunk**2))
    return float(ndtr(-w - np.log(v / w) / w))
