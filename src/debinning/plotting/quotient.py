"""The ratio of a spectrum's events to those of a stack or of a second estimate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from debinning.estimators.arithmetic import summed_points
from debinning.estimators.estimate import Estimate, estimate_from, points_of, workings_of
from debinning.estimators.ratios.api import ratio
from debinning.estimators.workings import Estimator, Workings
from debinning.events.points import NO_MASSES, Points
from debinning.events.variations import each_side
from debinning.plotting.curves import Total, has_curve_in, points_within
from debinning.plotting.look import Look
from debinning.plotting.ratios.trace import Trace, trace_of
from debinning.support.checks import Range

_UNTIED = 0.9  # Of the events. If fewer have a value to themselves, values may agree by chance.


def quotients_of(data: Total, reference: Total, look: Look) -> list[Trace]:
    """One for each side of a blinded window, on the figure's scale.

    The band has the statistical errors of both, and the variations of the data alone.
    """
    traces = []
    for piece, own, other in _pairs(data, reference):
        result = ratio(_estimate_of(own, piece), _estimate_of(other, piece))
        trace = trace_of(result, None, look.blinded([other.gap]))
        traces.append(trace.over(reference.factor / data.factor).meaningful())
    return traces


def share_events(data: Total, reference: Total) -> bool:
    """Whether the two are plainly not independent, as binless and binfull of one sample are."""
    return any(_share_events(own, other) for _, own, other in _pairs(data, reference))


def _share_events(first: Points, second: Points) -> bool:
    if np.array_equal(first.x, second.x) and np.allclose(first.counts, second.counts):
        return True
    if any(p.cell or np.sum(p.counts == 1) < _UNTIED * p.counts.sum() for p in (first, second)):
        return False
    return len(np.intersect1d(first.x, second.x)) > min(len(first.x), len(second.x)) / 2


def _pairs(data: Total, reference: Total) -> list[tuple[Estimate, Points, Points]]:
    """Each piece of the data, with its events and the reference's where both have some."""
    others = [replace(points_of(piece).unrounded, varied={}) for piece in reference.pieces]
    pairs = []
    for piece in data.pieces:
        own = points_of(piece).unrounded
        parts = [other for other in others if _reaches_into(other, piece.range)]
        if not parts:
            continue
        low = max(piece.range[0], min(part.range[0] for part in parts))
        high = min(piece.range[1], max(part.range[1] for part in parts))
        other = _summed([part.within((low, high)) for part in parts])
        if has_curve_in(own, (low, high)) and has_curve_in(other, (low, high)):
            pairs.append((piece, points_within(own, (low, high)), other))
    return pairs


def _reaches_into(points: Points, limits: Range) -> bool:
    return bool(points.counts[(points.x > limits[0]) & (points.x < limits[1])].sum() >= 1)


def _summed(parts: Sequence[Points]) -> Points:
    """If a part was blinded as it was read, the sum is unknown in its window."""
    origin = next((part.tally.origin for part in parts if part.gap), {})
    total, *others = (replace(part, tally=replace(part.tally, origin=origin)) for part in parts)
    for other in others:
        total = summed_points([total, other])
    return total


def _estimate_of(points: Points, like: Estimate) -> Estimate:
    """`ratio` reads only the events of an estimate. The panel leaves out their point masses."""
    varied = each_side(lambda side: replace(side, masses=NO_MASSES), points.varied)
    estimator = Estimator(replace(points, masses=NO_MASSES, varied=varied), like.settings)
    return estimate_from(Workings(estimator, like.smoothing, workings_of(like).curve), ())
