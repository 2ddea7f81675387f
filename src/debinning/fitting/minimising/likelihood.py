"""The extended likelihood of a model, for many rows of parameter values at once.

Weights make it a quasi-likelihood (R. Wedderburn, 1974): Poisson's, for the effective events in
each cell, shifted so that it holds where negative weights cancel the positive ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from debinning.fitting.minimising.counts import Counts
from debinning.fitting.models.model import Model
from debinning.support.checks import Array

_LEAST_EXPECTED = 1e-30  # In effective events; it keeps the log finite.
# An empty cell with less than this expected would else stop any parameter from raising it.
_EMPTY_CELL = 1e-3


@dataclass(frozen=True, eq=False)
class Likelihood:
    """−2 log L, with the constraints.

    `sums`, `limits` and `priors` are those of the counts and the model, or have an axis more,
    before their last: then each row of values has its own.
    """

    model: Model
    counts: Counts
    sums: Array
    limits: Array
    priors: Array

    @staticmethod
    def of(model: Model, counts: Counts) -> "Likelihood":
        """The same for every row."""
        return Likelihood(model, counts, counts.sums, model.limits, model.priors)

    @staticmethod
    def of_each(models: Sequence[Model], counts: Counts) -> "Likelihood":
        """A row for each model. They have the same terms, and differ in what they leave free."""
        limits = np.stack([model.limits for model in models], axis=1)
        priors = np.stack([model.priors for model in models], axis=1)
        return Likelihood(models[0], counts, counts.sums, limits, priors)

    def rows(self, chosen: Any) -> "Likelihood":
        """That of some of the rows."""
        if self.sums.ndim == 1 and self.limits.ndim == self.priors.ndim == 2:
            return self
        return replace(
            self,
            sums=self.sums if self.sums.ndim == 1 else self.sums[chosen],
            limits=self.limits if self.limits.ndim == 2 else self.limits[:, chosen],
            priors=self.priors if self.priors.ndim == 2 else self.priors[:, chosen],
        )

    def holding(self, columns: Any, values: Array) -> "Likelihood":
        """With these parameters held at each row's values."""
        limits = np.array(
            np.broadcast_to(self.limits.reshape(2, -1, values.shape[1]), (2, *values.shape))
        )
        limits[:, :, columns] = values[:, columns]
        return replace(self, limits=limits)

    @cached_property
    def movable(self) -> Any:
        """Whether each parameter is free in any row."""
        return np.atleast_2d(self.limits[0] < self.limits[1]).any(axis=0)

    @cached_property
    def _observed(self) -> Array:
        return self.counts.in_events(self.sums)

    def _in_events(self, expected: Array) -> Array:
        return np.asarray(np.maximum(self.counts.in_events(expected), _LEAST_EXPECTED))

    def _cost(self, values: Array, events: Array) -> Array:
        observed = self._observed
        # Measured from the observed events, so that the sum stays small.
        logs = np.log(events / np.where(observed > 0, observed, 1))
        cost = 2 * np.sum(events - observed - observed * logs, axis=-1)
        cost += np.sum(self.priors[1] * (values - self.priors[0]) ** 2, axis=-1)
        return np.where(np.isfinite(cost), cost, np.inf)

    def __call__(self, values: Array) -> Array:
        return self._cost(values, self._in_events(self.counts.expected(self.model, values)))

    def linearised(self, values: Array) -> tuple[Array, Array, Array]:
        """In effective events: what each cell expects, its derivatives and inverse variance."""
        expected, slopes = self.counts.with_slopes(self.model, values, self.movable)
        events = self._in_events(expected)
        slopes *= self.counts.per_weight
        if not np.isfinite(slopes.sum()):
            slopes = np.where(np.isfinite(slopes), slopes, 0)
        precision = 1 / (events + np.where(self._observed > 0, 0, _EMPTY_CELL))
        return events, slopes, np.where(np.isfinite(precision), precision, 0)

    def expansion(self, values: Array) -> tuple[Array, Array, Array]:
        """The cost, half its gradient, and Fisher's information with that of the constraints."""
        events, slopes, precision = self.linearised(values)
        residuals = np.nan_to_num(1 - self._observed / events, posinf=0, neginf=0)
        gradient = (slopes @ residuals[..., None])[..., 0]
        gradient += self.priors[1] * (values - self.priors[0])
        information = (slopes * precision[:, None]) @ slopes.transpose(0, 2, 1)
        diagonal = np.einsum("rii->ri", information)
        diagonal += self.priors[1]
        return self._cost(values, events), gradient, information
