"""`fit`: the paper's bent line on a debinned curve, with an interval from resampling."""

import numpy as np
from iminuit import Minuit

from debinning.checks import Array, checked_choice, checked_range, checked_seed
from debinning.errors import DebinningError
from debinning.estimators.estimate import Estimate
from debinning.fitting.histograms import bent_line
from debinning.fitting.result import Fit
from debinning.grids import interpolate

_RESAMPLES = 100


def fit(
    target: Estimate, model: str, *, range: tuple[float, float] | None = None, seed: int | None = 0
) -> Fit:
    """Fit a bent line to an estimate; by default from its peak to its last event."""
    checked_choice(model, "model", ["kink"])
    points = target._points
    peak_to_end = (target.x[np.argmax(target.density)], points.x[-1])
    low, high = checked_range(peak_to_end if range is None else range, "fit range")
    if low < target.range[0] or high > target.range[1]:
        raise DebinningError(f"The fit range ({low:g}, {high:g}) reaches outside the estimate.")
    x = np.linspace(low, high, 400)
    curve = np.interp(x, target.x, target.density)
    start = _best_lines(x, curve[None])[0]
    minuit = Minuit(
        lambda *p: np.sum((bent_line(x, *p) - curve) ** 2) / curve.var(),
        *start,
        name=["position", "height", "slope_below", "slope_above"],
    )
    minuit.limits["position"] = (low, high)
    minuit.migrad()
    smoother = target._smoother
    weights = points.resampled(_RESAMPLES, np.random.default_rng(checked_seed(seed)))
    curves = interpolate(x, smoother.grid, smoother.apply(points.x, weights))
    lower, middle, upper = np.quantile(_best_lines(x, curves)[:, 0], [0.16, 0.5, 0.84])
    value = minuit.values["position"]
    return Fit(
        model,
        target.estimator,
        value,
        (value + lower - middle, value + upper - middle),
        () if minuit.valid else ("MIGRAD did not converge.",),
        minuit.values.to_dict(),
        (low, high),
        x,
        bent_line(x, *minuit.values),
        {"seed": seed},
        minuit,
    )


def _best_lines(x: Array, curves: Array) -> Array:
    """Each row's least-squares bent line, with the kink at any inner point of x."""
    best, lowest = np.zeros((len(curves), 4)), np.full(len(curves), np.inf)
    for position in x[5:-5]:
        offset = x - position
        basis = np.column_stack([np.ones_like(x), np.minimum(offset, 0), np.maximum(offset, 0)])
        coefficients, errors, *_ = np.linalg.lstsq(basis, curves.T)
        better = errors < lowest
        best[better] = np.column_stack([np.full(len(curves), position), coefficients.T])[better]
        lowest[better] = errors[better]
    return best
