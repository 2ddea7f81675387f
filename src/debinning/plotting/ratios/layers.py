"""A ratio's curve, bands and points, the same in the main pad and in a panel."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from debinning.plotting.bands import Band, curve_band_styles
from debinning.plotting.layers import draw_points
from debinning.plotting.look import Look
from debinning.plotting.palette import Pen
from debinning.plotting.ratios.trace import Trace
from debinning.support.checks import Array

_OFF_THE_AXIS = 1e3  # Times the largest finite height; matplotlib skips what is infinite.


def draw_curve(ax: Axes, trace: Trace, pen: Pen, look: Look) -> tuple[Line2D, list[Band]]:
    """The line, and its bands from the inside out."""
    (line,) = ax.plot(trace.x, trace.curve[0], color=pen.colour, linestyle=pen.dashes)
    styles = curve_band_styles(pen.colour, look, has_variations=len(trace.bands) > 1)
    bands = [
        Band(ax.fill_between(trace.x, *_finite(edges), lw=0, **style), label, edges[1])
        for edges, (label, style) in zip(trace.bands, styles, strict=True)
    ]
    return line, bands


def draw_binned(ax: Axes, trace: Trace, **style: Any) -> Any:
    """The points; the legend's handle."""
    values, *ends = _finite(trace.points)
    return draw_points(ax, trace.edges, values, np.abs(ends - values), **style)


def _finite(rows: Array) -> Array:
    return np.asarray(np.minimum(rows, _OFF_THE_AXIS * rows[np.isfinite(rows)].max(initial=1)))
