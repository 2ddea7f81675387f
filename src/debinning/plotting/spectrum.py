"""The main figure: estimates with everything that goes around them."""

from dataclasses import replace

import numpy as np

from debinning.estimators.estimate import points_of
from debinning.plotting import layers, panel, text
from debinning.plotting.bands import STACK_NAME
from debinning.plotting.bars import Bars, bars_of
from debinning.plotting.canvas import Canvas
from debinning.plotting.contents import Contents
from debinning.plotting.curves import Total, visible
from debinning.plotting.layers import CurveArtists
from debinning.plotting.look import Look, limited, x_limits
from debinning.plotting.palette import palette_for
from debinning.plotting.quotient import share_events
from debinning.plotting.ratio_panel import RatioPanel
from debinning.plotting.reference import Reference
from debinning.plotting.stack import draw_signal, draw_stack
from debinning.support.checks import Array, evaluated
from debinning.support.errors import DebinningError

_RUG_EVENTS = 150
_TRUTH_NODES = 4001


def draw_spectrum(canvas: Canvas, contents: Contents, look: Look) -> list[CurveArtists]:
    """Draw on the canvas, and split off the panel if there is one."""
    look = look.on(canvas.ax)
    fits = [fit for fit in contents.fits if not look.hidden(*np.array(fit.range))]
    # Fits of events that were blinded as they were read know nothing of the window, and stay.
    look = look.blinded([points_of(series.estimate).gap for series in contents.estimates])
    return _Spectrum(canvas, replace(contents, fits=fits), look).draw()


