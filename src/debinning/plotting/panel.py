"""The ratio or pull panel under the main figure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from debinning.plotting.bars import Bars
from debinning.plotting.canvas import dress
from debinning.plotting.curves import Visible
from debinning.plotting.layers import draw_points
from debinning.plotting.look import Look
from debinning.plotting.style import CURVE_COLOURS
from debinning.support.checks import Array


@dataclass(frozen=True)
class Reference:
    """What the data are compared with: its name, and its density (NaN where it has none)."""

    name: str
    density: Callable[[Array], Array]


def split_off_panel(ax: Axes) -> Axes:
    """Give the lower quarter of the axis to a new one."""
    if (place := ax.get_subplotspec()) is not None:
        grid = place.subgridspec(2, 1, height_ratios=(3.2, 1), hspace=0.02)
        ax.set_subplotspec(grid[0])
        return ax.figure.add_subplot(grid[1], sharex=ax)
    left, bottom, width, height = ax.get_position().bounds
    ax.set_position((left, bottom + 0.26 * height, width, 0.74 * height))
    return ax.figure.add_axes((left, bottom, width, 0.23 * height), sharex=ax)


def draw_panel(
    ax: Axes, data: Visible, bars: Bars | None, reference: Reference, look: Look, title: str
) -> None:
    """The curve and the histogram against the reference."""
    is_ratio = look.panel == "ratio"
    x, y, low, high = data.arrays(look.level if is_ratio else 0.68)
    expected = reference.density(x)
    centre, reach = (1.0, 0.2) if is_ratio else (0.0, 3.0)
    with np.errstate(all="ignore"):
        if is_ratio:
            expected = np.where(expected > 0, expected, np.nan)
            ax.fill_between(
                x, low / expected, high / expected, color=CURVE_COLOURS[0], alpha=0.25, lw=0
            )
        curve = (
            y / expected if is_ratio else (y - expected) / np.where(y > expected, y - low, high - y)
        )
        ax.plot(x, curve, color=CURVE_COLOURS[0])
        extents = [curve]
        if is_ratio:  # A clear excess stays in view, however narrow.
            reach = max(reach, 1.6 * float(np.fmax.reduce(low / expected - 1, initial=0)))
        if bars is not None:
            inside = (
                bars.edges[:-1, None] + np.diff(bars.edges)[:, None] * (np.arange(40) + 0.5) / 40
            )
            mean = reference.density(inside.ravel()).reshape(inside.shape).mean(axis=1)
            mean = np.where(mean > 0, mean, np.nan)
            if is_ratio:
                heights, errors = bars.heights / mean, bars.errors / mean
            else:
                heights = (bars.heights - mean) / np.where(bars.heights > mean, *bars.errors)
                errors = np.zeros_like(bars.errors)
            draw_points(ax, bars.edges, heights, errors)
            extents.append(heights)
    for values in extents:
        if (finite := np.abs(values[np.isfinite(values)] - centre)).size:
            # Ratios in a near-empty tail are noise, and would flatten all the rest.
            reach = max(reach, min(1.15 * float(finite.max()), 1 if is_ratio else np.inf))
    ax.axhline(centre, color="0.4", lw=1, zorder=1)
    dress(ax, title, f"Data / {reference.name}" if is_ratio else "Pull")
    ax.yaxis.label.set(
        y=0.5, horizontalalignment="center", fontsize=0.8 * float(ax.yaxis.label.get_fontsize())
    )
    ax.set_ylim(max(centre - reach, 0) if is_ratio else -reach, centre + reach)
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="upper"))
