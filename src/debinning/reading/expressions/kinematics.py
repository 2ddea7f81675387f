"""Angles between particles, the mass, pT and rapidity of a system, and transverse masses."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import awkward as ak
import numpy as np

from debinning.reading.expressions.arithmetic import real
from debinning.reading.expressions.broadcasting import elementwise
from debinning.reading.expressions.lists import Numbers, Value, is_list, picked, totals
from debinning.reading.expressions.per_event import collection

MOST_PARTICLES = 8
_BLOCK = 2**15


class Momentum(NamedTuple):
    """A four-momentum."""

    px: Numbers
    py: Numbers
    pz: Numbers
    energy: Numbers


def from_polar(pt: Numbers, eta: Numbers, phi: Numbers, mass: Numbers) -> Momentum:
    """As in ROOT and Vector, a negative mass stands for a negative square."""
    growth = np.exp(eta)  # NumPy's sinh takes four times as long.
    pz = pt * (growth - 1 / growth) / 2
    energy_squared = pt * pt + pz * pz + mass * abs(mass)
    return Momentum(pt * np.cos(phi), pt * np.sin(phi), pz, np.sqrt(np.maximum(energy_squared, 0)))


def _turned_to_first(particles: Sequence[Sequence[Numbers]]) -> list[Momentum]:
    """Turned about the beam until the first has no phi, which saves its sine and cosine."""
    (pt, eta, origin, mass), *others = particles
    turned = (from_polar(pt, eta, phi - origin, mass) for pt, eta, phi, mass in others)
    return [from_polar(pt, eta, 0.0, mass), *turned]


def invariant_mass(p: Momentum) -> Numbers:
    """Negative if its square is."""
    squared = p.energy**2 - (p.px**2 + p.py**2 + p.pz**2)
    return np.copysign(np.sqrt(abs(squared)), squared)


def transverse_momentum(p: Momentum) -> Numbers:
    """pT."""
    return np.hypot(p.px, p.py)


def rapidity(p: Momentum) -> Numbers:
    """Along the beam."""
    return np.log((p.energy + p.pz) / (p.energy - p.pz)) / 2


def of_system(quantity: Callable[[Momentum], Numbers], is_polar: bool, *values: Value) -> Value:
    """A quantity of the particles whose four coordinates follow each other.

    Four lists are one collection, whose objects in each event are the system.
    """
    of_particles = partial(_in_blocks, partial(_of_particles, quantity, is_polar))
    if len(values) > 4 or not any(map(is_list, values)):
        return elementwise(of_particles, *values)
    counts, columns = collection(*values)
    if len(counts) and 0 < counts.min() == counts.max() <= MOST_PARTICLES:
        size = counts[0]  # As after a cut on their number. This way is several times quicker.
        return ak.Array(of_particles(*(c[first::size] for first in range(size) for c in columns)))
    momenta = (from_polar if is_polar else Momentum)(*map(real, columns))
    results = ak.Array(quantity(Momentum(*(totals(counts, part) for part in momenta))))
    return picked(results, np.where(counts > 0, np.arange(len(counts)), -1))


def _of_particles(
    quantity: Callable[[Momentum], Numbers], is_polar: bool, *columns: Numbers
) -> Numbers:
    reals = [real(column) for column in columns]
    particles = [reals[first : first + 4] for first in range(0, len(reals), 4)]
    momenta = _turned_to_first(particles) if is_polar else particles
    result = quantity(Momentum(*(reduce(np.add, parts) for parts in zip(*momenta, strict=True))))
    # The columns that a quantity does not depend on may be the only ones that are not constants.
    result = np.broadcast_to(result, np.broadcast(*columns).shape)
    return np.where(np.isfinite(reals[2]), result, np.nan)  # Turning hides a lone particle's phi.


def _in_blocks(function: Callable[..., Numbers], *columns: Numbers) -> Numbers:
    """The many steps of a formula are quicker on arrays that fit the processor's cache."""
    size = max(np.size(column) for column in columns)
    if size <= _BLOCK:
        return function(*columns)
    blocks = (slice(first, first + _BLOCK) for first in range(0, size, _BLOCK))
    return np.concatenate(
        [function(*(c[rows] if c.ndim else c for c in columns)) for rows in blocks]
    )


def delta_phi(phi1: Numbers, phi2: Numbers) -> Numbers:
    """phi1 - phi2, brought into [-π, π]."""
    difference = phi1 - phi2
    return difference - 2 * np.pi * np.rint(difference / (2 * np.pi))


def delta_r(eta1: Numbers, phi1: Numbers, eta2: Numbers, phi2: Numbers) -> Numbers:
    """The distance in eta and phi."""
    return np.hypot(eta1 - eta2, delta_phi(phi1, phi2))


def transverse_mass(pt1: Numbers, phi1: Numbers, pt2: Numbers, phi2: Numbers) -> Numbers:
    """Of two massless particles, such as a lepton and the missing momentum."""
    return 2 * np.sqrt(pt1 * pt2) * abs(np.sin((phi1 - phi2) / 2))


def stransverse_mass(*columns: Numbers) -> Numbers:
    """mT2(m1, px1, py1, m2, px2, py2, missing px, missing py[, invisible mass 1, mass 2])."""
    from mt2 import mt2

    invisible = (0.0, 0.0)[len(columns) - 8 :]
    # The package never returns from some infinite inputs, and turns a NaN into a number.
    usable = sum(abs(column) for column in columns) < 1e30
    safe = (np.where(usable, column, 0) for column in columns)
    return np.where(usable, mt2(*safe, *invisible), np.nan)
