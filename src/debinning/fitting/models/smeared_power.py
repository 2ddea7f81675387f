"""F(z) = ∫ uᵖ φ(u − z) du over u > 0: a power that starts at zero, smeared by a unit Gaussian.

It is Γ(p + 1) exp(−z²/4) D₋ₚ₋₁(−z) / √(2π), with D the parabolic cylinder function (NIST DLMF
12.5.1). That is slow to compute, so log F and its two derivatives are read from tables.
"""

from functools import cache, lru_cache

import numpy as np
from scipy.special import gammaln, pbdv

from debinning.support.checks import Array

POWER_LIMITS = (-0.75, 10.0)  # At −1 the area is infinite.
_POWER_STEP = 1 / 16  # Between these, tables are interpolated.
_LOWEST_Z = -9.0  # Below, F is under 1e-19, and only its Gaussian factor is kept.
_SERIES_FROM = 12.0
# The tables are even in asinh z, in which log F becomes a straight line.
_FIRST, _SPACING, _SIZE = float(np.arcsinh(_LOWEST_Z)), 0.004, 2500
_Z = np.sinh(_FIRST + _SPACING * np.arange(_SIZE))


def _exact(power: float, z: Array) -> Array:
    """Rows of log F and its derivatives."""
    cylinder, slope = pbdv(-power - 1, -z)
    log = gammaln(power + 1) - z**2 / 4 + np.log(cylinder / np.sqrt(2 * np.pi))
    first = -z / 2 - slope / cylinder
    # From F″ + z F′ = p F.
    return np.array([log, first, power - z * first - first**2])


def _series(power: float, z: Array) -> Array:
    """The same for large z, from the Gaussian's moments of the binomial series of (z + t)ᵖ."""
    term, sums = np.ones_like(z), np.zeros((3, len(z)))
    for order in range(0, 30, 2):
        exponent = power - order
        sums += term * np.array([z**0, exponent / z, exponent * (exponent - 1) / z**2])
        term = term * exponent * (exponent - 1) / ((order + 2) * z**2)
    first = sums[1] / sums[0]
    return np.array([power * np.log(z) + np.log(sums[0]), first, sums[2] / sums[0] - first**2])


@cache
def _table(steps: int) -> Array:
    """The derivatives are scaled so that they level off at large z."""
    power, near = steps * _POWER_STEP, _Z < _SERIES_FROM
    table = np.hstack([_exact(power, _Z[near]), _series(power, _Z[~near])])
    return np.asarray(table * np.hypot(1, _Z) ** np.arange(3)[:, None])


@lru_cache(maxsize=64)
def _tables(powers: tuple[float, ...]) -> Array:
    """Those of several powers end to end: three rows of values, and three of their steps."""
    tables = []
    for power in powers:
        below, share = divmod(power / _POWER_STEP, 1)
        table = _table(int(below))
        tables.append(table + share * (_table(int(below) + 1) - table) if share else table)
    values = np.hstack(tables)
    return np.vstack([values, np.diff(values, append=0)])


def log_smeared_power(power: Array, z: Array, derivatives: bool) -> list[Array]:
    """log F, and if asked its first two derivatives. `power` is a column."""
    powers, which = np.unique(power[:, 0], return_inverse=True)
    tables = _tables(tuple(powers.tolist()))
    inside = np.fmax(z, _LOWEST_Z)
    stretch = np.sqrt(1 + inside**2)
    place = (np.log(inside + stretch) - _FIRST) / _SPACING
    entry = np.fmin(place, _SIZE - 2).astype(np.intp)
    share = place - entry
    entry += _SIZE * which[:, None]
    log = tables[0].take(entry) + share * tables[3].take(entry) - (z**2 - inside**2) / 2
    if not derivatives:
        return [log]
    share = np.minimum(share, 1)
    first = (tables[1].take(entry) + share * tables[4].take(entry)) / stretch
    second = (tables[2].take(entry) + share * tables[5].take(entry)) / stretch**2
    return [log, first, second]
