"""Spectra from physics formulas, none of which is one of the package's models."""

from dataclasses import dataclass

import numpy as np
from spectra import Spectrum

ELECTRON = 0.511  # MeV


@dataclass(frozen=True)
class Case:
    """`signal(size, rng)` draws true values, and `background(size, rng)` measured ones."""

    name: str
    model: object
    position: float
    range: tuple
    power: float
    resolution: object
    signal: object
    background: object
    sizes: tuple
    reference_error: float = np.nan

    def draw(self, scale, rng):
        signal, background = (rng.poisson(scale * size) for size in self.sizes)
        true = self.signal(signal, rng)
        sigma = self.resolution(true) if callable(self.resolution) else self.resolution
        return np.r_[true + sigma * rng.normal(size=len(true)), self.background(background, rng)]

    @property
    def stated(self):
        return {"resolution": self.resolution, "fixed": {"power": self.power}}


def from_formula(shape, low, high):
    return Spectrum("", (low, high), shape).draw


def flat(low, high):
    return lambda size, rng: rng.uniform(low, high, size)


def gamma(shape, scale):
    return lambda size, rng: rng.gamma(shape, scale, size)


def beta_decay(t, end=1.71):
    """Phase space of an allowed decay."""
    return np.sqrt(t * (t + 2 * ELECTRON)) * (t + ELECTRON) * (end - t) ** 2


def klein_nishina(t, photon=662.0):
    """The electron's kinetic energy, in keV."""
    k, s = photon / 511, t / photon
    return 2 + s**2 / (k * (1 - s)) ** 2 + s / (1 - s) * (s - 2 / k)


def lepton_and_b(size, rng):
    """Top decay, with the W's longitudinal and left-handed fractions."""
    cosine = from_formula(lambda c: 0.515 * (1 - c**2) + 0.117 * (1 - c) ** 2, -1, 1)(size, rng)
    return 152.6 * np.sqrt((1 + cosine) / 2)


def edge_and_z(size, rng):
    """A cascade decay's triangle, and half as many Z bosons."""
    is_z = rng.random(size) < 1 / 3
    return np.where(is_z, 91.19 + 1.25 * rng.standard_cauchy(size), 70 * np.sqrt(rng.random(size)))


def three_body(m, parent=180.0, invisible=120.0, z=91.19):
    """The dilepton mass in a decay through an off-shell Z: phase space times its propagator."""
    plus, minus = parent + invisible, parent - invisible
    momentum = np.sqrt(np.maximum((plus**2 - m**2) * (minus**2 - m**2), 0))
    return m * momentum / (m**2 - z**2) ** 2


def pair_threshold(m, mass=1.865):
    """S-wave production of a pair, under a falling flux."""
    return np.sqrt(np.maximum(1 - (2 * mass / m) ** 2, 0)) / m**4


def antineutrino(y):
    """The electron antineutrino of muon decay, which unlike the electron vanishes at the end."""
    return y**2 * (1 - y)


def bremsstrahlung(k, end=80.0):
    """Kramers's law for a thick target, behind a filter that absorbs as 1/k³."""
    return (end - k) / k * np.exp(-((30 / k) ** 3))


def positron_at_threshold(e, delta=1.293):
    """Inverse β decay of reactor antineutrinos: the cross section times a falling flux."""
    positron = e - delta
    momentum = np.sqrt(np.maximum(positron**2 - ELECTRON**2, 0))
    return positron * momentum * np.exp(0.870 - 0.160 * e - 0.091 * e**2)


def neutron_recoil(t, end=2.45):
    """Protons that fast neutrons knock on, with a slight anisotropy and a second scattering."""
    return 1 + 0.15 * (1 - 2 * t / end) ** 2 - 0.25 * np.log(1.02 - t / end * 0.7)


def orthopositronium(k):
    """Ore and Powell's photon spectrum of the decay to three photons, in electron masses."""
    k = np.clip(k, 1e-3, 1 - 1e-9)
    log = np.log(1 - k)
    rational = k * (1 - k) / (2 - k) ** 2 + (2 - k) / k
    return rational + 2 * (1 - k) * log * (1 / k**2 - (1 - k) / (2 - k) ** 3)


def kaon_positron(e, kaon=493.7, pion=135.0):
    """The positron of a kaon's decay to a pion, a positron and a neutrino, in MeV."""
    end = (kaon**2 - pion**2) / (2 * kaon)
    return e**2 * (end - e) ** 2 / (kaon - 2 * e)


