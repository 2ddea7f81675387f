"""What the events cannot rule out, though the curve does not show it: a corner, or a small peak.

Smoothing hides both, and resampling cannot bring them back. So in windows narrower than the local
scale, the truth may be the curve times a factor. The factor has a gamma prior, which the window's
events update; a band must hold each such rival that is more probable than the band's own tail.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import expit, gammaln, ndtr, ndtri

from debinning.support.checks import Array


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial; `docs/tuning.md` says how to find them again."""

    corner_odds: float = 3.0  # Of a hidden corner in a window of half the local scale or more,
    odds_decay: float = 3.0  # and what they are divided by for each further halving.
    corner_size: float = 4.0  # The spread of its factor, in the window's Poisson errors.
    peak_odds: float = 0.005  # Of a peak or a hole of any size, at each width.


TUNED = Tuning()

CELLS_PER_SCALE = 64
_HALVINGS, _CORNER_HALVINGS = 7, 5  # Of the window's width, from the local scale down.
_FEATURELESS, _HALVINGS_IN_FEATURE = 0.2, 2  # The first is a scale, as a part of the range.
_PEAK_SHAPE, _LEAST_SHAPE = 0.5, 0.2  # Of the gamma prior, whose mean is 1.
_CORNERS_FROM = 1.0  # In sigmas. Up to there only peaks count: the bias stands for the rest.


def rival_factors(
    observed: Array, expected: Array, scale: Array, sigmas: Array
) -> tuple[Array, Array]:
    """The lowest and the highest factor in each cell, a row for each of `sigmas`.

    The cells follow the local `scale`, and have these effective events. A negative factor says
    how far within the level a density of zero is.
    """
    low, high = np.ones((2, len(sigmas), len(observed)))
    for seen, due, shape, odds, is_corner in _rivals(observed, expected, scale):
        evidence = gammaln(shape + seen) - gammaln(shape) + due
        evidence -= seen * np.log(shape + due) + shape * np.log1p(due / shape)
        probability = expit(np.log(odds) + evidence)
        # The root of a gamma variable is nearly normal.
        root = np.sqrt(np.maximum(shape + seen - 0.25, 0) / (shape + due))
        root_error = 0.5 / np.sqrt(shape + due)
        for row, level in enumerate(sigmas):
            if is_corner and level <= _CORNERS_FROM:
                continue
            tail = ndtr(-level)
            reach = root_error * ndtri(1 - tail / np.maximum(probability, 1.001 * tail))
            counts = probability > tail
            if level > _CORNERS_FROM:
                lowest = np.where(root > reach, (root - reach) ** 2, root - reach)
                low[row, counts] = np.minimum(low[row], lowest)[counts]
            high[row, counts] = np.maximum(high[row], np.maximum(root + reach, 0) ** 2)[counts]
    return low, high


def _rivals(
    observed: Array, expected: Array, scale: Array
) -> Iterator[tuple[Array, Array, Array | float, Array, bool]]:
    """Each window's events seen and due, with a prior's shape and odds."""
    for halvings in range(_HALVINGS):
        window = _triangle(CELLS_PER_SCALE / 2**halvings)
        seen, due = np.maximum(convolve1d([observed, expected], window, mode="constant"), 0)
        # Where the curve has found a fine feature, a much finer one is unlikely to hide.
        rarity = np.minimum(scale / _FEATURELESS, 1) ** (halvings > _HALVINGS_IN_FEATURE)
        yield seen, due, _PEAK_SHAPE, rarity * TUNED.peak_odds, False
        if halvings < _CORNER_HALVINGS:
            odds = rarity * TUNED.corner_odds / TUNED.odds_decay ** max(halvings - 1, 0)
            yield seen, due, due / TUNED.corner_size**2 + _LEAST_SHAPE, odds, True


def _triangle(cells: float) -> Array:
    """Smoother than a box of so many cells, and scaled so that its sum scatters as a count does."""
    half_base = cells / 1.5
    offsets = np.arange(-int(half_base), int(half_base) + 1)
    window = 1 - np.abs(offsets) / half_base
    return np.asarray(window * window.sum() / np.sum(window**2))
