"""Total-variation penalised likelihood on a mesh, many problems at a time.

With θ the log density at the nodes, and d = Dθ the jumps of its first or second derivative:

    minimise  Σ exposure · exp θ  −  Σ counts · θ  +  Σ penalty · √(d² + softness²)

For a binomial likelihood, θ is a logit and log(1 + exp θ) takes the place of exp θ.

This is the primal-dual Newton method of T. Chan, G. Golub and P. Mulet (1999). Each problem is
a row. All rows go into one banded matrix, so a step is one call to LAPACK.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.linalg import lapack
from scipy.special import expit

from debinning.support.checks import Array

WIDTH = 4  # The nodes that one jump involves.
_MAX_STEPS = 100
_MAX_SHORTENINGS = 30  # Of one step,
_SHORTENING = 3  # each by this factor.
_OLD_DUAL_SHARE = 0.01  # It keeps the dual strictly inside (−1, 1), and so the stiffness positive.
# Rounding errors can make a very stiff matrix indefinite. Its diagonal is raised by these parts
# in turn, until it factors.
_DIAGONAL_EXCESSES = (4e-16, 1e-13, 1e-9)
_LEAST_VARIANCE = 1e-10  # Of one trial. At 0 or 1 it would vanish, and the matrix be singular.


def jump_stencils(nodes: Array, order: int) -> Array:
    """[k, j] is what θ at node j + k adds to jump j of the derivative of this order (1 or 2).

    The last columns, which have no jump, are zero.
    """
    n = len(nodes)
    stencils = np.zeros((WIDTH, n))
    # Start from the jumps of θ itself.
    stencils[0, :-1], stencils[1, :-1] = -1, 1
    for level in range(1, order + 1):
        # Divided differences: jumps over their distance are the next derivative,
        derivative = stencils[:, : n - level] * level / (nodes[level:] - nodes[:-level])
        # whose jump j is its value j + 1 less its value j.
        stencils = np.zeros((WIDTH, n))
        stencils[:, : n - level - 1] = -derivative[:, :-1]
        stencils[1:, : n - level - 1] += derivative[:-1, 1:]
    return stencils


@dataclass(frozen=True)
class Problems:
    """`stencils` is (WIDTH, rows, nodes) and holds the penalty; the others are (rows, nodes).

    So a jump here is penalty · d, and `softness` is in the same units: those of log likelihood.
    """

    counts: Array
    exposure: Array
    stencils: Array
    softness: Array

    def rows(self, chosen: Any) -> Self:
        """Some of the problems."""
        return type(self)(
            self.counts[chosen],
            self.exposure[chosen],
            np.ascontiguousarray(self.stencils[:, chosen]),
            self.softness[chosen],
        )

    def jumps(self, theta: Array) -> Array:
        """D θ. Rows do not mix, because each row's last stencils are zero."""
        flat, stencils = theta.ravel(), self.stencils.reshape(WIDTH, -1)
        result = stencils[0] * flat
        for k in range(1, WIDTH):
            result[:-k] += stencils[k, :-k] * flat[k:]
        return np.asarray(result.reshape(theta.shape))

    def spread(self, forces: Array) -> Array:
        """Dᵀ forces."""
        parts = self.stencils.reshape(WIDTH, -1) * forces.ravel()
        for k in range(1, WIDTH):
            parts[0, k:] += parts[k, :-k]
        return np.asarray(parts[0].reshape(forces.shape))

    def factor(self, variances: Array, stiffness: Array) -> Array:
        """The Cholesky factor of diag(variances) + Dᵀ diag(stiffness) D, in LAPACK's lower form."""
        stencils = self.stencils.reshape(WIDTH, -1)
        weighted = stencils * stiffness.ravel()
        size = stencils.shape[1]
        bands = np.zeros((WIDTH, size))
        for k in range(WIDTH):
            bands[: WIDTH - k, k:] += weighted[k, : size - k] * stencils[k:, : size - k]
        for excess in _DIAGONAL_EXCESSES:
            matrix = np.asfortranarray(bands)
            matrix[0] = bands[0] * (1 + excess) + variances.ravel()
            factor, failed = lapack.dpbtrf(matrix, lower=1, overwrite_ab=1)
            if not failed:
                break
        return np.asarray(factor)

    def soft_size(self, jumps: Array) -> Array:
        """|jumps|, rounded off near zero."""
        return np.asarray(np.sqrt(jumps**2 + self.softness**2))

    def cumulant(self, theta: Array) -> Array:
        """The part of the negative log likelihood that does not depend on the counts."""
        return np.asarray(self.exposure * np.exp(theta))

    def moments(self, theta: Array) -> tuple[Array, Array]:
        """The mean and the variance of each count: the cumulant's two derivatives."""
        expected = self.cumulant(theta)
        return expected, expected

    def objective(self, theta: Array, jumps: Array) -> Array:
        """Each row's value."""
        terms = self.cumulant(theta) - self.counts * theta
        return np.asarray(np.sum(terms + self.soft_size(jumps), axis=1))

    def freedom(self, theta: Array) -> Array:
        """Σ ∂expected/∂counts: the trace of diag(variances) times the inverse Hessian."""
        _, variances = self.moments(theta)
        # The second derivative of √(jump² + softness²).
        curvature = self.softness**2 / np.hypot(self.jumps(theta), self.softness) ** 3
        inverse = inverse_diagonal(self.factor(variances, curvature), len(theta))
        return np.asarray(np.sum(variances * inverse, axis=1))


