"""Whether a ratio is constant: Anderson and Darling's test, with weights allowed for."""

import numpy as np

from debinning.estimators.ratios.bands import Share
from debinning.estimators.ratios.windows import Windows
from debinning.events.trials import Trials
from debinning.support.checks import Array
from debinning.support.chi_square import chi_square_sum_tail
from debinning.support.grids import centres

# The test's integral is taken at these shares of the events; it does not change with more.
_SHARES = (1 - np.cos(np.linspace(0, np.pi, 101))) / 2


def constant_share(trials: Trials, windows: Windows) -> float:
    """The p-value for both classes having one shape."""
    passed, total = _grouped(trials, windows, _edges_for(trials))
    share = np.clip(passed.sum() / total.sum(), 0, 1)
    sizes = np.maximum(total, 0)
    return _drift_p_value(passed - share * total, share * (1 - share) * sizes, sizes)


def constant_quotient(first: tuple[Trials, Share], second: tuple[Trials, Share]) -> float:
    """The p-value for two efficiencies that differ only by a factor."""
    edges = _edges_for(min(first[0], second[0], key=lambda trials: trials.counts.sum()))
    grouped = np.array([_grouped(t, Windows(t), edges) for t, _ in (first, second)])
    used = (grouped[:, 1] > 0).all(axis=0)
    passed, totals = grouped[:, 0, used], grouped[:, 1, used]
    weights = 1 / np.sum(1 / totals, axis=0)
    above, below = weights * passed / totals
    if not (above.sum() > 0 and below.sum() > 0):
        return 1.0
    factors = np.array([[above.sum() / below.sum()], [1.0]])
    # The curves give the variances, since a group may have too few events for that.
    curves = np.array([np.interp(centres(edges)[used], s.x, s.values) for _, s in (first, second)])
    common = np.average(curves / factors, axis=0, weights=totals)
    shares = np.minimum(factors * common, 1)
    variances = np.sum(factors[::-1] ** 2 * shares * (1 - shares) / totals, axis=0)
    return _drift_p_value(above - factors[0] * below, weights**2 * variances, weights * common)


def _edges_for(trials: Trials) -> Array:
    lows = np.unique(trials.quantiles(_SHARES))
    return np.append(lows, np.nextafter(lows[-1], np.inf))


def _grouped(trials: Trials, windows: Windows, edges: Array) -> tuple[Array, Array]:
    """The effective trials that pass in each group, and all."""
    (passed, _), (failed, _) = trials.between(edges)
    noise_weight = windows.noise_weight(windows.place(centres(edges)))
    return passed / noise_weight, (passed + failed) / noise_weight


def _drift_p_value(residuals: Array, variances: Array, fitted: Array) -> float:
    """Of the running sum of independent residuals, less the multiple of `fitted` with their sum."""
    if np.count_nonzero(variances > 0) < 2:
        return 1.0
    running = np.tri(len(residuals))[:-1] - np.cumsum(fitted)[:-1, None] / fitted.sum()
    spread = np.sqrt(running**2 @ variances)
    lengths = centres(variances) * (spread > 1e-6 * spread.max())
    running *= (np.sqrt(lengths) / np.maximum(spread, 1e-300))[:, None]
    statistic = float(np.sum((running @ residuals) ** 2))
    # The statistic is a weighted sum of χ² terms.
    factors = np.linalg.eigvalsh((running * variances) @ running.T).clip(0)
    return chi_square_sum_tail(factors, statistic)
