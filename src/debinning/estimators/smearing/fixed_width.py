"""Binfull with one kernel for all events. Endless draws are a convolution, done by FFT."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from debinning.estimators.method import Smoother
from debinning.estimators.smearing.convolution import MOST_CELLS, Convolution
from debinning.estimators.smearing.kernels import Kernel
from debinning.estimators.smearing.mirror import image_weights
from debinning.estimators.tuning.averaging import soft_minimum
from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.grids import share

# Kernels are compared by the Gaussian with the same central 87%, which spans 3 of its sigmas.
_CENTRAL_QUANTILES = np.array([0.0668, 0.9332])
_CENTRAL_SIGMAS = 3

# The automatic choice goes down a ladder of such sigmas, from half the range.
_RUNGS = 28
_NARROWEST = 1 / 16384  # Of the range,
_NARROWEST_IN_STEPS = 1 / 4  # and of the rounding step.
# Far past the minimum only noise is left, and the cells get costly.
_HOPELESS_SCORE = 50  # Above the best, so its weight is e⁻⁵⁰.
_LEAST_RUNGS = 9

# These trade precision for time.
_COARSE_POINTS = 16384  # For choosing the width, and for the slopes at the ends.
_FINE_CELLS_PER_WIDTH = 200  # For the histogram.
_COARSE_CELLS_PER_SIGMA = 4  # For choosing the width, and for resampling.
_LEAST_CELLS = 256


class FixedWidth:
    """The smoothing is the kernel's width, in units of x."""

    def __init__(self, points: Points, kernel: Kernel) -> None:
        self._step = points.step
        self._points = points.unrounded
        self._coarse = self._points.thinned(_COARSE_POINTS)
        self.kernel = kernel
        self._length = points.range[1] - points.range[0]
        self._sigma_per_width = float(np.ptp(kernel.quantile(_CENTRAL_QUANTILES))) / _CENTRAL_SIGMAS

    def automatic(self) -> float:
        points = self._coarse
        narrowest = max(_NARROWEST * self._length, _NARROWEST_IN_STEPS * self._step)
        widths = np.geomspace(self._length / 2, narrowest, _RUNGS) / self._sigma_per_width
        errors, squares = [], []
        for width in widths:
            error, square = self._left_out_error(points, width)
            errors.append(error)
            squares.append(square)
            is_hopeless = error - min(errors) > _HOPELESS_SCORE * square / points.effective
            if is_hopeless and len(errors) >= _LEAST_RUNGS:
                break
        # In units of ∫ pdf² / events, the errors depend on no unit of x or of the weights.
        scores = np.array(errors) * points.effective / squares[int(np.argmin(errors))]
        return soft_minimum(widths[: len(scores)], scores)

    def _left_out_error(self, points: Points, width: float) -> tuple[float, float]:
        """Leave-one-out integrated squared error up to a constant, and ∫ pdf²."""
        smear = self._coarse_convolution(width)
        weights = share(points.x, points.weights, smear.cells) / points.total
        variances = share(points.x, points.variances, smear.cells)
        pdf = smear.density(points.x, points.weights) / points.total
        square = float(np.mean(pdf**2) * self._length)
        own_part = variances @ smear.own_density() / points.total**2
        mean_left_out_pdf = float(weights @ pdf - own_part)
        return square - 2 * mean_left_out_pdf, square

    def _coarse_convolution(self, width: float) -> Convolution:
        """One whose bins are its cells."""
        wanted = _COARSE_CELLS_PER_SIGMA * self._length / (width * self._sigma_per_width)
        bins = fft.next_fast_len(int(np.clip(wanted, _LEAST_CELLS, MOST_CELLS)), real=True)
        images = self.images(width)
        return Convolution(self._points.range, bins, self.kernel, width, images, cells_per_width=0)

    def widths(self, smoothing: float) -> Array:
        return np.full(len(self._points.x), smoothing)

    def images(self, smoothing: float) -> Callable[[Array], Array]:
        sigma = smoothing * self._sigma_per_width
        return image_weights(self._coarse, (sigma, sigma))

    def detail(self, smoothing: float) -> float:
        return smoothing * self._sigma_per_width

    def uneven_edges(self, smoothing: float, per_width: int, least: int) -> None:
        return None

    def histogram(self, smoothing: float, edges: Array) -> tuple[Array, Array]:
        points, bins = self._points, len(edges) - 1
        images = self.images(smoothing)
        smear = Convolution(
            points.range, bins, self.kernel, smoothing, images, _FINE_CELLS_PER_WIDTH
        )
        return smear.density(points.x, points.weights), smear.variance(points.x, points.variances)

    def smoother(self, smoothing: float) -> Smoother:
        smear = self._coarse_convolution(smoothing)
        return Smoother(smear.cells, smear.density)
