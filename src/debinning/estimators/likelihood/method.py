"""`binless(method="likelihood")`: total-variation penalised likelihood for the log density.

The estimate averages a few solutions: penalties on θ′ (corners) and on θ″ (smooth bends), at the
chosen smoothing and beside it, weighted by their estimated risk. `docs/method.md` has the reasons.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.interpolate import PchipInterpolator

from debinning.estimators.features import Features
from debinning.estimators.likelihood.solver import Problems, inverse_diagonal, jump_stencils, solve
from debinning.estimators.method import Curve, Smoother
from debinning.estimators.tuning.averaging import soft_minimum
from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.grids import rescaled, share, trapezoid_weights, without_negatives

# These constants were tuned on random spectra, none of which is in the benchmarks.
_STRENGTHS = {1: 0.35, 2: 0.06}  # By order; they give both orders a like resolution.
_HANDICAPS = {1: 0.3, 2: 0.0}  # Added to the risk.
_FOLLOW_SCALE = 0.7  # The resolution goes as the local scale to this power.
_FOLLOW_DENSITY = 0.15
_LEAST_EVENTS = 8.0  # Keeps a lone event in a tail from getting a bump of its own.
_CALM_ENDS = 0.8  # Extra log resolution at an end, where events lie on one side only.
_SOFTNESS = 0.3  # Log likelihood per resolution length, below which the penalty is quadratic.
_PRICE = 1.2  # Of a degree of freedom. Akaike's 1 chases noise too often.
_TEMPERATURE = 1.5
_BELIEF = 0.5  # The spread of log(smoothing) around 0 that the automatic choice expects.
_NEIGHBOURS = np.array([-1.0, 0.0, 1.0]) * 0.4  # In log(smoothing).
_SEARCH = 2.0 ** np.arange(-3, 2.1, 0.5)
_TOLERANCE = 1e-5


class Mesh:
    """The events shared out on nodes, and the penalties that go with them."""

    def __init__(self, points: Points, features: Features, coarseness: float) -> None:
        self.nodes = features.mesh(
            lambda places: coarseness * np.minimum(features.scale(places) / 5, 0.008), 12, 4000
        )
        self.x = features.low + features.length * self.nodes
        self.x[-1] = points.range[1]
        self._features = features
        self.lengths = trapezoid_weights(self.nodes)
        self.event_weight = features.event_weight(self.nodes)
        self.density = features.effective_density(self.nodes)
        self.counts = self.shared(points.x, points.weights)
        self._stencils = {order: jump_stencils(self.nodes, order) for order in _STRENGTHS}

    def shared(self, x: Array, weights: Array) -> Array:
        """Effective events at each node. A hundredth of an event keeps empty stretches finite."""
        sums = without_negatives(share(self._features.place(x), weights, self.nodes))
        return np.asarray(sums / self.event_weight + 0.01 * self.lengths)

    def resolution(self, smoothing: Array, order: int) -> Array:
        """The length over which the penalty smooths, at each node; a row for each smoothing."""
        scale, density = np.log(self._features.scale(self.nodes)), np.log(self.density)
        typical_scale, typical_density = np.average([scale, density], axis=1, weights=self.counts)
        logs = typical_scale + _FOLLOW_SCALE * (scale - typical_scale)
        logs -= _FOLLOW_DENSITY / (order + 0.5) * (density - typical_density)
        logs += _CALM_ENDS * np.exp(-2 * np.minimum(self.nodes, 1 - self.nodes) / np.exp(logs))
        lengths = np.outer(smoothing, np.exp(logs))
        return np.asarray(np.clip(lengths, self.lengths / 100, 400 * self.lengths))

    def problems(self, smoothing: Array) -> Problems:
        """One for each order and smoothing, the first order first."""
        stencils, softness = [], []
        for order, strength in _STRENGTHS.items():
            length = self.resolution(smoothing, order)
            # The noise of the events within one resolution length, integrated `order` times.
            penalty = strength * np.sqrt(self.density * length + _LEAST_EVENTS) * length**order
            stencils.append(self._stencils[order][:, None] * _at_jumps(penalty, order))
            softness.append(_at_jumps(_SOFTNESS * self.lengths / length, order))
        rows = (len(_STRENGTHS) * len(smoothing), 1)
        return Problems(
            np.tile(self.counts, rows),
            np.tile(self.lengths * self.event_weight.max() / self.event_weight, rows),
            np.concatenate(stencils, axis=1),
            np.concatenate(softness),
        )

    def start(self, problems: Problems) -> Array:
        """θ of the rough density."""
        return np.log(self.density * self.lengths / problems.exposure)


def _at_jumps(values: Array, order: int) -> Array:
    return (np.roll(values, -1, axis=-1) + np.roll(values, -order, axis=-1)) / 2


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
    theta, gaps = solve(problems, mesh.start(problems), tolerance)
    expected = problems.exposure * np.exp(theta)
    curvature = problems.softness**2 / np.hypot(problems.jumps(theta), problems.softness) ** 3
    variances = inverse_diagonal(problems.factor(expected, curvature), len(theta))
    freedom = np.sum(expected * variances, axis=1)
    risk = np.sum(expected - problems.counts * theta, axis=1) + _PRICE * freedom
    risk = risk / _TEMPERATURE + np.repeat(list(_HANDICAPS.values()), len(smoothing))
    return Candidates(problems, theta, freedom, np.where(gaps < 0.05, risk, np.inf))


def _without_range_markers(points: Points) -> Points:
    """Events that only mark the ends of the range would turn the curve up there."""
    marks = np.isin(points.x, points.range) & (points.counts < points.repeats + 1)
    inner = replace(points, weights=np.where(marks, 0, points.weights))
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
        risk = candidates(self._mesh(1.0), _SEARCH, 1e-3).risk.reshape(len(_STRENGTHS), -1)
        scores = -np.logaddexp.reduce(risk.min() - np.minimum(risk, risk.min() + 1e3), axis=0)
        return soft_minimum(_SEARCH, scores + np.log(_SEARCH) ** 2 / (2 * _BELIEF**2))

    def carried_over(self, smoothing: float, total: float, effective: float) -> float:
        return smoothing  # The local scale already shrinks as events are added.

    def _solve_mixture(self, smoothing: float) -> tuple[Mesh, Candidates, Array]:
        # Heavy smoothing on a fine mesh would make the matrices too stiff to factor.
        mesh = self._mesh(float(np.clip(smoothing / 4, 1, 1e6)))
        found = candidates(mesh, np.clip(smoothing, 1e-9, 1e9) * np.exp(_NEIGHBOURS), _TOLERANCE)
        if np.isinf(found.risk).all():
            raise DebinningError(f"The likelihood did not converge with smoothing {smoothing:g}.")
        shares = np.exp(found.risk.min() - found.risk)
        return mesh, found, shares / shares.sum()

    def curve(self, smoothing: float) -> Curve:
        mesh, found, shares = self._mixture(smoothing)
        pieces = max(2, -(-1000 // len(mesh.x)))
        places = np.interp(
            np.arange(pieces * (len(mesh.x) - 1) + 1), pieces * np.arange(len(mesh.x)), mesh.nodes
        )
        logs = np.log(shares @ np.exp(found.theta - found.theta.max()) + 1e-300)
        x, first = np.unique(np.interp(places, mesh.nodes, mesh.x), return_index=True)
        density = np.exp(PchipInterpolator(mesh.nodes, logs)(places[first]))
        density *= self._total / np.trapezoid(density, x)
        return Curve(x, density, {"degrees_of_freedom": float(shares @ found.freedom)})

    def smoother(self, smoothing: float) -> Smoother:
        mesh, found, shares = self._mixture(smoothing)
        used = np.flatnonzero(shares > 0.08 * shares.max())

        def apply(x: Array, weights: Array) -> Array:
            rows = np.tile(used, len(weights))
            counts = np.repeat(mesh.shared(x, weights), len(used), axis=0)
            problems = replace(found.problems.rows(rows), counts=counts)
            theta, _ = solve(problems, found.theta[rows], 0.01)
            densities = shares[used] @ np.exp(theta).reshape(len(weights), len(used), -1)
            return rescaled(densities, densities @ trapezoid_weights(mesh.x), weights)

        return Smoother(mesh.x, apply)
