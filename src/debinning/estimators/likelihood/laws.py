"""Simple laws as rivals to the splines: power laws, long tails, straight sides.

A spline in the log density spends many knots on these. Where the events follow one, a law with a
few numbers is much closer to the truth; where they do not, its risk is high and it gets no share.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from debinning.support.checks import Array

_OFFSETS = np.geomspace(3e-4, 0.6, 12)  # From an end of the range to the origin of a power law.
_KNOTS = 40  # The places where a polygon may turn.
_OFFSET_FREEDOM, _KNOT_FREEDOM = 0.6, 1.5  # What the choice of one costs.
_MOST_MEMBERS = 12  # Of a family: the best ones.
_HOPELESS = 25.0  # In log likelihood, behind the pilot by a quadratic guess.
_NEWTON_STEPS, _EM_STEPS = 4, 8
_LEAST_START = 0.01  # Of a term, over the mean density under it: from 0 it could not grow.
_LONGEST_STEP = 2.0  # In the log density.
_MOST_RESIDUAL = 1e3  # Where the pilot has next to nothing.
_RIDGE = 1e-11  # Of the diagonal: a far origin makes a log and a line nearly the same.
_TINY = 1e-300


@dataclass(frozen=True)
class Family:
    """Laws of one form, with `bases` by member, term and node.

    The terms add up to the log density, or, if not `is_log`, to the density itself.
    """

    bases: Array
    is_log: bool
    freedom: float

    def fitted(self, counts: Array, exposure: Array, pilot: Array) -> tuple[Array, Array]:
        """Each member's density and negative log likelihood. `pilot` is near the answer."""
        fit = _log_linear if self.is_log else _linear
        densities = fit(self.bases, counts, exposure, pilot)
        densities *= counts.sum() / (densities @ exposure)[:, None]
        return densities, counts.sum() - np.log(densities + _TINY) @ counts


def families(places: Array, counts: Array, exposure: Array, pilot: Array) -> list[Family]:
    """Those that stand a chance against the density `pilot`, with their best members."""
    expected = exposure * pilot
    residuals = (counts - expected) / np.maximum(expected, counts / _MOST_RESIDUAL)
    pilot_misfit = expected @ residuals**2
    found = []
    for family in _log_families(places):
        misfit = _least_squares(family.bases, np.log(pilot) + residuals, expected)[1]
        found.append(_shortlist(family, misfit - pilot_misfit))
    heights = counts / exposure
    for family in _polynomials(places):
        misfit = _least_squares(family.bases, heights, _linear_weights(exposure, pilot))[1]
        found.append(_shortlist(family, misfit - pilot_misfit))
    for family, misfit in _polygons(places, counts, exposure, pilot):
        found.append(_shortlist(family, misfit - pilot_misfit))
    return [family for family in found if len(family.bases)]


def _shortlist(family: Family, misfit: Array) -> Family:
    best = np.argsort(misfit)[:_MOST_MEMBERS]
    return replace(family, bases=family.bases[best[misfit[best] < 2 * _HOPELESS]])


def _log_families(x: Array) -> Iterator[Family]:
    def family(extra_freedom: float, *terms: Array) -> Family:
        bases = np.stack(np.broadcast_arrays(np.ones((1, len(x))), *terms), axis=1)
        return Family(bases, True, 1 + len(terms) + extra_freedom)

    # Exponential and Gaussian.
    yield family(0, x)
    yield family(0, x, x**2)
    # Beta: a power of the distance from each end.
    yield family(0, np.log(x), np.log1p(-x))
    yield family(0, np.log(x), np.log1p(-x), x)
    # Power law, log-normal, gamma and their next relatives, from either end.
    log = np.log(np.r_[x + _OFFSETS[:, None], 1 - x + _OFFSETS[:, None]])
    for terms in ((log,), (log, log**2), (log, x), (log, log**2, x), (log, x, x**2)):
        yield family(_OFFSET_FREEDOM, *terms)


