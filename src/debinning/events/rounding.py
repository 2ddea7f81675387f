"""Values that were rounded: finding their step, and the stretch that each stands for.

To an estimator that takes each value at its word, rounded values look like a row of spikes.
The thresholds here are rules of thumb.
"""

import numpy as np
from scipy.ndimage import median_filter

from debinning.support.checks import Array, Range

_GAP_TOLERANCE = 0.02  # Neighbouring gaps that differ by less than this part are regular.
_SLACK_MARGIN = 1.01  # Gaps that differ by exactly the slack must pass, despite rounding errors.
_LEAST_REGULAR_SHARE = 0.4  # Of the votes, for the values to count as rounded.
_MOST_GAPS = 8192  # Their median is taken from no more than this many, to save time.

_GAP_WINDOW = 5  # The local step is the median of this many gaps.
_MOST_UNEVENNESS = 0.05  # Gaps that differ more from that are not steps.
_WIDEST_TOUCHING_GAP = 1.5  # In steps: halfway between neighbours and one empty step between.
_WHOLE_STEP = 0.99  # An end step with this part of it inside the range is not cut.
_SLOPE_DAMPING = 50  # Events added to both counts of a ratio, to calm the noise of small ones.


def rounding_step(x: Array, counts: Array, slack: float) -> float:
    """The usual spacing of rounded values, or 0. Positions may be off by `slack`.

    The spacing may change along x, as it does when significant digits are rounded.
    """
    tied_events = counts[counts > 1].sum()
    if len(x) < 3 or tied_events < counts.sum() / 2:
        return 0.0
    gaps = np.diff(x)
    before, after = gaps[:-1], gaps[1:]
    is_regular = np.abs(after - before) <= _GAP_TOLERANCE * after + _SLACK_MARGIN * slack
    # Each inner value votes. The root keeps one huge spike among unrounded values from deciding.
    votes = np.sqrt(counts[1:-1])
    if votes[is_regular].sum() < _LEAST_REGULAR_SHARE * votes.sum():
        return 0.0
    stride = 1 + len(x) // _MOST_GAPS
    voters = np.flatnonzero(is_regular)[::stride]
    return float(np.quantile(after[voters], 0.5, weights=votes[voters], method="inverted_cdf"))


def steps_around(x: Array, counts: Array, step: float, limits: Range) -> tuple[Array, Array]:
    """The edges of the steps that rounded values stand for, and each value's share in the range."""
    gaps = np.diff(x)
    local_step = median_filter(gaps, _GAP_WINDOW, mode="mirror")
    # A step that changes along x shows only where values repeat.
    is_dense = median_filter(np.minimum(counts[1:], counts[:-1]), _GAP_WINDOW, mode="mirror") > 1
    unevenness = median_filter(np.abs(gaps / local_step - 1), _GAP_WINDOW, mode="mirror")
    is_known = is_dense & (unevenness < _MOST_UNEVENNESS) & (len(x) > _GAP_WINDOW)
    local_step = np.where(is_known, local_step, np.minimum(local_step, step))
    is_touching = gaps <= _WIDEST_TOUCHING_GAP * local_step
    # Value i reaches down by half_steps[i] and up by half_steps[i + 1].
    half_steps = np.pad(np.where(is_touching, gaps, local_step) / 2, 1, mode="edge")
    low = np.maximum(x - half_steps[:-1], limits[0])
    high = np.minimum(x + half_steps[1:], limits[1])
    edges = np.unique(np.r_[low, high[np.append(~is_touching, True)]])
    kept = _shares_in_range(counts, high - low, half_steps) if len(x) > 2 else np.ones(len(x))
    return edges, kept


def _shares_in_range(counts: Array, widths: Array, half_steps: Array) -> Array:
    """The part of each value's events that belongs inside the range.

    A cut made after rounding leaves a whole step's events in part of a step; one made before
    leaves only those of that part. The count at the end tells which it was.
    """
    kept = np.ones(len(counts))
    for end, inner, next_inner in ((0, 1, 2), (-1, -2, -3)):
        inside = widths[end] / (2 * half_steps[end])
        # What a whole step would hold, if the slope of the two beside it went on.
        whole = (
            counts[inner] * (counts[inner] + _SLOPE_DAMPING) / (counts[next_inner] + _SLOPE_DAMPING)
        )
        # The geometric mean of the two cases' counts: whole, and inside × whole.
        dividing_count = np.sqrt(inside) * whole
        if inside < _WHOLE_STEP and counts[end] > dividing_count:
            kept[end] = inside
    return kept
