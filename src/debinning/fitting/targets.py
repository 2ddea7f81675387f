"""What is fitted: events or a curve, in one category or several, within a range."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from debinning.estimators.api import estimate_of
from debinning.estimators.estimate import Estimate, points_of, workings_of
from debinning.events.binned import is_histogram
from debinning.events.intake import as_points
from debinning.events.points import Points
from debinning.events.sample import OUT_OF_RANGE
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.ranges import CHOSEN_RANGES, default_range, likely_sides
from debinning.fitting.request import Request
from debinning.support.checks import Array, Range, checked_range
from debinning.support.errors import DebinningError, errors_in

_END_EVENTS = 20  # The spacing of this many shows whether the events stop abruptly.
_FURTHER_IN = (120, 200)  # The ranks of the events that those are compared with.
_STEP_GAPS = 1.8  # The ratio of the gaps is 1 at a cut, and 3 where a signal starts as a root.


@dataclass(frozen=True)
class Target:
    """All the events by category, the curve if that is what is fitted, and the range to fit.

    With no categories there is one named "". `side` is that for which the range is meant, and
    `searches` how many such ranges were looked through to choose it. A range that `hides_onset`
    was cut down to where the events begin gradually, as they do at a threshold.
    """

    points: Mapping[str, Points]
    curve: Estimate | None
    range: Range
    side: str | None
    searches: float = 1.0
    hides_onset: bool = False

    def spectra(self, windows: tuple[Range, ...]) -> dict[str, Spectrum]:
        """The events in the range, as far as each category's own reaches."""
        spectra = {}
        for name, points in self.points.items():
            with errors_in("category", name):
                left_out = (*windows, points.gap) if points.gap else windows
                spectra[name] = Spectrum(points, overlap(self.range, points.range), left_out)
        return spectra


def overlap(limits: Range, filled: Range) -> Range:
    """The part of the fit range that the events' range holds."""
    low, high = max(limits[0], filled[0]), min(limits[1], filled[1])
    if low >= high:
        raise DebinningError(
            f"The fit range ({limits[0]:g}, {limits[1]:g}) lies outside the events' range "
            f"({filled[0]:g}, {filled[1]:g})."
        )
    return low, high


def readings_of(target: Any, weights: Any, limits: Any, request: Request) -> Iterator[Target]:
    """What the call may mean, the usual meaning first, with its range chosen or cut down.

    Events that stop abruptly within the range were cut there, or else that is the feature. With no
    range, a feature of unstated side is looked for as an upper end, and then as a threshold.
    """
    limits = None if limits is None else checked_range(limits, "fit range")
    whole, trimmed = {}, {}
    for name, (events, own_weights) in _categories(target, weights).items():
        with errors_in("category", name):
            whole[name] = trimmed[name] = _points(events, own_weights, limits)
        if limits is not None and not _knows_its_range(events):
            trimmed[name] = _trimmed(whole[name], request)
    # A sum of curves is no method's picture of its events, so those are fitted.
    is_curve = isinstance(target, Estimate) and not workings_of(target).is_derived
    curve = target if is_curve else None
    if limits is not None:
        is_onset = [_is_onset(whole[name], trimmed[name]) for name in whole]
        hides_onset = request.has_fall and request.side is None and any(is_onset)
        yield Target(trimmed, curve, overlap(limits, _span(trimmed)), request.side, 1, hides_onset)
        if request.has_fall and _span(trimmed) != _span(whole):
            yield Target(whole, curve, overlap(limits, _span(whole)), request.side)
    elif request.name in CHOSEN_RANGES:
        guide = curve or estimate_of(max(whole.values(), key=lambda points: points.effective))
        for side in likely_sides(request, guide):
            chosen = default_range(request, side, guide)
            searches = (
                np.ptp(_span(whole)) / np.ptp(chosen) if request.name in ("edge", "peak") else 1
            )
            yield Target(whole, curve, chosen, side, float(searches))
    else:
        yield Target(whole, curve, _span(whole), request.side)


def whole_target(target: Any, weights: Any, limits: Any, request: Request) -> Target:
    """The events of the call, in the range that is given or else in all of theirs."""
    if limits is not None:
        return replace(next(readings_of(target, weights, limits, request)), curve=None)
    points = {"": _points(target, weights, None)}
    return Target(points, None, _span(points), request.side)


def _span(points: Mapping[str, Points]) -> Range:
    return min(p.range[0] for p in points.values()), max(p.range[1] for p in points.values())


def _categories(target: Any, weights: Any) -> dict[str, tuple[Any, Any]]:
    """The events and the weights of each."""
    if not isinstance(target, Mapping):
        return {"": (target, weights)}
    if not target or "" in target or len({str(name) for name in target}) < len(target):
        raise DebinningError("There must be at least one category, and each needs its own name.")
    weights = {} if weights is None else weights
    if not (isinstance(weights, Mapping) and weights.keys() <= target.keys()):
        raise DebinningError("With categories, weights must map their names to their weights.")
    return {str(name): (events, weights.get(name)) for name, events in target.items()}


def _knows_its_range(events: Any) -> bool:
    is_given = getattr(events, "range_given", is_histogram(events))
    return bool(is_given or isinstance(events, Estimate | Points))


def _points(events: Any, weights: Any, limits: Range | None) -> Points:
    if isinstance(events, Points):
        return events
    if isinstance(events, Estimate):
        if weights is not None:
            raise DebinningError("An estimate has its weights already; pass no others.")
        return points_of(events)
    if limits is None or _knows_its_range(events):
        return as_points(events, weights)[0]
    points, _ = as_points(events, weights, limits)
    if points.step > np.ptp(limits) / 1000 and OUT_OF_RANGE in points.tally.dropped:
        # A rounded value at an end of the range stands for events on both sides of it.
        wider = points.x[[0, -1]] + 1.5 * points.step * np.array([-1, 1])
        points, _ = as_points(events, weights, (min(wider[0], limits[0]), max(wider[1], limits[1])))
    return points


def _trimmed(points: Points, request: Request) -> Points:
    """With the range cut down at each end where the events seem to have been cut."""
    x = points.unrounded.x
    if len(x) <= 2 * _END_EVENTS or not all(isinstance(model, str) for model in request.models):
        return points
    ends = list(points.range)
    for end, inward, side in ((0, x, "lower"), (-1, x[::-1], "upper")):
        outermost = max(abs(inward[_END_EVENTS] - inward[0]), points.step)
        is_abrupt = abs(inward[0] - ends[end]) > 2 * outermost
        is_features_side = request.has_fall and side == (request.side or "upper")
        if is_abrupt and (not is_features_side or (request.has_background and _is_step(inward))):
            ends[end] = float(inward[0])
    return replace(points, range=(ends[0], ends[1]))


def _is_onset(whole: Points, trimmed: Points) -> bool:
    return trimmed.range[0] > whole.range[0] and not _is_step(whole.unrounded.x)


def _is_step(inward: Array) -> bool:
    """Whether the events at an end are about as dense as those further in."""
    first, last = _FURTHER_IN
    if len(inward) < 2 * last:
        return False
    outer_gap = abs(inward[_END_EVENTS] - inward[0]) / _END_EVENTS
    inner_gap = abs(inward[last] - inward[first]) / (last - first)
    return bool(outer_gap < _STEP_GAPS * inner_gap)
