"""Binfull with Gaussians that are narrow where events are dense or features are fine."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import sparse

from debinning.estimators.features import Features
from debinning.estimators.method import Smoother
from debinning.estimators.smearing import kernels
from debinning.estimators.smearing.gaussians import Gaussians
from debinning.estimators.smearing.mirror import image_weights
from debinning.estimators.tails import calm_tails
from debinning.estimators.tuning.averaging import soft_minimum
from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.grids import (
    bin_of,
    centres,
    rescaled,
    share,
    sums_in,
    trapezoid_weights,
    without_negatives,
)


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial on random spectra; `docs/tuning.md` says how to find them again."""

    follow_scale: float = 0.35  # The width goes as the local scale to this power,
    follow_density: float = 0.3  # and as the local density to minus this one.
    least_events: float = 1.5  # In a width, so that a lone event in a tail gets no bump of its own.
    expected_width: float = 0.24  # Over the typical scale; the automatic choice leans towards it.
    belief: float = 0.5  # The spread of the width's logarithm around that.
    temperature: float = 2.0  # It divides the left-out error: a higher one trusts that less.


TUNED = Tuning()

_LADDER = 2.0 ** np.arange(-3, 1.6, 0.5)  # The widths that are tried, over the expected one.
_WIDEST = 1 / 4  # Of the range. Wider still, an event would cross it and be mirrored twice.
_DISTRUST_OF_COPIES = 3
_WIDE_SPREADS = (1.5, 3.0)  # Of the log scale among the events: where many decades begin.

# These trade precision for time and memory.
_COARSE_POINTS = 16384  # For choosing the width, and for the slopes at the ends.
_PLACES_PER_SCALE = 8  # The widths are tabulated at these places,
_PLACE_LIMITS = (200, 16_000)
_NODES_PER_WIDTH = 3  # and the events are shared out on these nodes.
_LEAST_NODES, _MOST_NODES = 100, 20_000


