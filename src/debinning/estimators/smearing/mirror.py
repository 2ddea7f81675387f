"""What binfull does at the ends of the range.

An event smeared past an end is folded back in. A plain mirror would flatten a falling spectrum
there, by about 15% on the paper's "line", so the mirror image is weighted to continue the slope.
"""

from collections.abc import Callable

import numpy as np

from debinning.events.points import Points
from debinning.support.checks import Array

_WINDOW = 4  # In kernel widths. Next to no event is smeared past the end from further in.
_LEAST_SQUARED_PULL = 3  # A slope less significant than this is taken as noise; a rule of thumb.
# Steeper falls count as these. The number is even, to leave out 0, where the next line is 0/0.
_FALLS = np.linspace(-2, 2, 40)
# The mean place, from 0 to 1, of events whose log density falls by that much over the window.
_MEAN_PLACES = 1 / _FALLS - 1 / np.expm1(_FALLS)


def image_weights(points: Points, widths: tuple[float, float]) -> Callable[[Array], Array]:
    """The weight of the mirror image of an event at x, given the kernel's width at each end."""
    low, high = points.range
    windows = [min(_WINDOW * width, (high - low) / 2) for width in widths]
    ends = [
        (end, window, _fall(points, np.abs(points.x - end) / window))
        for end, window in zip(points.range, windows, strict=True)
    ]

    def weights(x: Array) -> Array:
        logs = np.zeros_like(x)
        for end, window, fall in ends:
            place = np.abs(x - end) / window
            # The image lies 2 × place further out than its event.
            logs += np.where(place < 1, 2 * fall * place, 0)
        return np.exp(logs)

    return weights


def _fall(points: Points, place: Array) -> float:
    """How far the log density falls from place 0 to 1; zero unless the events clearly show it."""
    near = place < 1
    total, variance = points.weights[near].sum(), points.variances[near].sum()
    if not total > 0:
        return 0.0
    mean = points.weights[near] @ place[near] / total
    # Without a slope the places are uniform, with the mean 1/2 and the variance 1/12.
    squared_pull = 12 * (mean - 0.5) ** 2 * total**2 / variance
    trust = 1 - _LEAST_SQUARED_PULL / max(squared_pull, _LEAST_SQUARED_PULL)
    fall = np.interp(-mean, -_MEAN_PLACES, _FALLS)  # Negated, as interp needs a rising table.
    return float(trust * fall)
