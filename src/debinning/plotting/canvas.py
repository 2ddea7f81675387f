"""An axis that remembers what was drawn on it, so that the legend can keep clear of it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox

from debinning.plotting.axes import dress, number_log_axes
from debinning.plotting.experiment import draw_label
from debinning.plotting.legend import Room
from debinning.plotting.look import Look, limited
from debinning.plotting.style import FIGURE_SIZE, style_name, styled
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError

_NARROW_DIVE = 0.02  # Of the x axis.


class Canvas:
    """Layers draw on `ax`, then call `show` with their legend entry and outline.

    `colours` has those of the lines that were on the axis before.
    """

    def __init__(self, ax: Axes, style: str, look: Look) -> None:
        self.ax, self._style, self._look = ax, style, look
        # What is on the axis already keeps its place in the legend, and stays clear of it.
        handles, labels = ax.get_legend_handles_labels()
        self._entries: list[tuple[Any, str]] = []
        for handle, label in zip(handles, labels, strict=True):
            self._enter(handle, label)
        lines = [line for line in ax.lines if line.get_transform() is ax.transData]
        self.colours = [line.get_color() for line in lines]
        self._outlines = [np.asarray(line.get_xydata(), dtype=float).T for line in lines]
        self._undersides: list[Array] = []
        self._earlier = list(self._outlines)
        self._windows: list[Rectangle] = []
        self._lowest = np.inf

    def show(self, handle: Any, label: str | None, x: Any = (), top: Any = ()) -> None:
        """Add a legend entry, and keep the legend above the line (x, top)."""
        if label and self._enter(handle, label):
            # For ax.legend(), and for a later plot on the same axis.
            (handle[-1] if type(handle) is tuple else handle).set_label(label)
        if len(x):
            self._outlines.append(np.array([x, top], dtype=float))

    def show_underside(self, x: Array, bottom: Array) -> None:
        """Let the legend go below the line (x, bottom), if it fits below all such lines."""
        self._undersides.append(np.array([x, bottom], dtype=float))

    def heights(self) -> Array:
        """Those of the lines that were on the axis before."""
        return np.concatenate([[], *(self._shown(x, y) for x, y in self._earlier)])

    def show_window(self, window: Rectangle, label: str) -> None:
        """Add a stretch of x, whose shading will stop short of any text above it."""
        self.show(window, label)
        self._windows.append(window)

    def keep_in_view(self, x: Array, y: Array) -> None:
        """Let the y axis reach down to these values."""
        self._lowest = min(self._lowest, float(self._shown(x, y).min(initial=np.inf)))

    def keep_curve_in_view(self, x: Array, y: Array) -> None:
        """The same, but a narrow dive towards zero does not take decades of a log axis."""
        if self.ax.get_yscale() != "log":
            self.keep_in_view(x, y)
            return
        spaced = np.geomspace if self.ax.get_xscale() == "log" else np.linspace
        evenly = np.asarray(spaced(*self.ax.get_xlim(), 500))
        shown = self._shown(evenly, np.interp(evenly, x, y, left=np.nan, right=np.nan))
        if len(shown):
            self._lowest = min(self._lowest, float(np.quantile(shown, _NARROW_DIVE)))

    def keep_peak_in_view(self, x: Array, y: Array) -> None:
        """Let the y axis reach well below the highest of these values."""
        if len(shown := self._shown(x, y)):
            self._lowest = min(self._lowest, float(shown.max()) / 3)

    def finish(self, xlabel: str, ylabel: str, limits: Range, floor: float | None = 0.0) -> None:
        """Label the axes, set their limits and place the legend.

        A linear axis starts at `floor` or below, a log axis at or above; None leaves it as it is.
        """
        ax, look = self.ax, self._look
        ax.set_xlim(*limited(limits, look.xlim, "xlim"))
        ax.set_ylim(*self._y_limits(floor))
        dress(ax, xlabel, ylabel)
        lay_out(ax.figure.figure)
        texts = draw_label(self._style, look, ax)
        to_axes = ax.transAxes.inverted()
        boxes = [text.get_window_extent().transformed(to_axes) for text in texts]
        room = Room(ax, [box for box in boxes if box.y1 < 1], self._on_axis(self._outlines))
        legends = self._draw_legend(room)
        if look.ylim is None or look.ylim[1] is None:
            self._stretch_y(room.stretch(legends))
        for window in self._windows:
            _stop_short(window, [*room.texts, *legends], ax)

    def _enter(self, handle: Any, label: str) -> bool:
        """Whether it made a new entry. Points and their curve share one, if they share a label."""
        for index, (known, known_label) in enumerate(self._entries):
            if known_label != label:
                continue
            if {type(known), type(handle)} == {ErrorbarContainer, Line2D}:
                pair = (known, handle) if isinstance(known, Line2D) else (handle, known)
                self._entries[index] = (pair, label)
                return True
            return False
        self._entries.append((handle, label))
        return True

    def _shown(self, x: Array, y: Array) -> Array:
        left, right = self.ax.get_xlim()
        usable = np.isfinite(y) & (x >= left) & (x <= right)
        return np.asarray(y[usable & ((y > 0) | (self.ax.get_yscale() != "log"))])

    def _y_limits(self, floor: float | None) -> Range:
        ax, stated = self.ax, self._look.ylim
        bottom, top = ax.get_ylim()
        if floor is not None and ax.get_yscale() == "log":
            bottom = max(floor, self._lowest / 2) if np.isfinite(self._lowest) else floor
        elif floor is not None:
            bottom = min(floor, 1.05 * self._lowest)
        heights = [self._shown(x, y).max(initial=-np.inf) for x, y in self._outlines]
        highest = max(heights, default=-np.inf)
        return limited((bottom, highest if highest > bottom else top), stated, "ylim")

    def _on_axis(self, lines: Sequence[Array]) -> list[Array]:
        ax, outlines = self.ax, []
        to_axes = ax.transData + ax.transAxes.inverted()
        for outline in lines:
            x, y = outline
            usable = np.isfinite(y) & ((x > 0) | (ax.get_xscale() != "log"))
            if usable.any():
                above_bottom = np.maximum(y[usable], ax.get_ylim()[0])
                outlines.append(to_axes.transform(np.c_[x[usable], above_bottom]).T)
        return outlines

    def _draw_legend(self, room: Room) -> list[Bbox]:
        """Its box, if the data can be kept under it."""
        wanted = self._look.legend
        if wanted is False or not self._entries:
            return []
        corner = wanted if isinstance(wanted, str) and wanted != "best" else None
        if corner is None and self._undersides and not self._windows:
            undersides = self._on_axis([*self._earlier, *self._undersides])
            corner = room.free_lower_corner(self._entries, undersides)
        box = room.place_legend(self._entries, corner)
        return [box] if corner is None or corner.startswith("upper") else []

    def _stretch_y(self, factor: float) -> None:
        scale = self.ax.yaxis.get_transform()
        low, high = scale.transform(np.array(self.ax.get_ylim()))
        (top,) = scale.inverted().transform(np.array([low + (high - low) * factor]))
        self.ax.set_ylim(top=float(top))
        number_log_axes(self.ax)


def _stop_short(window: Rectangle, boxes: Sequence[Bbox], ax: Axes) -> None:
    own = window.get_window_extent().transformed(ax.transAxes.inverted())
    window.set_height(min((box.y0 - 0.01 for box in boxes if box.overlaps(own)), default=1))


def lay_out(figure: Figure) -> None:
    """Put the axes where they will be drawn."""
    engine = figure.get_layout_engine()
    if isinstance(engine, ConstrainedLayoutEngine):
        engine.execute(figure)
    else:
        figure.draw_without_rendering()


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
        yield Canvas(ax, style_name(style), look)
