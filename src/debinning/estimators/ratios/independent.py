"""Two independent samples as trials. At each x, an event is of the one or of the other."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate, points_of
from debinning.events.aligning import different_ranges
from debinning.events.binned import bins_of, is_histogram
from debinning.events.cells import CELLS
from debinning.events.intake import as_points, require_inside
from debinning.events.points import VARIED_POINTS, Points
from debinning.events.trials import Classes, Trials
from debinning.events.variations import correlated, each_side
from debinning.support.checks import Array, Range, checked_range
from debinning.support.errors import DebinningError
from debinning.support.grids import sums_in

SHARED_EVENTS = "The two share events, but the band and the p-value take them to be independent."
_UNTIED = 0.9  # Of the events, that must have a value to themselves.
_UNREACHED = 0.02  # A larger share of the numerator beyond all the denominator gets a warning,
_LEAST_UNREACHED = 10  # if it is this many times what chance would put there.


@dataclass(frozen=True)
class Samples(Classes):
    """The classes of two independent samples, with the points of each."""

    points: tuple[Points, Points]


def classes_of(numerator: Any, denominator: Any, weights: tuple[Any, Any], limits: Any) -> Samples:
    """The numerator's events are the ones that pass."""
    if numerator is denominator:
        raise DebinningError("A sample is not independent of itself; its ratio to itself is 1.")
    limits = _common_range(numerator, denominator, limits)
    inputs = zip((numerator, denominator), weights, strict=True)
    (first, first_notes), (second, second_notes) = (_points(*each, limits) for each in inputs)
    classes = classes_of_points(first, second)
    concerns = _unreached(classes.trials)
    if have_shared_events(first, second):
        concerns += (SHARED_EVENTS + " If one is a part of the other, use efficiency.",)
    return replace(
        classes, concerns=concerns, notes=tuple(dict.fromkeys(first_notes + second_notes))
    )


def classes_of_points(first: Points, second: Points) -> Samples:
    """The same for checked events, over both their ranges."""
    ends = (*first.range, *second.range)
    limits = min(ends), max(ends)
    gaps = [gap for gap in (first.gap, second.gap) if gap]
    factors = [_sharing_factor(points) for points in (first, second)]

    def trials_of(both: tuple[Points, ...]) -> Trials:
        return _trials_of(both, factors, limits, gaps)

    trials = trials_of((first, second)).thinned(CELLS)
    sides = correlated((first, first.varied), (second, second.varied))
    varied = each_side(lambda both: trials_of(both).thinned(VARIED_POINTS), sides)
    return Samples(trials, (first.tally, second.tally), varied, (), (), (first, second))


def have_shared_events(first: Points | Trials, second: Points | Trials) -> bool:
    """Whether the two are plainly not independent."""
    if np.array_equal(first.x, second.x) and np.allclose(first.counts, second.counts):
        return True
    # Values that are binned or tied may agree by chance.
    for each in (first, second):
        if getattr(each, "cell", 0) or np.sum(each.counts < 1.5) < _UNTIED * each.counts.sum():
            return False
    return len(np.intersect1d(first.x, second.x)) > min(len(first.x), len(second.x)) / 2


def _given_range(data: Any) -> Range | None:
    if is_histogram(data):
        edges = bins_of(data)[0]
        return float(edges[0]), float(edges[-1])
    return data.range if getattr(data, "range_given", isinstance(data, Estimate)) else None


def _common_range(numerator: Any, denominator: Any, stated: Any) -> Range | None:
    first, second = _given_range(numerator), _given_range(denominator)
    if stated is not None:
        return checked_range(stated)
    if first and second and first != second:
        raise different_ranges(first, second)
    return first or second


def _points(data: Any, weights: Any, limits: Range | None) -> tuple[Points, list[str]]:
    if not isinstance(data, Estimate):
        return as_points(data, weights, limits)
    if weights is not None:
        raise DebinningError("An estimate has its weights already; pass no others.")
    if limits in (None, data.range):
        return points_of(data), []
    require_inside(limits, data.range)
    return points_of(data).within(limits), []


def _sharing_factor(points: Points) -> float:
    """On the variance, for objects of one event: that of the whole sum, which is the largest."""
    low, high = np.array(points.range)[:, None]
    return float(points.excess_in(low, high)[0])


def _trials_of(
    both: tuple[Points, ...], factors: list[float], limits: Range, gaps: list[Range]
) -> Trials:
    # Values that were rounded alike compare as they are; else a step's events are spread over it.
    are_alike = _are_rounded_alike(*both)
    columns = [_rows_of(points if are_alike else points.unrounded) for points in both]
    x = np.unique(np.concatenate([rows[0] for rows in columns]))
    passed, failed = (
        np.array(
            [sums_in(np.searchsorted(x, own), row, len(x)) for row in (sums, factor * squares)]
        )
        for (own, sums, squares), factor in zip(columns, factors, strict=True)
    )
    keep = (x >= limits[0]) & (x <= limits[1]) & (passed[1] + failed[1] > 0)
    for low, high in gaps:  # Else the ratio would fall to 0 where only one sample is blinded.
        keep &= (x < low) | (x > high)
    if not (passed[0, keep].sum() > 0 and failed[0, keep].sum() > 0):
        raise DebinningError("Both samples need a positive sum of weights where they are compared.")
    edges = both[0].edges if are_alike else None
    return Trials(x[keep], passed[:, keep], failed[:, keep], limits, edges, are_independent=True)


def _are_rounded_alike(first: Points, second: Points) -> bool:
    if first.edges is not None and second.edges is not None:
        return np.array_equal(first.edges, second.edges)
    if first.edges is not None or second.edges is not None or not (first.step and second.step):
        return False
    steps_apart = (first.x[len(first.x) // 2] - second.x[len(second.x) // 2]) / first.step
    is_in_step = abs(steps_apart - round(steps_apart)) < 0.1
    return is_in_step and abs(first.step / second.step - 1) < 1e-3


def _rows_of(points: Points) -> Array:
    """x, Σw and its variance, with the point masses."""
    return np.hstack([[points.x, points.weights, points.variances], points.masses[[0, 2, 3]]])


def _unreached(trials: Trials) -> tuple[str, ...]:
    reached = trials.x[trials.failed[1] > 0]
    beyond = (trials.x < reached[0]) | (trials.x > reached[-1])
    share = trials.passed[0, beyond].sum() / trials.passed[0].sum()
    # On average, one event's share of either sample lies beyond each end of the other.
    by_chance = max(rows[1].sum() / rows[0].sum() ** 2 for rows in (trials.passed, trials.failed))
    if share < max(_UNREACHED, _LEAST_UNREACHED * by_chance):
        return ()
    return (
        f"{share:.0%} of the numerator lies outside {reached[0]:g} to {reached[-1]:g}, where the "
        "denominator has no events. The ratio has no upper bound there, and cannot reweight to it.",
    )
