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

    def cdf(self, x):
        grid, cumulative = self._table
        return np.interp(x, grid, cumulative) / cumulative[-1]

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


def beta_decay(energy, endpoint=1.71, mass=0.511):
    momentum = np.sqrt(energy * (energy + 2 * mass))
    return momentum * (energy + mass) * np.maximum(endpoint - energy, 0) ** 2


def gamma_lines(energy):
    """Lines on a falling continuum, with the Compton edge of the strongest."""
    heights = {352: 3, 609: 3, 911: 0.8, 1120: 0.7, 1461: 4, 1764: 0.4}
    lines = sum(height * bell(energy, at, 0.2 * np.sqrt(at)) for at, height in heights.items())
    return np.exp(-energy / 500) + 0.08 * expit((1243 - energy) / 12) + lines


def two_body_threshold(mass, threshold=346):
    """A pair's velocity times a falling luminosity, over a little background."""
    velocity = np.sqrt(np.maximum(1 - (threshold / mass) ** 2, 0))
    return velocity * (mass / threshold) ** -5 + 0.005


def neutrino_dip(energy):
    flux = energy**2 * np.exp(-energy / 0.6)
    return flux * (1 - 0.9 * np.sin(2.2 / energy) ** 2)


# Kinds that the first list lacks, among them those on which binless is weakest.
MORE_SPECTRA = [
    Spectrum("power law", (1, 30), lambda x: x**-2.7),
    Spectrum("dijet mass", (1, 6), lambda x: (1 - x / 13) ** 8 * x**-5.0),
    Spectrum("log-normal", (0.01, 25), lambda x: bell(np.log(x), 0, 0.9) / x),
    Spectrum("decay time", (-1, 12), lambda x: np.exp(-x / 1.5) * erfc(0.1 - x / 0.3)),
    Spectrum("missing ET", (0, 250), lambda x: x / (1 + (x / 40) ** 2) ** 3.5),
    Spectrum("triangle", (0, 1), lambda x: np.interp(x, [0, 0.35, 1], [0, 1, 0])),
    Spectrum("rapidity plateau", (-5, 5), lambda x: np.clip((4.8 - np.abs(x)) / 3, 0, 1)),
    Spectrum("β decay", (0, 1.8), beta_decay),
    Spectrum("pair threshold", (300, 1000), two_body_threshold),
    Spectrum("γ lines", (200, 2000), gamma_lines),
    Spectrum("B mixing", (0, 6), lambda x: np.exp(-x / 1.5) * (1 + 0.5 * np.cos(8 * x))),
    Spectrum("neutrino dip", (0.3, 6), neutrino_dip),
]

LISTS = {"first": SPECTRA, "second": MORE_SPECTRA}
BY_NAME = {spectrum.name: spectrum for spectrum in SPECTRA + MORE_SPECTRA}


def add_spectra_option(parser):
    parser.add_argument(
        "--spectra",
        nargs="+",
        choices=[*LISTS, *BY_NAME],
        default=list(LISTS),
        metavar="NAME",
        help=f"lists ({', '.join(LISTS)}) or single spectra ({', '.join(BY_NAME)})",
    )


def chosen_names(wanted):
    """The names of the spectra that `--spectra` asks for."""
    return [
        spectrum.name
        for title, spectra in LISTS.items()
        for spectrum in spectra
        if title in wanted or spectrum.name in wanted
    ]


def groups_of(names):
    """These names by the list that they are in, and all together if they are in both."""
    groups = {
        f"{title.capitalize()} list": [s.name for s in spectra if s.name in names]
        for title, spectra in LISTS.items()
    }
    groups = {title: members for title, members in groups.items() if members}
    return groups | ({"Both lists": list(names)} if len(groups) > 1 else {})
