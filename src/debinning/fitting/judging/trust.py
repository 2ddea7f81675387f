"""The reasons why a fit cannot be trusted."""

import numpy as np

from debinning.fitting.minimising.event_fit import EventFit
from debinning.fitting.models.model import Model

# A right model fails these by chance in 0.1% of fits, and a missing feature passes in 2%.
_LEAST_GOODNESS = 0.001
_MOST_CHANCE = 0.02
_AS_GOOD = 2.0  # In −2 log L.
_BARRIER = 2.0  # Ripples lower than this are one minimum.


def problems_of(
    model: Model, found: EventFit, converged: bool, chance: float | None, goodness: float
) -> list[str]:
    """`chance` is that of background alone showing as strong a feature."""
    problems = []
    if not converged:
        problems.append("MIGRAD did not converge.")
    if model.free[0]:
        low, high = model.limits[:, 0]
        first, last = found.profile.interval(1)
        if first <= low or last >= high:
            problems.append(
                f"The position or its interval is at the limit ({low:g}, {high:g}); widen the "
                "range or the limits."
            )
        if (other := _second_minimum(found)) is not None:
            problems.append(f"There is a second minimum about as good, at {other:.5g}.")
    if chance is not None and chance > _MOST_CHANCE:
        problems.append(
            f"There is no significant feature: background alone gives one as strong in "
            f"{chance:.0%} of experiments."
        )
    if not goodness >= _LEAST_GOODNESS:
        problems.append(
            f"Poor goodness of fit (p = {goodness:.1g}); try a narrower range, or another "
            "background or shape."
        )
    return problems


def _second_minimum(found: EventFit) -> float | None:
    profile = found.profile
    best, *others = profile.minima()
    for row in others:
        if abs(profile.positions[row] - profile.positions[best]) < np.ptp(found.interval):
            continue  # So close a minimum is part of the error that is quoted.
        barrier = np.max(profile.costs[min(row, best) : max(row, best)], initial=0)
        if profile.costs[row] < _AS_GOOD and barrier > profile.costs[row] + _BARRIER:
            pair = profile.positions[[best, row]]
            return float(pair[np.argmax(np.abs(pair - found.values[0]))])
    return None
