"""Binfull with one kernel for all events. Endless draws are a convolution, done by FFT."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from debinning.estimators.method import Smoother
from debinning.estimators.smearing.kernels import Kernel
from debinning.estimators.smearing.mirror import image_weights
from debinning.estimators.tuning.averaging import soft_minimum
from debinning.events.points import Points
from debinning.support.checks import Array, Range
from debinning.support.grids import centres, rescaled, share

_MOST_CELLS = 2**17


class Convolution:
    """Smearing on `bins` equal bins, computed on cells that are fine against the kernel."""

    def __init__(
        self,
        limits: Range,
        bins: int,
        kernel: Kernel,
        width: float,
        images: Callable[[Array], Array],
        cells_per_width: int,
    ) -> None:
        length = limits[1] - limits[0]
        cells = min(cells_per_width * length / width, _MOST_CELLS)
        self._split = int(cells / bins) // 2 * 2 + 1  # Odd, so that a cell is at each centre.
        self.cells = centres(np.linspace(*limits, bins * self._split + 1))
        self._images = images(self.cells)
        self._bin_width = length / bins
        n, cell = len(self.cells), length / len(self.cells)
        # Mirroring makes the range a ring of twice its length, which the kernel winds around.
        reach = int(min(kernel.reach * width + self._bin_width, 16 * length) / cell) + 1
        offsets = np.arange(-reach, reach + 1)
        upper, lower = ((offsets * cell + side * self._bin_width / 2) / width for side in (1, -1))
        ring = np.bincount(offsets % (2 * n), kernel.cdf(upper) - kernel.cdf(lower), 2 * n)
        # Whatever goes further than that lands anywhere.
        self._ring = (ring + (self._split - ring.sum()) / (2 * n)) / self._bin_width

    def _folded(self, cell_weights: Array, power: int) -> Array:
        n = len(self.cells)
        both = np.stack([cell_weights, cell_weights * self._images**power])
        direct, image = fft.irfft(fft.rfft(both, 2 * n) * fft.rfft(self._ring**power), 2 * n)
        return self._at_bins(direct[..., :n] + image[..., : n - 1 : -1])

    def _at_bins(self, values: Array) -> Array:
        return values[..., self._split // 2 :: self._split]

    def density(self, x: Array, weights: Array) -> Array:
        """The mean density in each bin."""
        density = self._folded(share(x, weights, self.cells), 1)
        return rescaled(density, density.sum(axis=-1) * self._bin_width, weights)

    def variance(self, x: Array, variances: Array) -> Array:
        """The variance of `density`."""
        # Near an end, an event and its mirror image move together.
        overlap = fft.irfft(fft.rfft(self._ring) ** 2)[1::2] / np.sum(self._ring**2)
        squares = self._folded(share(x, variances, self.cells), 2)
        return np.asarray(np.maximum(squares, 0) * (1 + self._at_bins(overlap)))

    def own_density(self) -> Array:
        """What an event of weight 1 in each bin adds to that bin."""
        ring = self._ring
        # Sharing an event between two cells blunts its peak; on average, like this.
        peak = (4 * ring[0] + ring[1] + ring[-1]) / 6
        return np.asarray(peak + self._at_bins(ring[1::2] * self._images))


class FixedWidth:
    """The smoothing is the kernel's width, in units of x."""

    def __init__(self, points: Points, kernel: Kernel) -> None:
        self._step = points.step
        self._points = points.unrounded
        self._coarse = self._points.thinned(16384)
        self.kernel = kernel
        self._length = points.range[1] - points.range[0]
        # The width of a Gaussian with the same central 87% makes kernels comparable.
        self._scale = float(np.ptp(kernel.quantile(np.array([0.0668, 0.9332])))) / 3

    def automatic(self) -> float:
        points = self._coarse
        narrowest = max(self._length / 16384, self._step / 4)
        widths = np.geomspace(self._length / 2, narrowest, 28) / self._scale
        errors, roughness = [], []
        for width in widths:
            error, square = self._left_out_error(points, width)
            errors.append(error)
            roughness.append(square)
            # Far past the minimum only noise is left, and the cells get costly.
            if error - min(errors) > 50 * square / points.effective and len(errors) > 8:
                break
        scores = np.array(errors) * points.effective / roughness[int(np.argmin(errors))]
        return soft_minimum(widths[: len(scores)], scores)

    def _left_out_error(self, points: Points, width: float) -> tuple[float, float]:
        """Leave-one-out integrated squared error up to a constant, and ∫ pdf²."""
        smear = self._convolution(width, 4)
        weights = share(points.x, points.weights, smear.cells) / points.total
        pdf = smear.density(points.x, points.weights) / points.total
        own = smear.own_density()
        left_in = share(points.x, points.variances, smear.cells) @ own / points.total**2
        square = float(np.mean(pdf**2) * self._length)
        return square - 2 * float(weights @ pdf - left_in), square

    def _convolution(self, width: float, cells_per_width: int) -> Convolution:
        """One whose bins are its cells."""
        wanted = cells_per_width * self._length / (width * self._scale)
        bins = fft.next_fast_len(int(np.clip(wanted, 256, _MOST_CELLS)), real=True)
        return Convolution(self._points.range, bins, self.kernel, width, self.images(width), 0)

    def widths(self, smoothing: float) -> Array:
        return np.full(len(self._points.x), smoothing)

    def images(self, smoothing: float) -> Callable[[Array], Array]:
        width = smoothing * self._scale
        return image_weights(self._coarse, (width, width))

    def detail(self, smoothing: float) -> float:
        return smoothing * self._scale

    def histogram(self, smoothing: float, bins: int) -> tuple[Array, Array]:
        points = self._points
        smear = Convolution(points.range, bins, self.kernel, smoothing, self.images(smoothing), 200)
        return smear.density(points.x, points.weights), smear.variance(points.x, points.variances)

    def smoother(self, smoothing: float) -> Smoother:
        smear = self._convolution(smoothing, 4)
        return Smoother(smear.cells, smear.density)
