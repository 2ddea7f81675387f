"""The fit of a model to a debinned curve.

The cost is the Poisson deviance to the curve. Smoothing rounds a corner and so moves it, by
several errors at worst. To undo that, the model that fits the events is smoothed in the same way,
and the curve is multiplied by the ratio of that model before and after.

The points of a curve are strongly correlated, so the cost says nothing about errors. What the
smoothing adds to the error of the events is found by resampling them.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate, points_of, workings_of
from debinning.events.points import Points
from debinning.fitting.minimising.event_fit import EventFit
from debinning.fitting.minimising.likelihood import influences, likelihood_of
from debinning.fitting.minimising.profile import VALLEY, centred, close_up
from debinning.fitting.models.model import Model
from debinning.support.checks import Array
from debinning.support.grids import centres, integrate, without_negatives
from debinning.support.parallel import by_rows

_RESAMPLES = 40
_CELLS = 240


def fine_grid(model: Model, values: Array, limits: tuple[float, float], size: int) -> Array:
    """About `size` points over the range, half of them crowded around the feature."""
    length = limits[1] - limits[0]
    width = max(values[model.index[model.width]], length / 2000) if model.width else length / 20
    ends = np.arcsinh((np.array(limits) - values[0]) / (2 * width))
    dense = values[0] + 2 * width * np.sinh(np.linspace(ends[0], ends[1], 4096))
    place = np.linspace(0, 1, 4096) + (dense - limits[0]) / length
    grid = np.interp(np.linspace(0, 2, size + 1), place, dense)
    grid[[0, -1]] = limits
    return np.asarray(grid)


class CurveFit:
    """A fit in the range of `points`, whose unbinned fit is given."""

    def __init__(
        self, estimate: Estimate, model: Model, points: Points, unbinned: EventFit
    ) -> None:
        reference = unbinned.values
        self._model, self._reference, self._limits = model, reference, points.range
        self._smoother = workings_of(estimate).smoother
        self._events = events = points_of(estimate).unrounded.thinned(4096)
        self._edges = edges = fine_grid(model, reference, points.range, _CELLS)
        if estimate.estimator == "binfull":
            # The limit of endless draws and bins, so that the fit depends on neither.
            curve = self._smoothed(events.x, events.weights[None])[0]
        else:
            curve = without_negatives(np.diff(integrate(edges, estimate.x, estimate.density)))
        before = model.density(centres(edges), reference[None])[0][0] * np.diff(edges)
        after = self._smoothed(*self._ideal_events())[0]
        self._sharpening = before / np.maximum(after, np.maximum(before / 30, 1e-300))
        self.likelihood = replace(
            likelihood_of(model, points),
            x=centres(edges),
            weights=curve * self._sharpening,
            cells=np.diff(edges),
        )
        # The events have shown which minimum is the global one.
        self.values = self.likelihood.minimise(reference[None])[0][0]
        if model.has_corner and model.free[0]:
            near = close_up(
                self.likelihood, self.values, np.ptp(unbinned.interval) / 2, unbinned.rise, VALLEY
            )
            self.values = centred(self.likelihood, near, unbinned.rise)

    def _smoothed(self, x: Array, weights: Array) -> Array:
        curves = self._smoother.apply(x, weights)
        return without_negatives(np.diff(integrate(self._edges, self._smoother.grid, curves)))

    def _ideal_events(self) -> tuple[Array, Array]:
        """The reference model without noise, and the real events outside the fit range."""
        events, fine = self._events, fine_grid(self._model, self._reference, self._limits, 4000)
        inside = self._model.density(centres(fine), self._reference[None])[0][0] * np.diff(fine)
        below, above = events.x < self._limits[0], events.x > self._limits[1]
        x = np.r_[events.x[below], centres(fine), events.x[above]]
        return x, np.r_[events.weights[below], inside, events.weights[above]][None]

    def extra_errors(self, rng: np.random.Generator, client: Any) -> Array:
        """How far each parameter scatters around that of the unbinned fit.

        Each resample has the part of its noise that would move the unbinned fit taken out, since
        that is in the unbinned errors already. Then it is smoothed and fitted.
        """
        events = self._events.thinned(1024)
        weights = events.resampled(_RESAMPLES, rng)
        inside = (events.x >= self._limits[0]) & (events.x <= self._limits[1])
        own = without_negatives(events.weights)[inside]
        unbinned = replace(self.likelihood, x=events.x[inside], weights=own, cells=None)
        scores, influence = influences(unbinned, self._reference)
        moves = (weights - events.weights)[:, inside] @ influence.T
        weights[:, inside] -= own * np.clip(moves @ scores, -1, 1)
        values = by_rows(partial(self._refitted, events.x), weights, client)
        # The quartiles, because a resample now and then jumps to another minimum.
        return np.asarray(np.ptp(np.quantile(values, [0.25, 0.75], axis=0), axis=0) / 1.349)

    def _refitted(self, x: Array, weights: Array) -> Array:
        resampled = replace(self.likelihood, weights=self._smoothed(x, weights) * self._sharpening)
        return resampled.minimise(np.tile(self.values, (len(weights), 1)))[0]
