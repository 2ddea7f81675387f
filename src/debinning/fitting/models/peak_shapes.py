"""The shapes of peaks, not normalised. Parameters are columns, to give a row each.

`width` is the Gaussian's σ and `gamma` the Breit-Wigner's full width. A Crystal Ball turns into a
power law of exponent `n`, `alpha` widths below its peak; as in ROOT, above it for a negative
`alpha`.
"""

import numpy as np
from numpy import fft
from scipy.special import voigt_profile

from debinning.fitting.models.nodes import Nodes
from debinning.support.checks import Array

_GRID = np.arange(-256, 256)  # In steps, on which a tail is convolved with the Breit-Wigner.
_STEPS_PER_WIDTH = 6
_TRUSTED = (0.6, 0.9)  # Over this part of the grid, the convolution gives way to its far form.


def _averaged(nodes: Nodes, position: Array, width: Array) -> tuple[Array, Array]:
    """The distance from the peak in widths, and the width, as the mean over each cell has them."""
    distance = nodes.x - position
    # Only the core is widened. Cells far out are wide, but a tail is nearly straight in each.
    nearness = 1 / (1 + (distance**2 / (16 * (width**2 + nodes.blur))) ** 2)
    widened = np.sqrt(width**2 + nodes.blur * nearness)
    return distance / widened, widened


def _bell(t: Array) -> Array:
    return np.exp(-np.minimum(t**2, 1200) / 2)


def _log_crystal_ball(t: Array, alpha: Array, n: Array) -> Array:
    """For a tail that starts at t = −alpha. The form is that of T. Skwarnicki's thesis (1986)."""
    core = np.maximum(t, -alpha)
    return np.asarray(-(core**2) / 2 - n * np.log1p(alpha / n * (core - t)))


def gaussian(nodes: Nodes, position: Array, width: Array) -> Array:
    """A bell."""
    t, widened = _averaged(nodes, position, width)
    return _bell(t) / widened


def voigt(nodes: Nodes, position: Array, width: Array, gamma: Array) -> Array:
    """A Breit-Wigner convolved with a Gaussian."""
    _, widened = _averaged(nodes, position, width)
    return np.asarray(voigt_profile(nodes.x - position, widened, gamma / 2))


def crystal_ball(nodes: Nodes, position: Array, width: Array, alpha: Array, n: Array) -> Array:
    """A tail on one side."""
    t, widened = _averaged(nodes, position, width)
    return np.asarray(np.exp(_log_crystal_ball(np.sign(alpha) * t, np.abs(alpha), n)) / widened)


def double_crystal_ball(
    nodes: Nodes,
    position: Array,
    width: Array,
    alpha_low: Array,
    n_low: Array,
    alpha_high: Array,
    n_high: Array,
) -> Array:
    """A tail on each side."""
    t, widened = _averaged(nodes, position, width)
    alpha, n = np.where(t < 0, alpha_low, alpha_high), np.where(t < 0, n_low, n_high)
    return np.asarray(np.exp(_log_crystal_ball(-np.abs(t), np.abs(alpha), n)) / widened)


def breit_wigner_crystal_ball(
    nodes: Nodes, position: Array, width: Array, gamma: Array, alpha: Array, n: Array
) -> Array:
    """Their convolution: the exact Voigt profile, and what the tail adds to the Gaussian."""
    t, widened = _averaged(nodes, position, width)
    half_gamma = gamma / 2 / np.sqrt(width**2 + nodes.blur.min())
    tail = _convolved_tail(np.sign(alpha) * t, half_gamma, np.abs(alpha), n)
    core = voigt_profile(nodes.x - position, widened, gamma / 2)
    return np.asarray(core + tail / (np.sqrt(2 * np.pi) * widened))


def _tail(t: Array, alpha: Array, n: Array) -> Array:
    return np.asarray(np.exp(_log_crystal_ball(t, alpha, n)) - _bell(t))


def _convolved_tail(t: Array, half_gamma: Array, alpha: Array, n: Array) -> Array:
    """By FFT near the peak. Far out, each of the two only adds its own tail."""
    step = np.hypot(1, half_gamma / 2) / _STEPS_PER_WIDTH
    tail = _tail(_GRID * step, alpha, n)
    size = len(_GRID)
    offsets = (np.arange(-size, size + 1) - 0.5) * step
    kernel = np.diff(np.arctan2(offsets, half_gamma)) / np.pi
    convolved = fft.irfft(fft.rfft(tail, 2 * size) * fft.rfft(kernel))[:, size:]
    place = t / step
    near = np.array([np.interp(at, _GRID, row) for at, row in zip(place, convolved, strict=True)])
    area = tail.sum(axis=1, keepdims=True) * step
    far = _tail(t, alpha, n) + area * half_gamma / np.pi / (t**2 + half_gamma**2 + 1)
    farness = np.interp(np.abs(place) / _GRID[-1], _TRUSTED, (0, 1))
    return np.asarray(np.maximum(near + farness * (far - near), 0))
