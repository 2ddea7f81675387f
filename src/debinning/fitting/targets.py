"""What is fitted: events or a curve, in one category or several, within a range."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from debinning.estimators.api import estimate_of
from debinning.estimators.estimate import Estimate, points_of
from debinning.events.binned import is_histogram
from debinning.events.intake import as_points
from debinning.events.points import Points
from debinning.events.sample import OUT_OF_RANGE
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.ranges import CHOSEN_RANGES, default_range
from debinning.fitting.request import Request
from debinning.support.checks import Range, checked_range
from debinning.support.errors import DebinningError

_END_EVENTS = 20  # The spacing of this many shows whether the events stop abruptly.


@dataclass(frozen=True)
class Target:
    """All the events by category, the curve if that is what is fitted, and the range to fit.

    With no categories there is one named "". `searches` is how many such ranges were looked
    through to choose this one.
    """

    points: Mapping[str, Points]
    curve: Estimate | None
    range: Range
    searches: float = 1.0

    def spectra(self, windows: tuple[Range, ...]) -> dict[str, Spectrum]:
        """The events in the range, as far as each category's own reaches."""
        spectra = {}
        for name, points in self.points.items():
            with _in_category(name):
                spectra[name] = Spectrum(points, _overlap(self.range, points.range), windows)
        return spectra


@contextmanager
def _in_category(name: str) -> Iterator[None]:
    try:
        yield
    except DebinningError as error:
        if not name:
            raise
        raise DebinningError(f"In the category {name!r}: {error}") from None


def _overlap(limits: Range, filled: Range) -> Range:
    low, high = max(limits[0], filled[0]), min(limits[1], filled[1])
    if low >= high:
        raise DebinningError(
            f"The fit range ({limits[0]:g}, {limits[1]:g}) lies outside the events' range "
            f"({filled[0]:g}, {filled[1]:g})."
        )
    return low, high


def as_target(target: Any, weights: Any, limits: Any, request: Request) -> Target:
    """The target of a fit, with its range chosen or cut down to where there are events."""
    limits = None if limits is None else checked_range(limits, "fit range")
    points = {}
    for name, (events, own_weights) in _categories(target, weights).items():
        with _in_category(name):
            points[name] = _points(events, own_weights, limits, request)
    curve = target if isinstance(target, Estimate) else None
    filled = (min(p.range[0] for p in points.values()), max(p.range[1] for p in points.values()))
    if limits is not None:
        return Target(points, curve, _overlap(limits, filled))
    if request.name not in CHOSEN_RANGES:
        return Target(points, curve, filled)
    largest = max(points.values(), key=lambda some: some.effective)
    limits = default_range(request.name, request.side, curve or estimate_of(largest))
    searches = np.ptp(filled) / np.ptp(limits) if request.name in ("edge", "peak") else 1
    return Target(points, curve, limits, float(searches))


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


def _points(events: Any, weights: Any, limits: Range | None, request: Request) -> Points:
    if isinstance(events, Points):
        return events
    if not isinstance(events, Estimate):
        is_cut = getattr(events, "range_given", is_histogram(events))
        return _events_in(events, weights, None if is_cut else limits, request)
    if weights is not None:
        raise DebinningError("An estimate has its weights already; pass no others.")
    return points_of(events)


def _events_in(events: Any, weights: Any, limits: Range | None, request: Request) -> Points:
    points, _ = as_points(events, weights, limits)
    if limits is None:
        return points
    if points.step > np.ptp(limits) / 1000 and OUT_OF_RANGE in points.tally.dropped:
        # A rounded value at an end of the range stands for events on both sides of it.
        wider = points.x[[0, -1]] + 1.5 * points.step * np.array([-1, 1])
        points, _ = as_points(events, weights, (min(wider[0], limits[0]), max(wider[1], limits[1])))
    # Events that stop abruptly were cut there, unless that is the feature to be fitted.
    x, ends = points.unrounded.x, list(points.range)
    if len(x) <= 2 * _END_EVENTS:
        return points
    gaps = np.abs(x[[0, -1]] - ends)
    crowded = np.maximum(np.abs(x[[0, -1]] - x[[_END_EVENTS, -1 - _END_EVENTS]]), points.step)
    is_abrupt = gaps > 2 * crowded
    for end, is_cut in zip((0, -1), is_abrupt & ~_may_be_feature(request), strict=True):
        if is_cut:
            ends[end] = float(x[end])
    return replace(points, range=(ends[0], ends[1]))


def _may_be_feature(request: Request) -> Any:
    """Whether the model could describe an abrupt end of the events, at the low and the high end."""
    if not all(isinstance(model, str) for model in request.models):
        return np.array([True, True])
    if not {"endpoint", "edge"} & set(request.models):
        return np.array([False, False])
    # With no side stated, a sudden start is far more often a cut than a threshold.
    return np.array([request.side == "lower", request.side != "lower"])