class _Spectrum:
    """The numbers that the layers and the panel share."""

    def __init__(self, canvas: Canvas, contents: Contents, look: Look) -> None:
        self.canvas, self.contents, self.look = canvas, contents, look
        groups = contents.estimates, contents.backgrounds, contents.signals
        curves, *simulated = ([series.name for series in group] for group in groups)
        self.palette = palette_for(look, canvas.colours, curves, len(contents.fits), *simulated)
        leading = [series.estimate for series in contents.estimates or contents.series]
        self.first = leading[0]
        self.limits = x_limits(Total(leading).range, [points_of(e).x for e in leading], look)
        self.curves = [visible(series.estimate, look) for series in contents.estimates]
        # The stack is normalised where the data are, so that the two can be compared.
        seen = look.unblinded(self.first.range) if self.curves else [Total(leading).range]
        backgrounds = [series.estimate for series in contents.backgrounds]
        self.stack = Total(backgrounds, seen if look.normalize else None)
        self.truth = None if contents.truth is None else self._truth()
        self.x_title = look.x_title(self.first.origin.get("expression", "x"))

    def draw(self) -> list[CurveArtists]:
        canvas, look = self.canvas, self.look
        canvas.ax.set_xscale("log" if look.logx else "linear")
        canvas.ax.set_yscale("log" if look.logy else "linear")
        canvas.ax.set_xlim(*self.limits)
        artists = self._draw_data() if self.curves else []
        self._draw_simulation()
        if look.blind and self.curves:
            canvas.show_window(layers.draw_blinding(canvas.ax, look.blind), "Blinded")
        if look.panel:
            self._draw_panel()
        floor = self._log_floor() if look.logy else 0.0
        canvas.finish("" if look.panel else self.x_title, look.y_title, self.limits, floor)
        return artists

    def _draw_data(self) -> list[CurveArtists]:
        canvas, contents, look, pens = self.canvas, self.contents, self.look, self.palette.curves
        if look.histogram is not False:
            layers.draw_histogram(canvas, self._bars(), contents.data_label)
        labels = [series.label for series in contents.estimates]
        artists = layers.draw_curves(canvas, self.curves, labels, pens, look)
        for series, pen in zip(contents.estimates, pens, strict=True):
            whose = f"{series.label}: " if len(contents.series) > 1 else ""
            layers.draw_masses(canvas, series.estimate, whose, pen.colour, look)
        if veto := points_of(self.first).tally.veto:
            layers.add_note(canvas, f"{contents.data_label}: without {text.literal(veto)}")
        if self.truth is not None:
            layers.draw_truth(canvas, *self.truth)
        names = [series.name for series in contents.estimates]
        factors = {name: curve.factor for name, curve in zip(names, self.curves, strict=True)}
        for fit, pen in zip(contents.fits, self.palette.fits, strict=True):
            layers.draw_fit(canvas, fit, pen, factors, look)
        entries = sum(piece.entries for piece in self.curves[0].pieces)
        if look.rug or (look.rug is None and entries <= _RUG_EVENTS):
            layers.draw_rug(canvas, self.first, pens[0].colour, look)
        return artists

    def _draw_simulation(self) -> None:
        canvas, contents, palette = self.canvas, self.contents, self.palette
        look = replace(self.look, blind=None)
        if contents.backgrounds:
            draw_stack(canvas, self.stack, contents.backgrounds, palette.fills, look)
        is_alone = not (contents.estimates or contents.backgrounds)
        for signal, pen in zip(contents.signals, palette.signals, strict=True):
            draw_signal(canvas, signal, pen, look, is_alone)
        colours = [*palette.fills, *(pen.colour for pen in palette.signals)]
        for series, colour in zip([*contents.backgrounds, *contents.signals], colours, strict=True):
            layers.draw_masses(canvas, series.estimate, f"{series.label}: ", colour, look)

    def _draw_panel(self) -> None:
        look, bars, reference = self.look, self._bars(), self._reference()
        with panel.below(self.canvas.ax, look) as lower:
            if look.panel == "pull":
                panel.draw_pulls(lower, bars.edges, reference.pulls(bars), self.x_title)
                return
            ratios, colour = RatioPanel(lower, bars, reference, look), self.palette.curves[0].colour
            ratios.draw(self.curves[0], colour, self.x_title, self.contents.data_label)
            for entry in ratios.entries:
                self.canvas.show(*entry)

    def _bars(self) -> Bars:
        low, high = self.first.range
        shown = limited((low, high), (max(low, self.limits[0]), min(high, self.limits[1])), "xlim")
        return bars_of(points_of(self.first), shown, self.look, self.curves[0].factor)

    def _reference(self) -> Reference:
        """The first there is of: the stack, a fit, the truth, a second estimate, the curve."""
        contents, data, stack = self.contents, self.curves[0], self.stack
        if contents.backgrounds:
            return Reference(STACK_NAME, stack.x, stack.density, stack.range, stack)
        if contents.fits:
            fit = contents.fits[0]
            factor, density = data.factor, fit.density
            # If its categories are drawn one by one, the data are only one of them.
            density = fit.components.get(f"total_{contents.estimates[0].name}", density)
            return Reference("Fit", fit.x, factor * density, fit.range)
        if self.truth is not None:
            return Reference("Truth", *self.truth, self.first.range)
        if len(self.curves) == 1:
            return Reference("Curve", data.x, data.density, data.range)
        second, curve = contents.estimates[1], self.curves[1]
        # Another curve of the same events moves with them, and adds no error.
        independent = None if share_events(data, curve) else curve
        colour = self.palette.curves[1].colour
        return Reference(second.label, curve.x, curve.density, curve.range, independent, colour)

    def _truth(self) -> tuple[Array, Array]:
        """The true shape, with as many events as the data have where they are not blinded."""
        function = getattr(self.contents.truth, "pdf", self.contents.truth)
        if not callable(function):
            raise DebinningError("The truth must be a function of x.")
        data, area = self.curves[0], 0.0
        for start, end in (s for piece in data.pieces for s in self.look.unblinded(piece.range)):
            grid = np.linspace(start, end, 5 * _TRUTH_NODES)
            area += float(np.trapezoid(evaluated(function, grid, "The truth"), grid))
        if area <= 0:
            raise DebinningError("The truth must have a positive integral over the range.")
        events = data.factor * sum(points_of(piece).total for piece in data.pieces)
        low, high = max(self.limits[0], data.range[0]), min(self.limits[1], data.range[1])
        x = (np.geomspace if self.look.logx else np.linspace)(low, high, _TRUTH_NODES)
        return x, events / area * evaluated(function, x, "The truth")

    def _log_floor(self) -> float:
        """A log scale shows nothing below a tenth of the lightest event, spread over the range."""
        total = self.curves[0] if self.curves else self.stack
        if not total.pieces:
            total = visible(self.first, replace(self.look, blind=None))
        points = [points_of(piece) for piece in total.pieces]
        squares = np.concatenate([each.variances / each.counts for each in points])
        lightest = np.sqrt(squares[squares > 0].min())
        return float(total.factor * lightest / np.ptp(self.limits) / 10)
