"""A turn-on's curve, and its binomial likelihood for many rows of parameters at once."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from debinning.estimators.ratios.turn_ons import TURN_ONS, skewed
from debinning.fitting.models.model import Model
from debinning.fitting.turn_on.cells import Cells
from debinning.fitting.turn_on.request import MIDPOINT
from debinning.support.checks import Array

_STEP = 1e-6  # Of a numerical derivative.
_NO_SKEW = 1e-6  # Below it, the formulas lose their digits.


@dataclass(frozen=True)
class TurnOn:
    """The curve. Its methods take a row of the five parameters, or a matrix of such rows."""

    shape: str
    side: str

    @property
    def way(self) -> int:
        """The direction in x from the floor to the plateau."""
        return 1 if self.side == "lower" else -1

    def rise(self, x: Array, values: Array) -> Array:
        """From 0 on the floor to 1 on the plateau."""
        return TURN_ONS[self.shape](self._arguments(x, values)[1])

    def shares(self, x: Array, values: Array) -> Array:
        """The efficiency."""
        _, _, plateau, floor, _ = values.T[..., None]
        return np.asarray(floor + (plateau - floor) * self.rise(x, values))

    def with_slopes(self, x: Array, values: Array) -> tuple[Array, Array]:
        """The efficiency, and its derivatives along the axis before that of x."""
        _, width, plateau, floor, skew = values.T[..., None]
        z, argument = self._arguments(x, values)
        rise = TURN_ONS[self.shape](argument)
        steepness = (plateau - floor) * (TURN_ONS[self.shape](argument + _STEP) - rise) / _STEP
        is_plain = np.abs(skew) < _NO_SKEW
        skew = np.where(is_plain, _NO_SKEW, skew)
        stretch = np.maximum(1 + z * np.sinh(skew) * ~is_plain, _STEP)
        by_z = steepness * np.sinh(skew) / skew / stretch
        by_skew = np.where(is_plain, -(z**2) / 2, (z * np.cosh(skew) / stretch - argument) / skew)
        slopes = (-self.way * by_z / width, -by_z * z / width, rise, 1 - rise, steepness * by_skew)
        return floor + (plateau - floor) * rise, np.stack(slopes, axis=-2)

    def _arguments(self, x: Array, values: Array) -> tuple[Array, Array]:
        """The distance from the midpoint in widths, and the same once skewed."""
        midpoint, width, _, _, skew = values.T[..., None]
        z = self.way * (x - midpoint) / width
        is_plain = np.abs(skew) < _NO_SKEW
        return z, z if is_plain.all() else np.where(is_plain, z, skewed(z, skew))


@dataclass(frozen=True, eq=False)
class Binomial:
    """−2 log L. `limits` are the model's, or have a pair for each row of values."""

    curve: TurnOn
    model: Model
    cells: Cells
    limits: Array

    @property
    def sums(self) -> Array:
        """All rows share them."""
        return np.asarray(self.cells.total[0])

    def rows(self, chosen: Any) -> "Binomial":
        """That of some of the rows."""
        return self if self.limits.ndim == 2 else replace(self, limits=self.limits[:, chosen])

    def at_midpoints(self, positions: Array) -> "Binomial":
        """With a row for each, in which the midpoint is held."""
        limits = np.repeat(self.limits[:, None], len(positions), axis=1)
        limits[..., MIDPOINT] = positions
        return replace(self, limits=limits)

    def __call__(self, values: Array) -> Array:
        """The cost of each row."""
        return np.asarray(self.cells.costs(self.curve.shares(self.cells.x, values)).sum(axis=-1))

    def expansion(self, values: Array) -> tuple[Array, Array, Array]:
        """The cost of each row, half its gradient, and about half its curvature.

        The curvature is the observed one: the expected one is infinite at a share of 0 or 1, and
        would keep a plateau or a floor at its limit.
        """
        cells = self.cells
        shares, slopes = self.curve.with_slopes(cells.x, values)
        passing, failing = cells.padded
        above, below = shares + cells.margin, 1 - shares + cells.margin
        gradient = slopes @ (failing / below - passing / above)[..., None]
        seen = np.maximum([cells.passed[0], cells.failed[0]], 0)
        curvature = seen[0] / above**2 + seen[1] / below**2
        information = (slopes * curvature[:, None]) @ slopes.transpose(0, 2, 1)
        return cells.costs(shares).sum(axis=-1), gradient[..., 0], information
