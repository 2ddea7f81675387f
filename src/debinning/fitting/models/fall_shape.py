"""The shape of an endpoint, an edge or a threshold, as a detector sees it.

With u the distance from the position into the signal, in units of the signal's extent, it is

    uᵖ exp(bend u + bend2 u (u − 1) + bend3 u (u − 1) (2u − 1)),

convolved with a Gaussian. An edge has the further factor x − origin, which makes it a triangle.
Completing the square turns the convolution into `smeared_power`. Only the cubic term and the
triangle's curvature stay outside it; both are level at the position, so smearing leaves them be.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from debinning.fitting.models.nodes import Nodes
from debinning.fitting.models.smeared_power import log_smeared_power
from debinning.support.checks import Array

BENDS = ("bend", "bend2", "bend3")
_MOST_WIDENING = 4  # An upward bend widens the Gaussian, and without bound if it is strong enough.


@dataclass(frozen=True)
class Fall:
    """`sign` is 1 if the signal lies below the position, and −1 if above.

    `length` is its extent: the stretch of the fit range that it covers, as a first look finds it.
    """

    sign: int
    length: float

    def __call__(self, nodes: Nodes, *arguments: Array) -> Array:
        return self._compute(False, nodes, *arguments)[0]

    def with_slopes(self, nodes: Nodes, *arguments: Array) -> tuple[Array, Sequence[Array | None]]:
        """The shape, and its derivatives but for those by the power and the origin."""
        return self._compute(True, nodes, *arguments)

    def _compute(
        self,
        derivatives: bool,
        nodes: Nodes,
        position: Array,
        power: Array,
        resolution: Array,
        bend: Array,
        bend2: Array,
        bend3: Array,
        origin: Array | None = None,
    ) -> tuple[Array, Sequence[Array | None]]:
        distance = (position - nodes.x) * (self.sign / self.length)
        inside = np.maximum(distance, 0)
        variance = (resolution**2 + nodes.blur) / self.length**2
        # The triangle is 1 − lean u. Its slope at the position joins the bend.
        lean = 0.0 if origin is None else 1 / np.maximum((position - origin) / self.length, 1e-3)
        slope, square, cubic = bend - bend2 + bend3 - lean, bend2 - 3 * bend3, 2 * bend3
        widening = 1 / np.maximum(1 - 2 * square * variance, 1 / _MOST_WIDENING)
        sigma = np.sqrt(variance * widening)
        z = (distance + slope * variance) * (widening / sigma)
        log, *log_slopes = log_smeared_power(power, z, derivatives)
        log += power * np.log(sigma) + np.log(widening) / 2
        log += widening * (distance * (slope + square * distance) + slope**2 / 2 * variance)
        cube = inside**2 * inside
        log += cubic * cube
        if origin is not None:
            triangle = np.maximum(1 - lean * inside, 1e-12)
            log += np.log(triangle) + lean * inside
        shape = np.exp(np.minimum(log, 600))
        if not derivatives:
            return shape, ()

        first, second = log_slopes
        # The mean of u and of u² under the integrand make the derivatives by the bends.
        mean = sigma * (z + first)
        mean_square = mean**2 + sigma**2 * (1 + second)
        by_distance = widening * (slope + 2 * square * distance + first / sigma)
        curvature = widening * (2 * square + second / variance)
        by_variance = (by_distance**2 + curvature) / 2  # The heat equation.
        by_position = by_distance + 3 * cubic * inside**2
        if origin is not None:
            by_position += lean**2 * (mean - inside)  # The lean changes with the position.
        return shape, (
            shape * by_position * (self.sign / self.length),
            None,
            shape * by_variance * (2 * resolution / self.length**2),
            shape * mean,
            shape * (mean_square - mean),
            shape * (2 * cube - 3 * mean_square + mean),
            None,
        )
