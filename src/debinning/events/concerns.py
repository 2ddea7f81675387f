"""Things about events that deserve a warning. Each check gives one message, or none.

The thresholds are rules of thumb. They decide what is said, and change no result.
"""

from dataclasses import replace

import numpy as np

from debinning.events.points import Points
from debinning.events.ties import is_discrete
from debinning.support.grids import sums_in

_FEW_EVENTS = 10  # Fewer effective events always get a warning,
_ENOUGH_EVENTS = 50  # and this many never do.
_LEAST_EFFECTIVE_SHARE = 1 / 4  # Between the two, they must be this part of the values.

_PILE_SHARE = 0.005  # Of all events. A smaller pile is only listed in the result's table.

_LEAST_VALUES = 8  # Fewer have no bulk to be far from.
_VALUES_PER_OUTLIER = 50  # At each end, one value in this many may be an outlier,
_LEAST_SUSPECTS = 2  # or this many in a small sample.
_FAR = 3  # The gap that sets outliers apart, in lengths of the bulk.
_FAR_IF_REPEATED = _FAR / 8  # A repeated value at an end is suspect at a smaller distance,
_LEAST_STEPS = 10  # unless it is so few rounding steps away.
_RANGE_DIGITS = 3  # Of the length of the range that is suggested.


def few_events(points: Points) -> list[str]:
    """Weights or repeats that leave next to no information."""
    effective, values = points.effective, points.tally.kept
    needed = np.clip(_LEAST_EFFECTIVE_SHARE * values, _FEW_EVENTS, _ENOUGH_EVENTS)
    if effective >= needed:
        return []
    if points.repeats > 1:
        return [f"Too few effective events: only {len(points.x)} of {values:,} values differ."]
    return [
        f"Too few effective events for a reliable result: {effective:.1f}, as (Σw)²/Σw², "
        f"from {values:,} values."
    ]


def discrete(points: Points) -> list[str]:
    """So few values that a curve through them means little."""
    if not is_discrete(points):
        return []
    return [
        f"The variable is discrete: it has only {len(points.x) + points.masses.shape[1]} values. "
        f"Each is spread over a step of {points.step:.3g}; a plain histogram says as much."
    ]


def piles(points: Points) -> list[str]:
    """Point masses."""
    places, counts = points.masses[:2]
    if counts.max(initial=0) < _PILE_SHARE * points.counts.sum():
        return []
    top = int(np.argmax(counts))
    others = f", as are {len(places) - 1} smaller pile(s)" if len(places) > 1 else ""
    return [
        f"{counts[top]:,.0f} events have the value {places[top]:g}. They are kept as a point mass "
        f"beside the curve{others}. If that value is a placeholder, cut it."
    ]


def outliers(points: Points) -> list[str]:
    """A few values, or one repeated value, far from all the others."""
    if len(points.x) < _LEAST_VALUES:
        return []
    points = _with_masses_among(points)
    x = points.x
    first, last = _bulk(points)
    strays = points.counts[:first].sum() + points.counts[last + 1 :].sum()
    if not strays:
        return []
    leading_digit = np.floor(np.log10(x[last] - x[first]))
    tick = 10 ** (leading_digit - (_RANGE_DIGITS - 1))
    low = np.floor(x[first] / tick) * tick
    high = np.ceil(x[last] / tick) * tick
    example = x[0] if first > 0 else x[-1]
    return [
        f"{strays:,.0f} outlier(s) or placeholder(s), as far out as {example:g}, "
        f"stretch the range. Consider range=({low:.12g}, {high:.12g})."
    ]


def _with_masses_among(points: Points) -> Points:
    if not points.masses.size:
        return points
    x, index = np.unique(np.r_[points.x, points.masses[0]], return_inverse=True)
    return replace(points, x=x, counts=sums_in(index, np.r_[points.counts, points.masses[1]]))


def _bulk(points: Points) -> tuple[int, int]:
    """The indices of the first and the last value that no wide gap parts from the middle."""
    x, gaps = points.x, np.diff(points.x)
    suspects = max(len(x) // _VALUES_PER_OUTLIER, _LEAST_SUSPECTS)
    bulk_length = x[-1 - suspects] - x[suspects]
    widest = np.full(len(gaps), _FAR * bulk_length)
    for end in (0, -1):
        is_repeated = points.counts[end] > 2 * points.repeats
        if is_repeated and gaps[end] > _LEAST_STEPS * points.step:
            widest[end] = _FAR_IF_REPEATED * bulk_length
    # Gap i lies between the values i and i + 1.
    wide = np.flatnonzero(gaps > widest)
    first = max(wide[wide < suspects] + 1, default=0)
    last = min(wide[wide >= len(gaps) - suspects], default=len(gaps))
    return int(first), int(last)
