"""The paper's binfull generator: draw from the empirical CDF, smear, fill."""

import boost_histogram as bh
import numpy as np

from debinning.estimators.smearing.kernels import Kernel, growing
from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.progress import track

_CHUNK = 2**17  # Draws at a time.
_BELOW_ONE = np.nextafter(1, 0)  # The axis is open at its upper end.


def generate(
    points: Points,
    kernel: Kernel,
    widths: Array,
    images: Array,
    bins: int,
    draws: int,
    rng: np.random.Generator,
) -> Array:
    """The sum of weights in each bin. Memory does not grow with `draws`."""
    low, high = points.range
    cdf = np.cumsum(np.abs(points.weights))
    expected = draws * np.abs(points.weights) / cdf[-1]
    drawn = np.zeros(len(cdf))
    histogram = bh.Histogram(bh.axis.Regular(bins, 0, 1, underflow=False, overflow=False))
    starts = range(0, draws, _CHUNK)
    for start in track(starts, "Drawing events", len(starts)):
        size = min(_CHUNK, draws - start)
        uniform = np.sort(rng.random(size))
        index = np.searchsorted(cdf, uniform * cdf[-1], side="right")
        if kernel is growing():
            # The width grows each time that the same event is drawn. Its draws are adjacent.
            first_draw = np.searchsorted(index, index)
            times = drawn[index] + np.arange(1, size + 1) - first_draw
            offsets = rng.standard_normal(size) * times / expected[index]
            drawn += np.bincount(index, minlength=len(cdf))
        else:
            offsets = kernel.quantile(rng.random(size))
        place = (points.x[index] + widths[index] * offsets - low) / (high - low)
        # Mirrors at both ends repeat every two ranges, and the second of them runs backwards.
        on_ring = place % 2
        folded = np.minimum(1 - np.abs(on_ring - 1), _BELOW_ONE)
        weights = np.where(on_ring > 1, images[index], 1) * np.sign(points.weights[index])
        histogram.fill(folded, weight=weights)
    return np.asarray(histogram.values() * cdf[-1] / draws)
