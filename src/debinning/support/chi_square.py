"""The tail of a weighted sum of χ² terms."""

import numpy as np
from scipy.special import ndtr

from debinning.support.checks import Array
from debinning.support.roots import root_of_rising


def chi_square_sum_tail(factors: Array, value: float) -> float:
    """P(Σ factor · χ²₁ > value), by the saddlepoint method of D. Kuonen (1999)."""
    factors, value = factors / factors.max(), np.clip(value / factors.max(), 1e-3, 1e5)

    def excess(t: float) -> float:
        return float(np.sum(factors / (1 - 2 * t * factors)) - value)

    saddle = root_of_rising(excess, -1e9, 0.5 - 1e-9)
    saddle = saddle if abs(saddle) > 1e-4 else 1e-4  # The formula is 0/0 at the mean.
    shrunk = factors / (1 - 2 * saddle * factors)
    w = np.sign(saddle) * np.sqrt(np.sum(2 * saddle * shrunk + np.log1p(-2 * saddle * factors)))
    v = saddle * np.sqrt(2 * np.sum(shrunk**2))
    return float(ndtr(-w - np.log(v / w) / w))
