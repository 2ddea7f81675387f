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

from debinning.estimators.estimate import Estimate, workings_of
from debinning.fitting.minimising.counts import Counts
from debinning.fitting.minimising.covariance import spread_of
from debinning.fitting.minimising.event_fit import EventFit
from debinning.fitting.minimising.focusing import fineness_for
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.minimising.profile import VALLEY, centred, close_up
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.support.checks import Array
from debinning.support.grids import centres, integrate, without_negatives
from debinning.support.parallel import by_rows

_RESAMPLES = 40
_FINENESS = 1.5
_IDEAL_POINTS = 8  # In each cell.
_MOST_SHARPENING = 30
_QUARTILE_SPAN = 1.349  # In σ, of a Gaussian.


class CurveFit:
    """A fit in the range of `spectrum`, whose unbinned fit is given."""

    def __init__(self, estimate: Estimate, spectrum: Spectrum, unbinned: EventFit) -> None:
        model, self._reference = unbinned.likelihood.model, unbinned.values
        counts = Counts.around([spectrum], unbinned.foci, _FINENESS * fineness_for(model))
        self._of_events = Likelihood.of(model, counts)
        self._edges, self._used = counts.categories[0].edges, counts.used
        self._smoother = workings_of(estimate).smoother
        # With the stand-ins for any blinded window, which the curve was made with too.
        self._events = events = workings_of(estimate).estimator.smoothed.unrounded.thinned(4096)
        if estimate.estimator == "binfull":
            # The limit of endless draws and bins, so that the fit depends on neither.
            curve = self._smoothed(events.x, events.weights[None])[0]
        else:
            curve = without_negatives(np.diff(integrate(self._edges, estimate.x, estimate.density)))
        before = counts.expected(model, self._reference[None])[0]
        after = self._smoothed(*self._ideal_events(before))[0]
        self._sharpening = before / np.maximum(after, np.maximum(before / _MOST_SHARPENING, 1e-300))
        self.likelihood = replace(self._of_events, sums=curve * self._sharpening)
        # The events have shown which minimum is the global one.
        self.minimum = self.values = minimise(self.likelihood, self._reference[None], 1e-4)[0][0]
        if unbinned.is_centred:
            error, rise = np.ptp(unbinned.interval) / 2, unbinned.rise
            near = close_up(self.likelihood, self.minimum, error, rise, VALLEY)
            self.minimum, self.values = near.best, centred(self.likelihood, near, rise)

    def _smoothed(self, x: Array, weights: Array) -> Array:
        curves = self._smoother.apply(x, weights)
        return without_negatives(np.diff(integrate(self._edges, self._smoother.grid, curves)))

    def _cell_of(self, x: Array) -> Any:
        """The cell that each x lies in; −1 if that is not one of the fit's."""
        cell = np.searchsorted(self._edges, x, side="right") - 1
        return np.where(np.append(self._used, False)[cell], cell, -1)

    def _ideal_events(self, expected: Array) -> tuple[Array, Array]:
        """The reference model without noise, and the real events wherever it was not fitted."""
        steps = np.arange(len(expected) * _IDEAL_POINTS + 1) / _IDEAL_POINTS
        x = centres(np.interp(steps, np.arange(len(self._edges)), self._edges))
        weights = np.repeat(expected / _IDEAL_POINTS, _IDEAL_POINTS)
        is_ideal, is_real = self._cell_of(x) >= 0, self._cell_of(self._events.x) < 0
        x = np.r_[x[is_ideal], self._events.x[is_real]]
        order = np.argsort(x)
        return x[order], np.r_[weights[is_ideal], self._events.weights[is_real]][None, order]

    def extra_errors(self, rng: np.random.Generator, client: Any) -> Array:
        """How far each parameter scatters around that of the unbinned fit.

        Each resample has the part of its noise that would move the unbinned fit taken out, since
        that is in the unbinned errors already. Then it is smoothed and fitted.
        """
        events = self._events.thinned(1024)
        weights = events.resampled(_RESAMPLES, rng)
        cells = self._cell_of(events.x)
        inside = cells >= 0
        reference = self._reference[None]
        _, slopes, precision = self._of_events.linearised(reference)
        scores = (slopes[0] * precision[0])[:, cells[inside]]
        scores *= spread_of(self._of_events, reference).inner[0][:, None]
        own = without_negatives(events.weights)[inside]
        metric = own * self._of_events.counts.per_weight[cells[inside]] ** 2
        scale = np.sqrt(scores**2 @ metric)[:, None] + 1e-300
        scores = scores / scale * self._of_events.counts.per_weight[cells[inside]]
        noise = (weights - events.weights)[:, inside]
        moves = noise @ scores.T @ np.linalg.pinv((scores * own) @ scores.T, 1e-10)
        weights[:, inside] -= own * np.clip(moves @ scores, -1, 1)
        values = by_rows(partial(self._refitted, events.x), weights, client)
        # The quartiles, because a resample now and then jumps to another minimum.
        return np.asarray(
            np.ptp(np.quantile(values, [0.25, 0.75], axis=0), axis=0) / _QUARTILE_SPAN
        )

    def _refitted(self, x: Array, weights: Array) -> Array:
        resampled = replace(self.likelihood, sums=self._smoothed(x, weights) * self._sharpening)
        return minimise(resampled, np.tile(self.values, (len(weights), 1)))[0]
