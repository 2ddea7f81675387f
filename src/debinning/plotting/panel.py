"""The panel under any figure: its place, its axis, and pulls in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from debinning.plotting.axes import dress
from debinning.plotting.layers import draw_blinding, draw_points
from debinning.plotting.look import Look
from debinning.support.checks import Array, Range

_LEAST_PULL_REACH = 3.5
_MARGIN = 1.15
_FEWEST_TICKS = 2


@contextmanager
def below(upper: Axes, look: Look) -> Iterator[Axes]:
    """A panel to draw on, which takes over the numbers of the x axis."""
    lower = _split_off(upper)
    yield lower
    if look.blind:
        draw_blinding(lower, look.blind)
    upper.tick_params(which="both", labelbottom=False)
    if upper.get_subplotspec() is not None:
        upper.figure.align_ylabels([upper, lower])


def _split_off(ax: Axes) -> Axes:
    """Give the lower quarter of the axis to a new one."""
    if (place := ax.get_subplotspec()) is not None:
        grid = place.subgridspec(2, 1, height_ratios=(3.2, 1), hspace=0.02)
        ax.set_subplotspec(grid[0])
        return ax.figure.add_subplot(grid[1], sharex=ax)
    left, bottom, width, height = ax.get_position().bounds
    ax.set_position((left, bottom + 0.26 * height, width, 0.74 * height))
    return ax.figure.add_axes((left, bottom, width, 0.23 * height), sharex=ax)


def draw_pulls(ax: Axes, edges: Array, pulls: Array, x_title: str) -> None:
    """A point for each bin. The curve has none: its errors are not those of the points."""
    draw_points(ax, edges, pulls, np.zeros((2, len(pulls))))
    for sigmas in (-2, 2):
        ax.axhline(sigmas, color="0.6", lw=0.8, linestyle=":", zorder=1)
    reach = max(_LEAST_PULL_REACH, reach_of(np.abs(pulls)))
    finish(ax, x_title, "Pull", 0, (-reach, reach))


def mark_beyond(ax: Axes, x: Array, y: Array, limits: Range) -> None:
    """A triangle for each point above or below the axis."""
    style: dict[str, Any] = {"color": "black", "ms": 0.35 * mpl.rcParams["font.size"]}
    style["transform"] = ax.get_xaxis_transform()
    for beyond, height, marker in ((x[y > limits[1]], 0.95, "^"), (x[y < limits[0]], 0.05, "v")):
        if len(beyond):
            ax.plot(beyond, np.full(len(beyond), height), marker, scaley=False, **style)


def reach_of(departures: Array) -> float:
    """How far from its centre the axis must go to hold these, with a margin."""
    return _MARGIN * float(departures[np.isfinite(departures)].max(initial=0))


def finish(
    ax: Axes, x_title: str, y_title: str, centre: float, limits: tuple[float, float]
) -> None:
    """The titles and the y axis, with a line at its centre."""
    ax.axhline(centre, color="0.4", lw=1, zorder=1)
    dress(ax, x_title, y_title)
    size = 0.8 * float(ax.yaxis.label.get_fontsize())
    ax.yaxis.label.set(y=0.5, horizontalalignment="center", fontsize=size)
    ax.set_ylim(*limits)
    ax.set_yticks(_ticks(*limits))


def _ticks(low: float, high: float) -> Array:
    """As few as still show the scale."""
    highest = high - 0.04 * (high - low)  # A label at the very top would run into the main pad's.
    for intervals in range(4, 9):
        ticks = np.array(MaxNLocator(intervals, steps=[1, 2, 5, 10]).tick_values(low, high))
        ticks = ticks[(ticks >= low) & (ticks <= highest)]
        if len(ticks) >= _FEWEST_TICKS:
            break
    return ticks
