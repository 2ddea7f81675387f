"""The reasons why a fit cannot be trusted."""

import numpy as np

from debinning.fitting.judging.goodness import Misfit
from debinning.fitting.minimising.event_fit import EventFit

# A right model fails these by chance in 0.1% of fits, and a missing feature passes in 2%.
_LEAST_GOODNESS = 0.001
_MOST_CHANCE = 0.02
_LEAST_CHI_SQUARE = 1e-4
# A model that misses the density by less than this share gets a larger error instead.
_SLIGHT = 0.04
_AS_GOOD = 2.0  # In −2 log L.
_BARRIER = 2.0  # Ripples lower than this are one minimum.


def problems_of(
    found: EventFit,
    converged: bool,
    chance: float,
    goodness: float,
    misfit: Misfit,
    rival: float | None,
) -> list[str]:
    """`chance` is that of background alone showing as strong a feature.

    `rival` is the position of a feature on the other side that fits about as well.
    """
    model = found.likelihood.model
    problems = []
    if not converged:
        problems.append("MIGRAD did not converge.")
    if model.features and model.free[0]:
        low, high = model.limits[:, 0]
        first, last = found.profile.interval(1)
        if first <= low or last >= high:
            problems.append(
                f"The position or its interval is at the limit ({low:g}, {high:g}); widen the "
                "range or the limits."
            )
        if (other := _second_minimum(found)) is not None:
            problems.append(f"There is a second minimum about as good, at {other:.5g}.")
    if rival is not None:
        problems.append(
            f"A feature on the other side fits about as well, at {rival:.5g}; state the side."
        )
    if chance > _MOST_CHANCE:
        problems.append(
            "There is no significant feature: background alone often gives one as strong."
        )
    return problems + misfit_problems(goodness, misfit)


def misfit_problems(goodness: float, misfit: Misfit) -> list[str]:
    """One if the model does not describe the events."""
    problems = []
    is_poor = not goodness >= _LEAST_GOODNESS or misfit.p_value < _LEAST_CHI_SQUARE
    if is_poor and misfit.relative > _SLIGHT:
        problems.append(
            f"Poor goodness of fit (p = {min(goodness, misfit.p_value):.1g}); try a narrower "
            "range, another background or shape, or exclude or fit what else is there."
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
