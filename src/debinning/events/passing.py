"""From the events that pass, and all events, to `Trials`. The first must be among the second."""

from typing import Any

import numpy as np

from debinning.events.aligning import Column, columns_of, different_ranges
from debinning.events.cells import CELLS
from debinning.events.intake import require_inside, require_usable_range
from debinning.events.points import VARIED_POINTS
from debinning.events.siblings import Siblings
from debinning.events.trials import Classes, Trials
from debinning.events.variations import each_side, varied_of
from debinning.support.checks import Array, Range, checked_range
from debinning.support.errors import DebinningError

_SLACK = 1e-5  # Of a sum of weights, which may have been kept in single precision.
_CANCELLED = 1e-12  # A sum of weights below this part of Σ|w| may be rounding error.
_FEW_EVENTS = 10
_FEW_BINS = 40
_GROUPS = 16  # Of equal events, within which an efficiency counts as flat.
_CLEARLY_SHARED = 1.1  # A smaller factor on the variance is within its own error.


def passing_of(passed: Any, total: Any, weights: Any, limits: Any) -> Classes:
    """From the arguments of `efficiency`."""
    first, second = columns_of(passed, total, weights)
    second.tally.require_events()
    if first.tally.kept and first.tally.blind != second.tally.blind:
        raise DebinningError("passed and total must have the same blinded window.")
    limits = _range_of(first, second, None if limits is None else checked_range(limits))
    if limits:
        first, second = first.within(limits), second.within(limits)
    trials = _trials_of(first, second, limits or second.extent)
    concerns = (*second.concerns, *_concerns_about(trials))
    sharing = _sharing_factor(trials, first.tally.siblings, second.tally.siblings)
    notes = []
    if sharing > _CLEARLY_SHARED:
        trials = trials.noisier(sharing)
        notes.append(
            f"Objects of one event pass or fail together, which makes variances {sharing:.2g} "
            "times as large. The smoothing and the errors allow for that."
        )

    def side(both: tuple[Any, Any]) -> Trials:
        own, whole = (column.within(trials.range) for column in columns_of(*both, None))
        return _trials_of(own, whole, trials.range).thinned(VARIED_POINTS)

    varied = each_side(side, _paired_variations(passed, total, weights))
    tallies = first.tally, second.tally
    return Classes(trials.thinned(CELLS), tallies, varied, concerns, tuple(notes))


def _range_of(passed: Column, total: Column, stated: Range | None) -> Range | None:
    if stated is None and passed.given not in (None, total.given):
        raise different_ranges(passed.given, total.given)
    for given in (passed.given, total.given):
        if stated and given:
            require_inside(stated, given)
    # Without a stated range nothing is cut, so that a stray passed event is found.
    return stated


def _trials_of(passed: Column, total: Column, limits: Range) -> Trials:
    total.tally.require_events()
    index = np.searchsorted(total.x, passed.x).clip(max=len(total.x) - 1)
    is_missing = total.x[index] != passed.x
    if is_missing.any():
        raise _not_among(passed.x[is_missing], passed.sums[0, is_missing].sum(), passed.x)
    sums = np.zeros_like(total.sums)
    sums[:, index] = passed.sums
    failed = _rest_of(total, sums)
    used = total.sums[2] > 0
    _require_usable(total.x[used], total.sums[:, used])
    require_usable_range(*limits)
    return Trials(total.x[used], sums[1:, used], failed[:, used], limits, total.edges)


def _rest_of(total: Column, passed: Array) -> Array:
    """Σw and Σw² of the events that failed."""
    counts, weights, variances = total.sums - passed
    slack = _SLACK * total.sums[2]
    has_counts = total.edges is None
    is_beyond = counts < 0 if has_counts else variances < -slack
    if is_beyond.any():
        raise _not_among(total.x[is_beyond], -counts[is_beyond].sum(), total.x[passed[0] > 0])
    is_whole = counts == 0 if has_counts else variances <= 0
    has_weight_left = np.abs(weights) > _SLACK * np.sqrt(total.sums[0] * total.sums[2])
    differs = (variances < -slack) | (is_whole & has_weight_left)
    if differs.any():
        raise DebinningError(
            f"Passed events are not among the total: at {total.x[differs][0]:.7g} their weights "
            "differ. Give both the same weights, or for independent samples use ratio."
        )
    # A light event beside heavy ones can be lost in the rounding of their squares.
    least = weights**2 / np.maximum(counts, 1) if has_counts else 0
    return np.where(is_whole, 0, [weights, np.maximum(variances, least)])


