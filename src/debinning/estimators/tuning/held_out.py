"""Choose a smoothing from the data alone, by how well it predicts events left out."""

from collections.abc import Callable

import numpy as np

from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.grids import interpolate, trapezoid_weights

_FOLDS = 5


def fold_weights(points: Points) -> Array:
    """Each fold's part of the weights, one fold a row.

    Folds go by rank, so they do not depend on the order or the unit of the events. Equal values
    stay together, since splitting them would reward spikes, unless they are equal by rounding.
    """
    rng = np.random.default_rng(0)
    if points.step:
        counts = np.ceil(points.counts).astype(int)
        counts_by_fold = rng.multinomial(counts, np.full(_FOLDS, 1 / _FOLDS)).T
        return np.asarray(counts_by_fold / counts * points.weights)
    fold_of_point = rng.permutation(len(points.x)) % _FOLDS
    is_in_fold = fold_of_point == np.arange(_FOLDS)[:, None]
    return np.asarray(is_in_fold * points.weights)


def held_out_error(x: Array, folds: Array, grid: Array, smooth: Callable[[Array], Array]) -> float:
    """Integrated squared error, up to a constant, of `smooth`: rows of weights to densities.

    ∫ (pdf − truth)² is ∫ pdf² − 2 ∫ pdf · truth and a constant. The events left out stand in for
    the truth (least-squares cross-validation: Rudemo 1982, Bowman 1984).
    """
    total = folds.sum()
    other_folds = folds.sum(axis=0) - folds
    # Scaled up to the whole sample, for which the smoothing is meant.
    pdfs = smooth(other_folds * _FOLDS / (_FOLDS - 1)) / total
    square = np.mean(pdfs**2 @ trapezoid_weights(grid))
    mean_left_out_pdf = np.sum(interpolate(x, grid, pdfs) * folds) / total
    return float(square - 2 * mean_left_out_pdf)
