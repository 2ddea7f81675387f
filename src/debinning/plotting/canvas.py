"""An axis that remembers what was drawn on it, so that the legend can keep clear of it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullFormatter

from debinning.plotting.look import Look
from debinning.plotting.style import FIGURE_SIZE, draw_label, style_name, styled
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError


class Canvas:
    """Layers draw on `ax`, then call `show` with their legend entry and outline.

    `label` writes an experiment's label on an axis, and returns the texts.
    """

    def __init__(self, ax: Axes, label: Callable[[Axes], list[Text]]) -> None:
        self.ax, self._label = ax, label
        # What is on the axis already keeps its place in the legend, and stays clear of it.
        handles, labels = ax.get_legend_handles_labels()
        self._entries: list[tuple[Any, str]] = list(zip(handles, labels, strict=True))
        lines = (line for line in ax.lines if line.get_transform() is ax.transData)
        self._outlines = [np.asarray(line.get_xydata(), dtype=float).T for line in lines]
        self._lowest = np.inf
        self._obstacles: list[Text] = []

    def show(self, handle: Any, label: str | None, x: Any = (), top: Any = ()) -> None:
        """Add a legend entry, and keep the legend above the line (x, top)."""
        if label and label not in (known for _, known in self._entries):
            self._entries.append((handle, label))
            # For ax.legend(), and for a later plot on the same axis.
            (handle[-1] if type(handle) is tuple else handle).set_label(label)
        if len(x):
            self._outlines.append(np.array([x, top], dtype=float))

    def keep_in_view(self, y: Array) -> None:
        """Let the y axis reach down to these values."""
        usable = np.isfinite(y) & ((y > 0) | (self.ax.get_yscale() != "log"))
        self._lowest = min(self._lowest, float(y[usable].min(initial=np.inf)))

    def finish(self, xlabel: str, ylabel: str, limits: Range, floor: float | None = 0.0) -> None:
        """Label the axes and place the legend.

        A linear axis starts at `floor` or below, a log axis at or above; None leaves it as it is.
        """
        ax = self.ax
        ax.set_xlim(*limits)
        dress(ax, xlabel, ylabel)
        highest = max(top[np.isfinite(top)].max(initial=-np.inf) for _, top in self._outlines)
        if floor is None:
            bottom = ax.get_ylim()[0]
        elif ax.get_yscale() == "log":
            bottom = max(floor, self._lowest / 2) if np.isfinite(self._lowest) else floor
        else:
            bottom = min(floor, 1.05 * self._lowest)
        ax.set_ylim(bottom, highest if highest > bottom else None)
        lay_out(ax.figure.figure)
        frame = ax.get_window_extent()
        self._obstacles = [t for t in self._label(ax) if t.get_window_extent().y0 < frame.y1 - 2]
        corners = ["upper right"] if self._obstacles else ["upper right", "upper left"]
        needs = [self._top_needed(corner) for corner in corners]
        top = self._top_needed(corners[int(np.argmin(needs))])
        ax.set_ylim(bottom, 10**top if ax.get_yscale() == "log" else top)

    def _top_needed(self, corner: str) -> float:
        """Put the legend in a corner; the top of the y axis, in its scale, that clears the data."""
        ax = self.ax
        boxes: list[Any] = list(self._obstacles)
        if self._entries:
            handles, labels = zip(*self._entries, strict=True)
            boxes.append(ax.legend(handles, labels, loc=corner))  # type: ignore[call-overload]
            boxes[-1].set_in_layout(False)
        to_axes = ax.transAxes.inverted()
        stretch = 1.06
        for box in (artist.get_window_extent().transformed(to_axes) for artist in boxes):
            under = np.linspace(box.x0 - 0.01, box.x1 + 0.01, 200)
            for outline in self._outlines:
                usable = np.isfinite(outline[1]) & (outline[1] > ax.get_ylim()[0])
                usable &= (outline[0] > 0) | (ax.get_xscale() != "log")
                if usable.any():
                    x, y = to_axes.transform(ax.transData.transform(outline[:, usable].T)).T
                    tallest = _tallest(x, y, under)
                    stretch = max(stretch, tallest / max(box.y0 - 0.03, 0.15))
        low, high = ax.yaxis.get_transform().transform(np.array(ax.get_ylim()))
        return float(low + (high - low) * stretch)


def lay_out(figure: Figure) -> None:
    """Put the axes where they will be drawn."""
    engine = figure.get_layout_engine()
    if isinstance(engine, ConstrainedLayoutEngine):
        engine.execute(figure)
    else:
        figure.draw_without_rendering()


def _tallest(x: Array, y: Array, under: Array) -> float:
    inside = y[(x >= under[0]) & (x <= under[-1])]
    return float(max(inside.max(initial=0), np.interp(under, x, y, left=0, right=0).max()))


def dress(ax: Axes, xlabel: str, ylabel: str) -> None:
    """Fix the style's titles and ticks on the axis, so that they outlast the style."""
    rc = mpl.rcParams
    font: dict[str, Any] = {"fontsize": rc["axes.labelsize"], "fontfamily": rc["font.family"]}
    ax.set_xlabel(xlabel, loc="right", **font)
    ax.set_ylabel(ylabel, loc="top", **font)
    ax.minorticks_on()
    low, high = ax.get_xlim()
    if ax.get_xscale() == "log" and high < 100 * low:
        # Over so short a span, powers of ten would be too few to read the axis by.
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else "all"))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.tick_params(which="both", direction="in", top=True, right=True)
    ax.tick_params(labelsize=rc["xtick.labelsize"], labelfontfamily=rc["font.family"])
    ax.tick_params(which="major", length=rc["xtick.major.size"], pad=rc["xtick.major.pad"])
    ax.tick_params(which="minor", length=rc["xtick.minor.size"], labelsize=rc["legend.fontsize"])


@contextmanager
def canvas_on(ax: Axes | None, style: Any, look: Look) -> Iterator[Canvas]:
    """A canvas on the given axis or on a new figure, in a style."""
    if ax is None:
        width = FIGURE_SIZE[0]
    elif isinstance(ax, Axes):
        place, figure = ax.get_subplotspec(), ax.figure.figure
        share = len(place.colspan) / place.get_geometry()[1] if place else ax.get_position().width
        width = share * min(figure.get_figwidth(), ax.figure.bbox.width / figure.dpi)
    else:
        raise DebinningError(f"ax must be one matplotlib axis, not a {type(ax).__name__}.")
    with styled(style, width):
        ax = ax or plt.subplots(figsize=FIGURE_SIZE, layout="constrained")[1]
        yield Canvas(ax, partial(draw_label, style_name(style), look))