def _not_among(places: Array, events: float, passed: Array) -> DebinningError:
    hint = "The passed events come first; for independent samples use ratio."
    if np.isin(passed, (0, 1)).all():
        hint = "If passed is a mask, make it boolean."
    return DebinningError(
        f"{max(events, 1):,.0f} passed event(s) are not among the total, the first at "
        f"{places[0]:.7g}. {hint}"
    )


def _require_usable(x: Array, sums: Array) -> None:
    _, weights, variances = sums
    if not weights.sum() > _CANCELLED * np.abs(weights).sum():
        raise DebinningError(
            f"The total's weights sum to {weights.sum():g}; an efficiency needs a positive sum."
        )
    if not 1e-250 < variances.sum() < 1e250:
        raise DebinningError("The weights are too large or too small to square; rescale them.")
    if len(x) < 2:
        raise DebinningError(f"All values are equal ({x[0]:g}), so they make no curve.")


def _concerns_about(trials: Trials) -> list[str]:
    weight, variance = trials.total.sum(axis=1)
    concerns = []
    if weight**2 / variance < _FEW_EVENTS:
        concerns.append(
            f"Too few effective events for a reliable result: {weight**2 / variance:.1f}."
        )
    if trials.edges is not None and len(trials.x) < _FEW_BINS:
        concerns.append(
            f"Only {len(trials.x)} bins have events, and each counts as if at its centre: finer "
            "features are lost; fill finer bins."
        )
    share = trials.passed[0].sum() / weight
    if not -_SLACK <= share <= 1 + _SLACK:
        concerns.append(
            f"Negative weights make the passed share {share:.4g}; the curve stays within 0 and 1."
        )
    return concerns


def _sharing_factor(trials: Trials, passed: Siblings | None, total: Siblings | None) -> float:
    """The factor on variances if the objects of one event tend to pass together, as for a trigger.

    It compares the pairs that both passed with those that would by chance.
    """
    if passed is None or total is None:
        return 1.0
    edges = np.unique(trials.quantiles(np.linspace(0, 1, _GROUPS + 1)))
    (passing, passed_variances), (failing, failed_variances) = trials.between(edges)
    shares = np.clip(passing / np.where(passing + failing > 0, passing + failing, np.inf), 0, 1)
    variances, everywhere = passed_variances + failed_variances, np.ones(len(shares))
    alone = variances @ (shares * (1 - shares))
    if not alone > 0:
        return float(total.excess_of(edges, everywhere)[0])
    both = (passed.excess_of(edges, everywhere)[0] - 1) * passed_variances.sum()
    by_chance = (total.excess_of(edges, shares)[0] - 1) * (variances @ shares**2)
    return float(min(1 + (both - by_chance) / alone, total.excess_of(edges, everywhere)[0]))


def _paired_variations(passed: Any, total: Any, weights: Any) -> dict[str, tuple[Any, ...]]:
    first, second = varied_of(passed), varied_of(total)
    if (first or second) and weights is not None:
        raise DebinningError("Events with variations take no other weights; give them to read.")
    # One that only the passed events have changes their cut, and so leaves the total as it is.
    second = {**{name: (total,) * len(sides) for name, sides in first.items()}, **second}
    for name, sides in second.items():
        if len(first.get(name, ())) != len(sides):
            raise DebinningError(
                f"passed must have each variation of the total, but they differ in {name!r}. Read "
                "both with the same vary."
            )
    return {name: tuple(zip(first[name], second[name], strict=True)) for name in first}
