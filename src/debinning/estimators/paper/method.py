"""`binless(method="paper")`: choosing α and running the paper's iteration."""

from functools import partial

import numpy as np

from debinning.estimators.method import Curve, Smoother
from debinning.estimators.paper.lagged_diffusivity import TOLERANCE, Operators, solve, solve_many
from debinning.estimators.tuning.averaging import soft_minimum
from debinning.estimators.tuning.held_out import fold_weights, held_out_error
from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.grids import share
from debinning.support.progress import track

# Choosing α and resampling take hundreds of solutions, so they run on this many merged points.
_COARSE_POINTS = 160
# Those solutions stop after a fixed number of iterations, to save time.
_LADDER_ITERATIONS = 15
_START_ITERATIONS = 40  # For the curve that the full solution and the resamples start from.
_RESAMPLE_ITERATIONS = 12

_LADDER = np.geomspace(1e-6, 1, 14)  # The α to try, over an effective event's weight × length².
_DEEPEST_SWING = 0.5  # Below zero, as a part of the highest value, before there is a warning.

# The paper names no β. This one is 0.001 for the 1000 events on [0, 200] of its examples.
_BETA_PER_DENSITY = 0.2  # Over the number of points,
_BETA_LEAST_POINTS = 1000  # or over this many if there are fewer.


def default_beta(points: Points) -> float:
    """0.001 for 1000 events on [0, 200], and in step with the unit of x and of the weights."""
    low, high = points.range
    point_count = max(len(points.x), _BETA_LEAST_POINTS)
    return _BETA_PER_DENSITY * points.total / (high - low) / point_count


class PaperMethod:
    """The smoothing is the paper's α."""

    span = 20.0

    def __init__(self, points: Points, beta: float, boundary: str) -> None:
        if len(points.x) < 3:
            raise DebinningError("The paper's method needs at least three different values.")
        self._points = points
        self._beta = beta
        self._periodic = boundary == "periodic"
        self._nodes = points.thinned(_COARSE_POINTS).x
        self._coarse = Operators(self._nodes, points.range[0], self._periodic, centred=True)
        self._flat = np.full(len(self._nodes), points.total / np.ptp(points.range))

    def automatic(self) -> float:
        points = self._points
        event_weight = points.total / points.effective
        alphas = event_weight * np.ptp(points.x) ** 2 * _LADDER
        folds = fold_weights(points)

        def error_at(alpha: float) -> float:
            smooth = partial(self._solve_coarse, alpha, self._flat, _LADDER_ITERATIONS, points.x)
            return held_out_error(points.x, folds, self._nodes, smooth)

        tracked = track(alphas, "Choosing the smoothing", len(alphas))
        errors = np.array([error_at(alpha) for alpha in tracked])
        # The lowest error is about −∫ pdf², so the scores have no unit.
        return soft_minimum(alphas, errors * points.effective / abs(errors.min()))

    def carried_over(self, smoothing: float, total: float, effective: float) -> float:
        # α goes as the noise, total/√effective, times the resolution to the power 5/2.
        growth = self._points.effective / effective
        return float(smoothing * self._points.total / total / growth)

    def curve(self, smoothing: float) -> Curve:
        points = self._points
        operators = Operators(points.x, points.range[0], self._periodic)
        start = np.interp(points.x, self._nodes, self._coarse_curve(smoothing))
        try:
            with np.errstate(over="raise", invalid="raise"):
                solution = solve(operators, np.cumsum(points.weights), smoothing, self._beta, start)
        except (FloatingPointError, RuntimeError, np.linalg.LinAlgError):
            raise DebinningError(
                f"The paper's iteration diverges at a smoothing of {smoothing:g}. Raise it, narrow "
                "the range, or choose the free boundary."
            ) from None
        notes = []
        if solution.last_step > TOLERANCE:
            notes.append(
                f"The iteration had not converged after {solution.iterations} steps: the last "
                f"moved the curve by {solution.last_step:.2%}. Raise the smoothing, or choose the "
                "free boundary."
            )
        if solution.density.min() < -_DEEPEST_SWING * solution.density.max():
            notes.append(
                "The curve swings far below zero: the printed operators are unstable at so small "
                "a smoothing. Raise it, or choose the free boundary."
            )
        diagnostics = {"iterations": solution.iterations, "last_step": solution.last_step}
        return Curve(points.x, solution.density, diagnostics, tuple(notes))

    def smoother(self, smoothing: float) -> Smoother:
        start = self._coarse_curve(smoothing)
        apply = partial(self._solve_coarse, smoothing, start, _RESAMPLE_ITERATIONS)
        return Smoother(self._nodes, apply)

    def _coarse_curve(self, alpha: float) -> Array:
        x, weights = self._points.x, self._points.weights
        curves = self._solve_coarse(alpha, self._flat, _START_ITERATIONS, x, weights[None])
        return np.asarray(curves[0])

    def _solve_coarse(
        self, alpha: float, start: Array, iterations: int, x: Array, weights: Array
    ) -> Array:
        shared = share(x, weights, self._nodes)
        # A node's weight comes from both sides of it, so half counts as below.
        cdfs = np.cumsum(shared, axis=-1) - shared / 2
        # β is measured against the change in u from one point to the next.
        beta = self._beta * len(self._points.x) / len(self._nodes)
        return solve_many(self._coarse, cdfs, alpha, beta, start, iterations)
