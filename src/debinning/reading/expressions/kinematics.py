"""Invariant mass, transverse mass and mT2, through Vector and the mt2 package."""

from collections.abc import Sequence
from typing import Any

import awkward as ak
import numpy as np

from debinning.reading.expressions.operators import Value
from debinning.reading.expressions.per_event import objects

POLAR = ("pt", "eta", "phi", "mass")
CARTESIAN = ("px", "py", "pz", "E")


def _vectors(names: Sequence[str], values: Sequence[Value]) -> Any:
    import vector  # Slow to import, and seldom needed.

    return vector.zip(dict(zip(names, values, strict=True)))


def invariant_mass(coordinates: Sequence[str], *values: Value) -> Value:
    """Of the particles whose four coordinates follow each other.

    Four lists are one collection, and give the mass of all its objects in each event.
    """
    particles = [_vectors(coordinates, values[i : i + 4]) for i in range(0, len(values), 4)]
    sums = [sum(getattr(particle, name) for particle in particles) for name in CARTESIAN]
    if len(particles) == 1 and particles[0].ndim > 1:
        sums = [ak.sum(objects(part), axis=1, mask_identity=True) for part in sums]
    return _vectors(CARTESIAN, sums).mass


def transverse_mass(pt1: Value, phi1: Value, pt2: Value, phi2: Value) -> Value:
    """Of two massless particles, such as a lepton and the missing momentum."""
    first, second = (_vectors(("pt", "phi"), pair) for pair in ((pt1, phi1), (pt2, phi2)))
    return 2 * np.sqrt(pt1 * pt2) * abs(np.sin(first.deltaphi(second) / 2))


def stransverse_mass(*values: Value) -> Value:
    """mT2(m1, px1, py1, m2, px2, py2, missing px, missing py[, invisible mass 1, mass 2])."""
    from mt2 import mt2

    invisible = (0.0, 0.0)[len(values) - 8 :]
    # The package never returns from some infinite inputs, and turns a NaN into a number.
    usable = sum(abs(value) for value in values) < 1e30
    safe = (ak.nan_to_num(value, nan=0, posinf=0, neginf=0) * usable for value in values)
    return mt2(*safe, *invisible) + ak.where(usable, 0.0, np.nan)
