"""Angles between particles, the mass, pT and rapidity of a system, and transverse masses."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import awkward as ak
import numpy as np

from debinning.reading.expressions.arithmetic import real
from debinning.reading.expressions.lists import Numbers, Value, elementwise, is_list, picked, totals
from debinning.reading.expressions.per_event import collection


class Momentum(NamedTuple):
    """A four-momentum."""

    px: Numbers
    py: Numbers
    pz: Numbers
    energy: Numbers


def from_polar(pt: Numbers, eta: Numbers, phi: Numbers, mass: Numbers) -> Momentum:
    """As in ROOT and Vector, a negative mass stands for a negative square."""
    pz = pt * np.sinh(eta)
    energy_squared = pt * pt + pz * pz + mass * abs(mass)
    return Momentum(pt * np.cos(phi), pt * np.sin(phi), pz, np.sqrt(np.maximum(energy_squared, 0)))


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


def of_system(
    quantity: Callable[[Momentum], Numbers], momentum: Callable[..., Momentum], *values: Value
) -> Value:
    """A quantity of the particles whose four coordinates follow each other.

    Four lists are one collection, whose objects in each event are the system.
    """

    def of_particles(*columns: Numbers) -> Numbers:
        reals = [real(column) for column in columns]
        particles = [momentum(*reals[first : first + 4]) for first in range(0, len(reals), 4)]
        return quantity(
            Momentum(*(reduce(np.add, parts) for parts in zip(*particles, strict=True)))
        )

    if len(values) > 4 or not any(map(is_list, values)):
        return elementwise(of_particles, *values)
    counts, columns = collection(*values)
    system = Momentum(*(totals(counts, part) for part in momentum(*map(real, columns))))
    results = ak.Array(quantity(system))
    if counts.all():
        return results
    return picked(results, np.where(counts > 0, np.arange(len(counts)), -1))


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