def scalar_pair(m, mass=493.7):
    """P-wave production of a pair of scalars."""
    return np.maximum(1 - (2 * mass / m) ** 2, 0) ** 1.5 / m**2


KAON_END = (493.7**2 - 135.0**2) / (2 * 493.7)
COMPTON_EDGE = 662 * 2 * 662 / (511 + 2 * 662)
CASES = [
    Case(
        "β decay",
        "endpoint",
        1.71,
        (1.2, 2.2),
        2,
        0,
        from_formula(beta_decay, 0, 1.71),
        flat(0, 2.2),
        (20_000, 1000),
        0.016,
    ),
    Case(
        "Compton edge",
        "edge",
        COMPTON_EDGE,
        (330, 620),
        0,
        np.sqrt,
        from_formula(klein_nishina, 0, COMPTON_EDGE),
        gamma(1, 400),
        (50_000, 5000),
        0.8,
    ),
    Case(
        "Michel edge",
        "edge",
        52.83,
        (40, 65),
        0,
        0.8,
        from_formula(lambda e: e**2 * (3 - 2 * e / 52.83), 0, 52.83),
        flat(0, 70),
        (50_000, 1000),
        0.044,
    ),
    Case(
        "top's m(ℓb)",
        "endpoint",
        152.6,
        (110, 220),
        1,
        lambda m: 0.04 * m,
        lepton_and_b,
        gamma(4, 40),
        (20_000, 5000),
        0.9,
    ),
    Case(
        "dilepton edge and Z",
        ["edge", "peak"],
        70,
        (20, 200),
        0,
        1.5,
        edge_and_z,
        gamma(2.5, 40),
        (1500, 3000),
    ),
    Case(
        "three-body m(ℓℓ)",
        "endpoint",
        60,
        (30, 100),
        0.5,
        lambda m: 0.02 * m,
        from_formula(three_body, 0, 60),
        gamma(2, 30),
        (8000, 8000),
    ),
    Case(
        "pair threshold",
        "endpoint",
        3.73,
        (3.4, 4.4),
        0.5,
        0.01,
        from_formula(pair_threshold, 3.73, 6),
        gamma(3, 1.5),
        (15_000, 20_000),
    ),
    Case(
        "muon's antineutrino",
        "endpoint",
        52.83,
        (35, 70),
        1,
        2.0,
        from_formula(lambda e: antineutrino(e / 52.83), 0, 52.83),
        gamma(1, 50),
        (30_000, 6000),
    ),
    Case(
        "Duane-Hunt limit",
        "endpoint",
        80,
        (55, 100),
        1,
        0.4,
        from_formula(bremsstrahlung, 10, 80),
        lambda size, rng: 20 * (1 + rng.pareto(1.5, size)),
        (60_000, 10_000),
    ),
    Case(
        "inverse β threshold",
        "endpoint",
        1.804,
        (1.0, 3.2),
        0.5,
        lambda e: 0.03 * np.sqrt(e),
        from_formula(positron_at_threshold, 1.804, 9),
        gamma(1, 1.2),
        (40_000, 8000),
    ),
    Case(
        "neutron recoil edge",
        "edge",
        2.45,
        (1.5, 3.3),
        0,
        lambda e: 0.06 * np.sqrt(np.abs(e)),
        from_formula(neutron_recoil, 0, 2.45),
        gamma(1, 1.5),
        (20_000, 10_000),
    ),
    # No handicap, prior or constraint was set on those from here on.
    Case(
        "orthopositronium",
        "edge",
        511,
        (300, 650),
        0,
        lambda k: 0.6 * np.sqrt(np.abs(k)),
        from_formula(lambda k: orthopositronium(k / 511), 1, 511),
        gamma(1, 300),
        (20_000, 8000),
    ),
    Case(
        "kaon's positron",
        "endpoint",
        KAON_END,
        (170, 280),
        2,
        3.0,
        from_formula(kaon_positron, 0, KAON_END),
        gamma(2, 80),
        (40_000, 4000),
    ),
    Case(
        "P-wave threshold",
        "endpoint",
        987.4,
        (900, 1250),
        1.5,
        2.0,
        from_formula(scalar_pair, 987.4, 1600),
        gamma(3, 300),
        (40_000, 15_000),
    ),
]
