"""One form fitted to the trials, with its sandwich errors (P. Huber, 1967)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from debinning.fitting.turn_on.likelihood import Binomial
from debinning.fitting.turn_on.request import MIDPOINT, Form
from debinning.support.checks import Array

_PRIOR_EVENTS = 10  # They keep one event's share small on a side that has next to none.


@dataclass(frozen=True, eq=False)
class Candidate:
    """A form at its minimum."""

    form: Form
    likelihood: Binomial
    values: Array
    cost: float

    @cached_property
    def linearised(self) -> tuple[Array, Array]:
        """The share in each cell, and its slopes in the free parameters; 0 for the others."""
        likelihood = self.likelihood
        shares, slopes = likelihood.curve.with_slopes(likelihood.cells.x, self.values)
        return shares, slopes * likelihood.model.free[:, None]

    @cached_property
    def _unseen(self) -> Array:
        """The shares of one event on the floor and of one on the plateau.

        So much may pass, or fail, where none was seen to; it gives a plateau of 1 its error.
        """
        cells = self.likelihood.cells
        is_up = self.likelihood.curve.way * (cells.x - self.values[MIDPOINT]) > 0
        events = np.array([cells.effective(~is_up), cells.effective(is_up)])
        return np.asarray(1 / (events + _PRIOR_EVENTS))

    def _spread(self, margins: Array) -> Array:
        shares, _ = self.linearised
        return np.asarray((shares + margins[0]) * (1 - shares + margins[1]))

    @cached_property
    def expected_noise(self) -> Array:
        """The variance of each cell's residual, if weights do not depend on passing."""
        return np.asarray(self.likelihood.cells.total[1] * self._spread(self._unseen))

    @cached_property
    def noise(self) -> Array:
        """The variance of each cell's residual. Weights that differ are taken as observed."""
        cells, (shares, _) = self.likelihood.cells, self.linearised
        if not cells.is_weighted:
            return self.expected_noise
        observed = cells.passed[1] * (1 - shares) ** 2 + cells.failed[1] * shares**2
        unseen = self.expected_noise - cells.total[1] * shares * (1 - shares)
        return np.asarray(observed + unseen)

    @cached_property
    def _inverted(self) -> tuple[Array, Array, Array]:
        """The inverse of the information, the cells' scores, and what the limits add to it."""
        cells, model = self.likelihood.cells, self.likelihood.model
        _, slopes = self.linearised
        scores = slopes / self._spread(np.maximum(self._unseen, cells.margin))
        # What the events do not tell is still known to lie within its limits.
        known = 1 / np.where(model.free, np.ptp(model.limits, axis=0), 1) ** 2
        information = (scores * cells.total[0]) @ slopes.T + np.diag(known)
        scale = np.sqrt(np.abs(np.diag(information)))
        scales = np.outer(scale, scale)
        sizes, axes = np.linalg.eigh(information / scales)
        # Negative weights can turn a direction that is hardly measured upside down.
        inverse = (axes / np.maximum(np.abs(sizes), 1e-12)) @ axes.T / scales
        return inverse * np.outer(model.free, model.free), scores, known

    @cached_property
    def influence(self) -> Array:
        """How far each parameter moves with a unit of residual in each cell."""
        inverse, scores, _ = self._inverted
        return np.asarray(inverse @ scores)

    @cached_property
    def covariance(self) -> Array:
        """A parameter at its limit counts as free, since it could lie inside."""
        inverse, _, known = self._inverted
        scatter = (self.influence * self.noise) @ self.influence.T + (inverse * known) @ inverse
        return np.asarray((scatter + scatter.T) / 2)

    @property
    def variances(self) -> Array:
        """The diagonal of `covariance`."""
        return np.diag(self.covariance)

    @property
    def excess(self) -> Array:
        """For each parameter, the rise of the cost that marks one sigma: 1 without weights."""
        plain = np.diag(self._inverted[0])
        return np.asarray(np.divide(self.variances, plain, np.ones(len(plain)), where=plain > 0))
