"""Events piled at one value: an isolation of 0, a saturated ADC, a clipped score, −999.

They have no density, so they are set apart from the continuum. The thresholds are rules of thumb.
"""

from dataclasses import replace

import numpy as np

from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.grids import sums_in

_LEAST_EVENTS = 5  # In a pile.
_NEIGHBOURS = 12  # The values on each side that show how common ties are there.
_CLOSE = 3  # Of those.
_HEIGHT = 8.0  # Of a pile, over those ties.
_HEIGHT_AT_END = 3.0  # A detector that saturates piles its events at an end.
_HEIGHT_IN_CELLS = 50.0  # A steep spectrum can crowd a summary's cell.
_SIGMAS = 6.0
_LOOKS = 2  # A pile can pass for the flank of the one beside it, until that is gone.
_MOST_ALIKE = 8  # More piles of a like size are rounded or repeated values.
_LEAST_CONTINUUM = 3  # Distinct values.
_DENSE = 5.0  # Where every step has this many events, the continuum has a part in the pile's.


def with_masses_apart(points: Points) -> Points:
    """The points, with any piles moved to `masses`."""
    for _ in range(_LOOKS):
        before, points = points, _without_piles(points)
        if points is before:
            break
    return points


def _without_piles(points: Points) -> Points:
    counts = points.counts
    if len(counts) <= _LEAST_CONTINUUM:
        return points
    # Only the tallest need a look, which keeps this quick where every value is tied.
    is_tall = counts >= _LEAST_EVENTS
    tallest = np.flatnonzero(is_tall)
    if len(tallest) > 64 * _MOST_ALIKE:
        stands_out = np.ones(len(counts), dtype=bool)  # The ends always get a look.
        stands_out[1:-1] = counts[1:-1] > _HEIGHT * np.minimum(counts[:-2], counts[2:])
        tallest = np.flatnonzero(stands_out & is_tall)
    expected = _expected_at(points, tallest)
    height = np.where(np.isin(tallest, (0, len(counts) - 1)), _HEIGHT_AT_END, _HEIGHT)
    height = np.maximum(height, _HEIGHT_IN_CELLS * (points.cell > 0) * (expected > 1))
    excess = counts[tallest] - expected
    is_pile = counts[tallest] >= height * expected
    is_pile &= (expected <= 1) | (excess > _SIGMAS * np.sqrt(expected))
    if is_pile.sum() > _MOST_ALIKE:
        is_pile &= counts[tallest] >= _HEIGHT * np.median(counts[tallest[is_pile]])
    piles, expected = tallest[is_pile], expected[is_pile]
    if not len(piles) or len(counts) - len(piles) < _LEAST_CONTINUUM:
        return points
    left = np.ones(len(counts))
    left[piles] = np.where(expected >= _DENSE, np.round(expected), 0) / counts[piles]
    pile = points.taken(piles, 1 - left[piles])
    continuum = points.taken(left > 0, left[left > 0])
    if not continuum.total > 0:
        return points
    places = [_roundest(x, points.cell / 2, points) for x in pile.x]
    found = np.array([places, pile.counts, pile.weights, pile.variances])
    masses = np.hstack([points.masses, found])
    distinct, index = np.unique(masses[0], return_inverse=True)
    return replace(continuum, masses=np.array([distinct, *(sums_in(index, m) for m in masses[1:])]))


def _expected_at(points: Points, index: np.ndarray) -> Array:
    """The most events that these values would have with no pile."""
    counts = np.pad(points.counts, _NEIGHBOURS)
    offsets = np.r_[-_NEIGHBOURS:0, 1 : _NEIGHBOURS + 1]
    around = counts[index[:, None] + _NEIGHBOURS + offsets]
    # The third tallest, so that a pile does not hide another. Where there are few, the tallest.
    rank = np.where(np.count_nonzero(around, axis=1) >= _NEIGHBOURS, -3, -1)
    usual = np.sort(around, axis=1)[np.arange(len(index)), rank]
    # At an end the spectrum may be dying away, while further in it is tall.
    closest = around[:, _NEIGHBOURS - _CLOSE : _NEIGHBOURS + _CLOSE].max(axis=1)
    is_end = np.isin(index, (0, len(points.x) - 1))
    usual = np.where(is_end & (closest >= _DENSE), np.minimum(usual, closest), usual)
    expected = np.maximum(usual, 1)
    for nearest, next_nearest in (
        (_NEIGHBOURS - 1, _NEIGHBOURS - 2),
        (_NEIGHBOURS, _NEIGHBOURS + 1),
    ):
        first, second = around[:, nearest], around[:, next_nearest]
        # A rise towards the value may go on, as on a narrow peak or a steep slope.
        is_rising = (first > second) & (second >= _DENSE / 2)
        expected = np.where(
            is_rising, np.maximum(expected, first**2 / np.maximum(second, 1)), expected
        )
    return np.asarray(expected)


def _roundest(x: float, slack: float, points: Points) -> float:
    """A summary knows a value only to within its cell, but for the lowest and the highest."""
    if not slack or x in points.x[[0, -1]]:
        return x
    digits = -int(np.ceil(np.log10(2 * slack)))
    rounded = round(float(x), digits) + 0.0
    return rounded if abs(rounded - x) <= 1.001 * slack else x
