"""The layers of the main figure that show the data and what was made of them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from debinning.estimators.estimate import Estimate, points_of
from debinning.fitting.result import Fit
from debinning.plotting import text
from debinning.plotting.bands import Band, curve_bands
from debinning.plotting.bars import Bars
from debinning.plotting.canvas import Canvas
from debinning.plotting.curves import Total
from debinning.plotting.look import Look
from debinning.plotting.palette import Pen
from debinning.support.checks import Array, Range
from debinning.support.grids import centres

_LONGEST_ARROW = 0.55  # Of the axis.
_RUG_HEIGHT = 0.045  # Of the axis: longer than its own ticks.
_LABELLED_MASSES = 3


class CurveArtists(NamedTuple):
    """The line of one curve and its band, if it has one."""

    line: Line2D
    band: Any = None


def draw_blinding(ax: Axes, window: Range) -> Rectangle:
    """A hatched window."""
    return ax.axvspan(*window, facecolor="none", edgecolor="0.75", hatch="\\\\", lw=0, zorder=0)


def add_note(canvas: Canvas, words: str) -> None:
    """A legend entry with no symbol."""
    canvas.show(Patch(visible=False), words)


def draw_points(ax: Axes, edges: Array, heights: Array, errors: Array, **own: Any) -> Any:
    """Dots with error bars; the legend's handle. The axis is per unit, so bars show the widths."""
    size = mpl.rcParams["font.size"]
    style: dict[str, Any] = {"color": "black", "markersize": size / 4, "elinewidth": size / 18}
    style |= {"marker": "o", "linestyle": "none", "zorder": 3, **own}
    return ax.errorbar(centres(edges), heights, errors, np.diff(edges) / 2, **style)


def draw_histogram(canvas: Canvas, bars: Bars, label: str) -> None:
    """The comparison histogram."""
    x, errors = centres(bars.edges), bars.errors
    handle = draw_points(canvas.ax, bars.edges, bars.heights, errors)
    canvas.show(handle, label, x, bars.heights + errors[1])
    canvas.keep_in_view(x, bars.heights - errors[0])


def draw_rug(canvas: Canvas, estimate: Estimate, colour: Any, look: Look) -> None:
    """A tick for each event, on the axis. The colour tells them from its own ticks."""
    ax, points = canvas.ax, points_of(estimate)
    x = points.taken(~look.hidden(points.x, points.x)).thinned(5000).x
    x = x[~look.hidden(x, x)]  # Neighbours across the window may have merged into it.
    ax.vlines(x, 0, _RUG_HEIGHT, transform=ax.get_xaxis_transform(), color=colour, lw=0.7)


def draw_curves(
    canvas: Canvas, curves: Sequence[Total], labels: Sequence[str], pens: Sequence[Pen], look: Look
) -> list[CurveArtists]:
    """Estimates with their bands, and after them in the legend what the bands mean."""
    artists, all_bands = [], []
    for curve, label, pen in zip(curves, labels, pens, strict=True):
        heights = curve.with_gaps(curve.density)
        (line,) = canvas.ax.plot(curve.x, heights, color=pen.colour, linestyle=pen.dashes)
        bands = curve_bands(canvas.ax, curve, pen.colour, look)
        canvas.show(line, label, curve.x, bands[-1].high if bands else heights)
        canvas.keep_curve_in_view(curve.x, heights)
        artists.append(CurveArtists(line, bands[-1].artist if bands else None))
        all_bands += bands
    explain(canvas, all_bands)
    return artists


def explain(canvas: Canvas, bands: Sequence[Band]) -> None:
    """One entry for each kind of band; a grey one if several curves have that kind."""
    for label in dict.fromkeys(band.label for band in bands):
        first, *others = (band.artist for band in bands if band.label == label)
        grey = Patch(color="0.3", alpha=first.get_alpha(), lw=0)
        canvas.show(grey if others else first, label)


