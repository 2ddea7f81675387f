"""How many unweighted trials some weighted ones are worth."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from debinning.estimators.features import mean_weight
from debinning.events.trials import Trials
from debinning.support.checks import Array

_BORROWED_EVENTS = 2  # A window may have none of a class, so each gets these of a usual weight.
_LENDERS = 15  # The values of an independent sample that show its usual weight near each.


class Noise:
    """The weight of an effective trial.

    The variance of a share p is p(1 − p)/Σw times this: the passed events' Σw²/Σw counts for
    1 − p, and the failed events' for p.
    """

    def __init__(self, trials: Trials) -> None:
        classes = (trials.passed, trials.failed) if trials.are_independent else ()
        self._usual = [_usual_weights(trials.x, rows) for rows in classes]

    def weight(self, sums: Array, x: Array) -> Array:
        """In windows about x, with rows of Σw and Σw² of the passed and then of the failed."""
        weights, variances = sums[::2], sums[1::2]
        usual = mean_weight(weights.sum(axis=0), variances.sum(axis=0))
        if self._usual:
            usual = np.array([np.interp(x, *own) for own in self._usual])
        weights = np.maximum(weights, 0) + _BORROWED_EVENTS * usual
        own = (variances + _BORROWED_EVENTS * usual**2) / weights
        return np.asarray(np.sum(own * weights[::-1], axis=0) / weights.sum(axis=0))


def _usual_weights(x: Array, rows: Array) -> tuple[Array, Array]:
    used = rows[1] > 0
    return x[used], mean_weight(*uniform_filter1d(rows[:, used], _LENDERS))
