"""Simulation: the stacked backgrounds, and the signals over them. Blinding hides neither."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from debinning.plotting.bands import stack_bands
from debinning.plotting.canvas import Canvas
from debinning.plotting.contents import Series
from debinning.plotting.curves import EVERYWHERE, Total
from debinning.plotting.look import Look
from debinning.plotting.palette import Pen


def draw_stack(
    canvas: Canvas, stack: Total, parts: Sequence[Series], colours: Sequence[Any], look: Look
) -> None:
    """The first part lies at the bottom, and is the last in the legend."""
    below = np.zeros_like(stack.x)
    entries = []
    for part, colour in zip(parts, colours, strict=True):
        top = below + stack.part(part.estimate)
        fill = canvas.ax.fill_between(
            stack.x, below, top, facecolor=colour, edgecolor="0.25", lw=0.5, zorder=0.5
        )
        entries.append((fill, part.label, stack.x, top))
        canvas.keep_peak_in_view(stack.x, top)
        below = top
    for entry in reversed(entries):
        canvas.show(*entry)
    canvas.keep_curve_in_view(stack.x, stack.density)
    for band in stack_bands(canvas.ax, stack, look):
        canvas.show(band.artist, band.label, stack.x, band.high)


def draw_signal(canvas: Canvas, signal: Series, pen: Pen, look: Look, is_alone: bool) -> None:
    """A line from zero, not from the top of the stack. The legend has its scale."""
    scale = _scale_of(signal, look)
    shape = Total([signal.estimate], EVERYWHERE if look.normalize else None)
    heights = scale * shape.density
    (line,) = canvas.ax.plot(shape.x, heights, color=pen.colour, linestyle=pen.dashes, zorder=2.2)
    label = signal.label if scale == 1 else f"{signal.label} × {scale:.10g}"
    canvas.show(line, label, shape.x, heights)
    canvas.keep_peak_in_view(shape.x, heights)
    if is_alone:  # Beside data or a stack, its tails would squeeze them on a log axis.
        canvas.keep_curve_in_view(shape.x, heights)


def _scale_of(signal: Series, look: Look) -> float:
    if isinstance(look.signal_scale, Mapping):
        by_name = {str(name): scale for name, scale in look.signal_scale.items()}
        return float(by_name.get(signal.name, 1))
    return float(look.signal_scale or 1)
