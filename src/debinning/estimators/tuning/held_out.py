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
        parts = rng.multinomial(counts, np.full(_FOLDS, 1 / _FOLDS)).T / counts
        return np.asarray(parts * points.weights)
    folds = rng.permutation(len(points.x)) % _FOLDS
    return np.asarray((folds == np.arange(_FOLDS)[:, None]) * points.weights)


def held_out_error(x: Array, folds: Array, grid: Array, smooth: Callable[[Array], Array]) -> float:
    """Integrated squared error, up to a constant, of `smooth`: rows of weights to densities."""
    total = folds.sum()
    pdfs = smooth((folds.sum(axis=0) - folds) * _FOLDS / (_FOLDS - 1)) / total
    squares = np.mean(pdfs**2 @ trapezoid_weights(grid))
    return float(squares - 2 * np.sum(interpolate(x, grid, pdfs) * folds) / total)
