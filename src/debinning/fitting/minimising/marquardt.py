"""Levenberg and Marquardt's minimiser, for many rows at once.

MIGRAD has the last word on every fit, but a profile or a comparison of forms needs hundreds of
minimisations, and these run as one array computation.
"""

import numpy as np

from debinning.fitting.minimising.cost import Cost
from debinning.support.checks import Array

_MAX_STEPS = 60
_FIRST_DAMPING = 1e-3
_LEAST_DAMPING = 1e-9
_MOST_FACTOR = 2.5  # By which a width or the like changes in one step.


def minimise(
    likelihood: Cost, start: Array, tolerance: float = 1e-3, rival: float = np.inf
) -> tuple[Array, Array]:
    """The best values from each row of `start`, and their costs.

    Far above the best fit to the same events, or above the cost `rival`, a rough minimum will do.
    """
    values = np.clip(start, *likelihood.limits)
    costs, gradient, information = likelihood.expansion(values)
    damping, active = np.full(len(values), _FIRST_DAMPING), np.arange(len(values))
    has_rivals = likelihood.sums.ndim == 1
    part = likelihood
    for _ in range(_MAX_STEPS):
        trial, promised = _step(
            part, values[active], gradient[active], information[active], damping[active]
        )
        excess = costs[active] - min(costs.min(), rival) if has_rivals else np.zeros(len(active))
        enough = tolerance + np.minimum(excess, 20) * excess / 1000
        going = promised > enough
        if not going.all():
            active, trial, promised = active[going], trial[going], promised[going]
            part = likelihood.rows(active)
        if not len(active):
            break
        trial_costs, trial_gradient, trial_information = part.expansion(trial)
        better = trial_costs < costs[active]
        kept = np.where(better, (costs[active] - trial_costs) / promised, 0)
        moved = active[better]
        values[moved], costs[moved] = trial[better], trial_costs[better]
        gradient[moved], information[moved] = trial_gradient[better], trial_information[better]
        damping[active] = _next_damping(damping[active], kept)
    return values, costs


def _next_damping(damping: Array, kept: Array) -> Array:
    """`kept` is the share of its promise that a step kept."""
    factor = np.where(kept > 0.6, 0.15, np.where(kept > 0.2, 1, 5))
    return np.asarray(np.maximum(damping * factor, np.where(kept > 0, _LEAST_DAMPING, 1e-4)))


def _step(
    likelihood: Cost, values: Array, gradient: Array, information: Array, damping: Array
) -> tuple[Array, Array]:
    """Where a damped Newton step leads within the limits, and the gain that it promises."""
    model = likelihood.model
    low, high = likelihood.limits
    if model.geometric.any():
        ends = values * _MOST_FACTOR, values / _MOST_FACTOR
        is_bound = model.geometric & (values != 0)
        low = np.where(is_bound, np.maximum(low, np.minimum(*ends)), low)
        high = np.where(is_bound, np.minimum(high, np.maximum(*ends)), high)
    scale = np.sqrt(np.einsum("rii->ri", information)) + 1e-3 / model.scales
    identity = np.eye(values.shape[1])
    matrix = information / scale[:, :, None] / scale[:, None]
    damped = matrix + damping[:, None, None] * identity
    gradient = gradient / scale
    lowest, highest = (low - values) * scale, (high - values) * scale
    held = ((lowest >= 0) & (gradient >= 0)) | ((highest <= 0) & (gradient <= 0))
    step = np.zeros_like(values)
    # Parameters that would cross a limit stop there, and the others are solved for again.
    for _ in range(4):
        system = np.where(held[:, :, None], identity, damped)
        wanted = np.linalg.solve(system, np.where(held, step, -gradient)[..., None])[..., 0]
        step = np.minimum(np.maximum(wanted, lowest), highest)
        crossing = (step != wanted) & ~held
        if not crossing.any():
            break
        held |= crossing
    promised = -np.sum(step * (2 * gradient + (matrix @ step[..., None])[..., 0]), axis=1)
    trial = np.where(step <= lowest, low, np.where(step >= highest, high, values + step / scale))
    return trial, np.abs(promised)
