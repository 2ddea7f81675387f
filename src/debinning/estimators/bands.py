"""Error bands for any method: resample the events, and smooth the estimate once more.

The first gives the statistical scatter. The second shows how much the smoothing bends a curve
of this shape, which stands in for the bias.
"""

from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtri

from debinning.estimators.features import Features
from debinning.estimators.method import Curve, Smoother
from debinning.events.points import Points
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError
from debinning.support.grids import centres
from debinning.support.immutable import Immutable
from debinning.support.parallel import by_rows


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial on random spectra; `docs/tuning.md` says how to find them again."""

    bias_factor: float = 1.5  # The estimate is blunter than the truth, so it is bent less.
    sparse_error: float = 0.75  # The least relative error where less than an event is expected.
    whole_curve_factor: float = 1.4  # The bias has its own extremes, which resampling does not see.


TUNED = Tuning()

_RESAMPLES = 100  # They give the scatter to about 7%.
_MOST_POINTS = 8192  # More are merged before resampling, to save time.
_BIAS_NODES = 7  # The size of the bias is averaged over this many; it must be odd.
_TINY = 1e-300  # Avoids 0/0.


@dataclass(frozen=True, eq=False)
class Errors(Immutable):
    """On the estimate's x: its error, and the density that a single event would make.

    `extremes` holds each resample's largest excursion anywhere, in units of the scatter.
    """

    sigma: Array
    one_event: Array
    extremes: Array

    def band(self, density: Array, level: float, simultaneous: bool) -> tuple[Array, Array]:
        """The low and the high edge."""
        if not isinstance(level, Real) or not 0 < level < 1:
            raise DebinningError(
                f"The level must lie between 0 and 1, as 0.68 does, not {level!r}."
            )
        sigmas = float(ndtri((1 + level) / 2))
        unseen: Array | float = 0.0
        if simultaneous:
            extreme = float(np.quantile(self.extremes, level))
            sigmas = max(sigmas, TUNED.whole_curve_factor * extreme)
            # Resampling cannot put events where there are none; this is Poisson's upper limit.
            events_if_none_seen = -np.log1p(-level)
            unseen = np.maximum(events_if_none_seen * self.one_event - density, 0)
        half_width = sigmas * self.sigma
        low = np.maximum(density - half_width, np.minimum(density, 0))
        # A count that came out low has a small error too, so the upper edge needs more room.
        # Poisson's upper limit on n at z sigmas is about n + z√n + z²/3, and σ²/n is one event.
        relative_error = self.sigma / (np.abs(density) + self.sigma + _TINY)
        skew = sigmas**2 / 3 * self.sigma * relative_error
        return low, density + half_width + skew + unseen


def measure_errors(
    points: Points, features: Features, smoother: Smoother, estimate: Curve, client: Any
) -> Errors:
    """The errors of the estimate that `smoother` makes of `points`."""
    x, grid = estimate.x, smoother.grid
    curve = np.maximum(np.interp(grid, x, estimate.density), 0)
    places = features.place(grid)
    one_event = features.event_weight(places) / features.scale(places) / features.length

    events = points.unrounded.thinned(_MOST_POINTS)
    weights = events.resampled(_RESAMPLES, np.random.default_rng(0))
    resamples = by_rows(partial(smoother.apply, events.x), weights, client)
    least_scatter = TUNED.sparse_error * np.minimum(curve, one_event)
    scatter = np.hypot(resamples.std(axis=0, ddof=1), least_scatter)

    bias = _bias_size(smoother, curve, one_event, points.range)
    sigma = np.hypot(scatter, TUNED.bias_factor * bias)

    # Half an event keeps the empty stretches, which hardly scatter, from setting the extremes.
    excursions = np.abs(resamples - resamples.mean(axis=0)) / np.hypot(scatter, one_event / 2)
    return Errors(
        sigma=np.interp(x, grid, sigma),
        one_event=np.interp(x, grid, one_event),
        extremes=np.sort(excursions.max(axis=1)),
    )


def _bias_size(smoother: Smoother, curve: Array, one_event: Array, limits: Range) -> Array:
    """How far smoothing `curve` once more moves it, as a local root mean square.

    Its sign changes are not where those of the true bias are, so only its size counts.
    """
    cell_widths = np.diff(np.r_[limits[0], centres(smoother.grid), limits[1]])
    weights = curve * cell_widths
    shift = smoother.apply(smoother.grid, weights[None])[0] - curve
    # The average is of relative shifts, so that a peak's does not spill into the tail beside it.
    height = curve + one_event
    window = np.ones(_BIAS_NODES) / _BIAS_NODES
    overhang = _BIAS_NODES // 2
    mean_square = np.convolve((shift / height) ** 2, window)[overhang:-overhang]
    return np.asarray(height * np.sqrt(mean_square))
