"""`binless(method="likelihood")`: total-variation penalised likelihood for the log density.

The estimate averages a few solutions: penalties on θ′ (corners) and on θ″ (smooth bends), at the
chosen smoothing and beside it, and any simple laws that fit, weighted by their estimated risk.
`docs/method.md` has the reasons.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
from scipy.special import softmax

from debinning.estimators.features import Features
from debinning.estimators.likelihood.between_nodes import curve_through
from debinning.estimators.likelihood.laws import Family, families
from debinning.estimators.likelihood.mesh import ORDERS, Mesh
from debinning.estimators.likelihood.solver import Problems, solve
from debinning.estimators.method import Curve, Smoother
from debinning.estimators.tails import calm_tails
from debinning.estimators.tuning.averaging import soft_minimum
from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.grids import rescaled, trapezoid_weights


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial on random spectra; `docs/tuning.md` says how to find them again."""

    price: float = 1.2  # Of a degree of freedom. Akaike's 1 chases noise too often.
    temperature: float = 1.5  # It divides the risk: a higher one averages more evenly.
    corner_handicap: float = 0.3  # Added to the risk of order 1.
    belief: float = 0.5  # The spread of log(smoothing) around 0 that the automatic choice expects.
    neighbour_step: float = 0.4  # In log(smoothing), to the two others that are averaged.
    law_bonus: float = 4.0  # Taken off a law's risk,
    law_price: float = 1.0  # and this added for each degree of freedom: a long law mimics much.


TUNED = Tuning()

_LADDER = 2.0 ** np.arange(-3, 2.1, 0.5)  # The smoothings that the automatic choice tries.

# On a larger mesh many features vote, so the risk leaves little doubt, and fewer solutions do.
_LARGE_MESH = 1000
_SHORT_LADDER = 2.0 ** np.arange(-2.0, 2.0)
_LOOSER_IF_LARGE = 100

# How far the objective may stay above its minimum, in units of log likelihood.
_CURVE_TOLERANCE = 1e-5
_LADDER_TOLERANCE = 1e-3
_RESAMPLE_TOLERANCE = 0.01
_FAILED_GAP = 0.05  # A solution that ends further off is not used.

_HOPELESS_RISK = 1e3  # Above the best. It stands in for an infinite risk, which cannot interpolate.
_MOST_ON_FINE_MESH = 4  # More smoothing gets a coarser mesh, or the matrices would be too stiff.
_MOST_COARSENESS = 1e6  # This and the next only keep absurd smoothings from overflowing.
_SMOOTHING_LIMITS = (1e-9, 1e9)
_LEAST_RESAMPLED_SHARE = 0.08  # Of the largest share. Resampling skips the rest, to save time.

_MOST_LAWLIKE_FREEDOM = 30  # A spline that needs more is not worth trying laws against.
_LAW_FADING = 0.4  # In log(smoothing) from the automatic one. Who states another wants a spline.
_LEAST_DENSITY = 1e-250  # Of the highest, so that a pilot has a log.
_FAILED_LAW = 2.0  # In log likelihood, behind a density that the fit could have found.
_TINY = 1e-300


@dataclass(frozen=True)
class Candidates:
    """Solved problems. `risk` estimates the negative log likelihood of new events, tempered."""

    problems: Problems
    theta: Array
    freedom: Array
    risk: Array


def candidates(mesh: Mesh, smoothing: Array, tolerance: float) -> Candidates:
    """Both orders at each smoothing. One that fails to converge gets an infinite risk."""
    problems = mesh.problems(smoothing)
    looser = _LOOSER_IF_LARGE if len(mesh.nodes) > _LARGE_MESH else 1
    theta, gaps = solve(problems, mesh.start(problems), looser * tolerance)
    expected = problems.exposure * np.exp(theta)
    freedom = problems.freedom(theta)
    negative_log_likelihood = np.sum(expected - problems.counts * theta, axis=1)
    handicaps = np.repeat([TUNED.corner_handicap, 0.0], len(smoothing))
    risk = (negative_log_likelihood + TUNED.price * freedom) / TUNED.temperature + handicaps
    return Candidates(problems, theta, freedom, np.where(gaps < looser * _FAILED_GAP, risk, np.inf))


