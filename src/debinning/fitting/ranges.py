"""A sensible fit range, from the shape of the debinned curve."""

from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate, points_of
from debinning.fitting.models.model import POSITION, Model, Parameter
from debinning.fitting.request import Request
from debinning.fitting.summits import half_way_down, summits
from debinning.support.checks import Array, Range

CHOSEN_RANGES = ("kink", "endpoint", "edge", "peak")
_STEP_POINTS, _STEP_SPAN = 201, 10  # A step is looked for over a twentieth of the range.


def likely_sides(request: Request, curve: Estimate) -> list[str | None]:
    """The sides to choose a range for, the likelier first."""
    if request.side or not request.has_fall:
        return [request.side]
    # Most spectra rise at their start, so a threshold comes first only if next to nothing drops.
    _, drops = _drops(request, curve)
    return (
        ["lower", "upper"]
        if -drops.min() > 3 * drops.max() and request.name == "edge"
        else ["upper", "lower"]
    )


def default_range(request: Request, side: str | None, curve: Estimate) -> Range:
    """Around the model's feature; all of the curve's range where it shows none."""
    model = request.name
    if model == "peak":
        low, high = _around_peak(request, curve)
    elif model == "edge":
        x, drops = _drops(request, curve)
        step = x[int(np.argmax(-drops if side == "lower" else drops))]
        reach = (step - min(curve.range[0], 0)) / 2  # Half the triangle's base.
        low, high = step - reach, step + reach
    elif side == "lower":
        low, high = curve.range[0], _clear_of_top(curve, -1)
    else:
        low = _clear_of_top(curve, 1)
        high = points_of(curve).x[-1] if model == "kink" else curve.range[1]
    return float(max(low, curve.range[0])), float(min(high, curve.range[1]))


def _clear_of_top(curve: Estimate, way: int) -> float:
    """Just past the peak's rounded top, as in the paper, going up in x (1) or down (−1)."""
    x, density, start = curve.x[::way], curve.density[::way], curve.range[::way][0]
    top = int(np.argmax(density))
    below = np.flatnonzero(density[top:] < 0.9 * density[top])
    if not len(below) or density[0] > 0.9 * density[top]:
        return start
    place = float(x[top + below[0]])
    passed = abs(curve.cdf(place) - curve.cdf(start))
    return start if passed > 0.95 else place


def _is_wanted(request: Request, x: Array, curve: Estimate) -> Any:
    """Where the user's windows and wishes let the feature be; anywhere, if that is nowhere."""
    wishes, wanted = request.wishes, np.ones(len(x), dtype=bool)
    for low, high in request.exclude:
        wanted &= (x < low) | (x > high)
    anywhere = Parameter(curve.range[0], 1, curve.range)
    position = wishes.applied(Model((), {POSITION: anywhere})).parameters[POSITION]
    wanted &= (x >= position.limits[0]) & (x <= position.limits[1])
    if POSITION in {*wishes.fixed, *wishes.start} and len(x):
        wanted &= np.abs(x - position.start) == np.abs(x - position.start).min()
    return wanted if wanted.any() else ~wanted


def _drops(request: Request, curve: Estimate) -> tuple[Array, Array]:
    """Places, and how far the root of the density drops around each."""
    grid = np.linspace(curve.range[0], curve.range[1], _STEP_POINTS)
    roots = np.sqrt(curve.pdf(grid))
    x = grid[_STEP_SPAN // 2 : -_STEP_SPAN // 2]
    wanted = _is_wanted(request, x, curve)
    return x[wanted], (roots[:-_STEP_SPAN] - roots[_STEP_SPAN:])[wanted]


def _around_peak(request: Request, curve: Estimate) -> Range:
    """Eight σ on either side of the most significant peak."""
    roots = np.sqrt(np.maximum(curve.density, 0))
    peaks, prominences = summits(roots, 0.02 * roots.max())
    if not len(peaks):
        return curve.range
    halves = np.transpose([half_way_down(curve.density, peak) for peak in peaks])
    left, right = np.interp(halves, np.arange(len(curve.x)), curve.x)
    scores = prominences**2 * (right - left)
    best = int(np.argmax(scores * _is_wanted(request, curve.x[peaks], curve)))
    reach = 8 * (right[best] - left[best]) / 2.355
    return curve.x[peaks[best]] - reach, curve.x[peaks[best]] + reach
