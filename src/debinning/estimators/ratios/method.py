"""The share of trials that pass: splines for its logit and simple laws, averaged by their risk.

`docs/method.md` has the reasons.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, softmax

from debinning.estimators.likelihood.mesh import ORDERS
from debinning.estimators.likelihood.solver import BinomialProblems, inverse_diagonal, solve
from debinning.estimators.ratios.laws import featured_laws, smooth_laws
from debinning.estimators.ratios.mesh import Mesh
from debinning.estimators.ratios.scoring import LEAST_SHARE, Fitted, binomial_cost, fitted
from debinning.estimators.ratios.windows import Windows
from debinning.estimators.tuning.averaging import soft_minimum
from debinning.events.trials import Trials
from debinning.support.checks import Array
from debinning.support.errors import DebinningError


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial on random shapes; `docs/tuning.md` says how to find them again."""

    price: float = 1.1  # Of a degree of freedom.
    temperature: float = 1.1  # It divides the risk: a higher one averages more evenly.
    belief: float = 0.7  # The spread of log(smoothing) around 0 that the automatic choice expects.
    neighbour_step: float = 0.4  # In log(smoothing), to the two others that are averaged.
    law_bonus: float = 8.0  # Taken off a law's risk,
    law_price: float = 0.9  # and this added for each parameter,
    search_price: float = 0.8  # and this times the log of the range over a feature's width.


TUNED = Tuning()

_LADDER = 2.0 ** np.arange(-2.25, 2.3, 0.75)  # The smoothings that the automatic choice tries.
_SMOOTHING_LIMITS = (1e-9, 1e9)
# How far the objective may stay above its minimum, in units of log likelihood.
_CURVE_TOLERANCE, _LADDER_TOLERANCE = 1e-4, 1e-2
_FAILED_GAP = 0.05  # A solution that ends further off is not used.
_HOPELESS_RISK = 1e3  # Above the best. It stands in for an infinite risk, which cannot interpolate.
_LAW_FADING = 0.4  # In log(smoothing) from the automatic one. Who states another wants a spline.
_MOST_LAWLIKE_FREEDOM = 25  # A spline that needs more is not worth trying laws against.
_HOPELESS_COST = 15.0  # Of a law, above that of the splines.
_NEGLIGIBLE = 1e-3  # Of the weight. A variation does not fit such a part again.


@dataclass(frozen=True)
class Splines:
    """Solved problems. `risk` estimates the negative log likelihood of new trials, tempered."""

    problems: BinomialProblems
    theta: Array
    freedom: Array
    risk: Array

    @property
    def shares(self) -> Array:
        return _shares_of(self.theta)

    @property
    def errors(self) -> Array:
        """Of the shares. The penalty is taken for a prior, so they allow for its bias."""
        problems, shares = self.problems, self.shares
        stiffness = 1 / problems.soft_size(problems.jumps(self.theta))
        factor = problems.factor(problems.moments(self.theta)[1], stiffness)
        logit_errors = np.sqrt(np.abs(inverse_diagonal(factor, len(shares))))
        return np.asarray(shares * (1 - shares) * logit_errors)

    def shares_for(self, passed: Array, exposure: Array) -> Array:
        """With the same penalties, for other trials."""
        rows = (len(self.theta), 1)
        problems = replace(
            self.problems, counts=np.tile(passed, rows), exposure=np.tile(exposure, rows)
        )
        return _shares_of(solve(problems, self.theta, _CURVE_TOLERANCE)[0])


def _shares_of(theta: Array) -> Array:
    return np.asarray(np.clip(expit(theta), LEAST_SHARE, 1 - LEAST_SHARE))


def _splines(mesh: Mesh, smoothing: Array, tolerance: float) -> Splines:
    """Both orders at each smoothing. One that fails to converge gets an infinite risk."""
    problems = mesh.problems(smoothing)
    theta, gaps = solve(problems, mesh.start(problems), tolerance)
    freedom = problems.freedom(theta)
    cost = binomial_cost(_shares_of(theta), mesh.passed, mesh.trials)
    risk = (cost + TUNED.price * freedom) / TUNED.temperature
    if not (gaps < _FAILED_GAP).any():
        raise DebinningError("The binomial likelihood did not converge; try another smoothing.")
    return Splines(problems, theta, freedom, np.where(gaps < _FAILED_GAP, risk, np.inf))


def _law_risk(found: Fitted) -> float:
    freedom = len(found.parameters)
    risk = (found.cost + TUNED.price * freedom) / TUNED.temperature
    risk += TUNED.law_price * freedom
    if found.law.has_feature:  # The narrower it is, the more places chance had to make one.
        risk -= TUNED.search_price * found.parameters[1]
    return float(risk - TUNED.law_bonus)


