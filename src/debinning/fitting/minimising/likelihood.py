"""The extended likelihood of a model, and a minimiser for many starting points at once.

MIGRAD has the last word on every fit, but a profile or a bootstrap needs hundreds of
minimisations, and these run as one array computation.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from debinning.events.points import Points
from debinning.fitting.models.model import Model
from debinning.support.checks import Array
from debinning.support.grids import share, without_negatives

_MAX_STEPS = 40


@dataclass(frozen=True)
class Likelihood:
    """−2 log L of weights at x: one row for all fits, or one for each.

    `unit` is the weight of an effective event. With `cells`, the widths of bins around x, the
    model is taken at the centres, as in a fit to a histogram.
    """

    model: Model
    x: Array
    weights: Array
    unit: float
    typical: float  # A density; it keeps the sum small.
    cells: Array | None = None

    def __call__(self, values: Array) -> Array:
        density, total = self.model.density(self.x, values)
        if self.cells is not None:
            total = density @ self.cells
        logs = np.log(np.maximum(density / self.typical, 1e-100))
        cost = 2 * (total - self.weights.sum(axis=-1) - np.sum(self.weights * logs, axis=-1))
        return np.where(np.isfinite(cost), cost / self.unit, np.inf)

    def scores(self, values: Array, free: Any) -> tuple[Array, Array]:
        """The derivatives of log density at each x, and those of the expected total."""
        density, slopes, total_slopes = self.model.derivatives(self.x, values, free)
        if self.cells is not None:
            total_slopes = slopes @ self.cells
        slopes /= np.maximum(density, 1e-12 * self.typical)[:, None]
        if not np.isfinite(slopes.sum() + total_slopes.sum()):
            slopes, total_slopes = (np.where(np.isfinite(s), s, 0) for s in (slopes, total_slopes))
        return slopes, total_slopes

    def minimise(
        self, start: Array, hold_position: bool = False, tolerance: float = 1e-3
    ) -> tuple[Array, Array]:
        """The best values from each row of `start`, and their costs, by Levenberg-Marquardt."""
        free = self.model.free.copy()
        free[0] &= not hold_position
        low, high = self.model.limits
        values, costs = start.copy(), self(start)
        damping, active = np.full(len(start), 1e-3), np.arange(len(start))
        for _ in range(_MAX_STEPS):
            part = self if self.weights.ndim == 1 else replace(self, weights=self.weights[active])
            now = values[active]
            step, promised = part._step(now, free, damping[active])
            trial = np.clip(now + step, low, high)
            trial_costs = part(trial)
            better = trial_costs < costs[active]
            gain = np.where(better, costs[active] - trial_costs, 0)
            values[active[better]], costs[active[better]] = trial[better], trial_costs[better]
            # Far above the best fit to the same events, a rough minimum will do.
            excess = costs[active] - costs.min() if self.weights.ndim == 1 else 0
            enough = tolerance + np.minimum(excess, 10) * excess / 1000
            going = (promised > enough) & ~(better & (gain < enough) & (damping[active] < 1))
            damping[active] *= np.where(gain > 0.25 * promised, 0.2, 6)
            damping[active] = np.maximum(damping[active], np.where(better, 1e-7, 0.02))
            active = active[going]
            if not len(active):
                break
        return values, costs

    def _step(self, values: Array, free: Any, damping: Array) -> tuple[Array, Array]:
        """A damped Newton step that stays within the limits, and the gain that it promises."""
        scores, total_slopes = self.scores(values, free)
        weighted = scores * (self.weights / self.unit)[..., None, :]
        gradient = total_slopes / self.unit - weighted.sum(axis=-1)
        information = weighted @ scores.transpose(0, 2, 1)
        scale = np.sqrt(np.einsum("bii->bi", information)) + 1e-6 / self.model.scales
        identity = np.eye(values.shape[1])
        matrix = (
            information / scale[:, :, None] / scale[:, None] + damping[:, None, None] * identity
        )
        gradient /= scale
        lowest, highest = (self.model.limits[:, None] - values) * scale
        held = ~free | ((lowest >= 0) & (gradient > 0)) | ((highest <= 0) & (gradient < 0))
        step = np.zeros_like(values)
        # Parameters that would cross a limit stop there, and the others are solved for again.
        for _ in range(3):
            system = np.where(held[:, :, None], identity, matrix)
            wanted = np.linalg.solve(system, np.where(held, step, -gradient)[..., None])[..., 0]
            step = np.clip(wanted, lowest, highest)
            if not (crossing := (step != wanted) & ~held).any():
                break
            held |= crossing
        promised = -np.einsum("bi,bi->b", step, 2 * gradient + (matrix @ step[..., None])[..., 0])
        return step / scale, np.abs(promised)


def likelihood_of(model: Model, points: Points, cells: Array | None = None) -> Likelihood:
    """The likelihood of points.

    A negative weight would pull the density to zero and the cost to minus infinity, so each
    first cancels against its nearest neighbours.
    """
    weights = without_negatives(points.weights)
    used = weights > 0 if cells is None else slice(None)
    unit, typical = points.total / points.effective, points.total / np.ptp(points.range)
    return Likelihood(model, points.x[used], weights[used], unit, float(typical), cells)


def influences(likelihood: Likelihood, values: Array) -> tuple[Array, Array]:
    """How log density at each x moves with each parameter, and each parameter with a weight there.

    Parameters at a limit count as fixed.
    """
    model = likelihood.model
    free = model.free & (values > model.limits[0]) & (values < model.limits[1])
    scores = likelihood.scores(values[None], free)[0][0] * free[:, None]
    scale = np.sqrt(scores**2 @ likelihood.weights)[:, None]
    scale[scale == 0] = 1
    scaled = scores / scale
    inverse = np.linalg.pinv((scaled * likelihood.weights) @ scaled.T, 1e-10)
    return scores, inverse @ scaled / scale * free[:, None]


def covariances(likelihood: Likelihood, points: Points, values: Array) -> tuple[Array, Array]:
    """The parameters' variances as the likelihood has them, and as the weights really make them.

    The second is the sandwich estimate.
    """
    squares = influences(likelihood, values)[1] ** 2
    # The variance of a weight that was cancelled goes to the points that are left around it.
    variances = share(points.x, points.variances, likelihood.x)
    return squares @ likelihood.weights * likelihood.unit, squares @ variances