@dataclass(frozen=True)
class Mixture:
    """The splines and the laws, each with its share. `pilot` is the mean of the splines alone."""

    mesh: Mesh
    splines: Candidates
    spline_shares: Array
    pilot: Array
    laws: list[Family]
    law_shares: Array
    law_densities: Array

    @property
    def density(self) -> Array:
        """At the nodes."""
        of_laws = self.law_shares @ self.law_densities
        return np.asarray(self.spline_shares.sum() * self.pilot + of_laws)

    @property
    def freedom(self) -> float:
        """The mean of the degrees of freedom."""
        of_laws = self.law_shares @ np.array([law.freedom for law in self.laws])
        return float(self.spline_shares @ self.splines.freedom + of_laws)


def _law_fit(law: Family, counts: Array, exposure: Array, pilot: Array) -> tuple[Array, float]:
    """The mean of a family's members, by their likelihoods, and its risk."""
    densities, costs = law.fitted(counts, exposure, pilot)
    risk = (costs.min() + TUNED.price * law.freedom) / TUNED.temperature
    risk += TUNED.law_price * law.freedom - TUNED.law_bonus
    return softmax(-costs / TUNED.temperature) @ densities, float(risk)


def _without_range_markers(points: Points) -> Points:
    """Events that only mark the ends of the range would turn the curve up there."""
    is_single = points.counts < points.repeats + 1
    is_marker = np.isin(points.x, points.range) & is_single
    inner = replace(points, weights=np.where(is_marker, 0, points.weights))
    return inner if inner.total > points.total / 2 else points


class LikelihoodMethod:
    """The smoothing has no unit: it is the resolution relative to the size of the features."""

    span = 8.0

    def __init__(self, points: Points, features: Features) -> None:
        self._total = points.total
        self._points = _without_range_markers(points.unrounded)
        self._mesh = cache(partial(Mesh, self._points, features))
        self._mixture = cache(self._solve_mixture)

    def automatic(self) -> float:
        return self._automatic

    @cached_property
    def _automatic(self) -> float:
        mesh = self._mesh(1.0)
        ladder = _SHORT_LADDER if len(mesh.nodes) > _LARGE_MESH else _LADDER
        found = candidates(mesh, ladder, _LADDER_TOLERANCE)
        risk = found.risk.reshape(len(ORDERS), -1)
        best = risk.min()
        log_shares = best - np.minimum(risk, best + _HOPELESS_RISK)
        # A smoothing gets the shares of both orders.
        scores = -np.logaddexp.reduce(log_shares, axis=0)
        prior = np.log(ladder) ** 2 / (2 * TUNED.belief**2)
        return soft_minimum(ladder, scores + prior)

    def carried_over(self, smoothing: float, total: float, effective: float) -> float:
        return smoothing  # The local scale already shrinks as events are added.

    def _solve_mixture(self, smoothing: float) -> Mixture:
        coarseness = float(np.clip(smoothing / _MOST_ON_FINE_MESH, 1, _MOST_COARSENESS))
        mesh = self._mesh(coarseness)
        steps = [0.0] if len(mesh.nodes) > _LARGE_MESH else [-1.0, 0.0, 1.0]
        factors = np.exp(TUNED.neighbour_step * np.array(steps))
        smoothings = np.clip(smoothing, *_SMOOTHING_LIMITS) * factors
        found = candidates(mesh, smoothings, _CURVE_TOLERANCE)
        if np.isinf(found.risk).all():
            raise DebinningError(f"The likelihood did not converge with smoothing {smoothing:g}.")
        shares, exposure = softmax(-found.risk), found.problems.exposure[0]
        pilot = shares @ np.exp(found.theta)
        pilot = np.maximum(pilot, _LEAST_DENSITY * pilot.max())
        laws = []
        if shares @ found.freedom < _MOST_LAWLIKE_FREEDOM:
            laws = families(mesh.centroids, mesh.counts, exposure, pilot)
        fits = [_law_fit(law, mesh.counts, exposure, pilot) for law in laws]
        law_shares = softmax(-np.r_[found.risk, [risk for _, risk in fits]])[len(shares) :]
        if laws:
            law_shares *= np.exp(-((np.log(smoothing / self._automatic) / _LAW_FADING) ** 2) / 2)
        shares *= max(1 - law_shares.sum(), 0)
        densities = np.reshape([density for density, _ in fits], (len(laws), len(pilot)))
        return Mixture(mesh, found, shares, pilot, laws, law_shares, densities)

    def curve(self, smoothing: float) -> Curve:
        mixture = self._mixture(smoothing)
        mesh, at_nodes = mixture.mesh, mixture.density
        at_nodes = calm_tails(at_nodes / at_nodes.max(), mesh.lengths, mesh.counts)
        places, density = curve_through(mesh.nodes, at_nodes, mesh.counts.sum())
        # Places that differ may round to the same x.
        x, distinct = np.unique(np.interp(places, mesh.nodes, mesh.x), return_index=True)
        density = density[distinct]
        density *= self._total / np.trapezoid(density, x)
        return Curve(x, density, {"degrees_of_freedom": mixture.freedom})

    def smoother(self, smoothing: float) -> Smoother:
        mixture = self._mixture(smoothing)
        x, density = mixture.mesh.x, mixture.density
        # A law reproduces itself, so its bias shows only against the splines.
        doubt = np.abs(mixture.pilot - density) * self._total / np.trapezoid(density, x)
        return Smoother(x, partial(_frozen, mixture), doubt)


