"""Seeded random spectra on [0, 1], for tuning. None is among those of `spectra.py`."""

import numpy as np
from common import seed_of
from scipy.special import expit
from spectra import Spectrum, bell

GRID = np.linspace(0, 1, 4001)


def log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def exponential(rng):
    length = log_uniform(rng, 0.08, 1.5)
    return lambda x: np.exp(-x / length)


def power_law(rng):
    offset, power = log_uniform(rng, 0.05, 0.6), rng.uniform(1.5, 5)
    return lambda x: (x + offset) ** -power


def turn_on(rng):
    """A falling continuum behind a threshold."""
    falling = (exponential, power_law)[rng.integers(2)](rng)
    threshold, width = rng.uniform(0.05, 0.3), log_uniform(rng, 0.008, 0.05)
    return lambda x: expit((x - threshold) / width) * falling(np.maximum(x, threshold / 2))


def hump(rng):
    """A gamma distribution: a broad maximum with a long tail."""
    mode, power = rng.uniform(0.1, 0.5), rng.uniform(1, 6)
    return lambda x: x**power * np.exp(-power * x / mode)


def gentle(rng):
    """A continuum that is large at both ends."""
    slope, bend = rng.normal(0, 1), rng.normal(0, 2)
    return lambda x: np.exp(slope * x + bend * (x - 0.5) ** 2)


def peak(rng):
    mean, width = rng.uniform(0.1, 0.9), log_uniform(rng, 0.005, 0.08)
    return lambda x: bell(x, mean, width)


def resonance(rng):
    mean, width = rng.uniform(0.1, 0.9), log_uniform(rng, 0.005, 0.05)
    return lambda x: 1 / ((x - mean) ** 2 + width**2)


def tailed_peak(rng):
    """A Gaussian that goes over into an exponential on its low side, as with radiation."""
    mean, width, join = rng.uniform(0.2, 0.9), log_uniform(rng, 0.008, 0.06), rng.uniform(0.5, 1.5)

    def shape(x):
        pull = (x - mean) / width
        return np.exp(np.where(pull > -join, -(pull**2) / 2, join**2 / 2 + join * pull))

    return shape


def edge(rng):
    """A rise that ends in a blurred step."""
    end, blur, power = rng.uniform(0.25, 0.85), log_uniform(rng, 0.002, 0.03), rng.uniform(0, 2)
    return lambda x: x**power * expit((end - x) / blur)


def endpoint(rng):
    """A triangle, which leaves kinks."""
    end = rng.uniform(0.35, 0.9)
    start, top = np.sort(rng.uniform(0, 0.85, 2)) * end
    return lambda x: np.interp(x, [start, top, end], [0, 1, 0])


CONTINUA = (exponential, power_law, turn_on, hump, gentle)
SIGNALS = (peak, resonance, tailed_peak, edge, endpoint)


def random_spectrum(index):
    """A continuum with up to three signals, each with 3 to 100% as many events as it has."""
    rng = np.random.default_rng(seed_of("random spectrum", index))
    signals = rng.choice(SIGNALS, rng.choice(4, p=[0.15, 0.4, 0.3, 0.15]))
    kinds = [rng.choice(CONTINUA), *signals]
    shapes = [kind(rng) for kind in kinds]
    areas = [1.0, *(log_uniform(rng, 0.03, 1) for _ in signals)]
    parts = [
        (area / np.trapezoid(shape(GRID), GRID), shape)
        for area, shape in zip(areas, shapes, strict=True)
    ]
    name = " + ".join(kind.__name__ for kind in kinds)
    return Spectrum(name, (0, 1), lambda x: sum(factor * shape(x) for factor, shape in parts))