def draw_masses(canvas: Canvas, estimate: Estimate, whose: str, colour: Any, look: Look) -> None:
    """An arrow at each point mass. A density has no scale for it, so the legend has its events."""
    low, high = look.blind or (np.inf, -np.inf)
    ax = canvas.ax
    left, right = ax.get_xlim()
    masses = {x: w for x, w in estimate.point_masses.items() if not low <= x <= high}
    masses = {x: w for x, w in masses.items() if left <= x <= right}
    largest = sorted(masses, key=lambda x: -abs(masses[x]))
    style: dict[str, Any] = {"marker": "^", "markevery": [1], "clip_on": False, "zorder": 4}
    style |= {"lw": 1.6 * mpl.rcParams["lines.linewidth"], "ms": 0.55 * mpl.rcParams["font.size"]}
    for rank, x in enumerate(largest):
        height = _LONGEST_ARROW * max(abs(masses[x] / (masses[largest[0]] or 1)), 0.2)
        (arrow,) = ax.plot(
            [x, x], [0, height], color=colour, transform=ax.get_xaxis_transform(), **style
        )
        size = f"{masses[x]:,.0f}" if abs(masses[x]) >= 100 else f"{masses[x]:.3g}"
        label = f"{whose}{size} events at {x:g}" if rank < _LABELLED_MASSES else None
        canvas.show(arrow, label)


def draw_truth(canvas: Canvas, x: Array, density: Array) -> None:
    """The true density."""
    canvas.show(truth_line(canvas.ax, x, density), "Truth", x, density)


def truth_line(ax: Axes, x: Array, y: Array) -> Line2D:
    """Thin and black."""
    return ax.plot(x, y, color="black", lw=0.5 * mpl.rcParams["lines.linewidth"])[0]


def draw_fit(canvas: Canvas, fit: Fit, pen: Pen, factors: Mapping[str, float], look: Look) -> None:
    """The model and its result, and its two parts if it has both.

    `factors` has the scale of each estimate by its name, the data's first. Categories are drawn one
    by one if the estimates have their names, and else as their sum.
    """
    ax = canvas.ax
    categories = [name for name in fit.settings.get("categories", ()) if name in factors]
    endings = {f"_{name}": factors[name] for name in categories}
    parts = {"total": fit.density, **fit.components}
    for ending, factor in (endings or {"": next(iter(factors.values()))}).items():
        total = factor * parts[f"total{ending}"]
        (line,) = ax.plot(fit.x, total, color=pen.colour, linestyle=pen.dashes, zorder=2.5)
        canvas.show(line, text.fit_label(fit, look.unit), fit.x, total)
        if {f"signal{ending}", f"background{ending}"} <= parts.keys():
            signal, background = parts[f"signal{ending}"], parts[f"background{ending}"]
            _draw_fit_parts(canvas, fit.x, factor * signal, factor * background, pen.colour)
    for window in fit.settings.get("exclude", ()):
        canvas.show_window(ax.axvspan(*window, color="0.88", lw=0, zorder=0), "Not fitted")


def _draw_fit_parts(
    canvas: Canvas, x: Array, signal: Array, background: Array, colour: Any
) -> None:
    """An area and a row of dots, which cannot be taken for each other or the total in greyscale."""
    ax, width = canvas.ax, mpl.rcParams["lines.linewidth"]
    signal = np.where(np.abs(signal) > 1e-3 * np.abs(signal).max(), signal, np.nan)
    area = ax.fill_between(x, 0, signal, color=colour, alpha=0.15, lw=0, zorder=0.7)
    (outline,) = ax.plot(x, signal, color=colour, lw=0.4 * width)
    canvas.show((area, outline), "Fitted signal")
    (dots,) = ax.plot(x, background, color=colour, linestyle=(0, (0.1, 2)), dash_capstyle="round")
    canvas.show(dots, "Fitted background")
