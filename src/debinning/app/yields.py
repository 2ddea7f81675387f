"""The sum of weights in an estimate's range, with its errors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from debinning.estimators.estimate import Estimate, points_of
from debinning.events.points import Points
from debinning.events.variations import correlated


class Yield(NamedTuple):
    """`below` and `above` are the systematic errors."""

    events: float
    statistical: float
    below: float
    above: float


def yield_of(estimate: Estimate) -> Yield:
    """From its events, so no smoothing enters."""
    return total_of([estimate])


def total_of(estimates: Sequence[Estimate]) -> Yield:
    """Of independent samples. Variations of one name move together."""
    parts = [points_of(estimate) for estimate in estimates]
    events = sum(part.total_with_masses for part in parts)
    variance = sum(map(_variance_of, parts))
    below = above = 0.0
    for sides in correlated(*((part, part.varied) for part in parts)).values():
        shifts = [sum(part.total_with_masses for part in side) - events for side in sides]
        if len(shifts) == 1:
            shifts.append(-shifts[0])
        below = math.hypot(below, min(0, *shifts))
        above = math.hypot(above, max(0, *shifts))
    return Yield(events, math.sqrt(variance), below, above)


def _variance_of(points: Points) -> float:
    """Objects of one event come and go together."""
    low, high = np.transpose([points.range])
    if_independent = points.variances.sum() + points.masses[3].sum()
    return float(if_independent * points.excess_in(low, high)[0])
