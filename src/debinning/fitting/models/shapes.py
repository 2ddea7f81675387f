"""The shapes of signals, not normalised. Parameters may be columns, to give a row each."""

import numpy as np
from scipy.special import ndtr, voigt_profile

from debinning.support.checks import Array


def ramp(x: Array, position: Array, power: Array) -> Array:
    """A signal that falls to zero at the position."""
    distance = np.maximum(position - x, 0)
    return distance if np.all(power == 1) else distance**power


def triangle(x: Array, position: Array, resolution: Array, origin: Array) -> Array:
    """A line that rises from the origin and drops at the position; a Gaussian smears the drop.

    This is the convolution to first order in resolution / (position − origin). Unlike the exact
    one it needs a single error function, and is nowhere negative.
    """
    lean = resolution / np.maximum(position - origin, resolution)
    t = np.clip((position - x) / resolution - lean, -20, 20)
    return np.asarray(np.maximum(x - origin, 0) * ndtr(t))


def gaussian(x: Array, position: Array, width: Array) -> Array:
    """`width` is σ."""
    return np.exp(-np.minimum(((x - position) / width) ** 2, 400) / 2)


def voigt(x: Array, position: Array, width: Array, gamma: Array) -> Array:
    """A Breit-Wigner of full width `gamma`, convolved with a Gaussian of σ `width`."""
    return np.asarray(voigt_profile(x - position, width, gamma / 2))


def crystal_ball(x: Array, position: Array, width: Array, alpha: Array, n: Array) -> Array:
    """A Gaussian that turns into a power law of exponent `n`, `alpha` widths below its peak."""
    t = (x - position) / width
    tail = -(alpha**2) / 2 - n * np.log1p(alpha / n * np.maximum(-t - alpha, 0))
    return np.exp(np.where(t > -alpha, -(t**2) / 2, tail))
