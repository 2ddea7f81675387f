"""The paper's two test spectra, whose truth is known.

From Appendix A of A. Krislock and N. Krislock, "Resolving Histogram Binning Dilemmas with
Binless and Binfull Algorithms".

>>> events = easy_endpoint.generate(1000, seed=1)
>>> len(events), easy_endpoint.position
(1000, 140.0)
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from debinning.support.checks import Array, Range, checked_count, checked_seed

__all__ = ["Toy", "easy_endpoint", "the_line"]

_GRID_STEP = 0.01


@dataclass(frozen=True)
class Toy:
    """A spectrum: a signal on top of a background, or one of them alone.

    Attributes
    ----------
    name : str
    range : (low, high)
    position : float or None
        The true endpoint or peak position.
    """

    name: str
    range: Range
    position: float | None
    _shapes: tuple[Callable[[Array], Array], ...] = field(repr=False)

    @cached_property
    def background(self) -> "Toy":
        """The same spectrum without its signal."""
        return Toy(f"{self.name} background", self.range, None, self._shapes[:1])

    def density(self, x: Any) -> Array:
        """The formula as the paper prints it, not normalised; zero outside the range."""
        x = np.asarray(x, dtype=np.float64)
        inside = np.clip(x, *self.range)
        return np.where(x == inside, sum(shape(inside) for shape in self._shapes), 0.0)

    def pdf(self, x: Any) -> Array:
        """The density, normalised to one over the range. Calling the toy does the same."""
        return self.density(x) / float(self._cumulative[1][-1])

    __call__ = pdf

    def cdf(self, x: Any) -> Array:
        """The integral of `pdf` from the low end of the range."""
        grid, cumulative = self._cumulative
        return np.asarray(np.interp(x, grid, cumulative / cumulative[-1]))

    def generate(self, size: int = 1000, seed: int | None = 0) -> Array:
        """Draw events as the paper does: on a grid of 0.01, so that some values repeat."""
        size = checked_count(size, "size", 0, 10**10)
        grid, cumulative = self._cumulative
        uniform = np.random.default_rng(checked_seed(seed)).random(size)
        return np.asarray(grid[np.searchsorted(cumulative, uniform * cumulative[-1])])

    @cached_property
    def _cumulative(self) -> tuple[Array, Array]:
        low, high = self.range
        grid = np.linspace(low, high, round((high - low) / _GRID_STEP) + 1)
        y = self.density(grid)
        return grid, np.r_[0.0, np.cumsum(y[1:] + y[:-1]) * _GRID_STEP / 2]


def _cubic(x: Array) -> Array:
    return np.maximum(0.00006 * (x - 40) * (x - 200) ** 2, 0)


def _triangle(x: Array) -> Array:
    rising = 1.5 * x - 50
    falling = (1.5 * 110 - 50) * (140 - x) / (140 - 110)
    return np.maximum(np.where(x < 110, rising, falling), 0)


def _exponential(x: Array) -> Array:
    return 1000 * np.exp(-0.02 * x)


def _gaussian(x: Array) -> Array:
    return 60 * np.exp(-((x - 130) ** 2) / (2 * 4**2))


easy_endpoint = Toy("easy endpoint", (0.0, 200.0), 140.0, (_cubic, _triangle))
"""A triangle that ends at 140, on a cubic background."""

the_line = Toy("the line", (0.0, 200.0), 130.0, (_exponential, _gaussian))
"""A Gaussian line at 130, of width 4, on an exponential background."""
