"""The shapes of a turn-on. Each rises from 0 to 1, through ½ at 0, and from 16% to 84% within 2."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit, ndtr

from debinning.support.checks import Array

_LOGISTIC_SLOPE = float(logit(ndtr(1)))
MOST_SKEW = 1.5


def logistic(z: Array) -> Array:
    """Its tails are longer than the Gaussian's."""
    return np.asarray(expit(_LOGISTIC_SLOPE * z))


TURN_ONS: dict[str, Callable[[Array], Array]] = {"gaussian": ndtr, "logistic": logistic}


def skewed(z: Array, skew: Array) -> Array:
    """The argument for a turn-on that is slow at its top, or with a negative skew at its foot.

    A Gaussian one becomes log-normal, as it is if the resolution grows with x.
    """
    skew = np.where(np.abs(skew) < 1e-9, 1e-9, skew)
    return np.asarray(np.log(np.maximum(1 + z * np.sinh(skew), 1e-300)) / skew)
