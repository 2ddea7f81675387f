"""What lies behind an estimate. Bands, fits, figures and storage all reach it through here."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from debinning.estimators.bands import Errors, measure_errors
from debinning.estimators.features import Features
from debinning.estimators.method import Curve, Method, Smoother
from debinning.estimators.settings import method_for
from debinning.events.points import Points


class Estimator:
    """Points with checked settings: all that the estimates at any smoothing share."""

    def __init__(self, points: Points, settings: Mapping[str, Any]) -> None:
        self.points = points
        self.settings = settings

    @cached_property
    def features(self) -> Features:
        """The local scale of the points."""
        return Features(self.points)

    @cached_property
    def method(self) -> Method:
        """It keeps what it has solved so far."""
        return method_for(self.points, self.settings, lambda: self.features)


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
