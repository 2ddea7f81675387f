"""Total-variation penalised Poisson likelihood on a mesh, many problems at a time.

With θ the log density at the nodes, and d = Dθ the jumps of its first or second derivative:

    minimise  Σ exposure · exp θ  −  Σ counts · θ  +  Σ penalty · √(d² + softness²)

This is the primal-dual Newton method of T. Chan, G. Golub and P. Mulet (1999). Each problem is
a row. All rows go into one banded matrix, so a step is one call to LAPACK.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from debinning.support.checks import Array

WIDTH = 4  # The nodes that one jump involves.
_MAX_STEPS = 100


def jump_stencils(nodes: Array, order: int) -> Array:
    """[k, j] is what θ at node j + k adds to jump j of the derivative of this order (1 or 2).

    The last columns, which have no jump, are zero.
    """
    n = len(nodes)
    stencils = np.zeros((WIDTH, n))
    stencils[0, :-1], stencils[1, :-1] = -1, 1
    for level in range(1, order + 1):
        derivative = stencils[:, : n - level] * level / (nodes[level:] - nodes[:-level])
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

    def rows(self, chosen: Any) -> "Problems":
        """Some of the problems."""
        return Problems(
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

    def factor(self, expected: Array, stiffness: Array) -> Array:
        """The Cholesky factor of diag(expected) + Dᵀ diag(stiffness) D, in LAPACK's lower form."""
        stencils = self.stencils.reshape(WIDTH, -1)
        weighted = stencils * stiffness.ravel()
        size = stencils.shape[1]
        bands = np.zeros((WIDTH, size))
        for k in range(WIDTH):
            bands[: WIDTH - k, k:] += weighted[k, : size - k] * stencils[k:, : size - k]
        # The small excess keeps rounding errors from making a very stiff matrix indefinite.
        for excess in (4e-16, 1e-13, 1e-9):
            matrix = np.asfortranarray(bands)
            matrix[0] = bands[0] * (1 + excess) + expected.ravel()
            factor, failed = lapack.dpbtrf(matrix, lower=1, overwrite_ab=1)
            if not failed:
                break
        return np.asarray(factor)

    def objective(self, theta: Array, jumps: Array) -> Array:
        """Each row's value."""
        terms = self.exposure * np.exp(theta) - self.counts * theta
        return np.asarray(np.sum(terms + np.sqrt(jumps**2 + self.softness**2), axis=1))


def back_substitute(factor: Array, right: Array) -> Array:
    """Solve with a factor from `Problems.factor`."""
    return np.asarray(lapack.dpbtrs(factor, right.ravel(), lower=1)[0].reshape(right.shape))


def solve(
    problems: Problems, start: Array, tolerance: float, warm: bool = False
) -> tuple[Array, Array]:
    """θ for each row, and how far its objective may still be above the minimum.

    `warm` says that the start solves a problem much like this one.
    """
    result, gaps = start.copy(), np.full(len(start), np.inf)
    active = np.arange(len(start))
    theta, jumps = start, problems.jumps(start)
    dual = jumps / np.sqrt(jumps**2 + problems.softness**2) if warm else np.zeros_like(start)
    value = problems.objective(theta, jumps)
    for _ in range(_MAX_STEPS):
        size = np.sqrt(jumps**2 + problems.softness**2)
        slope, expected = jumps / size, problems.exposure * np.exp(theta)
        stiffness = (1 - dual * slope) / size
        gradient = expected - problems.counts + problems.spread(slope)
        step = -back_substitute(problems.factor(expected, stiffness), gradient)
        decrease = -np.sum(gradient * step, axis=1)
        jump_step = problems.jumps(step)
        length = np.ones(len(active))
        with np.errstate(over="ignore"):
            for _ in range(30):
                trial = theta + length[:, None] * step
                trial_jumps = jumps + length[:, None] * jump_step
                trial_value = problems.objective(trial, trial_jumps)
                worse = ~(trial_value <= value + tolerance)
                if not worse.any():
                    break
                length[worse] /= 3
        dual = np.clip(slope + stiffness * jump_step, -1, 1) * 0.99 + 0.01 * dual
        theta, jumps, value = trial, trial_jumps, trial_value
        result[active], gaps[active] = theta, decrease
        going = decrease > tolerance
        if not going.any():
            break
        if not going.all():
            problems, active = problems.rows(going), active[going]
            theta, jumps, dual, value = theta[going], jumps[going], dual[going], value[going]
    return result, gaps


def inverse_diagonal(factor: Array, rows: int) -> Array:
    """The diagonal of each row's inverse matrix, by Takahashi's recursion."""
    bands = np.ascontiguousarray(factor.reshape(WIDTH, rows, -1).transpose(2, 0, 1))
    below, own = -bands[:, 1:] / bands[:, :1], bands[:, 0] ** -2
    diagonal = np.empty_like(own)
    window = np.zeros((WIDTH - 1, WIDTH - 1, rows))
    for j in range(len(own) - 1, -1, -1):
        column = (window * below[j]).sum(axis=1)
        diagonal[j] = own[j] + (column * below[j]).sum(axis=0)
        window[1:, 1:] = window[:-1, :-1]
        window[0, 0] = diagonal[j]
        window[0, 1:] = window[1:, 0] = column[:-1]
    return diagonal.T
