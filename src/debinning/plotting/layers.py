"""The layers of the main figure, from the back to the front."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib as mpl
import mplhep
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from debinning.estimators.estimate import Estimate, points_of
from debinning.fitting.result import Fit
from debinning.plotting import text
from debinning.plotting.bars import Bars
from debinning.plotting.canvas import Canvas
from debinning.plotting.curves import Visible
from debinning.plotting.look import Look
from debinning.plotting.style import CURVE_COLOURS, CURVE_DASHES, FILL_COLOURS, FIT_COLOURS
from debinning.support.checks import Array
from debinning.support.grids import centres

_LONGEST_ARROW = 0.55  # Of the axis.
_LABELLED_MASSES = 3


class CurveArtists(NamedTuple):
    """The line of one curve and its band, if it has one."""

    line: Line2D
    band: Any = None


def draw_blinding(canvas: Canvas, look: Look) -> None:
    """A hatched window."""
    if look.blind:
        window = canvas.ax.axvspan(
            *look.blind, facecolor="none", edgecolor="0.8", hatch="//", lw=0, zorder=0
        )
        canvas.show(window, "Blinded")


def draw_stack(canvas: Canvas, backgrounds: Mapping[str, Estimate], x: Array) -> None:
    """The first background lies at the bottom. Blinding does not hide a prediction."""
    below = np.zeros_like(x)
    entries = []
    for (name, estimate), colour in zip(backgrounds.items(), cycle(FILL_COLOURS)):
        top = below + Visible([estimate]).density(x)
        fill = canvas.ax.fill_between(
            x, below, top, facecolor=colour, edgecolor="0.25", lw=0.5, zorder=0.5
        )
        entries.append((fill, text.label(name), x, top))
        below = top
    for entry in reversed(entries):
        canvas.show(*entry)


def draw_points(ax: Axes, edges: Array, heights: Array, errors: Array) -> Any:
    """Dots with error bars; the legend's handle."""
    size = mpl.rcParams["font.size"]
    style = {"color": "black", "markersize": size * 0.42, "elinewidth": size / 18, "zorder": 3}
    drawn = mplhep.histplot(
        heights,
        edges,
        yerr=errors,
        xerr=True,
        histtype="errorbar",
        flow="none",
        ax=ax,
        **style,
    )
    return drawn[0].errorbar


def draw_histogram(canvas: Canvas, bars: Bars, label: str) -> None:
    """The comparison histogram."""
    handle = draw_points(canvas.ax, bars.edges, bars.heights, bars.errors)
    canvas.show(handle, label, centres(bars.edges), bars.heights + bars.errors[1])
    canvas.keep_in_view(bars.heights - bars.errors[0])


def draw_rug(canvas: Canvas, estimate: Estimate, look: Look) -> None:
    """A tick for each event, above the ticks of the axis."""
    x = points_of(estimate).thinned(5000).x
    x, ax = x[~look.hidden(x, x)], canvas.ax
    ax.vlines(x, 0.035, 0.065, transform=ax.get_xaxis_transform(), color="0.2", lw=0.7)


def draw_curve(canvas: Canvas, curve: Visible, label: str, number: int, look: Look) -> CurveArtists:
    """An estimate with its band. `number` picks the colour and the dashes."""
    colour, dashes = (options[number % len(options)] for options in (CURVE_COLOURS, CURVE_DASHES))
    x, y, low, high = curve.arrays(look.level if look.band else None)
    (line,) = canvas.ax.plot(x, y, color=colour, linestyle=dashes)
    band = (
        canvas.ax.fill_between(x, low, high, color=colour, alpha=0.25, lw=0) if look.band else None
    )
    canvas.show((band, line) if band else line, label, x, high)
    canvas.keep_in_view(y)
    return CurveArtists(line, band)


def draw_masses(canvas: Canvas, estimate: Estimate, whose: str, colour: Any, look: Look) -> None:
    """An arrow at each point mass. A density has no scale for it, so the legend has its events."""
    low, high = look.blind or (np.inf, -np.inf)
    masses = {x: w for x, w in estimate.point_masses.items() if not low <= x <= high}
    masses = {x: w for x, w in masses.items() if x > 0 or not look.logx}
    ax, largest = canvas.ax, sorted(masses, key=lambda x: -abs(masses[x]))
    for rank, x in enumerate(largest):
        height = _LONGEST_ARROW * max(abs(masses[x] / (masses[largest[0]] or 1)), 0.2)
        style: dict[str, Any] = {"marker": "^", "markevery": [1], "clip_on": False, "zorder": 4}
        style |= {
            "lw": 1.6 * mpl.rcParams["lines.linewidth"],
            "ms": 0.7 * mpl.rcParams["font.size"],
        }
        (arrow,) = ax.plot(
            [x, x], [0, height], color=colour, transform=ax.get_xaxis_transform(), **style
        )
        size = f"{masses[x]:,.0f}" if abs(masses[x]) >= 100 else f"{masses[x]:.3g}"
        canvas.show(arrow, f"{whose}{size} events at {x:g}" if rank < _LABELLED_MASSES else None)


def draw_truth(canvas: Canvas, x: Array, density: Array) -> None:
    """The true density."""
    (line,) = canvas.ax.plot(
        x, density, color="black", linestyle=(0, (1, 1.2)), lw=0.8 * mpl.rcParams["lines.linewidth"]
    )
    canvas.show(line, "Truth", x, density)


def draw_fit(canvas: Canvas, fit: Fit, number: int, look: Look, labels: Sequence[str]) -> None:
    """The model and its result, and its two parts if it has both.

    Categories are drawn one by one if the estimates have their `labels`, and else as their sum.
    """
    ax, colour = canvas.ax, FIT_COLOURS[number % len(FIT_COLOURS)]
    categories = [name for name in fit.settings.get("categories", ()) if text.label(name) in labels]
    parts = {"total": fit.density, **fit.components}
    for ending in [f"_{name}" for name in categories] or [""]:
        total = parts[f"total{ending}"]
        (line,) = ax.plot(fit.x, total, color=colour, linestyle=(0, (4, 1.5)), zorder=2.5)
        canvas.show(line, text.fit_label(fit, look.unit), fit.x, total)
        if {f"signal{ending}", f"background{ending}"} <= parts.keys():
            thin: dict[str, Any] = {"color": colour, "lw": 0.55 * mpl.rcParams["lines.linewidth"]}
            signal = parts[f"signal{ending}"]
            signal = np.where(signal > 1e-3 * signal.max(), signal, np.nan)
            (line,) = ax.plot(fit.x, signal, linestyle="-.", **thin)
            canvas.show(line, None if number else "Fitted signal")
            (line,) = ax.plot(fit.x, parts[f"background{ending}"], linestyle=":", **thin)
            canvas.show(line, None if number else "Fitted background")
    for window in fit.settings.get("exclude", ()):
        canvas.show(ax.axvspan(*window, color="0.88", lw=0, zorder=0), "Not fitted")
