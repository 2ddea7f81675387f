"""Efficiencies and ratios with everything that goes around them."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from debinning.estimators.ratios.result import parts_of, tallies_of
from debinning.plotting import layers, panel, text
from debinning.plotting.canvas import Canvas
from debinning.plotting.layers import CurveArtists
from debinning.plotting.look import Look, x_limits
from debinning.plotting.palette import palette_for
from debinning.plotting.ratios.bins import edges_of
from debinning.plotting.ratios.comparing import draw_panel
from debinning.plotting.ratios.contents import Ratios
from debinning.plotting.ratios.layers import draw_binned, draw_curve
from debinning.plotting.ratios.trace import trace_of
from debinning.plotting.ratios.view import end_ticks_at_one, view_of
from debinning.support.checks import Array, Range, evaluated
from debinning.support.errors import DebinningError
from debinning.support.grids import centres

_MARKERS = "osD^v"
_TRUTH_NODES = 2001


def draw_ratios(canvas: Canvas, contents: Ratios, look: Look) -> list[CurveArtists]:
    """Draw on the canvas, and split off the panel if there is one."""
    tallies = [tally for result in contents.results for tally in tallies_of(result)]
    look = look.on(canvas.ax).blinded([tally.blind for tally in tallies])
    return _Figure(canvas, contents, look).draw()


class _Figure:
    """The numbers that the layers and the panel share."""

    def __init__(self, canvas: Canvas, contents: Ratios, look: Look) -> None:
        self.canvas, self.contents, self.look = canvas, contents, look
        self.palette = palette_for(look, canvas.colours, contents.names, len(contents.fits))
        self.limits, self.edges = _limits_and_edges(contents, look)
        drawn = None if look.histogram is False else self.edges
        self.traces = [trace_of(each, drawn, look).meaningful() for each in contents.results]
        heights = [trace.heights_in(self.limits, look.logy) for trace in self.traces]
        if canvas.colours:  # What is on the axis already stays in view.
            heights.append(canvas.heights())
        self.view = view_of(np.concatenate(heights), contents.are_efficiencies, look.logy)
        origin = tallies_of(contents.results[0])[1].origin
        self.x_title = look.x_title(origin.get("expression", "x"))

    def draw(self) -> list[CurveArtists]:
        canvas, look, ax = self.canvas, self.look, self.canvas.ax
        ax.set_xscale("log" if look.logx else "linear")
        ax.set_yscale("log" if look.logy else "linear")
        ax.set_xlim(*self.limits)
        if look.histogram is not False:
            self._draw_points()
        artists = self._draw_curves()
        self._draw_models()
        if self.view[0] < 1 <= self.view[1]:
            ax.axhline(1, color="0.4", lw=1, linestyle=":", zorder=1)
            canvas.show(None, None, self.limits, [1, 1])
        if look.blind:
            canvas.show_window(layers.draw_blinding(ax, look.blind), "Blinded")
        if look.panel and self.edges is not None:
            with panel.below(ax, look) as lower:
                colour = self.palette.curves[0].colour
                draw_panel(lower, self.contents, self.edges, colour, look, self.x_title)
        self._finish()
        return artists

    def _draw_points(self) -> None:
        """Black for a single result, and else each in its curve's colour."""
        contents, is_alone = self.contents, len(self.traces) == 1
        rows = zip(self.traces, contents.names, self.palette.curves, cycle(_MARKERS), strict=False)
        for trace, name, pen, marker in rows:
            is_black = is_alone and not self.canvas.colours
            style = {} if is_black else {"color": pen.colour, "marker": marker}
            handle = draw_binned(self.canvas.ax, trace, **style)
            label = "Binned" if is_alone and not contents.is_labelled else text.label(name)
            x = np.repeat(trace.edges, 2)[1:-1]
            self._show(handle, label, x, np.repeat(trace.points[1:], 2, axis=1))

    def _draw_curves(self) -> list[CurveArtists]:
        artists, all_bands = [], []
        rows = zip(self.traces, self.contents.names, self.palette.curves, strict=True)
        for trace, name, pen in rows:
            line, bands = draw_curve(self.canvas.ax, trace, pen, self.look)
            self._show(line, text.label(name), trace.x, [trace.curve[:1], *trace.bands][-1])
            artists.append(CurveArtists(line, bands[-1].artist if bands else None))
            all_bands += bands
        layers.explain(self.canvas, all_bands)
        return artists

    def _draw_models(self) -> None:
        ax, look = self.canvas.ax, self.look
        if self.contents.truth is not None:
            x = np.asarray((np.geomspace if look.logx else np.linspace)(*self.limits, _TRUTH_NODES))
            truth = evaluated(self.contents.truth, x, "The truth")
            self._show(layers.truth_line(ax, x, truth), "Truth", x, [truth])
        fits = self.contents.fits
        label_of = text.turn_on_label if len(fits) == 1 else text.short_turn_on_label
        for fit, pen in zip(fits, self.palette.fits, strict=True):
            (line,) = ax.plot(fit.x, fit.density, c=pen.colour, linestyle=pen.dashes, zorder=2.5)
            label = label_of(fit, self.contents.title_of(fit), look.unit)
            self._show(line, label, fit.x, [fit.density])

    def _show(self, handle: Any, label: str, x: Array, rows: Array | Sequence[Array]) -> None:
        """Keep the legend above the last row or below the first, as far as they are in view."""
        self.canvas.show(handle, label, x, np.minimum(rows[-1], self.view[1]))
        self.canvas.show_underside(x, rows[0])

    def _finish(self) -> None:
        canvas, look, ax = self.canvas, self.look, self.canvas.ax
        ax.set_ylim(*self.view)
        y_title = text.label(look.ylabel or self.contents.title)
        canvas.finish("" if look.panel else self.x_title, y_title, self.limits, floor=None)
        if self.contents.are_efficiencies:
            end_ticks_at_one(ax)
        if legend := ax.get_legend():  # An error bar that runs off the axis passes behind it.
            legend.set_frame_on(True)
            legend.get_frame().set(facecolor=ax.get_facecolor(), alpha=0.85, linewidth=0)
        for trace in self.traces:
            panel.mark_beyond(ax, centres(trace.edges), trace.points[0], ax.get_ylim())


def _limits_and_edges(contents: Ratios, look: Look) -> tuple[Range, Array | None]:
    """Of the x axis, and of the bins if anything needs them."""
    samples = [part.trials for result in contents.results for part in parts_of(result)]
    low, high = min(s.range[0] for s in samples), max(s.range[1] for s in samples)
    limits = x_limits((low, high), [sample.x for sample in samples], look)
    shown = max(low, limits[0]), min(high, limits[1])
    if shown[0] >= shown[1]:
        raise DebinningError(f"xlim lies outside the range ({low:g}, {high:g}).")
    if look.histogram is False and not look.panel:
        return limits, None
    edges = edges_of(samples, shown, look)
    # The bins of the first and the last integer reach past the range.
    return (min(limits[0], edges[0]), max(limits[1], edges[-1])), edges
