"""The last word on a fit, and the minimiser that users get."""

from typing import Any

import numpy as np
from iminuit import Minuit
from iminuit.util import Matrix

from debinning.fitting.minimising.cost import Cost
from debinning.support.checks import Array

_TOLERANCE = 10  # MIGRAD stops within 0.02 of the minimum; it starts there, as a rule.


class _Minimiser(Minuit):  # type: ignore[misc]
    """It shows the values and errors that are quoted, until the user runs it again.

    Its own would differ: the curvature of a jagged or weighted likelihood says little about errors.
    """

    values: Any
    errors: Any

    def quote(self, values: Array, covariance: Array) -> None:
        """Stand at these values, with this covariance."""
        self._minimum, self._quoted_at = np.array(self.values), self.fmin
        self._quoted = Matrix(self.parameters)
        self._quoted[...] = covariance
        errors = np.sqrt(np.diag(covariance))
        self.values = values
        self.errors = np.where(errors > 0, errors, self.errors)

    @property
    def _is_quoting(self) -> bool:
        return hasattr(self, "_quoted") and self.fmin is self._quoted_at

    @property
    def covariance(self) -> Any:
        return self._quoted if self._is_quoting else super().covariance

    def _to_minimum(self) -> None:
        """MINOS must start from a minimum, and a corner's reported position lies beside it."""
        if not self._is_quoting:
            return
        is_fixed = np.array(self.fixed)
        self.values = np.where(is_fixed, self.values, self._minimum)
        for strategy in (1, 0):
            self.strategy = strategy
            if self.migrad().valid:
                return

    def minos(self, *parameters: Any, **options: Any) -> Any:
        self._to_minimum()
        return super().minos(*parameters, **options)

    def mncontour(self, *parameters: Any, **options: Any) -> Any:
        self._to_minimum()
        return super().mncontour(*parameters, **options)


def migrad(
    likelihood: Cost, minimum: Array, reported: Array, covariance: Array, rise: float
) -> Minuit:
    """MIGRAD from `minimum`, on the cost over `rise`."""
    model = likelihood.model
    floor = likelihood(minimum[None])[0]

    def cost(values: Array) -> float:
        with np.errstate(all="ignore"):
            return float(likelihood(np.asarray(values)[None])[0] - floor) / rise

    minuit = _Minimiser(cost, minimum, name=list(model.parameters))
    errors = np.sqrt(np.diag(covariance))
    minuit.errors = np.where(errors > 0, np.minimum(errors, model.scales), model.scales / 100)
    limits = zip(model.limits.T, model.free, strict=True)
    minuit.limits = [pair if free else (-np.inf, np.inf) for pair, free in limits]
    minuit.fixed = ~model.free
    minuit.strategy = 0
    tolerance, minuit.tol = minuit.tol, _TOLERANCE
    if minuit.nfit:
        minuit.migrad(iterate=2)
        minuit.quote(reported, covariance)
    minuit.tol = tolerance
    return minuit
