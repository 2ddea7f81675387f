"""True efficiencies on [0, 1], each with the spectrum of its events: named ones, and random."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from common import seed_of
from random_spectra import log_uniform
from scipy.special import expit, gammainc, ndtr, stdtr

GRID = (np.arange(2000) + 0.5) / 2000


@dataclass(frozen=True)
class Shape:
    efficiency: Callable
    spectrum: Callable

    @property
    def density(self):
        """On `GRID`, with a mean of one."""
        return self.spectrum(GRID) / self.spectrum(GRID).mean()

    def draw(self, size, rng):
        """The events, and whether each passes."""
        below = np.r_[0, np.cumsum(self.density)] / len(GRID)
        x = np.interp(rng.random(size), below, np.linspace(0, 1, len(below)))
        return x, rng.random(size) < self.efficiency(x)


def even(x):
    return np.ones_like(x)


def falling(x):
    return np.exp(-3 * x)


def central(x):
    return np.exp(-((x - 0.5) ** 2) / (2 * 0.3**2))


def lopsided(z):
    """Gumbel's density, with a height of one."""
    return np.exp(1 - z - np.exp(-z))


def box(x, middle, half_width, blur):
    return ndtr((x - middle + half_width) / blur) - ndtr((x - middle - half_width) / blur)


SHAPES = {
    # A hardware threshold, then a sharper one in software, and a slow approach to the plateau.
    "turn-on, two levels": Shape(
        lambda x: 0.96 * stdtr(3, (x - 0.17) / 0.05) * ndtr((x - 0.22) / 0.025), falling
    ),
    "turn-on, error function": Shape(lambda x: 0.95 * ndtr((x - 0.3) / 0.05), falling),
    "dip": Shape(lambda x: 0.92 - 0.35 * lopsided((x - 0.62) / 0.035), central),
    "two cracks": Shape(lambda x: 0.9 - 0.3 * box(np.abs(x - 0.5), 0.3, 0.03, 0.008), central),
    "slope": Shape(lambda x: 0.85 - 0.5 * np.sqrt(x + 0.1), falling),
    "rare": Shape(lambda x: 0.004 + 0.03 * x**2, even),
    "near one": Shape(lambda x: 0.998 - 0.03 * np.exp(-x / 0.2), falling),
    "flat": Shape(lambda x: np.full_like(x, 0.7), falling),
}


def _rise(rng):
    middle, width = rng.uniform(0.1, 0.6), log_uniform(rng, 0.008, 0.12)
    order = log_uniform(rng, 2, 30)
    kinds = (
        ndtr,
        lambda z: expit(1.7 * z),
        lambda z: np.exp(-np.exp(np.minimum(-1.2 * z, 50))),
        lambda z: stdtr(order, z),
        lambda z: gammainc(order, np.maximum(order + z * np.sqrt(order), 0)),
        lambda z: np.clip(0.5 + z / 3, 0, 1),
    )
    kind = kinds[rng.integers(len(kinds))]
    return lambda x: kind((x - middle) / width)


def _hollow(rng):
    middle, width = rng.uniform(0.1, 0.9), log_uniform(rng, 0.015, 0.12)
    kinds = (
        lambda z: np.exp(-(z**2) / 2),
        lambda z: 1 / (1 + z**2),
        lambda z: box(z, 0, 1, 0.4),
        lambda z: np.maximum(1 - np.abs(z) / 2, 0),
    )
    kind = kinds[rng.integers(len(kinds))]
    return lambda x: kind((x - middle) / width)


def _trend(rng):
    """Within 0 and 1."""
    power, length = log_uniform(rng, 0.5, 3), log_uniform(rng, 0.1, 1)
    waves, phase = rng.uniform(2, 12), rng.uniform(0, 6.3)
    kinds = (
        lambda x: x,
        lambda x: x**power,
        lambda x: np.exp(-x / length),
        lambda x: (2 * x - 1) ** 2,
        lambda x: (1 + np.sin(waves * x + phase)) / 2,
    )
    return kinds[rng.integers(len(kinds))]


def random_shape(index):
    """For tuning. None is among `SHAPES`."""
    rng = np.random.default_rng(seed_of("efficiency", index))
    rise, hollow, other, trend = _rise(rng), _hollow(rng), _hollow(rng), _trend(rng)
    top, depth = 1 - log_uniform(rng, 0.005, 0.4), rng.uniform(0.1, 0.7)
    small, sag = log_uniform(rng, 0.01, 0.1), rng.uniform(0, 0.15)
    efficiencies = (
        lambda x: top * rise(x),
        lambda x: top * rise(x) * (1 - sag * trend(x)) * (1 - small) + small / 2,
        lambda x: top * (1 - depth * hollow(x)),
        lambda x: top * (1 - depth * hollow(x)) * (1 - 0.3 * other(x)) * (1 - sag * trend(x)),
        lambda x: top * (1 - depth * trend(x)),
        lambda x: small * (0.2 + trend(x)),
        lambda x: 1 - small * (0.1 + trend(x)),
        lambda x: np.full_like(x, top - depth / 2),
    )
    slope = rng.uniform(0, 6)
    spectra = (even, central, lambda x: np.exp(-slope * x), lambda x: (x + 0.2) ** -(slope / 2))
    return Shape(efficiencies[index % len(efficiencies)], spectra[rng.integers(len(spectra))])