def _polynomials(x: Array) -> Iterator[Family]:
    """As angular distributions are. In Bernstein's form, whose terms are never negative."""
    for degree in (1, 2, 3):
        powers = np.arange(degree + 1)[:, None]
        yield Family((x**powers * (1 - x) ** (degree - powers))[None], False, degree + 1)


def _linear_weights(exposure: Array, pilot: Array) -> Array:
    """A line cannot follow the pilot to nothing, so the range counts at least one event."""
    return np.asarray(exposure / np.maximum(pilot, 1 / exposure.sum()))


def _polygons(
    x: Array, counts: Array, exposure: Array, pilot: Array
) -> Iterator[tuple[Family, Array]]:
    """With one knot and with two. All are screened with one matrix of ramps, to save time."""
    knots = (np.arange(_KNOTS) + 0.5) / _KNOTS
    ramps = np.vstack([np.ones(len(x)), x, np.maximum(x - knots[:, None], 0)])
    weights = _linear_weights(exposure, pilot)
    heights = counts / exposure
    products, sums = (ramps * weights) @ ramps.T, ramps @ (weights * heights)
    for size in (1, 2):
        chosen = np.array(list(combinations(range(_KNOTS), size)))
        terms = np.column_stack([np.tile([0, 1], (len(chosen), 1)), chosen + 2])
        slopes = _solved(products[terms[:, :, None], terms[:, None]], sums[terms])
        misfit = weights @ heights**2 - np.sum(slopes * sums[terms], axis=1)
        best = np.argsort(misfit)[:_MOST_MEMBERS]
        hats = [
            [np.interp(x, np.r_[0, knots[turns], 1], corner) for corner in np.eye(size + 2)]
            for turns in chosen[best]
        ]
        yield Family(np.array(hats), False, 2 + size * (1 + _KNOT_FREEDOM)), misfit[best]


def _solved(matrices: Array, right: Array) -> Array:
    ridge = np.eye(right.shape[-1]) * (_RIDGE * matrices + _TINY)
    return np.asarray(np.linalg.solve(matrices + ridge, right[..., None])[..., 0])


def _combined(coefficients: Array, bases: Array) -> Array:
    return np.asarray((coefficients[:, None] @ bases)[:, 0])


def _least_squares(bases: Array, target: Array, weights: Array) -> tuple[Array, Array]:
    """Each member's nearest curve to the target, and its χ²."""
    weighted = bases * weights
    curves = _combined(_solved(weighted @ bases.mT, weighted @ target), bases)
    return curves, (curves - target) ** 2 @ weights


def _log_linear(bases: Array, counts: Array, exposure: Array, pilot: Array) -> Array:
    """By Newton's method."""
    ceiling = np.log(pilot.max()) + 2 * _LONGEST_STEP
    logs = _least_squares(bases, np.log(pilot), exposure * pilot)[0]
    for _ in range(_NEWTON_STEPS):
        expected = exposure * np.exp(np.minimum(logs, ceiling))
        slope = (bases @ (counts - expected)[..., None])[..., 0]
        step = _combined(_solved((bases * expected[:, None]) @ bases.mT, slope), bases)
        # Only a rise can overshoot: the likelihood is gentle towards a low density.
        rise = np.max(step, axis=1, keepdims=True, where=expected > 1e-3, initial=_LONGEST_STEP)
        logs += step * _LONGEST_STEP / rise
    return np.asarray(np.exp(np.minimum(logs, ceiling)))


def _linear(bases: Array, counts: Array, exposure: Array, pilot: Array) -> Array:
    """By least squares, and then expectation and maximisation, which keep every term positive."""
    areas = bases @ exposure + _TINY
    weighted = bases * _linear_weights(exposure, pilot)
    terms = _solved(weighted @ bases.mT, weighted @ (counts / exposure))
    terms = np.maximum(terms, _LEAST_START * (bases @ (exposure * pilot)) / areas)
    for _ in range(_EM_STEPS):
        ratios = counts / (_combined(terms, bases) + _TINY)
        terms *= (bases @ ratios[..., None])[..., 0] / areas
    return _combined(terms, bases)