class BinomialProblems(Problems):
    """`counts` are the successes in `exposure` trials."""

    def cumulant(self, theta: Array) -> Array:
        return np.asarray(self.exposure * np.logaddexp(0, theta))

    def moments(self, theta: Array) -> tuple[Array, Array]:
        expected = self.exposure * expit(theta)
        return expected, np.maximum(expected * expit(-theta), _LEAST_VARIANCE * self.exposure)


def back_substitute(factor: Array, right: Array) -> Array:
    """Solve with a factor from `Problems.factor`."""
    return np.asarray(lapack.dpbtrs(factor, right.ravel(), lower=1)[0].reshape(right.shape))


def solve(problems: Problems, start: Array, tolerance: float) -> tuple[Array, Array]:
    """θ for each row, and how far its objective may still be above the minimum."""
    result, gaps = start.copy(), np.full(len(start), np.inf)
    active = np.arange(len(start))
    theta, jumps = start, problems.jumps(start)
    # The dual tends to the slope of each jump's penalty, from −1 to 1. As a variable of its own
    # it lets Newton's method take long steps, though that slope changes abruptly near zero.
    dual = np.zeros_like(start)
    value = problems.objective(theta, jumps)
    for _ in range(_MAX_STEPS):
        size = problems.soft_size(jumps)
        slope = jumps / size
        stiffness = (1 - dual * slope) / size
        expected, variances = problems.moments(theta)
        gradient = expected - problems.counts + problems.spread(slope)
        step = -back_substitute(problems.factor(variances, stiffness), gradient)
        decrease = -np.sum(gradient * step, axis=1)
        jump_step = problems.jumps(step)
        theta, jumps, value = _advance(problems, theta, step, jumps, jump_step, value + tolerance)
        new_dual = np.clip(slope + stiffness * jump_step, -1, 1)
        dual = (1 - _OLD_DUAL_SHARE) * new_dual + _OLD_DUAL_SHARE * dual
        result[active], gaps[active] = theta, decrease
        going = decrease > tolerance
        if not going.any():
            break
        if not going.all():  # Rows that have converged drop out.
            problems, active = problems.rows(going), active[going]
            theta, jumps, dual, value = theta[going], jumps[going], dual[going], value[going]
    return result, gaps


def _advance(
    problems: Problems, theta: Array, step: Array, jumps: Array, jump_step: Array, ceiling: Array
) -> tuple[Array, Array, Array]:
    """θ, its jumps and the objective after a step, which each row shortens to stay in `ceiling`."""
    length = np.ones(len(theta))
    with np.errstate(over="ignore"):
        for _ in range(_MAX_SHORTENINGS):
            new_theta = theta + length[:, None] * step
            new_jumps = jumps + length[:, None] * jump_step
            value = problems.objective(new_theta, new_jumps)
            too_long = ~(value <= ceiling)  # True for NaN too.
            if not too_long.any():
                break
            length[too_long] /= _SHORTENING
    return new_theta, new_jumps, value


def inverse_diagonal(factor: Array, rows: int) -> Array:
    """The diagonal of each row's inverse matrix, by Takahashi's recursion.

    With Z the inverse and b[k] = −L[j + k, j] / L[j, j], the entries within the band obey

        Z[j, j + m] = Σₖ b[k] Z[j + k, j + m],   plus 1 / L[j, j]² if m is 0.

    These equations are themselves a banded triangular system, so LAPACK runs the recursion.
    """
    size = factor.shape[1]
    # Z[j, j + m] is unknown number WIDTH j + m. Each equation lists the later ones that it needs.
    equations = np.zeros((size, WIDTH, (WIDTH - 1) ** 2 + 1))
    for k in range(1, WIDTH):
        coefficient = factor[k] / factor[0]
        for m in range(WIDTH):
            equations[:, m, WIDTH * min(k, m) + abs(k - m) - m] = coefficient
    right = np.zeros((size, WIDTH))
    right[:, 0] = factor[0] ** -2
    bands = equations.reshape(size * WIDTH, -1).T
    entries, _ = lapack.dtbtrs(bands, right.reshape(-1, 1), uplo="L", trans="T", diag="U")
    return np.asarray(entries[::WIDTH].reshape(rows, -1))
