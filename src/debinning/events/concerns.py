"""Things about events that deserve a warning. Each check gives one message, or none.

The thresholds are rules of thumb. They decide what is said, and change no result.
"""

import numpy as np

from debinning.events.points import Points

_FEW_EVENTS = 10  # Fewer effective events always get a warning,
_ENOUGH_EVENTS = 50  # and this many never do.
_LEAST_EFFECTIVE_SHARE = 1 / 4  # Between the two, they must be this part of the values.

_SPIKE_NEIGHBOURS = 2  # The values on each side that a spike is compared with.
_SPIKE_HEIGHT = 20  # Over the most common of those.
_SPIKE_SHARE = 0.005  # Of all events. A smaller spike does little harm.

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


def spike(points: Points) -> list[str]:
    """One value that is far more common than its neighbours."""
    top = int(np.argmax(points.counts))
    count = points.counts[top]
    below = points.counts[max(top - _SPIKE_NEIGHBOURS, 0) : top]
    above = points.counts[top + 1 : top + 1 + _SPIKE_NEIGHBOURS]
    around = np.r_[below, above].max()
    if count < max(_SPIKE_HEIGHT * around, _SPIKE_SHARE * points.counts.sum()):
        return []
    return [
        f"{count:,.0f} events have the value {points.x[top]:g}. If that is a placeholder, cut it "
        "or set a range that leaves it out."
    ]


def outliers(points: Points) -> list[str]:
    """A few values, or one repeated value, far from all the others."""
    x = points.x
    if len(x) < _LEAST_VALUES:
        return []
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
