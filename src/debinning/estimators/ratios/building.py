"""From trials, or from two efficiencies, to a `Ratio` with its variations."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from debinning.estimators.ratios.agreement import constant_quotient, constant_share
from debinning.estimators.ratios.independent import SHARED_EVENTS, have_shared_events
from debinning.estimators.ratios.parts import Part
from debinning.estimators.ratios.refining import refined
from debinning.estimators.ratios.result import Ratio, parts_of, ratio_from
from debinning.estimators.ratios.varying import varied_shares
from debinning.events.aligning import different_ranges
from debinning.events.intake import require_inside
from debinning.events.trials import Classes, Trials, scaled_rows
from debinning.events.variations import correlated, each_side, varied_of
from debinning.support.checks import Array, checked_range
from debinning.support.errors import DebinningError, warn

Odds = Literal["events", "shapes"] | None  # What a ratio is of; None for an efficiency.


def estimated(classes: Classes, smoothing: float | None, odds: Odds = None) -> Ratio:
    """With no smoothing, the automatic one."""
    effective = [rows[0].sum() ** 2 / rows[1].sum() for rows in _both(classes.trials) if odds]
    trials, factor = _balanced(classes.trials, effective, odds)
    found = refined(trials, smoothing)
    mixture, share = found.mixture, found.share
    concerns = (*classes.concerns, *found.misses.concerns)
    for concern in concerns:
        warn(concern)

    def result(own: Trials, shares: Array, own_factor: float | None, *others: Any) -> Ratio:
        curve = replace(share, values=_exact_if_one_class(shares, own))
        part = Part(own, classes.tallies, curve, found.smoothing, mixture.freedom, own_factor)
        return ratio_from((part,), constant_share(own, mixture.mesh.windows), *others)

    def side(varied: tuple[Trials, Array]) -> Ratio:
        unbalanced, shares = varied
        own, own_factor = _balanced(unbalanced, effective, odds)
        return result(own, shares, own_factor, (), {})

    notes = (*concerns, *classes.notes)
    if any(tally.blind for tally in classes.tallies):
        notes += ("In the blinded window, the curve only continues the sidebands.",)
    sides = each_side(side, varied_shares(classes, found))
    return result(trials, share.values, factor, notes, sides)


def _both(trials: Trials) -> tuple[Array, Array]:
    return trials.passed, trials.failed


def _balanced(trials: Trials, sums: list[float], odds: Odds) -> tuple[Trials, float | None]:
    """Independent samples, scaled to these sums of weights; and the factor on their odds.

    Scaled to its effective events, each sample counts for as much as it knows.
    """
    if odds is None:
        return trials, None
    scales = [wanted / rows[0].sum() for wanted, rows in zip(sums, _both(trials), strict=True)]
    passed, failed = map(scaled_rows, _both(trials), scales)
    above, below = scales if odds == "events" else sums
    return replace(trials, passed=passed, failed=failed), float(below / above)


def _exact_if_one_class(shares: Array, trials: Trials) -> Array:
    """The solver stays a hair's breadth inside 0 and 1."""
    if trials.passed[1].any() and trials.failed[1].any():
        return shares
    return np.full(len(shares), float(trials.passed[1].any()))


def quotient_of(numerator: Ratio, denominator: Ratio, limits: Any) -> Ratio:
    """The ratio of two efficiencies."""
    if numerator is denominator:
        raise DebinningError("An efficiency is not independent of itself.")
    if limits is None and numerator.range != denominator.range:
        raise different_ranges(numerator.range, denominator.range)
    limits = numerator.range if limits is None else checked_range(limits)
    for each in (numerator, denominator):
        require_inside(limits, each.range)

    def quotient(both: tuple[Ratio, ...], *others: Any) -> Ratio:
        above, below = (parts_of(each)[0].within(limits) for each in both)
        if min(len(part.trials.x) for part in (above, below)) < 2:
            raise DebinningError("Both efficiencies need events in ({:g}, {:g}).".format(*limits))
        if not below.trials.passed[1].any():
            raise DebinningError("No event of the denominator passes, so there is no ratio.")
        p_value = constant_quotient((above.trials, above.share), (below.trials, below.share))
        return ratio_from((above, below), p_value, *others)

    sides = correlated(*((each, varied_of(each)) for each in (numerator, denominator)))
    varied = each_side(lambda both: quotient(both, (), {}), sides)
    notes = tuple(dict.fromkeys(numerator.notes + denominator.notes))
    if have_shared_events(parts_of(numerator)[0].trials, parts_of(denominator)[0].trials):
        warn(SHARED_EVENTS)
        notes += (SHARED_EVENTS,)
    return quotient((numerator, denominator), notes, varied)
