"""Spectra with a known truth, for the benchmarks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import erfc, expit

from debinning import toys


def bell(x, mean, width):
    return np.exp(-0.5 * ((x - mean) / width) ** 2)


@dataclass(frozen=True)
class Spectrum:
    name: str
    range: tuple
    shape: object

    @cached_property
    def _table(self):
        grid = np.linspace(*self.range, 200_001)
        y = self.shape(grid)
        return grid, np.r_[0, np.cumsum(y[1:] + y[:-1]) * (grid[1] - grid[0]) / 2]

    def pdf(self, x):
        return self.shape(x) / self._table[1][-1]

    def draw(self, size, rng):
        grid, cumulative = self._table
        return np.interp(rng.random(size) * cumulative[-1], cumulative, grid)

    def draw_weighted(self, size, rng, kind):
        """Events and weights that describe the same spectrum, with a mean weight of one."""
        if kind == "unweighted":
            return self.draw(size, rng), None
        if kind == "spread":
            return self.draw(size, rng), rng.lognormal(-(0.7**2) / 2, 0.7, size)
        if kind == "negative":  # As from an NLO generator.
            return self.draw(size, rng), np.where(rng.random(size) < 0.15, -1, 1) / 0.7
        if kind == "reweighted":  # Generated with a flatter spectrum, to fill the tails.
            flatter = Spectrum(self.name, self.range, lambda x: np.sqrt(self.shape(x)))
            x = flatter.draw(size, rng)
            return x, self.pdf(x) / np.maximum(flatter.pdf(x), 1e-300)
        raise ValueError(kind)


SPECTRA = [
    Spectrum("easy endpoint", (0, 200), toys.easy_endpoint.density),
    Spectrum("the line", (0, 200), toys.the_line.density),
    Spectrum(
        "Z peak", (60, 120), lambda x: 1 / ((x - 91.19) ** 2 + 4) + 0.004 * np.exp(-(x - 60) / 30)
    ),
    Spectrum("dilepton edge", (0, 200), lambda x: x / 160 * erfc(x - 80) + 0.5 * np.exp(-x / 70)),
    Spectrum(
        "resonances",
        (2, 12),
        lambda x: np.exp(-x / 4) + 6 * bell(x, 3.097, 0.04) + 0.6 * bell(x, 9.46, 0.1),
    ),
    Spectrum("Gaussian", (-5, 5), lambda x: bell(x, 0, 1)),
    Spectrum("jet pT", (10, 300), lambda x: expit((x - 30) / 3) * x**-3.5),
    Spectrum(
        "Jacobian peak",
        (40, 120),
        lambda x: expit((82 - x) / 3) / np.sqrt(1.06 - np.minimum(x / 80, 1) ** 2),
    ),
    Spectrum("energy loss", (-4, 20), lambda x: np.exp(-(x + np.exp(-x)) / 2)),
    Spectrum(
        "classifier score",
        (0, 1),
        lambda x: np.exp(-x / 0.08) + 0.4 * np.exp((x - 1) / 0.05) + 0.05,
    ),
    Spectrum(
        "three Υ",
        (8.5, 11.5),
        lambda x: (
            0.25 + bell(x, 9.46, 0.09) + 0.35 * bell(x, 10.02, 0.1) + 0.22 * bell(x, 10.36, 0.1)
        ),
    ),
    Spectrum("decay angle", (-1, 1), lambda x: 1 + x**2 + 0.5 * x),
]
