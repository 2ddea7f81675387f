"""How fine the features of a spectrum are, place by place.

Three windows side by side, at every scale, test whether the density departs from an exponential.
Where it clearly does, the local scale is that of the windows; away from there it grows again.
The penalty of binless, its mesh and the adaptive kernel all follow this scale, which is how one
smoothing serves a narrow peak and a long tail at once. Lengths here are in units of the range.
"""

from collections.abc import Callable

import numpy as np

from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.grids import centres, integrate

_COARSEST = 0.3
_FINEST = 1e-11
_GROWTH = 0.5  # Of the scale, per unit of distance from a feature.
_MARGIN = 1.8  # In sigmas, above the largest fluctuation expected among the windows of a scale.


class Features:
    """The local scale, density and weight of one set of points."""

    def __init__(self, points: Points) -> None:
        spread = points.unrounded.thinned(65536)
        self.low, self.length = points.range[0], points.range[1] - points.range[0]
        self._cell = points.cell / self.length
        self._unit = points.variances.sum() / points.total
        self._places = np.r_[0, self.place(spread.x), 1]
        # Each event is half before and half after its place, so that the sums are continuous.
        self._counts, self._weights, self._variances = (
            np.r_[0, np.cumsum(column) - column / 2, column.sum()]
            for column in (
                spread.counts,
                spread.weights / self._unit,
                spread.variances / self._unit**2,
            )
        )
        spans = self._places[4:] - self._places[:-4]
        closest = float(np.quantile(spans, 0.01)) if len(spans) > 4 else _COARSEST
        self._found, self._sizes = self._detect(max(closest, points.step / self.length, _FINEST))

    def place(self, x: Array) -> Array:
        """From x to the range's unit interval."""
        return (x - self.low) / self.length

    def _between(self, sums: Array, edges: Array) -> Array:
        return np.diff(np.interp(edges, self._places, sums), axis=0)

    def _detect(self, finest: float) -> tuple[Array, Array]:
        """The places of features in rising order, and the scale of each."""
        events = self._counts[-1]
        probes = np.linspace(0, events, int(min(8 * np.sqrt(events), 8192)))
        probes = np.interp(probes, self._counts, self._places)
        found, sizes = [np.array([0.0, 1.0])], [np.full(2, _COARSEST)]
        width = 0.25
        while width >= finest:
            cells = np.unique(np.round(probes * 4 / width))
            cells = np.unique(cells[:, None] + [-4, -2, 0, 2, 4])
            middles = np.clip(cells * width / 4, 1.5 * width, 1 - 1.5 * width)
            edges = middles + width * np.array([[-1.5], [-0.5], [0.5], [1.5]])
            if self._between(self._counts, edges).max() < 4:
                break
            threshold = np.sqrt(2 * np.log(min(1 / width, events))) + _MARGIN
            # A near miss counts as a wider feature, so the scale moves smoothly with the data.
            size = width * np.exp(3 * np.maximum(threshold - self._significance(edges, width), 0))
            found.append(middles[size < _COARSEST])
            sizes.append(size[size < _COARSEST])
            width /= np.sqrt(2)
        order = np.argsort(np.concatenate(found))
        return np.concatenate(found)[order], np.concatenate(sizes)[order]

    def _significance(self, edges: Array, width: float) -> Array:
        """Of the middle window against the geometric mean of its neighbours."""
        weights = self._between(self._weights, edges)
        each = _mean_weight(weights.sum(axis=0), self._between(self._variances, edges).sum(axis=0))
        left, middle, right = np.maximum(weights, 0) / each + 0.5
        expected = np.sqrt(left * right)
        # Binned events may be a cell away from where they seem to be.
        misplaced = np.minimum(middle, expected) * (self._cell / width) ** 2
        spread = np.sqrt(1 + np.minimum((left + right) / expected, 6) / 4 + misplaced)
        return np.asarray(2 * np.abs(np.sqrt(middle) - np.sqrt(expected)) / spread)

    def scale(self, places: Array) -> Array:
        """The size of the finest feature near each place."""
        rise = _GROWTH * self._found
        from_left = np.minimum.accumulate(self._sizes - rise)
        from_right = np.minimum.accumulate((self._sizes + rise)[::-1])[::-1]
        after = np.clip(np.searchsorted(self._found, places), 1, len(rise) - 1)
        cones = np.minimum(
            from_left[after - 1] + _GROWTH * places, from_right[after] - _GROWTH * places
        )
        return np.asarray(np.minimum(cones, _COARSEST))

    def event_weight(self, places: Array) -> Array:
        """The weight of an effective event, Σw²/Σw, near each place."""
        reach = self.scale(places) / 4
        ranks = np.interp(places, self._places, self._counts) + np.array([[-15], [15]])
        low, high = np.interp(ranks, self._counts, self._places)
        edges = np.array([np.minimum(low, places - reach), np.maximum(high, places + reach)])
        sums = (self._between(column, edges)[0] for column in (self._weights, self._variances))
        return np.asarray(_mean_weight(*sums) * self._unit)

    def effective_density(self, places: Array) -> Array:
        """A rough density of effective events, never zero."""
        edges = np.clip(places + self.scale(places) * np.array([[-0.5], [0.5]]), 0, 1)
        weights = np.maximum(self._between(self._weights, edges)[0], 0) * self._unit
        return np.asarray((weights / self.event_weight(places) + 1) / (edges[1] - edges[0]))

    def mesh(self, spacing: Callable[[Array], Array], least: int, most: int) -> Array:
        """Nodes from 0 to 1, about `spacing(place)` apart."""
        places = np.linspace(0, 1, 65)
        while (wide := np.diff(places) > self.scale(centres(places)) / 6).any():
            places = np.sort(np.r_[places, centres(places)[wide]])
        count = integrate(places, places, 1 / spacing(places))
        nodes = int(np.clip(count[-1], least, most)) + 1
        return np.interp(np.linspace(0, count[-1], nodes), count, places)


def _mean_weight(weights: Array, variances: Array) -> Array:
    """Σw²/Σw, where Σw is no smaller than its own error: negative weights may cancel it."""
    # Differences of running sums are good to about this, in units of a typical weight.
    variances = np.maximum(variances, 1e-13 * variances.max(initial=1e-200))
    return np.asarray(variances / np.maximum(weights, np.sqrt(variances)))
