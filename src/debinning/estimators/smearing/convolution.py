"""Smearing with one kernel, mirrored at both ends of the range, by FFT.

The range and its mirror image, joined at both ends, make a ring of twice the length. A circular
convolution smears events around the ring, and what lands on its second half is folded back.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from debinning.estimators.smearing.kernels import Kernel
from debinning.support.checks import Array, Range
from debinning.support.grids import centres, rescaled, share

MOST_CELLS = 2**17  # It limits time and memory.
_LONGEST_REACH = 16  # In ranges. A kernel's tails are followed this far.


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
        wanted_cells = min(cells_per_width * length / width, MOST_CELLS)
        # Odd, so that a cell is at the centre of each bin.
        self._cells_per_bin = int(wanted_cells / bins) // 2 * 2 + 1
        self.cells = centres(np.linspace(*limits, bins * self._cells_per_bin + 1))
        self._images = images(self.cells)
        self._bin_width = length / bins
        self._ring = self._wound(kernel, width, length)

    def _wound(self, kernel: Kernel, width: float, length: float) -> Array:
        """The density that an event adds to a bin 0, 1, 2, … cells further around the ring."""
        cell = length / len(self.cells)
        ring_size = 2 * len(self.cells)
        reach = min(kernel.reach * width + self._bin_width, _LONGEST_REACH * length)
        furthest = int(reach / cell) + 1
        offsets = np.arange(-furthest, furthest + 1)
        upper = (offsets * cell + self._bin_width / 2) / width
        lower = (offsets * cell - self._bin_width / 2) / width
        chances = kernel.cdf(upper) - kernel.cdf(lower)
        ring = np.bincount(offsets % ring_size, chances, ring_size)
        # A bin is centred on every cell, so all chances would sum to the cells in a bin.
        # What is missing went beyond the reach, and lands anywhere.
        missing = self._cells_per_bin - ring.sum()
        return np.asarray((ring + missing / ring_size) / self._bin_width)

    def _folded(self, cell_weights: Array, power: int) -> Array:
        """The sum in each bin: of weights with `power` 1, and of variances with 2."""
        n = len(self.cells)
        both = np.stack([cell_weights, cell_weights * self._images**power])
        spectrum = fft.rfft(both, 2 * n) * fft.rfft(self._ring**power)
        direct, image = fft.irfft(spectrum, 2 * n)
        folded_back = image[..., n:][..., ::-1]
        return self._at_bins(direct[..., :n] + folded_back)

    def _at_bins(self, values: Array) -> Array:
        """The values at the central cell of each bin."""
        return values[..., self._cells_per_bin // 2 :: self._cells_per_bin]

    def density(self, x: Array, weights: Array) -> Array:
        """The mean density in each bin."""
        density = self._folded(share(x, weights, self.cells), 1)
        return rescaled(density, density.sum(axis=-1) * self._bin_width, weights)

    def variance(self, x: Array, variances: Array) -> Array:
        """The variance of `density`."""
        # Near an end, an event and its mirror image move together.
        smeared_twice = fft.irfft(fft.rfft(self._ring) ** 2)
        overlap = _at_own_image(smeared_twice) / np.sum(self._ring**2)
        squares = self._folded(share(x, variances, self.cells), 2)
        return np.asarray(np.maximum(squares, 0) * (1 + self._at_bins(overlap)))

    def own_density(self) -> Array:
        """What an event of weight 1 in each bin adds to that bin."""
        ring = self._ring
        # An event is shared between two cells as f and 1 − f, and read back in the same way.
        # The mean of f² + (1 − f)² is 4/6, and that of f (1 − f) is 1/6.
        peak = (4 * ring[0] + ring[1] + ring[-1]) / 6
        return np.asarray(peak + self._at_bins(_at_own_image(ring) * self._images))


def _at_own_image(ring: Array) -> Array:
    """For each cell i, the value at the distance of its mirror image, which is 2i + 1 cells."""
    return ring[1::2]
