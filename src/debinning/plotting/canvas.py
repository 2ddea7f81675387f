"""An axis that remembers what was drawn on it, so that the legend can keep clear of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from debinning.checks import Array, Range
from debinning.errors import DebinningError
from debinning.plotting.style import FIGURE_SIZE, styled


class Canvas:
    """Layers draw on `ax`, then call `show` with their legend entry and outline."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        handles, labels = ax.get_legend_handles_labels()
        self._entries: list[tuple[Any, str]] = list(zip(handles, labels, strict=True))
        self._outlines = [
            np.asarray(line.get_xydata(), dtype=float).T
            for line in ax.lines
            if line.get_transform() is ax.transData
        ]
        self._outlines = [outline for outline in self._outlines if outline.size]
        self.obstacles: list[Text] = []

    def show(self, handle: Any, label: str | None, x: Any = (), top: Any = ()) -> None:
        """Add a legend entry, and keep the legend above the line (x, top)."""
        if label:
            self._entries.append((handle, label))
        if len(x):
            self._outlines.append(np.array([x, top], dtype=float))

    def finish(self, xlabel: str, ylabel: str, limits: Range, floor: float | None = 0.0) -> None:
        """Label the axes and place the legend. Without a floor, the y axis is autoscaled."""
        ax = self.ax
        ax.set_xlim(*limits)
        dress(ax, xlabel, ylabel)
        highest = max(np.nanmax(top) for _, top in self._outlines)
        bottom = ax.get_ylim()[0] if floor is None else floor
        ax.set_ylim(bottom, highest if highest > bottom else None)
        corners = ["upper right"] if self.obstacles else ["upper right", "upper left"]
        needs = [self._top_needed(corner) for corner in corners]
        self._top_needed(corners[int(np.argmin(needs))])
        scale = ax.yaxis.get_transform()
        ax.set_ylim(bottom, float(scale.inverted().transform(np.array([min(needs)]))[0]))

    def _top_needed(self, corner: str) -> float:
        """Put the legend in a corner; the top of the y axis, in its scale, that clears the data."""
        ax = self.ax
        boxes: list[Any] = list(self.obstacles)
        if self._entries:
            handles, labels = zip(*self._entries, strict=True)
            boxes.append(ax.legend(handles, labels, loc=corner))  # type: ignore[call-overload]
            boxes[-1].set_in_layout(False)
        ax.figure.figure.draw_without_rendering()
        to_axes = ax.transAxes.inverted()
        stretch = 1.06
        for box in (artist.get_window_extent().transformed(to_axes) for artist in boxes):
            under = np.linspace(box.x0 - 0.01, box.x1 + 0.01, 200)
            for outline in self._outlines:
                usable = np.isfinite(outline[1]) & (outline[1] > ax.get_ylim()[0])
                if usable.any():
                    x, y = to_axes.transform(ax.transData.transform(outline[:, usable].T)).T
                    tallest = _tallest(x, y, under)
                    stretch = max(stretch, tallest / max(box.y0 - 0.03, 0.15))
        low, high = ax.yaxis.get_transform().transform(np.array(ax.get_ylim()))
        return float(low + (high - low) * stretch)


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
    ax.tick_params(which="both", direction="in", top=True, right=True)
    ax.tick_params(labelsize=rc["xtick.labelsize"], labelfontfamily=rc["font.family"])
    ax.tick_params(which="major", length=rc["xtick.major.size"], pad=rc["xtick.major.pad"])
    ax.tick_params(which="minor", length=rc["xtick.minor.size"], labelsize=rc["legend.fontsize"])


@contextmanager
def canvas_on(ax: Axes | None, style: Any) -> Iterator[Canvas]:
    """A canvas on the given axis or on a new figure, in a style."""
    if ax is None:
        width = FIGURE_SIZE[0]
    elif isinstance(ax, Axes):
        width = ax.get_position().width * ax.figure.figure.get_figwidth() / 0.8
    else:
        raise DebinningError(f"ax must be one matplotlib axis, not a {type(ax).__name__}.")
    with styled(style, width):
        yield Canvas(ax or plt.subplots(figsize=FIGURE_SIZE, layout="constrained")[1])
