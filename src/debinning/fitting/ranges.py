"""A sensible fit range, from the shape of the debinned curve."""

import numpy as np

from debinning.estimators.estimate import Estimate, points_of
from debinning.support.checks import Range

CHOSEN_RANGES = ("kink", "endpoint", "edge", "peak")


def default_range(model: str, side: str | None, curve: Estimate) -> Range:
    """Around the model's feature; all of the curve's range where it shows none."""
    if model == "peak":
        low, high = _around_peak(curve)
    elif model == "edge":
        low, high = _around_step(curve, side)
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


def _around_step(curve: Estimate, side: str | None) -> Range:
    """Half the triangle's base on either side of its drop."""
    x = np.linspace(curve.range[0], curve.range[1], 201)
    roots = np.sqrt(curve.pdf(x))
    drops = roots[:-10] - roots[10:]
    # Most spectra rise at their start, so an unstated side is the lower one only if nothing drops.
    is_lower = side == "lower" or (side is None and -drops.min() > 3 * drops.max())
    step = x[5 + int(np.argmax(-drops if is_lower else drops))]
    reach = (step - min(curve.range[0], 0)) / 2
    return step - reach, step + reach


def _around_peak(curve: Estimate) -> Range:
    """Eight σ on either side of the most significant peak."""
    from scipy.signal import find_peaks, peak_widths  # It takes a second to import.

    roots = np.sqrt(np.maximum(curve.density, 0))
    peaks, found = find_peaks(roots, prominence=0.02 * roots.max())
    if not len(peaks):
        return curve.range
    halves = np.array(peak_widths(curve.density, peaks)[2:])
    left, right = np.interp(halves, np.arange(len(curve.x)), curve.x)
    best = int(np.argmax(found["prominences"] ** 2 * (right - left)))
    reach = 8 * (right[best] - left[best]) / 2.355
    return curve.x[peaks[best]] - reach, curve.x[peaks[best]] + reach
