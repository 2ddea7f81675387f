"""The main figure: estimates with everything that goes around them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from debinning.estimators.estimate import Estimate, points_of
from debinning.fitting.result import Fit
from debinning.plotting import layers, text
from debinning.plotting.bars import bars_of
from debinning.plotting.canvas import Canvas
from debinning.plotting.curves import Visible, visible
from debinning.plotting.layers import CurveArtists
from debinning.plotting.look import Look
from debinning.plotting.panel import Reference, draw_panel
from debinning.support.checks import Array, Range, evaluated
from debinning.support.errors import DebinningError

_RUG_EVENTS = 150


@dataclass(frozen=True)
class Contents:
    """What is drawn. The first estimate is the data; labels are ready for matplotlib."""

    estimates: Sequence[tuple[str, Estimate]]
    fits: Sequence[Fit]
    backgrounds: Mapping[str, Estimate]
    truth: Any


def draw_spectrum(
    canvas: Canvas, lower: Axes | None, contents: Contents, look: Look
) -> list[CurveArtists]:
    """Draw on the canvas, and the panel on `lower`."""
    ax, data = canvas.ax, contents.estimates[0][1]
    # An axis that is logarithmic already stays so.
    logx, logy = look.logx or ax.get_xscale() == "log", look.logy or ax.get_yscale() == "log"
    look = replace(look, logx=logx, logy=logy)
    limits = _limits([estimate for _, estimate in contents.estimates], look.logx)
    x = (np.geomspace if look.logx else np.linspace)(limits[0], limits[1], 1500)
    ax.set_xscale("log" if look.logx else "linear")
    ax.set_yscale("log" if look.logy else "linear")
    truth = None if contents.truth is None else _normalised(contents.truth, data)
    bars = (
        None
        if look.histogram is False
        else bars_of(points_of(data), (max(limits[0], data.range[0]), data.range[1]), look)
    )
    if bars is not None:
        layers.draw_histogram(canvas, bars, "Histogram")
    curves = {label: visible(estimate, look) for label, estimate in contents.estimates}
    artists = [
        layers.draw_curve(canvas, curves[label], label, n, look) for n, label in enumerate(curves)
    ]
    for (label, estimate), drawn in zip(contents.estimates, artists, strict=False):
        whose = f"{label}: " if len(curves) > 1 else ""
        layers.draw_masses(canvas, estimate, whose, drawn.line.get_color(), look)
    contents = replace(
        contents, fits=[f for f in contents.fits if not look.hidden(*np.array(f.range))]
    )
    if truth is not None:
        layers.draw_truth(canvas, x, truth(x))
    for number, fit in enumerate(contents.fits):
        layers.draw_fit(canvas, fit, number, look, list(curves))
    layers.draw_stack(canvas, contents.backgrounds, x)
    for name, background in contents.backgrounds.items():
        layers.draw_masses(
            canvas, background, f"{text.label(name)}: ", "0.4", replace(look, blind=None)
        )
    layers.draw_blinding(canvas, look)
    if look.rug or (look.rug is None and data.entries <= _RUG_EVENTS):
        layers.draw_rug(canvas, data, look)
    title = look.x_title(data.origin.get("expression", "x"))
    if lower is not None:
        first, *others = curves.values()
        draw_panel(
            lower, first, bars, _reference(contents, truth, [*others, first][0]), look, title
        )
        ax.tick_params(which="both", labelbottom=False)
    points = points_of(data)
    # A log scale shows nothing below a tenth of the lightest event, spread over the range.
    lightest = np.sqrt(np.min((points.variances / points.counts)[points.variances > 0]))
    floor = lightest / np.ptp(limits) / 10 if look.logy else 0.0
    canvas.finish("" if lower else title, look.y_title, limits, floor)
    return artists


def _limits(estimates: list[Estimate], logx: bool) -> Range:
    low, high = min(e.range[0] for e in estimates), max(e.range[1] for e in estimates)
    if logx and low <= 0:
        positive = np.concatenate([points_of(e).x[points_of(e).x > 0] for e in estimates])
        if low < 0 or not len(positive):
            raise DebinningError(f"A log x axis needs a positive range, not one from {low:g}.")
        low = float(positive.min())
    return low, high


def _normalised(truth: Any, data: Estimate) -> Callable[[Array], Array]:
    """The true shape, with as many events as the data have."""
    function = getattr(truth, "pdf", truth)
    if not callable(function):
        raise DebinningError("The truth must be a function of x.")
    grid = np.linspace(data.range[0], data.range[1], 20_001)
    scale = points_of(data).total / np.trapezoid(evaluated(function, grid, "The truth"), grid)
    return lambda x: scale * evaluated(function, x, "The truth")


def _reference(
    contents: Contents, truth: Callable[[Array], Array] | None, other: Visible
) -> Reference:
    """The first there is of: the backgrounds, a fit, the truth, a second estimate, the curve."""
    if contents.backgrounds:
        return Reference("Bkg.", Visible(list(contents.backgrounds.values())).density)
    if contents.fits:
        fit = contents.fits[0]
        return Reference("Fit", lambda x: np.interp(x, fit.x, fit.density, np.nan, np.nan))
    if truth is not None:
        return Reference("Truth", truth)
    return Reference("Curve" if len(contents.estimates) == 1 else "2nd", other.density)
