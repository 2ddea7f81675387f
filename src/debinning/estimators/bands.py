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
from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.grids import centres
from debinning.support.immutable import Immutable
from debinning.support.parallel import by_rows

_RESAMPLES = 100
# These three were set on random spectra, none of which is in the benchmarks.
_WHOLE_CURVE_FACTOR = 1.4  # The bias has its own extremes, which resampling does not see.
_BIAS_FACTOR = 1.5  # The estimate is blunter than the truth, so it is bent less.
_SPARSE_ERROR = 0.75  # The least relative error where less than an event is expected.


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
        reach = float(ndtri((1 + level) / 2))
        unseen: Array | float = 0.0
        if simultaneous:
            reach = max(reach, _WHOLE_CURVE_FACTOR * float(np.quantile(self.extremes, level)))
            # Resampling cannot put events where there are none; this is Poisson's upper limit.
            unseen = np.maximum(-np.log1p(-level) * self.one_event - density, 0)
        low = np.maximum(density - reach * self.sigma, np.minimum(density, 0))
        # A count that came out low has a small error too, so the upper edge needs more room.
        skew = reach**2 / 3 * self.sigma * (self.sigma / (np.abs(density) + self.sigma + 1e-300))
        return low, density + reach * self.sigma + skew + unseen


def measure_errors(
    points: Points, features: Features, smoother: Smoother, estimate: Curve, client: Any
) -> Errors:
    """The errors of the estimate that `smoother` makes of `points`."""
    x, density = estimate.x, estimate.density
    grid, events = smoother.grid, points.unrounded.thinned(8192)
    weights = events.resampled(_RESAMPLES, np.random.default_rng(0))
    resamples = by_rows(partial(smoother.apply, events.x), weights, client)
    curve = np.maximum(np.interp(grid, x, density), 0)
    cells = np.diff(np.r_[points.range[0], centres(grid), points.range[1]])
    bias = smoother.apply(grid, (curve * cells)[None])[0] - curve
    places = features.place(grid)
    one_event = features.event_weight(places) / features.scale(places) / features.length
    # Its sign changes are not where those of the true bias are, so only its local size counts.
    level = curve + one_event
    bias = level * np.sqrt(np.convolve((bias / level) ** 2, np.ones(7) / 7)[3:-3])
    scatter = np.hypot(resamples.std(axis=0, ddof=1), _SPARSE_ERROR * np.minimum(curve, one_event))
    excursions = np.abs(resamples - resamples.mean(axis=0)) / np.hypot(scatter, one_event / 2)
    return Errors(
        np.interp(x, grid, np.hypot(scatter, _BIAS_FACTOR * bias)),
        np.interp(x, grid, one_event),
        np.sort(excursions.max(axis=1)),
    )