class Adaptive:
    """The smoothing is the width at a typical event, in units of x."""

    def __init__(self, points: Points, features: Features) -> None:
        self.kernel = kernels.gaussian()
        self._points = points.unrounded
        self._coarse = self._points.thinned(_COARSE_POINTS)
        self._features = features
        self._nodes = cache(self._place_nodes)
        self._places = features.mesh(
            lambda places: features.scale(places) / _PLACES_PER_SCALE, *_PLACE_LIMITS
        )
        log_scale = np.log(features.scale(self._places))
        density = features.effective_density(self._places)
        events = density * trapezoid_weights(self._places)
        typical_scale = np.exp(np.average(log_scale, weights=events))
        self._typical_scale = features.length * typical_scale

        # From here on, widths are relative to that at a typical event.
        # Over many decades the width must keep up with the scale, or one value cannot serve all.
        spread = np.sqrt(np.cov(log_scale, aweights=events))
        lagging = 1 - TUNED.follow_scale - TUNED.follow_density
        follow_scale = TUNED.follow_scale + lagging * np.interp(spread, _WIDE_SPREADS, (0, 1))
        log_width = follow_scale * log_scale - TUNED.follow_density * np.log(density)
        width = np.exp(log_width - np.average(log_width, weights=events))
        least_width = TUNED.least_events / density / (TUNED.expected_width * typical_scale)
        width = features.bounded(width * typical_scale, self._places) / typical_scale
        self._log_widths = np.log(np.hypot(width, least_width))

    def _width_at(self, smoothing: float, x: Array) -> Array:
        relative = np.exp(np.interp(self._features.place(x), self._places, self._log_widths))
        return np.asarray(np.minimum(smoothing * relative, _WIDEST * self._features.length))

    def _place_nodes(self, smoothing: float) -> Array:
        """Events are shared out on these."""
        return self._mesh(smoothing, _NODES_PER_WIDTH, _LEAST_NODES)

    def _mesh(self, smoothing: float, per_width: int, least: int) -> Array:
        """From one end to the other, nowhere further apart than `least` even cells would be."""
        low, length = self._features.low, self._features.length

        def spacing(places: Array) -> Array:
            widths = self._width_at(smoothing, low + length * places) / length
            return np.minimum(widths / per_width, 1 / least)

        nodes = low + length * self._features.mesh(spacing, least, _MOST_NODES)
        nodes[-1] = self._points.range[1]
        # Rounding may push one past the range, or make two of them equal.
        return np.unique(np.minimum(nodes, nodes[-1]))

    def widths(self, smoothing: float) -> Array:
        return self._width_at(smoothing, self._points.x)

    def images(self, smoothing: float) -> Callable[[Array], Array]:
        at_low, at_high = self._width_at(smoothing, np.array(self._points.range))
        # The widths are mirrored with the events, so it is density × width that has to go on.
        points = self._coarse
        widths = self._width_at(smoothing, points.x) / at_low
        scaled = replace(
            points, weights=points.weights * widths, variances=points.variances * widths**2
        )
        return image_weights(scaled, (at_low, at_high))

    def detail(self, smoothing: float) -> float:
        return float(smoothing * np.exp(self._log_widths.min()))

    def _gaussians(self, smoothing: float) -> Gaussians:
        nodes = self._nodes(smoothing)
        widths, images = self._width_at(smoothing, nodes), self.images(smoothing)(nodes)
        return Gaussians(nodes, widths, images, self._points.range)

    def uneven_edges(self, smoothing: float, per_width: int, least: int) -> Array:
        return self._mesh(smoothing, per_width, least)

    def histogram(self, smoothing: float, edges: Array) -> tuple[Array, Array]:
        nodes = self._nodes(smoothing)
        points = self._points.cut_at(nodes)
        weights, variances = share(points.x, np.array([points.weights, points.variances]), nodes)
        density, variance = self._gaussians(smoothing).summed(weights, variances, edges)
        events = weights / self._features.event_weight(self._features.place(nodes))
        counts = sums_in(bin_of(nodes, edges), without_negatives(events), len(density))
        return calm_tails(without_negatives(density), np.diff(edges), counts), variance

    def _response_at_nodes(self, smoothing: float) -> tuple[Array, sparse.csr_array]:
        nodes = self._nodes(smoothing)
        edges = np.r_[nodes[0], centres(nodes), nodes[-1]]
        return nodes, self._gaussians(smoothing).response(edges)

    def smoother(self, smoothing: float) -> Smoother:
        nodes, response = self._response_at_nodes(smoothing)

        def apply(x: Array, weights: Array) -> Array:
            densities = share(x, weights, nodes) @ response
            return rescaled(densities, densities @ trapezoid_weights(nodes), weights)

        return Smoother(nodes, apply)

    def automatic(self) -> float:
        widths = TUNED.expected_width * self._typical_scale * _LADDER
        errors, squares = np.transpose([self._left_out_error(width) for width in widths])
        # In units of ∫ pdf² / events, the errors depend on no unit of x or of the weights.
        scores = errors * self._points.effective / squares[np.argmin(errors)]
        prior = np.log(_LADDER) ** 2 / (2 * TUNED.belief**2)
        # Where some copies are exact, others are near; left out, those still vouch for each other.
        temperature = TUNED.temperature * self._points.repeats**_DISTRUST_OF_COPIES
        return soft_minimum(widths, scores / temperature + prior)

    def _left_out_error(self, smoothing: float) -> tuple[float, float]:
        """Leave-one-out integrated squared error up to a constant, and ∫ pdf²."""
        points = self._coarse
        nodes, response = self._response_at_nodes(smoothing)
        weights, variances = share(points.x, np.array([points.weights, points.variances]), nodes)
        pdf = weights @ response
        pdf /= pdf @ trapezoid_weights(nodes)
        square = pdf**2 @ trapezoid_weights(nodes)
        own_part = variances @ response.diagonal() / points.total
        mean_left_out_pdf = (weights @ pdf - own_part) / points.total
        return float(square - 2 * mean_left_out_pdf), float(square)
