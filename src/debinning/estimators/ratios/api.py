"""`efficiency` and `ratio`."""

from typing import Any

from debinning.estimators.estimate import Estimate
from debinning.estimators.ratios.building import estimated, quotient_of
from debinning.estimators.ratios.independent import classes_of
from debinning.estimators.ratios.result import Ratio
from debinning.events.aligning import pair_of
from debinning.events.passing import passing_of
from debinning.support.checks import checked_positive
from debinning.support.errors import DebinningError


def efficiency(
    passed: Any,
    total: Any,
    *,
    weights: Any = None,
    range: tuple[float, float] | None = None,
    smoothing: str | float = "auto",
) -> Ratio:
    """Estimate the share of events that pass, as a curve within 0 and 1.

    Parameters
    ----------
    passed, total : Samples, Summaries, finely binned histograms or sequences of numbers
        Each passed event must be among the total, with the same weight. `passed` may also be a
        boolean mask on `total`.
    weights : optional
        For plain numbers: with a mask, those of `total`; else a pair, of `passed` and of `total`.
    range : (low, high), optional
        The default is that of `total`.
    smoothing : "auto" or a number
        Larger is smoother. It has no unit, and is usually near 1.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> pt = rng.uniform(0, 100, 5000)
    >>> fired = rng.normal(pt, 5) > 30
    >>> trigger = efficiency(pt[fired], pt)
    >>> trigger([10, 30, 80]).round(1)
    array([0. , 0.5, 1. ])
    """
    stated = _stated(smoothing)
    if isinstance(passed, Estimate) or isinstance(total, Estimate):
        raise DebinningError("An efficiency needs the events themselves, not estimates of them.")
    return estimated(passing_of(passed, total, weights, range), stated)


def ratio(
    numerator: Any,
    denominator: Any,
    *,
    weights: Any = None,
    range: tuple[float, float] | None = None,
    smoothing: str | float = "auto",
    normalize: bool = False,
) -> Ratio:
    """Estimate the ratio of two independent samples' densities, or of two efficiencies.

    Parameters
    ----------
    numerator, denominator : events, as `binless` takes them, or Estimates; or two efficiencies
        They must share no events. Variations of one name move together.
    weights : pair of sequences, optional
        For plain numbers: those of the numerator and of the denominator. One may be None.
    range : (low, high), optional
        By default, the one that both have.
    smoothing : "auto" or a number
        As for `efficiency`. Two efficiencies keep their own.
    normalize : bool
        Compare shapes of unit area, and not events. The band keeps the error of the yields.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> data, simulated = rng.normal(0.2, 1, 5000), rng.normal(0, 1, 5000)
    >>> correction = ratio(data, simulated)
    >>> correction.p_value < 0.001
    True
    >>> round(float(np.average(simulated, weights=correction(simulated))), 1)
    0.2
    """
    stated = _stated(smoothing)
    kinds = {each.kind if isinstance(each, Ratio) else None for each in (numerator, denominator)}
    if kinds == {None}:
        classes = classes_of(numerator, denominator, pair_of(weights), range)
        return estimated(classes, stated, "shapes" if normalize else "events")
    if kinds != {"efficiency"}:
        raise DebinningError("A ratio is of two samples, or of two efficiencies.")
    if stated is not None or weights is not None or normalize:
        raise DebinningError(
            "A ratio of two efficiencies takes no weights, smoothing or normalize."
        )
    return quotient_of(numerator, denominator, range)


def _stated(smoothing: Any) -> float | None:
    if isinstance(smoothing, str) and smoothing == "auto":
        return None
    return checked_positive(smoothing, 'smoothing, if not "auto",')
