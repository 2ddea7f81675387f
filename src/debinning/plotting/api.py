"""`plot`."""

from typing import Any, NamedTuple

import mplhep
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from debinning.checks import evaluated
from debinning.errors import DebinningError
from debinning.estimators.estimate import Estimate
from debinning.fitting.result import Fit
from debinning.fitting.variations import Stability
from debinning.plotting import text
from debinning.plotting.canvas import canvas_on
from debinning.plotting.diagnostics import draw_profile, draw_scan, draw_stability
from debinning.plotting.style import CURVE_COLOURS, FIT_COLOURS
from debinning.smoothing.background import Scan


class CurveArtists(NamedTuple):
    """What was drawn for one curve."""

    line: Line2D


def plot(
    estimate: Estimate | Scan | Fit | Stability,
    *,
    fit: Any = None,
    ax: Axes | None = None,
    style: Any = None,
    truth: Any = None,
    xlabel: str | None = None,
    unit: str | None = None,
) -> list[Any]:
    """Draw an estimate over an ordinary histogram, with its fits and the truth; or draw a scan."""
    if not isinstance(estimate, Estimate | Scan | Fit | Stability):
        raise DebinningError(f"Cannot plot a {type(estimate).__name__}.")
    with canvas_on(ax, style) as canvas:
        if isinstance(estimate, Scan):
            return [CurveArtists(draw_scan(canvas, estimate))]
        if isinstance(estimate, Fit):
            return [CurveArtists(draw_profile(canvas, estimate, unit))]
        if isinstance(estimate, Stability):
            return [CurveArtists(draw_stability(canvas, estimate, unit))]
        points, x = estimate._points, estimate.x
        edges = np.linspace(*estimate.range, 41)
        heights, variances = points.histogram(edges)
        heights, errors = heights / np.diff(edges), np.sqrt(variances) / np.diff(edges)
        bars = mplhep.histplot(
            heights, edges, yerr=errors, histtype="errorbar", color="black", ax=canvas.ax
        )
        canvas.show(bars[0].errorbar, "Histogram", edges[1:], heights + errors)
        (line,) = canvas.ax.plot(x, estimate.density, color=CURVE_COLOURS[0])
        low, high = estimate.band()
        band = canvas.ax.fill_between(x, low, high, color=CURVE_COLOURS[0], alpha=0.25, lw=0)
        canvas.show((band, line), estimate.estimator.capitalize(), x, high)
        if truth is not None:
            true = evaluated(truth, x, "The truth") * points.total
            canvas.show(canvas.ax.plot(x, true, ":", color="black")[0], "Truth", x, true)
        for one in [fit] if isinstance(fit, Fit) else fit or []:
            (model,) = canvas.ax.plot(one.x, one.density, "--", color=FIT_COLOURS[0])
            canvas.show(model, text.fit_label(one, unit), one.x, one.density)
        title = (
            text.label(xlabel) if xlabel else text.literal(estimate.origin.get("expression", "x"))
        )
        canvas.finish(title, f"Events / {unit or 'unit of x'}", estimate.range)
        return [CurveArtists(line)]