@dataclass(frozen=True)
class Mixture:
    """The splines and the laws on a mesh. `weights` has the splines' first."""

    mesh: Mesh
    splines: Splines
    laws: list[Fitted]
    weights: Array

    @property
    def members(self) -> Array:
        """A row of shares for each."""
        return np.vstack([self.splines.shares, *(found.shares for found in self.laws)])

    @property
    def errors(self) -> Array:
        """A row for each."""
        return np.vstack([self.splines.errors, *(found.errors for found in self.laws)])

    @property
    def shares(self) -> Array:
        """At the nodes."""
        return self.weights @ self.members

    @property
    def freedom(self) -> float:
        """The mean of the degrees of freedom."""
        of_laws = [len(found.parameters) for found in self.laws]
        return float(self.weights @ np.r_[self.splines.freedom, of_laws])

    def frozen(self, trials: Trials) -> Array:
        """The shares for other trials, with the mesh, the penalties and the weights kept."""
        # Solving once more moves the shares a little, even for the same trials.
        before, missed_before = self._nominal_again
        after, missed_after = self._solved_again(*self.mesh.shared(trials))
        shares = _shares_of(logit(self.shares) + logit(after) - logit(before))
        # A constant cannot tilt, nor a line bend: the splines give the rest of the change.
        rest = missed_after - missed_before
        # Near 0 or 1 that is mostly noise, so it moves the logit by 1 at most.
        return _shares_of(logit(shares) + rest / np.hypot(shares * (1 - shares), rest))

    @cached_property
    def _nominal_again(self) -> tuple[Array, Array]:
        return self._solved_again(self.mesh.passed, self.mesh.trials)

    def _solved_again(self, passed: Array, exposure: Array) -> tuple[Array, Array]:
        """The shares, and what the featureless laws among them miss, as the splines see it."""
        # The penalty suits the nominal number of trials.
        size = self.mesh.trials.sum() / exposure.sum()
        passed, exposure = size * passed, size * exposure
        members, spline_count = self.members, len(self.splines.theta)
        members[:spline_count] = splines = self.splines.shares_for(passed, exposure)
        for row, found in enumerate(self.laws, spline_count):
            if self.weights[row] > _NEGLIGIBLE:
                members[row] = fitted(found.law, passed, exposure, found.parameters).shares
        law_weights = self.weights[spline_count:] * [not f.law.has_feature for f in self.laws]
        missed = np.zeros(len(passed))
        if law_weights.sum() > _NEGLIGIBLE:
            of_laws = np.average(members[spline_count:], axis=0, weights=law_weights)
            smoothed_laws = self.splines.shares_for(of_laws * exposure, exposure)
            missed = law_weights.sum() * softmax(-self.splines.risk) @ (splines - smoothed_laws)
        return self.weights @ members, missed


class BinomialMethod:
    """The smoothing has no unit: it is the resolution relative to the size of the features."""

    def __init__(self, trials: Trials, windows: Windows) -> None:
        self._mesh = Mesh(trials, windows)

    @cached_property
    def automatic(self) -> float:
        """The smoothing that the trials ask for."""
        risk = _splines(self._mesh, _LADDER, _LADDER_TOLERANCE).risk.reshape(len(ORDERS), -1)
        log_weights = np.maximum(risk.min() - risk, -_HOPELESS_RISK)
        scores = -np.logaddexp.reduce(log_weights, axis=0)
        return soft_minimum(_LADDER, scores + np.log(_LADDER) ** 2 / (2 * TUNED.belief**2))

    def mixture(self, smoothing: float) -> Mixture:
        """The estimate at one smoothing."""
        factors = np.exp(TUNED.neighbour_step * np.array([-1.0, 0.0, 1.0]))
        smoothings = np.clip(smoothing, *_SMOOTHING_LIMITS) * factors
        splines = _splines(self._mesh, smoothings, _CURVE_TOLERANCE)
        spline_weights = softmax(-splines.risk)
        is_simple = spline_weights @ splines.freedom < _MOST_LAWLIKE_FREEDOM
        laws = self._laws(spline_weights @ splines.shares) if is_simple else []
        risks = np.r_[splines.risk, [_law_risk(found) for found in laws]]
        law_weights = softmax(-risks)[len(spline_weights) :]
        law_weights *= np.exp(-((np.log(smoothing / self.automatic) / _LAW_FADING) ** 2) / 2)
        spline_weights *= max(1 - law_weights.sum(), 0)
        return Mixture(self._mesh, splines, laws, np.r_[spline_weights, law_weights])

    def _laws(self, pilot: Array) -> list[Fitted]:
        mesh = self._mesh
        laws = smooth_laws(mesh.nodes, mesh.x, mesh.passed.sum() / mesh.trials.sum())
        laws += featured_laws(mesh.nodes, pilot, mesh.trials)
        rival = float(binomial_cost(pilot, mesh.passed, mesh.trials)) + _HOPELESS_COST
        return [fitted(law, mesh.passed, mesh.trials, law.start, rival) for law in laws]
