"""From the scores of a ladder of smoothings to one smoothing."""

import numpy as np

from debinning.support.checks import Array
from debinning.support.grids import monotone_cubic

_FINE_PER_VALUE = 16  # The weights may peak between two values, so the scores are interpolated.


def soft_minimum(values: Array, scores: Array) -> float:
    """The geometric mean of `values` with weights exp(−score).

    Unlike the lowest score's value it moves smoothly with the data, and it is less noisy.
    """
    rungs = np.arange(len(values))
    fine_rungs = np.linspace(0, rungs[-1], _FINE_PER_VALUE * len(values))
    fine_scores = monotone_cubic(fine_rungs, scores)
    fine_logs = np.interp(fine_rungs, rungs, np.log(values))
    weights = np.exp(fine_scores.min() - fine_scores)
    return float(np.exp(np.average(fine_logs, weights=weights)))
