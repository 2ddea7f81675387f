"""From whatever a user hands in as data to `Points`, with a word about anything suspicious."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from debinning.events.binned import (
    is_coarse,
    is_histogram,
    narrowed,
    points_of_histogram,
    points_of_summary,
)
from debinning.events.cells import CELLS, filled
from debinning.events.concerns import discrete, few_events, outliers, piles
from debinning.events.mistakes import counts_as_weights, unaligned
from debinning.events.points import VARIED_POINTS, Points
from debinning.events.sample import OUT_OF_RANGE, Sample, make_sample, rows_of
from debinning.events.summary import Summary
from debinning.events.tally import tally_of
from debinning.events.ties import with_ties_explained
from debinning.events.variations import each_side, varied_of
from debinning.support.checks import Range, checked_range
from debinning.support.errors import DebinningError, warn

# A step this large a part of the range widens it. The half keeps 100 steps off the threshold.
_COARSE_STEP = 1 / 100.5
_LEAST_SPREAD = 1000  # A summary stands in for a sample if no cell has one in this many events.

# The limits of floating point, with room for squares and sums.
_LEAST_FLOATS_IN_RANGE = 1e4
_SHORTEST_RANGE, _LONGEST_RANGE = 1e-100, 1e100
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-250, 1e250
_CANCELLED = 1e-12  # A sum of weights below this part of Σ|w| may be rounding error.


def as_points(
    data: Any, weights: Any = None, limits: Any = None, exact: bool = False
) -> tuple[Points, list[str]]:
    """The points, and notes about them. Notes that call for action are given as warnings too.

    More events than a `Summary` has cells go through one, which needs no sorting, unless `exact`.
    """
    limits = None if limits is None else checked_range(limits)
    if isinstance(data, Summary) or is_histogram(data):
        points, concerns = _from_binned(data, weights, limits)
        range_given = limits is not None or getattr(data, "range_given", True)
    else:
        sample, concerns = as_sample(data, weights, limits)
        points, range_given = _from_sample(sample, exact), sample.range_given
    _require_spread(points.x[0], points.x[-1])
    require_usable_range(*points.range)
    _require_usable_weights(points)
    points = with_ties_explained(points)
    is_table = bool(points.step and points.tally.origin.get("counts"))
    if not range_given and (is_table or points.step > _COARSE_STEP * np.ptp(points.range)):
        # The lowest and the highest value stand for whole steps too.
        low, high = points.x[[0, -1]] + points.step * np.array([-0.5, 0.5])
        points = replace(
            points, range=(min(points.range[0], float(low)), max(points.range[1], float(high)))
        )
    concerns += few_events(points) + discrete(points) + piles(points)
    if not range_given:
        concerns += outliers(points)
    if varied := varied_of(data):
        if weights is not None:
            raise DebinningError("Events with variations take no other weights; give them to read.")
        points = replace(points, varied=each_side(partial(_varied_points, points.range), varied))
        concerns += _coarse_variations(points)
    for concern in concerns:
        warn(concern)
    if points.repeats > 1:
        concerns.append(
            f"Values come in clumps, as if each event were there {points.repeats:.1f} times. "
            "The smoothing and the errors allow for that."
        )
    return points, concerns


def _varied_points(limits: Range, events: Sample | Summary) -> Points:
    """One side of a variation, in the range of the nominal events."""
    if isinstance(events, Summary):
        points = points_of_summary(events).within(limits)
    else:
        sample = make_sample(events.values, events.weights, limits, tally_of(events), events.counts)
        points = _from_sample(sample, exact=False)
    _require_spread(points.x[0], points.x[-1])
    _require_usable_weights(points)
    points = with_ties_explained(replace(points, tally=replace(points.tally, siblings=None)))
    return points.unrounded.thinned(VARIED_POINTS) if len(points.x) > VARIED_POINTS else points


def _coarse_variations(points: Points) -> list[str]:
    names = [name for name, sides in points.varied.items() if sides[0].cell and is_coarse(sides[0])]
    if not names or (points.cell and is_coarse(points)):
        return []
    return [
        f"The variations {', '.join(names)} were binned too coarsely for this spectrum; summarize "
        "again with a narrower range, or with fewer variables or variations at once."
    ]


def _from_binned(data: Any, weights: Any, limits: Range | None) -> tuple[Points, list[str]]:
    if weights is not None:
        raise DebinningError("A summary or histogram has its weights already; pass no others.")
    is_summary = isinstance(data, Summary)
    points, concerns = (points_of_summary(data), []) if is_summary else points_of_histogram(data)
    if limits is not None and limits != points.range:
        if getattr(data, "range_given", True):
            require_inside(limits, points.range)
        points = narrowed(points, limits)
    if is_coarse(points):
        remedy = "summarize again with a narrower range" if is_summary else "fill finer bins"
        concerns.append(
            f"The events were binned too coarsely ({points.cell:.3g} wide) to be debinned: finer "
            f"features are lost; {remedy}."
        )
    return points, concerns


def _from_sample(sample: Sample, exact: bool) -> Points:
    if len(sample) > CELLS and not exact:
        given = sample.range if sample.range_given else None
        summary = Summary(filled(rows_of(sample), given), tally_of(sample))
        points = points_of_summary(summary)
        # A long tail, or a few distinct values, can crowd the events into a few cells.
        if points.counts.max() < sample.entries / _LEAST_SPREAD:
            return points
    return merged(sample)


def as_sample(data: Any, weights: Any, limits: Any) -> tuple[Sample, list[str]]:
    """Events that are not binned, checked; and any concerns."""
    concerns = unaligned(data, weights)
    if not isinstance(data, Sample):
        sample = make_sample(data, weights, limits)
        lost = {reason: n for reason, n in sample.dropped.items() if reason != OUT_OF_RANGE}
        concerns += [f"Dropped {n:,} of {sample.entries_read:,}: {r}." for r, n in lost.items()]
    elif weights is None and limits is None:
        sample = data
    else:
        if weights is not None and data.weights is not None:
            raise DebinningError("The sample has weights of its own; pass no others.")
        if data.range_given:
            limits = limits or data.range
            require_inside(limits, data.range)
        weights = data.weights if weights is None else weights
        sample = make_sample(data.values, weights, limits, tally_of(data), data.counts)
    if sample.counts is None:
        concerns += counts_as_weights(sample.values, sample.weights)
    return sample, concerns


def require_inside(asked: Range, filled: Range) -> None:
    """Refuse a range that reaches where events were cut away: they would seem to be absent."""
    if asked[0] < filled[0] or asked[1] > filled[1]:
        raise DebinningError(
            f"The range ({asked[0]:g}, {asked[1]:g}) reaches outside ({filled[0]:g}, "
            f"{filled[1]:g}), to which the events were cut."
        )


def merged(sample: Sample) -> Points:
    """A point for each distinct value."""
    if sample.counts is not None:
        used = sample.counts > 0
        x, index = np.unique(sample.values[used], return_inverse=True)
        n = sample.counts[used]
        w = 1.0 if sample.weights is None else sample.weights[used]
        with np.errstate(over="ignore"):
            sums = [np.bincount(index, column) for column in (n, n * w, n * w**2)]
        counts, weights, variances = np.array(sums, dtype=float)
    elif sample.weights is None:
        x, ties = np.unique(sample.values, return_counts=True)
        counts = weights = variances = ties.astype(float)
    else:
        x, index, ties = np.unique(sample.values, return_inverse=True, return_counts=True)
        counts = ties.astype(float)
        weights = np.bincount(index, sample.weights)
        with np.errstate(over="ignore"):
            variances = np.bincount(index, sample.weights**2)
    tally = tally_of(sample)
    return Points(
        x, counts, weights, variances, sample.range, step=0.0, cell=0.0, repeats=1.0, tally=tally
    )


def _require_spread(lowest: float, highest: float) -> None:
    """Refuse events that all have one value."""
    if lowest == highest:
        raise DebinningError(f"All values are equal ({lowest:g}), so they have no density.")


def require_usable_range(low: float, high: float) -> None:
    """Refuse a range that floating point cannot resolve or span."""
    float_spacing = np.spacing(max(abs(low), abs(high)))
    shortest = max(_LEAST_FLOATS_IN_RANGE * float_spacing, _SHORTEST_RANGE)
    if not shortest < high - low < _LONGEST_RANGE:
        raise DebinningError(
            f"The range ({low:.17g}, {high:.17g}) is too narrow or too wide to compute in; "
            "give another, or shift or rescale the values."
        )


def _require_usable_weights(points: Points) -> None:
    if not points.total > _CANCELLED * np.abs(points.weights).sum():
        raise DebinningError(
            f"The weights sum to {points.total:g}, so no effective events remain; a density "
            "needs a positive sum."
        )
    if not _LEAST_VARIANCE < points.variances.sum() < _MOST_VARIANCE:
        raise DebinningError("The weights are too large or too small to square; rescale them.")
    weighted = points.x[points.variances > 0]
    _require_spread(weighted[0], weighted[-1])
