"""What lies behind an efficiency or a ratio. A scale factor has two such parts."""

from dataclasses import dataclass, replace

import numpy as np

from debinning.estimators.ratios.bands import Share
from debinning.events.tally import Tally
from debinning.events.trials import Trials
from debinning.support.checks import Array, Range

_KNOWN = 0.75  # The least low edge of a denominator, as a part of its value.


@dataclass(frozen=True, eq=False)
class Part:
    """Trials, and the curve of the share that passes.

    For a ratio of samples, `factor` turns the odds of passing into the ratio; an efficiency has
    none. The tallies are those of passed and total, or of numerator and denominator.
    """

    trials: Trials
    tallies: tuple[Tally, Tally]
    share: Share
    smoothing: float
    freedom: float
    factor: float | None

    def shown(self, shares: Array) -> Array:
        """Shares as the result shows them."""
        if self.factor is None:
            return shares
        with np.errstate(divide="ignore"):
            return np.asarray(self.factor * shares / (1 - shares))

    def within(self, limits: Range) -> "Part":
        """In a narrower range. The curve stays as it is."""
        return replace(self, trials=self.trials.within(limits))


def curve_of(parts: tuple[Part, ...]) -> tuple[Array, Array]:
    """x and the values."""
    if len(parts) == 1:
        return parts[0].share.x, parts[0].shown(parts[0].share.values)
    x = np.unique(np.clip(np.concatenate([p.share.x for p in parts]), *parts[0].trials.range))
    above, below = (_with_edges(part, x, 1.0) for part in parts)
    # Where next to nothing passes, the quotient is noise: it continues from where it is known.
    is_known = below[1] > _KNOWN * below[0]
    is_known |= ~is_known.any()
    return x, np.interp(x, x[is_known], above[0, is_known] / below[0, is_known])


def _with_edges(part: Part, x: Array, sigmas: float) -> Array:
    share = part.share
    return np.array([np.interp(x, share.x, y) for y in (share.values, *share.band(sigmas))])


def band_of(parts: tuple[Part, ...], x: Array, sigmas: float) -> tuple[Array, Array]:
    """The low and the high edge."""
    if len(parts) == 1:
        low, high = parts[0].share.band(sigmas)
        return parts[0].shown(low), parts[0].shown(high)
    return quotient_band(*(_with_edges(part, x, sigmas) for part in parts))


def quotient_band(above: Array, below: Array) -> tuple[Array, Array]:
    """The edges for the quotient of two independent shares, from rows of each and its edges."""
    with np.errstate(divide="ignore"):
        return _least_quotient(above, below), 1 / _least_quotient(below, above)


def _least_quotient(above: Array, below: Array) -> Array:
    """By A. Donner and G. Zou (2012).

    It is the r at which above − r · below is as far from 0 as its errors reach.
    """
    (top, top_low, _), (bottom, _, bottom_high) = above, below
    top_term = top**2 - (top - top_low) ** 2
    bottom_term = bottom**2 - (bottom_high - bottom) ** 2
    root = np.sqrt(np.maximum((top * bottom) ** 2 - top_term * bottom_term, 0))
    return np.asarray(top_term / np.maximum(top * bottom + root, 1e-300))
