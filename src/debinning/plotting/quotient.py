"""The ratio of a spectrum's events to those of a stack or of a second estimate."""

from collections.abc import Sequence
from dataclasses import replace

from debinning.estimators.arithmetic import summed_points
from debinning.estimators.estimate import points_of
from debinning.estimators.ratios.building import estimated
from debinning.estimators.ratios.independent import classes_of_points, have_shared_events
from debinning.events.points import NO_MASSES, Points
from debinning.events.variations import each_side
from debinning.plotting.curves import Total, has_curve_in, points_within
from debinning.plotting.look import Look
from debinning.plotting.ratios.trace import Trace, trace_of
from debinning.support.checks import Range


def quotients_of(data: Total, reference: Total, look: Look) -> list[Trace]:
    """One for each side of a blinded window, on the figure's scale.

    The band has the statistical errors of both, and the variations of the data alone.
    """
    traces = []
    for own, other in _pairs(data, reference):
        result = estimated(classes_of_points(_continuum(own), _continuum(other)), None, "events")
        trace = trace_of(result, None, look.blinded([other.gap]))
        traces.append(trace.over(reference.factor / data.factor).meaningful())
    return traces


def share_events(data: Total, reference: Total) -> bool:
    """Whether the two are plainly not independent, as binless and binfull of one sample are."""
    return any(have_shared_events(own, other) for own, other in _pairs(data, reference))


def _pairs(data: Total, reference: Total) -> list[tuple[Points, Points]]:
    """The events of each piece of the data, and the reference's, where both have some."""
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
            pairs.append((points_within(own, (low, high)), other))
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


def _continuum(points: Points) -> Points:
    """The panel leaves out point masses."""
    return replace(points, masses=NO_MASSES, varied=each_side(_continuum, points.varied))
