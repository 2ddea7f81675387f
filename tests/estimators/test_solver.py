import cvxpy as cp
import numpy as np
import pytest

from debinning.estimators.likelihood import solver
from debinning.support.grids import trapezoid_weights

RNG = np.random.default_rng(0)
NODES = np.sort(np.r_[0, 1, (np.arange(1, 39) + RNG.uniform(-0.3, 0.3, 38)) / 39])
LENGTHS = trapezoid_weights(NODES)
COUNTS = RNG.poisson(3000 * LENGTHS * np.abs(NODES - 0.4)) + 0.01 * LENGTHS


def slow_jumps(order):
    """Slopes, then second derivatives from them, then their changes."""
    matrix = np.diff(np.eye(40), axis=0) / np.diff(NODES)[:, None]
    if order == 2:
        matrix = np.diff(matrix, axis=0) / ((NODES[2:] - NODES[:-2]) / 2)[:, None]
    return np.diff(matrix, axis=0)


def problems(order, penalties, softness):
    rows = (len(penalties), 1)
    stencils = solver.jump_stencils(NODES, order)[:, None] * np.array(penalties)[:, None]
    counts = np.tile(COUNTS, rows)
    return solver.Problems(counts, np.tile(LENGTHS, rows), stencils, np.full_like(counts, softness))


@pytest.mark.parametrize(("order", "penalties"), [(1, [0.02, 0.3, 5]), (2, [0.001, 0.02, 0.3])])
@pytest.mark.parametrize("softness", [1e-5, 0.02])
def test_it_agrees_with_a_general_convex_solver(order, penalties, softness):
    found, gaps = solver.solve(problems(order, penalties, softness), np.full((3, 40), 6.0), 1e-8)
    assert gaps.max() <= 1e-8
    for row, penalty in zip(found, penalties, strict=True):
        theta = cp.Variable(40)
        jumps = penalty * slow_jumps(order) @ theta
        variation = cp.sum(cp.norm(cp.vstack([jumps, np.full(jumps.shape, softness)]), axis=0))
        objective = LENGTHS @ cp.exp(theta) - COUNTS @ theta + variation
        cp.Problem(cp.Minimize(objective)).solve(solver="CLARABEL")
        assert np.exp(row) == pytest.approx(np.exp(theta.value), rel=0.005)


def test_the_inverse_diagonal_is_that_of_the_dense_inverse():
    both = problems(2, [0.001, 0.01], 1)
    found = solver.inverse_diagonal(both.factor(both.counts + 1, np.ones((2, 40))), 2)
    for row, penalty in zip(found, [0.001, 0.01], strict=True):
        matrix = np.diag(COUNTS + 1) + penalty**2 * slow_jumps(2).T @ slow_jumps(2)
        assert row == pytest.approx(np.diag(np.linalg.inv(matrix)))
