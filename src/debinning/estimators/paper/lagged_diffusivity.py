"""The operators and iteration of the paper's binless algorithm.

Section 2 of Krislock and Krislock: u is the total-variation derivative of the empirical CDF z,
found by solving [A‡A + α L(u)] u = A‡z with L lagging one iteration behind.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from debinning.support.checks import Array
from debinning.support.progress import track

TOLERANCE = 5e-5  # Convergence is slow, so this is still about 1% from the limit.
MAX_ITERATIONS = 400

# A rule of thumb for giving up: after a fair start, all recent steps are still large.
_FAIR_START = 20
_RECENT_STEPS = 10
_LARGE_STEP = 0.02

# LGMRES is cut short at a fixed cost, since the next iteration starts from its result.
_LGMRES_OPTIONS = {"rtol": 1e-10, "maxiter": 3, "inner_m": 60}


class Operators:
    """The operators of Section 2.2 on sorted, distinct x. They act along the first axis."""

    def __init__(self, x: Array, low: float, periodic: bool, centred: bool = False) -> None:
        self.periodic = periodic
        self.spacing = np.diff(x, prepend=low)
        if self.spacing[0] == 0:
            # An event right at the low end has no spacing of its own to invert.
            self.spacing[0] = self.spacing[1]
        n = len(x)
        # The first point's difference is from the last if periodic, or else from itself.
        before_first = n - 1 if periodic else 0
        corner = sparse.coo_array(([1.0], ([0], [before_first])), shape=(n, n))
        self.difference = (sparse.eye_array(n) - sparse.eye_array(n, k=-1) - corner).tocsr()
        # The printed L takes two backward differences, so it is off centre by one point. That
        # is unstable on few points, or without the corner that closes it into a ring.
        outer = -self.difference if periodic and not centred else self.difference.T
        self.outer = (sparse.diags_array(1 / self.spacing) @ outer).tocsr()

    def _trapezoids(self, v: Array, first: float) -> Array:
        """The area below v from the previous point to each; the first is scaled by `first`."""
        sums = v.copy()
        sums[1:] += v[:-1]
        sums[0] *= first
        return (sums.T * (self.spacing / 2)).T

    def integral(self, u: Array) -> Array:
        """A u. As printed u is 0 at the low end; with a free boundary it is level there."""
        return np.cumsum(self._trapezoids(u, 1 if self.periodic else 2), axis=0)

    def adjoint(self, v: Array) -> Array:
        """A‡ v, the integral from each x to the last."""
        result = np.zeros_like(v)
        areas = self._trapezoids(v, 1)[1:]
        result[:-1] = np.cumsum(areas[::-1], axis=0)[::-1]
        return result

    def gram_diagonal(self) -> Array:
        """diag(A‡A), without forming either matrix."""
        # A point's share of an integral is half of its own spacing and half of the next.
        own = self.spacing / 2
        following = np.append(own[1:], 0)
        if not self.periodic:
            own[0] *= 2
        share = own + following
        later_shares = share.sum() - np.cumsum(share)
        return np.asarray(own * following + share * later_shares)

    def diffusion(self, u: Array, beta: float) -> sparse.csr_array:
        """L(u)."""
        stiffness = sparse.diags_array(1 / np.hypot(self.difference @ u, beta))
        return self.outer @ stiffness @ self.difference


@dataclass(frozen=True)
class Solution:
    """The derivative, and the relative size of the last of its iterations."""

    density: Array
    iterations: int
    last_step: float


def solve(operators: Operators, cdf: Array, alpha: float, beta: float, start: Array) -> Solution:
    """Iterate until a step moves u by less than `TOLERANCE` of its norm. Memory is O(N)."""
    u = start
    target = operators.adjoint(cdf)
    diagonal = operators.gram_diagonal()
    steps = []
    for _ in track(range(MAX_ITERATIONS), "Iterating", MAX_ITERATIONS):
        preconditioner = sparse.diags_array(diagonal) + alpha * operators.diffusion(u, beta)
        previous, u = u, _next_iterate(operators, preconditioner, diagonal, target, u)
        steps.append(float(np.linalg.norm(u - previous) / np.linalg.norm(u)))
        is_moving = steps[-1] > TOLERANCE  # False for NaN too.
        is_unstable = len(steps) >= _FAIR_START and min(steps[-_RECENT_STEPS:]) > _LARGE_STEP
        if is_unstable or not is_moving:
            break
    return Solution(u, len(steps), steps[-1])


def _next_iterate(
    operators: Operators, preconditioner: sparse.csr_array, diagonal: Array, target: Array, u: Array
) -> Array:
    """Solve H P⁻¹ y = A‡z by LGMRES, with the preconditioner P of Section 2.3.

    H − P is A‡A less its diagonal, so L is never applied. It divides by the spacings, and
    between close events its rounding errors would swamp the residual.
    """
    from scipy.sparse.linalg import LinearOperator, lgmres, splu  # Slow to import.

    # P is banded but for its corner, so reordering it would only cost time.
    invert = splu(preconditioner.tocsc(), permc_spec="NATURAL", relax=1, panel_size=1).solve

    def remainder(v: Array) -> Array:
        return operators.adjoint(operators.integral(v)) - diagonal * v

    system = LinearOperator(preconditioner.shape, lambda y: y + remainder(invert(y)), dtype=float)
    y, _ = lgmres(system, target, x0=target - remainder(u), **_LGMRES_OPTIONS)
    return np.asarray(invert(y))


def solve_many(
    operators: Operators, cdfs: Array, alpha: float, beta: float, start: Array, iterations: int
) -> Array:
    """A few iterations for each row of `cdfs`, by dense matrices: for a few hundred points."""
    identity = np.eye(len(operators.spacing))
    gram = operators.adjoint(operators.integral(identity))
    difference = operators.difference.toarray()
    outer = operators.outer.toarray()
    targets = operators.adjoint(cdfs.T).T[..., None]
    u = np.broadcast_to(start, cdfs.shape)
    for _ in range(iterations):
        stiffness = alpha / np.hypot(u @ difference.T, beta)
        penalty = (outer * stiffness[:, None]) @ difference  # α L(u), for each row.
        u = np.linalg.solve(gram + penalty, targets)[..., 0]
    return u
