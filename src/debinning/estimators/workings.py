"""What lies behind an estimate. Bands, fits, figures and storage all reach it through here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from debinning.estimators.band_edges import Errors
from debinning.estimators.bands import measure_errors
from debinning.estimators.bridging import Bridge, bridge_over
from debinning.estimators.features import Features
from debinning.estimators.method import Curve, Method, Smoother
from debinning.estimators.periodic import extended, repeated
from debinning.estimators.self_check import SelfCheck, Spots
from debinning.estimators.settings import follows_features, is_periodic, method_for
from debinning.estimators.varying import on_bins_of, shape_of, varied_curve
from debinning.events.points import Points
from debinning.events.variations import Varied, each_side
from debinning.support.checks import Array

_MOST_REFINEMENTS = 6
DERIVED = "derived_from"  # Among the diagnostics: from how many estimates.


@dataclass(frozen=True)
class _Round:
    """A method on some features, with its curve at the automatic smoothing, checked."""

    features: Features
    method: Method
    smoothing: float
    curve: Curve
    spots: Spots


class Estimator:
    """Points with checked settings: all that the estimates at any smoothing share."""

    def __init__(self, points: Points, settings: Mapping[str, Any]) -> None:
        self.points = points
        self.settings = settings

    @cached_property
    def bridge(self) -> Bridge | None:
        """Over the blinded window, if there is one."""
        gap = self.points.gap
        return bridge_over(self.points, gap) if gap else None

    @property
    def smoothed(self) -> Points:
        """What the curve is made of: the points, with any blinded window filled."""
        return self.bridge.points if self.bridge else self.points

    @cached_property
    def features(self) -> Features:
        """The local scale and weight of the points, before any refinement."""
        return Features(extended(self.smoothed) if is_periodic(self.settings) else self.smoothed)

    @cached_property
    def method(self) -> Method:
        """It keeps what it has solved so far."""
        if follows_features(self.settings):
            return self._rounds[-1].method
        return method_for(self.smoothed, self.settings, self.features)

    def automatic(self) -> float:
        """The smoothing that the data ask for."""
        if follows_features(self.settings):
            return self._rounds[-1].smoothing
        return self.method.automatic()

    def curve(self, smoothing: float) -> Curve:
        """The curve, with the result of its check among its diagnostics and notes."""
        rounds = self._rounds if follows_features(self.settings) else []
        if rounds and smoothing == rounds[-1].smoothing:
            curve, spots = rounds[-1].curve, rounds[-1].spots
        else:
            curve = self.method.curve(smoothing)
            spots = self._check.spots(curve)
        diagnostics = {**curve.diagnostics, **spots.diagnostics}
        diagnostics["refinements"] = max(len(rounds) - 1, 0)
        return replace(curve, diagnostics=diagnostics, notes=(*curve.notes, *spots.notes))

    def contradicts(self, curve: Curve, others: Points | None = None) -> bool:
        """Whether the curve is at odds with the points, or with others that are much like them."""
        check = self._check if others is None else SelfCheck(others, self.features)
        return bool(check.spots(curve).notes)

    @cached_property
    def _check(self) -> SelfCheck:
        return SelfCheck(self.smoothed, self.features)

    @cached_property
    def _rounds(self) -> list[_Round]:
        """They do not depend on a stated smoothing, so that stating the chosen one repeats them."""
        rounds = [self._round(self.features, None)]
        # Binless's smoothing is relative to the features, and need not be chosen again.
        kept = rounds[0].smoothing if "method" in self.settings else None
        while len(rounds) <= _MOST_REFINEMENTS and rounds[-1].spots.beyond_chance.any():
            rounds.append(self._round(self._finer(rounds[-1]), kept))
        worst = [each.spots.sigmas[0] for each in rounds]
        return rounds[: int(np.argmin(worst)) + 1]

    def _round(self, features: Features, smoothing: float | None) -> _Round:
        method = method_for(self.smoothed, self.settings, features)
        smoothing = smoothing or method.automatic()
        curve = method.curve(smoothing)
        return _Round(features, method, smoothing, curve, self._check.spots(curve))

    def _finer(self, last: _Round) -> Features:
        spots, features = last.spots, last.features
        low, high = spots.low[spots.beyond_chance], spots.high[spots.beyond_chance]
        # A curve that spills into an empty stretch does so at its ends.
        x, widths = np.r_[low, (low + high) / 2, high], np.tile(high - low, 3)
        if is_periodic(self.settings):
            x, index = repeated(x, self.smoothed.range)
            widths = widths[index]
        return features.with_spots(features.place(x), widths / features.length)


class Workings:
    """An estimator's curve at one smoothing.

    `known_errors` is None until a band is asked for, and likewise `known_varied`. A curve that
    `is_derived` from others, by adding or varying, is not what its method makes of its points.
    """

    def __init__(
        self,
        estimator: Estimator,
        smoothing: float,
        curve: Curve,
        errors: Errors | None = None,
        varied: Varied[Curve] | None = None,
    ) -> None:
        self.estimator = estimator
        self.smoothing = smoothing
        self.curve = curve
        self.known_errors = errors
        self.known_varied = varied

    @property
    def is_derived(self) -> bool:
        return DERIVED in self.curve.diagnostics

    @cached_property
    def smoother(self) -> Smoother:
        """The method with this smoothing frozen."""
        smoother, bridge = self.estimator.method.smoother(self.smoothing), self.estimator.bridge
        if bridge:
            return replace(smoother, doubt=np.hypot(smoother.doubt, bridge.doubt(smoother.grid)))
        return smoother

    def errors(self, client: Any = None) -> Errors:
        """They are measured on the first call, by a Dask `client` if one is given."""
        if self.known_errors is None:
            points, features = self.estimator.smoothed, self.estimator.features
            self.known_errors = measure_errors(points, features, self.smoother, self.curve, client)
        return self.known_errors

    def varied(self) -> Varied[Curve]:
        """The curve of each side of each variation."""
        if self.known_varied is None:
            self.known_varied = each_side(self._varied_curve, self.estimator.points.varied)
        return self.known_varied

    def estimator_of(self, side: Points) -> Estimator:
        """That of a variation's points. Its events belong together as the nominal ones do."""
        nominal = self.estimator.points
        tally = replace(side.tally, siblings=nominal.tally.siblings)
        return Estimator(replace(side, range=nominal.range, tally=tally), self.estimator.settings)

    @cached_property
    def _frozen_shape(self) -> Array:
        points = self.estimator.points
        return shape_of(points, self.smoother, points.total)

    def _varied_curve(self, side: Points) -> Curve:
        points, smoother = self.estimator.points, self.smoother
        shapes = self._frozen_shape, shape_of(side, smoother, points.total)
        curve = varied_curve(self.curve, points, side.total, smoother.grid, *shapes)
        # A narrow line may have moved to where the nominal curve is coarse.
        if self.estimator.contradicts(curve, side) and not self.estimator.contradicts(self.curve):
            return on_bins_of(self.curve, self.estimator_of(side).curve(self.smoothing))
        return curve
