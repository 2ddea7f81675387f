"""The ratio or pull panel under the main figure."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from debinning.plotting.axes import dress
from debinning.plotting.bands import Band, curve_bands, systematic_band
from debinning.plotting.bars import Bars
from debinning.plotting.curves import Total
from debinning.plotting.layers import draw_blinding, draw_points
from debinning.plotting.look import Look
from debinning.plotting.palette import Pen
from debinning.plotting.quotient import quotients_of, share_events
from debinning.plotting.ratios.layers import draw_curve
from debinning.plotting.reference import Reference
from debinning.support.checks import Array, Range
from debinning.support.grids import bin_of, centres

_LONGEST_TITLE = 14  # Characters that fit beside the panel.
_LEAST_RATIO_REACH, _LEAST_PULL_REACH = 0.06, 3.5
_MARGIN = 1.15
_FEWEST_TICKS = 2
_HIGHEST_RATIO, _FEW_BINS = 10.0, 0.1  # So small a share of the bins does not set a higher scale.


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
    reach = max(_LEAST_PULL_REACH, _MARGIN * _largest(np.abs(pulls)))
    finish(ax, x_title, "Pull", 0, (-reach, reach))


def draw_ratios(
    ax: Axes,
    data: Total,
    colour: Any,
    bars: Bars,
    reference: Reference,
    look: Look,
    titles: tuple[str, str],
) -> list[Band]:
    """The curve and the points over the reference, and any band around one for the legend.

    Both have the statistical error of an independent reference, so that band has only the rest.
    """
    expected = reference.expected(bars)
    if reference.independent is None or share_events(data, reference.independent):
        divisor = np.where(_is_compared(data.x, bars, expected), reference.at(data.x), np.nan)
        curves = [data.with_gaps(data.density / divisor)]
        ax.plot(data.x, curves[0], color=colour)
        curve_bands(ax, data, colour, look, divisor)
    else:
        curves = []
        for trace in quotients_of(data, reference.independent, look):
            trace = trace.over(np.where(_is_compared(trace.x, bars, expected), 1, np.nan))
            draw_curve(ax, trace, Pen(colour, "-"), look)
            curves.append(trace.curve[0])
    departures = [np.empty(0), *(np.abs(curve - 1) for curve in curves)]
    bands, total = [], reference.independent
    if total is not None and total.has_variations and look.band:
        divisor = np.where(_is_compared(total.x, bars, expected), reference.at(total.x), np.nan)
        bands.append(systematic_band(ax, total, reference.name, look, divisor))
        departures.append(np.interp(centres(bars.edges), total.x, bands[0].high) - 1)
    ratios, errors = reference.ratios(bars)
    if look.histogram is not False:
        draw_points(ax, bars.edges, ratios, errors)
        departures.append(np.abs(ratios - 1) + errors.mean(axis=0) / 2)
    # Ratios in a near-empty tail are noise, and would flatten all the rest.
    reach = np.clip(_MARGIN * _largest(np.concatenate(departures)), _LEAST_RATIO_REACH, 1)
    top = max(1 + reach, _top_for_excess(ratios, errors))
    if look.histogram is not False:
        mark_beyond(ax, centres(bars.edges), ratios, (-np.inf, top))
    x_title, numerator = titles
    finish(ax, x_title, _ratio_title(numerator, reference.name), 1, (1 - reach, top))
    return bands


def _top_for_excess(ratios: Array, errors: Array) -> float:
    """A clear excess stays in view, however narrow, unless it would flatten all the other bins."""
    is_clear = ratios - 3 * errors[0] > 1
    if np.count_nonzero(ratios > _HIGHEST_RATIO) <= _FEW_BINS * np.isfinite(ratios).sum():
        is_clear &= ratios <= _HIGHEST_RATIO
    return 1 + _MARGIN * _largest((ratios + errors[1] - 1)[is_clear])


def _is_compared(x: Array, bars: Bars, expected: Array) -> Array:
    """Whether each x lies in a bin that has a ratio, or beside the bins."""
    is_void = np.isnan(expected) & ~np.isnan(bars.heights)
    return np.asarray(~is_void[bin_of(np.clip(x, bars.edges[0], bars.edges[-1]), bars.edges)])


def mark_beyond(ax: Axes, x: Array, y: Array, limits: Range) -> None:
    """A triangle for each point above or below the axis."""
    style: dict[str, Any] = {"color": "black", "ms": 0.35 * mpl.rcParams["font.size"]}
    style["transform"] = ax.get_xaxis_transform()
    for beyond, height, marker in ((x[y > limits[1]], 0.95, "^"), (x[y < limits[0]], 0.05, "v")):
        if len(beyond):
            ax.plot(beyond, np.full(len(beyond), height), marker, scaley=False, **style)


def _largest(values: Array) -> float:
    return float(values[np.isfinite(values)].max(initial=0))


def _ratio_title(numerator: str, denominator: str) -> str:
    title = f"{numerator} / {denominator}"
    if len(title) <= _LONGEST_TITLE:
        return title
    return f"Ratio to\n{denominator}" if len(denominator) <= _LONGEST_TITLE else "Ratio"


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
