"""The y axis of efficiencies and ratios."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator

from debinning.support.checks import Array, Range

_ZOOM = 0.4  # An efficiency that stays this near to 0 or to 1 leaves out the other.
_MARGIN = 0.04  # Of the span, so that points at 0 stand clear of the frame.
_LEAST_SPAN = 1e-3  # Of the value.
_FAR_FROM_ONE = 3.0  # A ratio that stays beyond this factor has nothing to do with 1.
_LOG_MARGIN = 1.3


def view_of(heights: Array, is_efficiency: bool, is_log: bool) -> Range:
    """The stretch that holds these heights, before room is made for any text."""
    low, high = (float(heights.min()), float(heights.max())) if len(heights) else (0.1, 1.0)
    if is_efficiency:
        low = low if is_log or low > 1 - _ZOOM else 0.0
        high = high if 0 < high < _ZOOM else 1.0
    elif low < _FAR_FROM_ONE and high > 1 / _FAR_FROM_ONE:
        low, high = min(low, 1), max(high, 1)
    if is_log:
        return low / _LOG_MARGIN, high
    return low - _MARGIN * max(high - low, _LEAST_SPAN * high), high


def end_ticks_at_one(ax: Axes) -> None:
    """An efficiency's axis runs past 1 only to make room for text."""
    bottom, top = ax.get_ylim()
    if not bottom < 1 < top:
        return
    ticks = ax.get_yticks()
    if ax.get_yscale() == "linear":
        intervals = max(round(8 * (1 - bottom) / (top - bottom)), 2)
        ticks = np.array(MaxNLocator(intervals, steps=[1, 2, 5, 10]).tick_values(bottom, 1))
    ax.yaxis.set_major_locator(FixedLocator(_within_one(ticks)))
    ax.yaxis.set_minor_locator(FixedLocator(_within_one(ax.get_yticks(minor=True))))


def _within_one(ticks: Array) -> list[float]:
    return [float(tick) for tick in ticks if -1e-9 < tick < 1 + 1e-9]
