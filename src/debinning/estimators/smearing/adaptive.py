"""Binfull with Gaussians that are narrow where events are dense or features are fine."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from debinning.estimators.features import Features
from debinning.estimators.method import Smoother
from debinning.estimators.smearing import kernels
from debinning.estimators.smearing.mirror import image_weights
from debinning.estimators.tuning.averaging import soft_minimum
from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.grids import centres, rescaled, share, trapezoid_weights

# These constants were tuned on random spectra, none of which is in the benchmarks.
_FOLLOW_SCALE = 0.35  # The width goes as the local scale to this power,
_FOLLOW_DENSITY = 0.3  # and as the local density to minus this one.
_EXPECTED = 0.24  # The width over the local scale.
_BELIEF = 0.5  # The spread of its logarithm.
_LEAST_EVENTS = 1.5  # In a width, so that a lone event in a tail gets no bump of its own.
_TEMPERATURE = 2.0
_REACH = 6.0  # In widths.
_MOST_ENTRIES = 2**21  # Of a matrix held at once.


class Adaptive:
    """The smoothing is the width at a typical event, in units of x."""

    def __init__(self, points: Points, features: Features) -> None:
        self.kernel = kernels.gaussian()
        self._points = points.unrounded
        self._coarse = self._points.thinned(16384)
        self._features = features
        self._places = features.mesh(lambda places: features.scale(places) / 8, 200, 8000)
        scale, density = features.scale(self._places), features.effective_density(self._places)
        weights = density * trapezoid_weights(self._places)
        logs = _FOLLOW_SCALE * np.log(scale) - _FOLLOW_DENSITY * np.log(density)
        typical = np.exp(np.average(np.log(scale), weights=weights))
        relative = np.exp(logs - np.average(logs, weights=weights))
        self._logs = np.log(np.hypot(relative, _LEAST_EVENTS / density / (_EXPECTED * typical)))
        self._typical_scale = features.length * typical
        self._nodes = cache(self._place_nodes)

    def _width_at(self, smoothing: float, x: Array) -> Array:
        relative = np.exp(np.interp(self._features.place(x), self._places, self._logs))
        # Wider still, an event would cross the range and be mirrored twice.
        return np.asarray(np.minimum(smoothing * relative, self._features.length / 4))

    def _place_nodes(self, smoothing: float) -> Array:
        """Events are shared out on these, three to a width."""
        low, length = self._features.low, self._features.length
        places = self._features.mesh(
            lambda places: self._width_at(smoothing, low + length * places) / length / 3,
            100,
            20_000,
        )
        return np.unique(np.minimum(low + length * places, self._points.range[1]))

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
        return float(smoothing * np.exp(self._logs.min()))

    def _responses(
        self, smoothing: float, edges: Array
    ) -> Iterator[tuple[slice, sparse.csr_array]]:
        """The density that a unit weight at each node adds to each bin, some nodes at a time."""
        nodes = self._nodes(smoothing)
        widths, images = self._width_at(smoothing, nodes), self.images(smoothing)(nodes)
        first = np.maximum(np.searchsorted(edges, nodes - _REACH * widths) - 1, 0)
        last = np.minimum(np.searchsorted(edges, nodes + _REACH * widths, "right"), len(edges) - 1)
        sizes = last - first + 1
        batch = max(1, int(_MOST_ENTRIES / sizes.mean()))
        for part in (slice(start, start + batch) for start in range(0, len(nodes), batch)):
            starts = np.r_[0, np.cumsum(sizes[part])]
            node = np.repeat(np.arange(len(nodes))[part], sizes[part])
            edge = np.arange(starts[-1]) - np.repeat(starts[:-1] - first[part], sizes[part])
            x, centre, width = edges[edge], nodes[node], widths[node]
            cdf = ndtr((x - centre) / width)
            for end in self._points.range:
                near = np.flatnonzero(np.abs(centre - end) < _REACH * width)
                cdf[near] += images[node[near]] * ndtr(
                    (x[near] + centre[near] - 2 * end) / width[near]
                )
            shares = np.diff(cdf, append=0)
            shares[starts[1:] - 1] = 0  # A node's last edge starts no bin.
            bins = np.minimum(edge, len(edges) - 2)
            shape = (len(starts) - 1, len(edges) - 1)
            yield part, sparse.csr_array((shares / np.diff(edges)[bins], bins, starts), shape)

    def histogram(self, smoothing: float, bins: int) -> tuple[Array, Array]:
        points = self._points
        weights, variances = share(
            points.x, np.array([points.weights, points.variances]), self._nodes(smoothing)
        )
        density, variance = np.zeros((2, bins))
        for part, response in self._responses(smoothing, np.linspace(*points.range, bins + 1)):
            density += weights[part] @ response
            variance += variances[part] @ response.power(2)
        return density, variance

    def _response_at_nodes(self, smoothing: float) -> tuple[Array, sparse.csr_array]:
        nodes = self._nodes(smoothing)
        edges = np.r_[nodes[0], centres(nodes), nodes[-1]]
        return nodes, sparse.vstack([matrix for _, matrix in self._responses(smoothing, edges)])

    def smoother(self, smoothing: float) -> Smoother:
        nodes, response = self._response_at_nodes(smoothing)

        def apply(x: Array, weights: Array) -> Array:
            densities = share(x, weights, nodes) @ response
            return rescaled(densities, densities @ trapezoid_weights(nodes), weights)

        return Smoother(nodes, apply)

    def automatic(self) -> float:
        factors = 2.0 ** np.arange(-3, 1.6, 0.5)
        widths = _EXPECTED * self._typical_scale * factors
        errors, squares = np.transpose([self._left_out_error(width) for width in widths])
        scores = errors * self._points.effective / squares[np.argmin(errors)] / _TEMPERATURE
        return soft_minimum(widths, scores + np.log(factors) ** 2 / (2 * _BELIEF**2))

    def _left_out_error(self, smoothing: float) -> tuple[float, float]:
        """Leave-one-out integrated squared error up to a constant, and ∫ pdf²."""
        points = self._coarse
        nodes, response = self._response_at_nodes(smoothing)
        weights, variances = share(points.x, np.array([points.weights, points.variances]), nodes)
        pdf = weights @ response
        pdf /= pdf @ trapezoid_weights(nodes)
        square = pdf**2 @ trapezoid_weights(nodes)
        left_out = (weights @ pdf - variances @ response.diagonal() / points.total) / points.total
        return float(square - 2 * left_out), float(square)
