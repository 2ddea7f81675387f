"""Why values are equal: they pile up, are discrete, were rounded, or were recorded twice.

The thresholds are rules of thumb.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from debinning.events.heaps import without_heaps
from debinning.events.masses import with_masses_apart
from debinning.events.points import Points
from debinning.events.repeats import noise_of_steps, repeat_factor
from debinning.events.rounding import rounding_step
from debinning.support.checks import Array

_MOST_DISCRETE_VALUES, _DISCRETE_TIES = 12, 3  # So few values, with this many events for each;
_MOST_LABELS, _LABEL_TIES = 64, 10  # or these, if they lie on no grid.
_CELLS_PER_STEP = 3  # With fewer, a summary's cell may hold a varying number of steps.

_WINDOW = 33  # Gaps, of which the least is the finest that the values resolve.
_SPARSE = 0.5  # Ties are judged where less than this share of the possible values occur.
_LEAST_COPIES = 0.1  # For each value, beyond those that chance makes.
_MOST_COPIES = 2.5  # Of one event, over the usual number.


def with_ties_explained(points: Points) -> Points:
    """The points with their piles apart, their step, and variances that allow for repeats."""
    if points.edges is not None:
        return points  # A histogram says all that itself.
    if not is_discrete(points):
        points = with_masses_apart(points)
    if is_discrete(points):
        return replace(points, step=float(np.diff(points.x).min()))
    step = rounding_step(points.x, points.counts, slack=points.cell)
    if step <= _CELLS_PER_STEP * points.cell:  # A full summary's own cells pass for steps.
        points = without_heaps(points)
    points = replace(points, step=step)
    factors = _repeats_of_rounded(points) if step else _repeats_of_exact(points)
    if (factors == 1).all():
        return points
    repeats = float(np.average(factors, weights=points.counts))
    return replace(points, variances=points.variances * factors, repeats=repeats)


def is_discrete(points: Points) -> bool:
    """Whether the events have only a few values, as a multiplicity, a flag or a run number has."""
    values = len(points.x)
    if points.edges is not None or values > _MOST_LABELS:
        return False
    if values <= _MOST_DISCRETE_VALUES:
        return bool(points.counts.sum() >= _DISCRETE_TIES * values)
    is_tied = np.median(points.counts) >= _LABEL_TIES
    return bool(is_tied and not rounding_step(points.x, points.counts, points.cell))


def _repeats_of_rounded(points: Points) -> Array:
    factor = noise_of_steps(points.counts) if points.step > _CELLS_PER_STEP * points.cell else None
    if factor is None:
        tie, spread = float(np.median(points.counts)), points.unrounded
        factor = repeat_factor(spread.x, spread.counts, tie, slack=points.cell)
    return np.full(len(points.x), factor)


def _repeats_of_exact(points: Points) -> Array:
    copies = _exact_copies(points)
    distinct = points.counts / copies
    return copies * repeat_factor(points.x, distinct, float(np.median(distinct)), points.cell)


def _exact_copies(points: Points) -> Array:
    """How many of the events at each value stand for one; all ones unless that is clear."""
    counts, ones = points.counts, np.ones(len(points.x))
    if counts.max() <= 1:
        return ones
    gaps = np.diff(points.x)
    gaps = np.append(gaps, gaps[-1])
    # The mean of the logs, as a few wide gaps would else hide a crowded stretch.
    typical_gap = np.exp(uniform_filter1d(np.log(gaps), _WINDOW))
    occupied = np.maximum(minimum_filter1d(gaps, _WINDOW), points.cell) / typical_gap
    is_sparse = occupied < _SPARSE
    by_chance = occupied * uniform_filter1d(counts, _WINDOW)
    judged = counts[is_sparse]
    if judged.sum() < max(_WINDOW / 4, counts.sum() / 20):
        return ones
    excess = np.average((counts - 1 - by_chance)[is_sparse], weights=judged)
    if excess < _LEAST_COPIES + 4 * np.sqrt(by_chance[is_sparse].mean() / len(judged)):
        return ones
    # An exact tie where chance makes next to none is a copy.
    own = np.where(by_chance < counts / 5, counts, np.maximum(counts - by_chance, 1))
    # A far taller tie is a line that the values cannot resolve.
    own = np.minimum(own, _MOST_COPIES * np.median(counts[counts > 1]))
    return np.where(is_sparse, own, np.minimum(1 + excess, counts))
