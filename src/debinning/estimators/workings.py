"""What lies behind an estimate. Bands, fits, figures and storage all reach it through here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from debinning.estimators.band_edges import Errors
from debinning.estimators.bands import measure_errors
from debinning.estimators.features import Features
from debinning.estimators.method import Curve, Method, Smoother
from debinning.estimators.periodic import extended, repeated
from debinning.estimators.self_check import SelfCheck, Spots
from debinning.estimators.settings import follows_features, is_periodic, method_for
from debinning.events.points import Points

_MOST_REFINEMENTS = 6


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
    def features(self) -> Features:
        """The local scale and weight of the points, before any refinement."""
        return Features(extended(self.points) if is_periodic(self.settings) else self.points)

    @cached_property
    def method(self) -> Method:
        """It keeps what it has solved so far."""
        if follows_features(self.settings):
            return self._rounds[-1].method
        return method_for(self.points, self.settings, self.features)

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

    @cached_property
    def _check(self) -> SelfCheck:
        return SelfCheck(self.points, self.features)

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
        method = method_for(self.points, self.settings, features)
        smoothing = smoothing or method.automatic()
        curve = method.curve(smoothing)
        return _Round(features, method, smoothing, curve, self._check.spots(curve))

    def _finer(self, last: _Round) -> Features:
        spots, features = last.spots, last.features
        low, high = spots.low[spots.beyond_chance], spots.high[spots.beyond_chance]
        # A curve that spills into an empty stretch does so at its ends.
        x, widths = np.r_[low, (low + high) / 2, high], np.tile(high - low, 3)
        if is_periodic(self.settings):
            x, index = repeated(x, self.points.range)
            widths = widths[index]
        return features.with_spots(features.place(x), widths / features.length)


class Workings:
    """An estimator's curve at one smoothing. `known_errors` is None until a band is asked for."""

    def __init__(
        self, estimator: Estimator, smoothing: float, curve: Curve, errors: Errors | None = None
    ) -> None:
        self.estimator = estimator
        self.smoothing = smoothing
        self.curve = curve
        self.known_errors = errors

    @cached_property
    def smoother(self) -> Smoother:
        """The method with this smoothing frozen."""
        return self.estimator.method.smoother(self.smoothing)

    def errors(self, client: Any = None) -> Errors:
        """They are measured on the first call, by a Dask `client` if one is given."""
        if self.known_errors is None:
            points, features = self.estimator.points, self.estimator.features
            self.known_errors = measure_errors(points, features, self.smoother, self.curve, client)
        return self.known_errors