def _frozen(mixture: Mixture, x: Array, weights: Array) -> Array:
    """The mixture with its shares kept, for each row of weights."""
    mesh, splines, law_shares = mixture.mesh, mixture.splines, mixture.law_shares
    counts, exposure = mesh.shared(x, weights), splines.problems.exposure[0]
    shares = mixture.spline_shares
    densities = np.zeros_like(counts)
    for index in np.flatnonzero(law_shares > _LEAST_RESAMPLED_SHARE * law_shares.sum() / 2):
        law = mixture.laws[index]
        if law_shares[index] > _LEAST_RESAMPLED_SHARE * shares.max():
            fits = np.array([_law_fit(law, row, exposure, mixture.pilot)[0] for row in counts])
            own = mixture.law_densities[index]
            densities += law_shares[index] * _unless_failed(fits, own, counts, exposure)
    used = np.flatnonzero(shares > _LEAST_RESAMPLED_SHARE * shares.max())
    if len(used):
        # One problem for each row of weights and each solution that is used.
        rows = np.tile(used, len(weights))
        problems = replace(splines.problems.rows(rows), counts=np.repeat(counts, len(used), axis=0))
        theta, _ = solve(problems, splines.theta[rows], _RESAMPLE_TOLERANCE)
        densities += shares[used] @ np.exp(theta).reshape(len(weights), len(used), -1)
    return rescaled(densities, densities @ trapezoid_weights(mesh.x), weights)


def _unless_failed(fits: Array, own: Array, counts: Array, exposure: Array) -> Array:
    """Each row's fit of a law, or the law's `own` density if that suits the row clearly better.

    Newton's method can throw a law up at an empty end. Among the nominal events such a fit gets no
    share, but here its share is kept.
    """
    kept = own * counts.sum(axis=1, keepdims=True) / (own @ exposure)
    lead = np.sum(counts * (np.log(kept + _TINY) - np.log(fits + _TINY)), axis=1)
    return np.where(lead[:, None] > _FAILED_LAW, kept, fits)
