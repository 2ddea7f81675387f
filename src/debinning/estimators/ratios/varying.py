"""The shares of each side of a variation: the nominal ones, changed by the effect.

A new estimate would differ from the nominal one by its own choices, and would smooth away an effect
that is small beside the noise.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from debinning.estimators.method import Curve
from debinning.estimators.ratios.bands import between_nodes
from debinning.estimators.ratios.independent import Samples
from debinning.estimators.ratios.refining import Checked, refined
from debinning.estimators.ratios.self_check import SelfCheck
from debinning.estimators.workings import Estimator, Workings
from debinning.events.points import Points
from debinning.events.trials import Classes, Trials
from debinning.events.variations import Varied, correlated, each_side
from debinning.support.checks import Array
from debinning.support.grids import share, trapezoid_weights


def varied_shares(classes: Classes, nominal: Checked) -> Varied[tuple[Trials, Array]]:
    """Each side's trials, and its shares on the nominal x."""
    if isinstance(classes, Samples):
        return _of_samples(classes, nominal)
    return each_side(lambda side: (side, _of_efficiency(side, nominal)), classes.varied)


def _of_efficiency(side: Trials, nominal: Checked) -> Array:
    x, mixture = nominal.share.x, nominal.mixture
    shares = between_nodes(mixture, mixture.frozen(side))
    # A narrow feature may have moved to where the nominal curve is coarse.
    if not nominal.misses.worst and SelfCheck(side).misses(x, shares).worst:
        own = refined(side, nominal.smoothing).share
        return np.interp(x, own.x, own.values)
    return shares


def _of_samples(samples: Samples, nominal: Checked) -> Varied[tuple[Trials, Array]]:
    """Each density is varied by itself.

    A peak that both have is no feature of their ratio, until a variation moves one.
    """
    x, logits = nominal.share.x, logit(nominal.share.values)
    unchanged = np.zeros(len(x))
    changes = correlated(*((unchanged, _log_changes(points, x)) for points in samples.points))

    def side(trials: Trials, both: tuple[Array, ...]) -> tuple[Trials, Array]:
        # Shares are those of balanced samples: the yields are in the factor on their odds.
        of_yields = np.log(_overall_odds(trials) / _overall_odds(samples.trials))
        return trials, expit(logits + both[0] - both[1] - of_yields)

    return {name: tuple(map(side, samples.varied[name], changes[name])) for name in changes}


def _overall_odds(trials: Trials) -> float:
    return float(trials.passed[0].sum() / trials.failed[0].sum())


def _log_changes(points: Points, x: Array) -> Varied[Array]:
    """What each side adds to the log of the density at x."""
    if not points.varied:
        return {}
    # The sides of an estimate that was cut to a narrower range still have all their events.
    sides = each_side(lambda side: side.within(points.range), points.varied)
    estimator = Estimator(replace(points, varied=sides), {"method": "likelihood"})
    smoothing = estimator.automatic()
    curve = estimator.curve(smoothing)
    curves = Workings(estimator, smoothing, curve).varied()
    before = _density(points, curve, x, points.effective)

    def change(side: Points, own: Curve) -> Array:
        return np.log(_density(side, own, x, points.effective) / before)

    return {name: tuple(map(change, sides[name], curves[name])) for name in curves}


def _density(points: Points, curve: Curve, x: Array, events: float) -> Array:
    """With each point mass at the nearest x, and one of so many events spread over the range.

    Where there is next to nothing, that leaves only the change of the yield.
    """
    places, _, weights, _ = points.masses
    of_masses = share(places, np.maximum(weights, 0), x) / trapezoid_weights(x)
    one_event = points.total / events / np.ptp(points.range)
    return np.asarray(np.interp(x, curve.x, curve.density) + of_masses + one_event)
