"""The shapes that smear an event, each as a table of its CDF at unit width."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import exp1, ndtr

from debinning.support.checks import Array, evaluated
from debinning.support.errors import DebinningError
from debinning.support.grids import centres

# Offsets in units of the width: fine at the centre, and far enough out for a Cauchy tail.
_OFFSETS = 0.01 * np.sinh(np.linspace(-14.5, 14.5, 16384))
_NEGLIGIBLE = 1e-12  # The chance of landing beyond a kernel's reach, on each side.
_FAR = 1000.0  # In widths. A user's kernel must have
_LEAST_NEAR = 0.99  # this part of its area nearer than that.


@dataclass(frozen=True)
class Kernel:
    """A distribution of offsets, in units of the smoothing."""

    table: Array

    def cdf(self, offsets: Array) -> Array:
        """The chance of an offset below each of these."""
        return np.interp(offsets, _OFFSETS, self.table)

    def quantile(self, chances: Array) -> Array:
        """The inverse of `cdf`."""
        return np.interp(chances, self.table, _OFFSETS)

    @property
    def reach(self) -> float:
        """The offset beyond which next to nothing lands."""
        extremes = self.quantile(np.array([_NEGLIGIBLE, 1 - _NEGLIGIBLE]))
        return float(np.abs(extremes).max())


@cache
def gaussian() -> Kernel:
    """The fixed Gaussian."""
    return Kernel(ndtr(_OFFSETS))


@cache
def growing() -> Kernel:
    """The paper's growing Gaussian after endless draws: widths spread evenly from 0 to 1.

    Its density is E1(t²/2) / (2√(2π)), and its variance 1/3.
    """
    t = _OFFSETS
    return Kernel(ndtr(t) + t * exp1(t**2 / 2) / np.sqrt(8 * np.pi))


def tabulated(shape: Any) -> Kernel:
    """A user's kernel: a function of the offset, or a distribution with a `pdf`."""
    density = evaluated(getattr(shape, "pdf", shape), centres(_OFFSETS), "The kernel")
    if density.min() < 0 or density.max() == 0:
        raise DebinningError("The kernel must be positive somewhere and negative nowhere.")
    table = np.r_[0, np.cumsum(density * np.diff(_OFFSETS))]
    kernel = Kernel(table / table[-1])
    if np.ptp(kernel.cdf(np.array([-_FAR, _FAR]))) < _LEAST_NEAR:
        raise DebinningError(
            "The kernel must fall to zero: it takes the offset in units of the smoothing."
        )
    return kernel
