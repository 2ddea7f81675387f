"""`binfull` for any way of smearing: the exact limit, or the paper's Monte Carlo."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from debinning.estimators.method import Curve, Smoother
from debinning.estimators.smearing.kernels import Kernel
from debinning.estimators.smearing.monte_carlo import generate
from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.grids import centres, without_negatives

# 1200 has many divisors, so the histogram can be rebinned by most small factors.
_BIN_CHOICES = 1200 * 2 ** np.arange(7)
_BINS_PER_DETAIL = 4  # So that the narrowest kernel shows no steps.
_WIDTH_POWER = 1 / 5  # The best width of a kernel goes as the events to minus this power.


class Smearing(Protocol):
    """A kernel and a rule for its width."""

    kernel: Kernel

    def automatic(self) -> float:
        """The smoothing that the data ask for."""

    def widths(self, smoothing: float) -> Array:
        """The kernel's width at each point."""

    def images(self, smoothing: float) -> Callable[[Array], Array]:
        """The weight, at each x, of what is folded back in at an end."""

    def detail(self, smoothing: float) -> float:
        """The finest detail that the bins have to show."""

    def uneven_edges(self, smoothing: float, per_width: int, least: int) -> Array | None:
        """Bins that follow the kernel's width; None if that is the same everywhere."""

    def histogram(self, smoothing: float, edges: Array) -> tuple[Array, Array]:
        """The mean density in each bin after endless draws, and its variance."""

    def smoother(self, smoothing: float) -> Smoother:
        """The same smearing, with the widths frozen."""


class BinfullMethod:
    """The smoothing is a width, in units of x."""

    span = 12.0

    def __init__(
        self, points: Points, smearing: Smearing, bins: int | None, draws: int | None, seed: int
    ) -> None:
        self._points = points.unrounded
        self._smearing = smearing
        self._bins, self._draws, self._seed = bins, draws, seed
        self.automatic = smearing.automatic
        self.smoother = smearing.smoother

    def carried_over(self, smoothing: float, total: float, effective: float) -> float:
        return float(smoothing * (effective / self._points.effective) ** _WIDTH_POWER)

    def curve(self, smoothing: float) -> Curve:
        points, smearing = self._points, self._smearing
        wanted = _BINS_PER_DETAIL * np.ptp(points.range) / smearing.detail(smoothing)
        bins = self._bins or int(_BIN_CHOICES[np.searchsorted(_BIN_CHOICES[:-1], wanted)])
        uneven = None
        if wanted > 2 * _BIN_CHOICES[-1] and not (self._bins or self._draws):
            uneven = smearing.uneven_edges(smoothing, _BINS_PER_DETAIL, _BIN_CHOICES[0])
        edges = np.linspace(*points.range, bins + 1) if uneven is None else uneven
        density, variances = smearing.histogram(smoothing, edges)
        if self._draws:
            widths = smearing.widths(smoothing)
            images = smearing.images(smoothing)(points.x)
            rng = np.random.default_rng(self._seed)
            density = generate(points, smearing.kernel, widths, images, bins, self._draws, rng)
        density = without_negatives(density)
        if not density.any():
            raise DebinningError("The negative weights cancel all that was drawn; draw more.")
        density = density * points.total / (density @ np.diff(edges))
        return Curve(centres(edges), density, variances=variances, edges=uneven)
