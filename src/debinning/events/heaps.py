"""Where only some values were rounded, their heaps are spread over the step.

The thresholds are rules of thumb.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.grids import sums_in

_LEAST_HEAPS = 12  # Tied values on a grid, among others that are not.
_ON_GRID = 0.7  # The share of their gaps that must be whole steps,
_GRID_TOLERANCE = 1e-3  # to within this part of one.
_MOST_PARTS = 2**20  # That all heaps are cut into.
_CELLS_AROUND, _TIE_SIGMAS = 15, 6  # In a summary, a tie stands so far above these neighbours.
_LEAST_CELLS_PER_STEP = 40


def without_heaps(points: Points) -> Points:
    """The same points, unless their ties lie on a grid that the other values do not."""
    tied = _ties_of(points)
    if len(tied) < _LEAST_HEAPS:
        return points
    # Chance ties among the other values are pairs, so taller heaps show the grid better.
    tall = tied[points.counts[tied] >= np.median(points.counts[tied])]
    gaps = np.diff(points.x[tall])
    step = float(np.quantile(gaps, 0.25, method="lower"))
    if step < _LEAST_CELLS_PER_STEP * points.cell:
        return points

    def is_whole(distances: Array) -> NDArray[np.bool_]:
        steps = distances / step
        # A cell misplaces a value, and so the step too.
        tolerance = _GRID_TOLERANCE + points.cell / step * (1 + np.minimum(np.abs(steps), 3))
        return np.asarray(np.abs(steps - np.rint(steps)) < tolerance)

    others = np.maximum(np.diff(points.x), step / 2)  # A tiny gap is not zero whole steps.
    if is_whole(gaps).mean() < _ON_GRID or is_whole(others).mean() > _ON_GRID:
        return points
    # The step is known from one gap, so each tie is compared with the tall one nearest to it.
    nearest = tall[np.rint(np.interp(tied, tall, np.arange(len(tall)))).astype(np.intp)]
    spread = _spread(points, tied[is_whole(points.x[tied] - points.x[nearest])], step)
    return _in_cells_of(points, spread) if points.cell else spread


def _ties_of(points: Points) -> NDArray[np.intp]:
    if not points.cell:
        return np.flatnonzero(points.counts > 1)
    usual = median_filter(points.counts, _CELLS_AROUND, mode="mirror")
    return np.flatnonzero(points.counts > usual + _TIE_SIGMAS * np.sqrt(usual))


def _spread(points: Points, heaps: NDArray[np.intp], step: float) -> Points:
    sizes = np.ones(len(points.x), dtype=np.intp)
    sizes[heaps] = np.ceil(points.counts[heaps] * min(_MOST_PARTS / points.counts[heaps].sum(), 1))
    index = np.repeat(np.arange(len(sizes)), sizes)
    place_in_heap = np.arange(len(index)) - (np.cumsum(sizes) - sizes)[index]
    # Even spacing would pass for less noise than there is, so each part falls at random.
    jitter = np.random.default_rng(0).random(len(index))
    low = np.maximum(points.x[index] - step / 2, points.range[0])
    high = np.minimum(points.x[index] + step / 2, points.range[1])
    across = (place_in_heap + jitter) / sizes[index]
    x = np.where(sizes[index] > 1, low + across * (high - low), points.x[index])
    order = np.argsort(x)
    return points.taken(index[order], 1 / sizes[index[order]], x=x[order])


def _in_cells_of(summary: Points, spread: Points) -> Points:
    centre = summary.x[len(summary.x) // 2]
    on_grid = centre + summary.cell * np.rint((spread.x - centre) / summary.cell)
    x, index = np.unique(np.clip(on_grid, *summary.range), return_inverse=True)
    counts, weights, variances = (
        sums_in(index, column) for column in (spread.counts, spread.weights, spread.variances)
    )
    return replace(summary, x=x, counts=counts, weights=weights, variances=variances)
