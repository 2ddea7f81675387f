"""Things about events that deserve a warning. Each check gives one message, or none."""

import numpy as np

from debinning.events.points import Points

_FEW_EVENTS = 10


def few_events(points: Points) -> list[str]:
    """Weights or repeats that leave next to no information."""
    effective, values = points.effective, points.tally.kept
    if effective >= _FEW_EVENTS and effective >= min(values / 4, 5 * _FEW_EVENTS):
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
    around = np.delete(points.counts[max(top - 2, 0) : top + 3], min(top, 2)).max()
    if count < max(20 * around, 0.005 * points.counts.sum()):
        return []
    return [
        f"{count:,.0f} events have the value {points.x[top]:g}. If that is a placeholder, cut it "
        "or set a range that leaves it out."
    ]


def outliers(points: Points) -> list[str]:
    """A few values, or one repeated value, far from all the others."""
    x, gaps = points.x, np.diff(points.x)
    if len(x) < 8:
        return []
    outer = max(len(x) // 50, 2)
    far = 3 * (x[-1 - outer] - x[outer])
    # A repeated value at an end is suspect at a smaller distance.
    limits = np.full(len(gaps), far)
    for end in (0, -1):
        if points.counts[end] > 2 * points.repeats and gaps[end] > 10 * points.step:
            limits[end] = far / 8
    first = max((i + 1 for i in np.flatnonzero(gaps[:outer] > limits[:outer])), default=0)
    wide = np.flatnonzero(gaps[-outer:] > limits[-outer:])
    last = min((len(gaps) - outer + i for i in wide), default=len(gaps))
    strays = points.counts[:first].sum() + points.counts[last + 1 :].sum()
    if not strays:
        return []
    tick = 10 ** (np.floor(np.log10(x[last] - x[first])) - 2)
    low, high = np.floor(x[first] / tick) * tick, np.ceil(x[last] / tick) * tick
    return [
        f"{strays:,.0f} outlier(s) or placeholder(s), as far out as {x[0 if first else -1]:g}, "
        f"stretch the range. Consider range=({low:.12g}, {high:.12g})."
    ]
