"""One fit from start to end: range, model, events, curve, checks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from debinning.estimators.api import estimate_of
from debinning.estimators.estimate import Estimate, points_of
from debinning.events.binned import is_histogram
from debinning.events.intake import as_points
from debinning.events.points import Points
from debinning.events.sample import OUT_OF_RANGE
from debinning.fitting.judging.goodness import goodness_of_fit
from debinning.fitting.judging.trust import problems_of
from debinning.fitting.minimising.curve_fit import CurveFit, fine_grid
from debinning.fitting.minimising.event_fit import fit_events
from debinning.fitting.minimising.likelihood import likelihood_of
from debinning.fitting.minimising.profile import migrad
from debinning.fitting.models.model import BACKGROUND, SIGNAL
from debinning.fitting.models.signals import MODELS
from debinning.fitting.ranges import default_range
from debinning.fitting.request import Request
from debinning.fitting.result import Fit
from debinning.support.checks import Range, checked_range
from debinning.support.errors import DebinningError

_QUICK_TOYS = 200


@dataclass(frozen=True)
class Target:
    """All the events, the curve if that is what is fitted, and the range to fit.

    `searches` is how many such ranges were looked through to choose it.
    """

    points: Points
    curve: Estimate | None
    range: Range
    searches: float = 1.0

    @property
    def inside(self) -> Points:
        """The events in the range."""
        return self.points.unrounded.within(self.range)


def as_target(target: Any, weights: Any, limits: Any, model: str) -> Target:
    """The target of a fit, with its range chosen or cut down to where there are events."""
    limits = None if limits is None else checked_range(limits, "fit range")
    curve = target if isinstance(target, Estimate) else None
    if isinstance(target, Points):
        points = target
    elif curve is None:
        is_cut = getattr(target, "range_given", is_histogram(target))
        points = _events_in(target, weights, None if is_cut else limits, model)
    elif weights is None:
        points = points_of(curve)
    else:
        raise DebinningError("An estimate has its weights already; pass no others.")
    if limits is None:
        limits = default_range(model, curve or estimate_of(points))
        searches = np.ptp(points.range) / np.ptp(limits) if model in ("edge", "peak") else 1
        return Target(points, curve, limits, float(searches))
    low, high = max(limits[0], points.range[0]), min(limits[1], points.range[1])
    if low >= high:
        raise DebinningError(
            f"The fit range ({limits[0]:g}, {limits[1]:g}) lies outside the events' range "
            f"({points.range[0]:g}, {points.range[1]:g})."
        )
    return Target(points, curve, (low, high))


def _events_in(events: Any, weights: Any, limits: Range | None, model: str) -> Points:
    points, _ = as_points(events, weights, limits)
    if limits is None:
        return points
    if points.step > np.ptp(limits) / 1000 and OUT_OF_RANGE in points.tally.dropped:
        # A rounded value at an end of the range stands for events on both sides of it.
        wider = points.x[[0, -1]] + 1.5 * points.step * np.array([-1, 1])
        points, _ = as_points(events, weights, (min(wider[0], limits[0]), max(wider[1], limits[1])))
    # Events that stop abruptly were cut there, unless that is the feature to be fitted.
    x, ends = points.unrounded.x, list(points.range)
    for end, inner, can_be_cut in ((0, 20, model in MODELS), (-1, -21, model in ("kink", "peak"))):
        if (
            can_be_cut
            and len(x) > 40
            and abs(ends[end] - x[end]) > 2 * max(abs(x[end] - x[inner]), points.step)
        ):
            ends[end] = float(x[end])
    return replace(points, range=(ends[0], ends[1]))


class Measurement:
    """The position alone is quick; `result` adds MIGRAD, the errors of a curve and the checks."""

    def __init__(self, target: Target, request: Request) -> None:
        self._target, self._request = target, request
        self.points = points = target.inside
        if not points.total > 0:
            raise DebinningError(f"The weights in the fit range sum to {points.total:g}.")
        self.setup = setup = request.set_up(points)
        self.events = fit_events(setup.model, points, setup.profile)
        curve = target.curve
        self._curve = CurveFit(curve, setup.model, points, self.events) if curve else None
        self.values = (self._curve or self.events).values

    def result(self, toys: int, seed: int, client: Any) -> Fit:
        """The whole fit."""
        model, events, points = self.setup.model, self.events, self.points
        rng = np.random.default_rng(seed)
        if self._curve is None:
            likelihood, start = likelihood_of(model, points), events.profile.best
            extra = np.zeros_like(start)
        else:
            likelihood, start = self._curve.likelihood, self.values
            extra = self._curve.extra_errors(rng, client)
        minuit = migrad(likelihood, start, events.errors, events.rise, self.values[0])
        values = np.array(minuit.values)
        down, up = np.hypot(np.array(events.interval) - events.values[0], extra[0])
        errors = np.r_[(down + up) / 2, np.hypot(events.errors, extra)[1:]]
        parameters = dict(zip(model.parameters, values.tolist(), strict=True))
        grid = fine_grid(model, events.values, points.range, 4000)
        goodness = goodness_of_fit(model, events.values, points, grid)
        chance = self._chance(rng)
        as_strong = self._toys_as_strong(toys, rng, client) if toys else 0
        x = fine_grid(model, values, points.range, 500)
        parts = {term.part for term in model.terms}
        return Fit(
            model=self._request.name,
            target=self._target.curve.estimator if self._target.curve else "events",
            value=float(values[0]),
            interval=(float(values[0] - down), float(values[0] + up)),
            problems=tuple(problems_of(model, events, minuit.valid, chance, goodness)),
            parameters=parameters,
            errors=dict(zip(model.parameters, errors.tolist(), strict=True)),
            range=points.range,
            x=x,
            density=model.density(x, values[None])[0][0],
            components={
                p: model.density(x, values[None], p)[0][0]
                for p in (SIGNAL, BACKGROUND)
                if p in parts
            },
            profile=(events.profile.positions, events.profile.costs),
            goodness=goodness,
            p_value=self._anywhere((as_strong + 1) / (toys + 1)) if toys else None,
            settings={
                "background": self.setup.described,
                **self._request.settings,
                "toys": toys,
                "toys_as_strong": as_strong,
                "seed": seed,
            },
            minuit=minuit,
        )

    def _toys_as_strong(self, toys: int, rng: np.random.Generator, client: Any) -> int:
        hunt = self.setup.hunt
        if hunt is None:
            raise DebinningError("A significance needs a background to compare with.")
        return int(np.sum(hunt.by_chance(toys, rng, client) >= hunt.found.max()))

    def _chance(self, rng: np.random.Generator) -> float | None:
        """A rough p-value of the feature, for the check of the fit."""
        hunt, null = self.setup.hunt, self.setup.null
        if hunt is None or null is None:
            return None
        # The likelihood ratio is the keener of the two where the signal is strong.
        events = self.points.thinned(4096)
        without = likelihood_of(null, events).minimise(hunt.null_values[None])[1][0]
        gain = without - likelihood_of(self.setup.model, events)(self.events.profile.best[None])[0]
        strength = max(hunt.found.max(), np.sqrt(max(gain, 0)) - 0.5)
        if strength > 6:
            return 0.0
        return self._anywhere(np.mean(hunt.by_chance(_QUICK_TOYS, rng, None) >= strength))

    def _anywhere(self, chance: Any) -> float:
        return float(1 - (1 - chance) ** self._target.searches)
