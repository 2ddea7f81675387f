"""Columns that are valid, but likely not what was meant. Each check gives one message, or none."""

from typing import Any

import numpy as np

from debinning.support.checks import Array

_LEAST_CHANNELS = 4
_FIRST_LOOK = 1000  # So many weights settle most cases, with no pass over all.
_LEAST_SHARE_ABOVE_ONE = 0.1  # Of the weights that are not 0.
_GAP_TOLERANCE = 0.05  # Calibrations bend, and tables print few digits.
_LEAST_EVEN_SHARE = 0.5  # Of the gaps. Empty channels may be left out.


def counts_as_weights(values: Array, weights: Array | None, slack: float = 0) -> list[str]:
    """Whole weights on distinct, evenly spaced values. Positions may be off by `slack`."""
    if weights is None or len(values) < _LEAST_CHANNELS:
        return []
    if not (_are_whole(weights[:_FIRST_LOOK]) and _are_whole(weights)) or np.ptp(weights) == 0:
        return []
    if np.count_nonzero(weights > 1) <= _LEAST_SHARE_ABOVE_ONE * np.count_nonzero(weights):
        return []
    gaps = np.diff(np.sort(values))
    if gaps.min() <= 4 * slack:  # Closer values look evenly spaced through the slack alone.
        return []
    is_even = np.abs(np.diff(gaps)) <= _GAP_TOLERANCE * gaps[1:] + slack
    if is_even.mean() < _LEAST_EVEN_SHARE:
        return []
    return [
        "The weights look like the counts of a table of channels. As weights, they make each row "
        "one event, so the errors are far too large and peaks are smoothed away. If each row "
        "stands for that many events, use read(..., counts=) or --counts."
    ]


def _are_whole(weights: Array) -> bool:
    return bool(((weights >= 0) & (weights == np.floor(weights))).all())


def unaligned(*columns: Any) -> list[str]:
    """pandas Series whose indexes differ: pandas itself would pair them by label."""
    indexes = [column.index for column in columns if hasattr(column, "iloc")]
    if all(index.equals(indexes[0]) for index in indexes[1:]):
        return []
    return [
        "The pandas Series have different indexes, but are paired by position. To pair them by "
        "index, use reindex; if position is meant, use to_numpy()."
    ]
