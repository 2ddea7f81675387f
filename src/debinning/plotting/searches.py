"""The two figures of a search: its limits, and its local p-values."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, NullLocator
from scipy.special import ndtr, ndtri

from debinning.fitting.searching.result import Search, has_few_events
from debinning.plotting import layers, text
from debinning.plotting.canvas import Canvas
from debinning.plotting.look import Look
from debinning.support.checks import Range
from debinning.support.errors import DebinningError

KINDS = ("limits", "p_value")
_BANDS = ((2, "#f5bb54", "95% expected"), (1, "#607641", "68% expected"))
_LEAST_P = 1e-300
_MOST_LINES = 7  # That mark whole sigmas.
_BELOW_LAST_LINE = 1.04  # The axis has this many times the decades down to the lowest line.
_DECADES = 30  # Limits that span a larger factor get a log axis.


def draw_limits(canvas: Canvas, search: Search, look: Look) -> Line2D:
    """The observed limit, over the expected one and its two bands."""
    ax, x = canvas.ax, search.positions
    usable = search.expected[np.isfinite(search.expected)]
    if not len(usable):
        raise DebinningError("The search has no limit to draw.")
    ax.set_yscale("log" if look.logy or usable.max() > _DECADES * usable.min() else "linear")
    limits = _start(canvas, search, look)
    (median,) = ax.plot(x, search.expected, "--", color="black", zorder=3)
    line = median
    observed = np.where(look.hidden(x, x), np.nan, search.observed)
    if not np.isnan(observed).all():
        (line,) = ax.plot(x, observed, color="black", zorder=3)
        canvas.show(line, "Observed", x, observed)
        canvas.keep_in_view(x, observed)
    canvas.show(median, "Median expected")
    areas = [(ax.fill_between(x, *search.band(n), color=c, lw=0), name) for n, c, name in _BANDS]
    for area, name in reversed(areas):
        canvas.show(area, name, x, search.band(2)[1])
    canvas.keep_in_view(x, search.band(2)[0])
    what = "yield × factor" if search.settings["has_factor"] else "signal events"
    _finish(canvas, search, look, f"95% CL limit on {what}", limits, 0.0)
    return line


def draw_p_values(canvas: Canvas, search: Search, look: Look) -> Line2D:
    """With lines at whole sigmas, and the largest excess in the legend."""
    if np.isnan(search.position):
        raise DebinningError("Every position of the search is blinded, so it has no p-values.")
    ax, x = canvas.ax, search.positions
    p_values = np.where(look.hidden(x, x), np.nan, np.maximum(search.local_p, _LEAST_P))
    ax.set_yscale("log")
    limits = _start(canvas, search, look)
    (line,) = ax.plot(x, p_values, color="black")
    sigmas = f"{search.local_significance:.1f}σ local, {search.significance:.1f}σ global"
    # The largest excess may lie in a window that only the figure hides.
    canvas.show(line, "Observed" if look.blind else f"Observed: {sigmas}", limits, [1, 1])
    highest = -ndtri(np.fmin.reduce(p_values, initial=0.5))
    most = int(np.clip(np.ceil(highest + 0.2), 3, 37))
    for level in range(most, 0, -int(np.ceil(most / _MOST_LINES))):
        height = ndtr(-level)
        ax.axhline(height, color="grey", linestyle=":", linewidth=1)
        place: dict[str, Any] = {
            "xycoords": ax.get_yaxis_transform(),
            "textcoords": "offset points",
        }
        ax.annotate(f"{level}σ", (1, height), (4, 0), va="center", fontsize="small", **place)
    canvas.keep_in_view(x[:1], np.array([ndtr(-most) ** _BELOW_LAST_LINE]))
    _finish(canvas, search, look, "Local p-value", limits, _LEAST_P)
    # The axis runs past 1 only to make room for the legend.
    bottom = ax.get_ylim()[0]
    decades = np.arange(0, np.log10(bottom), -np.ceil(-np.log10(bottom) / _MOST_LINES))
    ax.yaxis.set_major_locator(FixedLocator((10.0**decades).tolist()))
    ax.yaxis.set_minor_locator(NullLocator())
    return line


def _start(canvas: Canvas, search: Search, look: Look) -> Range:
    if len(search.positions) < 2:
        raise DebinningError("A figure of a search needs two positions or more.")
    limits = float(search.positions[0]), float(search.positions[-1])
    canvas.ax.set_xscale("log" if look.logx else "linear")
    canvas.ax.set_xlim(*limits)
    return limits


def _finish(
    canvas: Canvas, search: Search, look: Look, y_title: str, limits: Range, floor: float
) -> None:
    if window := look.blinded([search.settings["blinded"]]).blind:
        canvas.show_window(layers.draw_blinding(canvas.ax, window), "Blinded")
    if has_few_events(search):
        layers.add_note(canvas, "Asymptotic, with few events")
    if not search.valid:
        layers.add_note(canvas, "Not valid")
    x_title = look.x_title(search.settings.get("expression") or "Position")
    canvas.finish(x_title, text.label(look.ylabel or y_title), limits, floor)
