"""The rising sequence that is nearest to a given one, by least squares."""

import numpy as np

from debinning.support.checks import Array

# SciPy's is quicker, but on fewer values it never wins back the time that it takes to import.
_MOST_BY_HAND = 500


def nearest_rising(values: Array, weights: Array | None = None) -> Array:
    """Neighbours that fall are pooled at their mean, until none do. Weights must be positive."""
    if len(values) > _MOST_BY_HAND:
        from scipy.optimize import isotonic_regression

        return np.asarray(isotonic_regression(values, weights=weights).x)
    weights = np.ones(len(values)) if weights is None else weights
    pools: list[tuple[float, float, int]] = []
    for mean, weight in zip(values.tolist(), weights.tolist(), strict=True):
        size = 1
        while pools and pools[-1][0] > mean:
            last_mean, last_weight, last_size = pools.pop()
            mean = (mean * weight + last_mean * last_weight) / (weight + last_weight)
            weight += last_weight
            size += last_size
        pools.append((mean, weight, size))
    return np.repeat([mean for mean, _, _ in pools], [size for _, _, size in pools])
