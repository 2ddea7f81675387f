"""From the scores of a ladder of smoothings to one smoothing."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from debinning.support.checks import Array


def soft_minimum(values: Array, scores: Array) -> float:
    """The geometric mean of `values` with weights exp(−score).

    Unlike the lowest score's value it moves smoothly with the data, and it is less noisy.
    """
    fine = np.linspace(0, len(values) - 1, 16 * len(values))
    curve = PchipInterpolator(np.arange(len(values)), scores)(fine)
    weights = np.exp(curve.min() - curve)
    logs = np.interp(fine, np.arange(len(values)), np.log(values))
    return float(np.exp(np.average(logs, weights=weights)))
