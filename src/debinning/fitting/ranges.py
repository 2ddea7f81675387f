"""A sensible fit range, from the shape of the debinned curve."""

import numpy as np

from debinning.estimators.estimate import Estimate, points_of
from debinning.support.checks import Range


def default_range(model: str, curve: Estimate) -> Range:
    """Around the model's feature; all of the curve's range where it shows none."""
    chooser = {
        "kink": lambda curve: (_falling_side(curve)[0], points_of(curve).x[-1]),
        "endpoint": _falling_side,
        "edge": _around_drop,
        "peak": _around_peak,
    }
    low, high = chooser[model](curve) if model in chooser else curve.range
    return float(max(low, curve.range[0])), float(min(high, curve.range[1]))


def _falling_side(curve: Estimate) -> Range:
    """From the peak on, as in the paper, but clear of the peak's rounded top."""
    top = int(np.argmax(curve.density))
    below = np.flatnonzero(curve.density[top:] < 0.9 * curve.density[top])
    if not len(below) or curve.cdf(curve.x[top + below[0]]) > 0.95:
        return curve.range
    at_start = curve.density[0] > 0.9 * curve.density[top]
    return curve.range[0] if at_start else curve.x[top + below[0]], curve.range[1]


def _around_drop(curve: Estimate) -> Range:
    """Half the triangle's base on either side of its drop."""
    x = np.linspace(curve.range[0], curve.range[1], 201)
    roots = np.sqrt(curve.pdf(x))
    drop = x[5 + int(np.argmax(roots[:-10] - roots[10:]))]
    reach = (drop - min(curve.range[0], 0)) / 2
    return drop - reach, drop + reach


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
