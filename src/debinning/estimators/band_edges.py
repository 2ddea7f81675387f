"""The measured errors of a curve, and the band at any level that follows from them."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy.special import ndtri

from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.immutable import Immutable

SIGMAS = np.array([1.0, 2.0, 3.0])  # The levels at which edges are kept.
_TINY = 1e-300  # Avoids 0/0.


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial on random spectra; `docs/tuning.md` says how to find them again."""

    whole_curve_factor: float = 1.4  # The bias has its own extremes, which resampling does not see.


TUNED = Tuning()


@dataclass(frozen=True, eq=False)
class Reach(Immutable):
    """A row for each of `SIGMAS`: the low edge over the curve, and the high edge less the curve.

    A ratio may be negative, so that the edge is zero also at levels a little below its row.
    """

    x: Array
    low_ratio: Array
    above: Array

    def edges(self, x: Array, density: Array, sigmas: float) -> tuple[Array, Array]:
        """At any level, between the rows or beyond them."""
        rows = [np.interp(sigmas, [0, *SIGMAS], unit) for unit in np.eye(len(SIGMAS) + 1)[1:]]
        beyond = max(sigmas / SIGMAS[-1], 1)
        low_ratio = (1 - np.array(rows) @ (1 - self.low_ratio)).clip(0) ** beyond
        above = beyond * np.array(rows) @ self.above
        low = np.minimum(density * np.interp(x, self.x, low_ratio), density)
        return low, density + np.interp(x, self.x, above)


@dataclass(frozen=True, eq=False)
class Errors(Immutable):
    """On the estimate's x: its error, and the density that a single event would make.

    `extremes` holds each resample's largest excursion anywhere, in units of the scatter. Bands
    that were stored in format 1 have no `reach`, and follow from `sigma` alone.
    """

    sigma: Array
    one_event: Array
    extremes: Array
    reach: Reach | None = None

    def band(
        self, x: Array, density: Array, level: float, simultaneous: bool
    ) -> tuple[Array, Array]:
        """The low and the high edge."""
        sigmas = sigmas_of(level)
        low, high = self.reach.edges(x, density, sigmas) if self.reach else (density, density)
        if self.reach and not simultaneous:
            return low, high
        unseen: Array | float = 0.0
        if simultaneous:
            extreme = float(np.quantile(self.extremes, level))
            sigmas = max(sigmas, TUNED.whole_curve_factor * extreme)
            # Resampling cannot put events where there are none; this is Poisson's upper limit.
            events_if_none_seen = -np.log1p(-level)
            unseen = np.maximum(events_if_none_seen * self.one_event - density, 0)
        plain_low = np.maximum(density - sigmas * self.sigma, np.minimum(density, 0))
        plain_high = density + upward(density, self.sigma, sigmas) + unseen
        return np.minimum(low, plain_low), np.maximum(high, plain_high)


def sigmas_of(level: float) -> float:
    """How many sigmas hold this share of a normal distribution."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise DebinningError(f"The level must lie between 0 and 1, as 0.68 does, not {level!r}.")
    return float(ndtri((1 + level) / 2))


def upward(density: Array, sigma: Array, sigmas: Array | float) -> Array:
    """A count that came out low has a small error too, so the upper edge needs more room.

    Poisson's upper limit on n at z sigmas is about n + z√n + z²/3, and σ²/n is one event.
    """
    relative_error = sigma / (np.abs(density) + sigma + _TINY)
    return np.asarray(sigmas * sigma + sigmas**2 / 3 * sigma * relative_error)
