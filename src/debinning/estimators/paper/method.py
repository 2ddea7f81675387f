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


def default_beta(points: Points) -> float:
    """0.001 for 1000 events on [0, 200], and in step with the unit of x and of the weights."""
    low, high = points.range
    return 0.2 * points.total / (high - low) / max(len(points.x), 1000)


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
        unit = points.total / points.effective * np.ptp(points.x) ** 2
        alphas = unit * np.geomspace(1e-6, 1, 14)
        folds = fold_weights(points)
        scores = np.array(
            [
                held_out_error(
                    points.x,
                    folds,
                    self._nodes,
                    partial(self._solve_coarse, alpha, self._flat, 15, points.x),
                )
                for alpha in track(alphas, "Choosing the smoothing", len(alphas))
            ]
        )
        return soft_minimum(alphas, scores * points.effective / abs(scores.min()))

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
        if solution.density.min() < -0.5 * solution.density.max():
            notes.append(
                "The curve swings far below zero: the printed operators are unstable at so small "
                "a smoothing. Raise it, or choose the free boundary."
            )
        diagnostics = {"iterations": solution.iterations, "last_step": solution.last_step}
        return Curve(points.x, solution.density, diagnostics, tuple(notes))

    def smoother(self, smoothing: float) -> Smoother:
        start = self._coarse_curve(smoothing)
        return Smoother(self._nodes, partial(self._solve_coarse, smoothing, start, 12))

    def _coarse_curve(self, alpha: float) -> Array:
        points = self._points
        return np.asarray(
            self._solve_coarse(alpha, self._flat, 40, points.x, points.weights[None])[0]
        )

    def _solve_coarse(
        self, alpha: float, start: Array, iterations: int, x: Array, weights: Array
    ) -> Array:
        shared = share(x, weights, self._nodes)
        cdfs = np.cumsum(shared, axis=-1) - shared / 2
        # β is measured against the change in u from one point to the next.
        beta = self._beta * len(self._points.x) / len(self._nodes)
        return solve_many(self._coarse, cdfs, alpha, beta, start, iterations)
