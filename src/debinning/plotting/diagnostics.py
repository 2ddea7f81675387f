"""The figures that show how a result came about: a scan, a profile, a stability report."""

import numpy as np
from matplotlib.lines import Line2D

from debinning.estimators.tuning.background import Scan
from debinning.fitting.result import Fit
from debinning.fitting.variations import Stability
from debinning.plotting import text
from debinning.plotting.canvas import Canvas
from debinning.plotting.palette import CURVE_COLOURS, FIT_COLOURS
from debinning.support.checks import Array
from debinning.support.errors import DebinningError

_HIGHEST_COST = 10
_MARGIN = 0.08  # Some styles have none, and would cut the lowest point in half.


def draw_scan(canvas: Canvas, scan: Scan) -> Line2D:
    """The score against the smoothing, with the best value marked."""
    ax = canvas.ax
    ax.set_xscale("log")
    ax.margins(y=_MARGIN)
    if scan.scores.min() > 0:
        ax.set_yscale("log")
    (line,) = ax.plot(scan.values, scan.scores, "o-", color=CURVE_COLOURS[0])
    canvas.show(line, "Background sample", scan.values, scan.scores)
    limit = " (at the end of the scan)" if scan.at_limit else ""
    best = ax.axvline(scan.best, ymax=0.7, color=FIT_COLOURS[0], linestyle="--")
    canvas.show(best, f"Best: {scan.best:.3g}{limit}")
    limits = (scan.values[0] / 1.2, scan.values[-1] * 1.2)
    canvas.finish(f"Smoothing of {scan.estimator}", "Integrated squared error", limits, None)
    return line


def draw_profile(canvas: Canvas, fit: Fit, unit: str | None) -> Line2D:
    """The likelihood of the events against the position, near its minima."""
    if np.isnan(fit.value):
        raise DebinningError("A fit of the background alone has no position, and so no profile.")
    ax, (positions, costs) = canvas.ax, fit.profile
    rows = np.flatnonzero(costs < _HIGHEST_COST)
    shown = slice(max(rows[0] - 1, 0), rows[-1] + 2)
    x, y = positions[shown], np.minimum(costs[shown], 1e3)
    (line,) = ax.plot(x, y, color=CURVE_COLOURS[0])
    canvas.show(line, "Profile of the events", x, np.minimum(y, _HIGHEST_COST))
    # The curve leaves through the top of the data's part of the axis, below the legend.
    line.set_data(*_cut_at(x, y, _HIGHEST_COST))
    band = ax.fill_between(fit.interval, 0, _HIGHEST_COST, color=FIT_COLOURS[0], alpha=0.15, lw=0)
    (value,) = ax.plot([fit.value] * 2, [0, _HIGHEST_COST], "--", color=FIT_COLOURS[0])
    canvas.show((band, value), text.fit_label(fit, unit), fit.interval, [_HIGHEST_COST] * 2)
    ax.axhline(1, color="grey", linestyle=":", linewidth=1)
    limits = (min(x[0], fit.interval[0]), max(x[-1], fit.interval[1]))
    margin = np.ptp(limits) / 20 or np.ptp(fit.range) / 20
    canvas.finish(
        text.with_unit("Position", unit), "−2 Δ log L", (limits[0] - margin, limits[1] + margin)
    )
    return line


def _cut_at(x: Array, y: Array, top: float) -> tuple[Array, Array]:
    fine = np.union1d(x, np.linspace(x[0], x[-1], 1000))
    heights = np.interp(fine, x, np.sqrt(y)) ** 2
    return fine, np.where(heights <= top, heights, np.nan)


def draw_stability(canvas: Canvas, report: Stability, unit: str | None) -> Line2D:
    """Each variation's position, in three groups, over the debinned interval."""
    ax, fit = canvas.ax, report.fit
    ax.margins(y=_MARGIN)
    band = ax.axhspan(*fit.interval, color=FIT_COLOURS[0], alpha=0.15, lw=0)
    line = ax.axhline(fit.value, color=FIT_COLOURS[0], linestyle="--")
    canvas.show((band, line), text.fit_label(fit, unit), [0, 4], [fit.interval[1]] * 2)
    widths, columns = np.unique(report.binnings[:, 0], return_inverse=True)
    groups = (
        (report.binnings, np.linspace(0.2, 1.8, len(widths))[columns], "Histograms", "o"),
        (report.smoothings, np.linspace(2.2, 2.8, len(report.smoothings)), "Smoothing", "s"),
        (report.ranges, np.linspace(3.15, 3.85, len(report.ranges)), "Fit range", "^"),
    )
    for (rows, x, name, marker), spread, colour in zip(
        groups, report.spreads.values(), CURVE_COLOURS, strict=False
    ):
        (marks,) = ax.plot(x, rows[:, -1], marker, color=colour, fillstyle="none")
        canvas.show(marks, f"{name}: RMS shift {text.amount(spread, unit)}", x, rows[:, -1])
    ax.vlines([2, 3], 0, 0.6, transform=ax.get_xaxis_transform(), color="grey", linewidth=1)
    names = [f"Bin width {widths[0]:.2g} to {widths[-1]:.2g}", "× ½ to 2", "Trimmed"]
    ax.set_xticks([1, 2.5, 3.5], names)
    # Not called a systematic error here: the legend has the fit's own, which is another quantity.
    x_title = f"Smoothing ⊕ fit range: RMS shift {text.amount(report.systematic, unit)}"
    canvas.finish(x_title, text.with_unit("Position", unit), (0, 4), None)
    ax.tick_params(axis="x", which="both", length=0)
    return line
