"""The reasons why a turn-on's fit cannot be trusted."""

import numpy as np

from debinning.fitting.turn_on.candidates import Candidate
from debinning.fitting.turn_on.goodness import Goodness
from debinning.fitting.turn_on.request import FLOOR, MIDPOINT, NAMES, PLATEAU, SKEW, WIDTH
from debinning.support.checks import Array, Range

_SIGNIFICANT = 18.0  # In −2 log L over a constant, for a turn-on of any place, width and side.
_RESOLVED = 4.0  # In −2 log L over a step.
_ON_PLATEAU, _LEAST_ON_PLATEAU = 0.95, 5  # So much of the rise, for so many effective events.
_LEAST_GOODNESS = 0.001
_SLIGHT = 0.02  # A model that misses by less than this share of the rise gets larger errors.


def problems_of(
    found: Candidate, interval: Range, goodness: Goodness, rise: float, edges: Array | None
) -> list[str]:
    """`rise` is the unit of the cost, and `edges` are those of a histogram."""
    if absence := _absence(found, rise):
        return [absence]
    problems = (
        _outside(found, interval),
        _no_plateau(found),
        _unresolved(found, rise) or _coarse_bins(found, edges),
        _held(found, interval),
        _misfit(goodness),
    )
    return [problem for problem in problems if problem]


def is_lost(found: Candidate) -> bool:
    """Whether it has no turn-on among the events."""
    midpoint = found.values[MIDPOINT]
    return bool(_absence(found, found.excess[MIDPOINT]) or _outside(found, (midpoint, midpoint)))


def _absence(found: Candidate, rise: float) -> str | None:
    cells = found.likelihood.cells
    if not (cells.passed[1].any() and cells.failed[1].any()):
        which = "Every" if cells.passed[1].any() else "No"
        return f"{which} event in the range passes, so there is no turn-on."
    share = float(np.clip(cells.passed[0].sum() / cells.total[0].sum(), 0, 1))
    gain = (cells.costs(share).sum() - found.cost) / max(rise, found.excess[PLATEAU])
    if gain > _SIGNIFICANT and found.values[PLATEAU] > found.values[FLOOR]:
        return None
    what = "turn-on" if found.likelihood.curve.side == "lower" else "turn-off"
    return (
        f"There is no significant {what} in the range: a flat efficiency of {share:.3g} fits about "
        "as well, or better. Check the range, and what you stated."
    )


def _outside(found: Candidate, interval: Range) -> str | None:
    first, last = found.likelihood.cells.x[[0, -1]]
    if not found.likelihood.model.free[MIDPOINT] or first < interval[0] <= interval[1] < last:
        return None
    return (
        f"The midpoint or its interval lies outside the events, which reach from {first:.5g} to "
        f"{last:.5g}; the range must hold the turn-on."
    )


def _no_plateau(found: Candidate) -> str | None:
    likelihood = found.likelihood
    rise = likelihood.curve.rise(likelihood.cells.x, found.values)
    events = likelihood.cells.effective(rise > _ON_PLATEAU)
    if not likelihood.model.free[PLATEAU] or events >= _LEAST_ON_PLATEAU:
        return None
    return (
        f"The plateau is not reached: {events:.0f} events lie beyond {_ON_PLATEAU:.0%} of the "
        'rise. Widen the range, or state it with fixed={"plateau": ...}.'
    )


def _unresolved(found: Candidate, rise: float) -> str | None:
    """A step may fall on one value, which then has any share between."""
    cells, way = found.likelihood.cells, found.likelihood.curve.way
    if not found.likelihood.model.free[WIDTH]:
        return None
    floor, plateau = found.values[[FLOOR, PLATEAU]]
    own = np.clip(np.nan_to_num(cells.passed[0] / cells.total[0]), floor, plateau)
    below, at, above = (cells.costs(share)[::way] for share in (floor, own, plateau))
    steps = np.cumsum(below) - below + at + above.sum() - np.cumsum(above)
    if steps.min() - found.cost > _RESOLVED * rise:
        return None
    return (
        "The turn-on is sharper than the events resolve: a step fits about as well. State the "
        'width with fixed={"width": ...}.'
    )


def _coarse_bins(found: Candidate, edges: Array | None) -> str | None:
    """Bins add a twelfth of their squared size to the squared width (Sheppard)."""
    if edges is None or not found.likelihood.model.free[WIDTH]:
        return None
    midpoint, width = found.values[[MIDPOINT, WIDTH]]
    size = np.diff(edges)[np.clip(np.searchsorted(edges, midpoint) - 1, 0, len(edges) - 2)]
    if size**2 / (24 * width) < np.sqrt(found.variances[WIDTH]) / 2:
        return None
    return f"Bins of {size:.3g} are too coarse for a width of {width:.3g}; fill finer bins."


def _held(found: Candidate, interval: Range) -> str | None:
    """A plateau or a floor may well lie at its limit."""
    model = found.likelihood.model
    width, skew = found.values[[WIDTH, SKEW]]
    reaches = {MIDPOINT: interval, WIDTH: (width, width), SKEW: (skew, skew)}
    for column, ends in reaches.items():
        low, high = model.limits[:, column]
        if model.free[column] and (ends[0] <= low or ends[-1] >= high):
            return f"The {NAMES[column]} reaches its limit ({low:g}, {high:g}); widen the limits."
    return None


def _misfit(goodness: Goodness) -> str | None:
    if goodness.p_value >= _LEAST_GOODNESS or goodness.miss < _SLIGHT:
        return None
    return (
        f"Poor goodness of fit (p = {goodness.p_value:.1g}), most clearly near "
        f"{goodness.place:.3g}. If the plateau sags or still climbs, end range= before that; else "
        "state less, or exclude what else is there."
    )
