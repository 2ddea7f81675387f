"""`plot`."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from debinning.estimators.estimate import Estimate
from debinning.estimators.tuning.background import Scan
from debinning.fitting.result import Fit
from debinning.fitting.searching.result import Search
from debinning.fitting.variations import Stability
from debinning.plotting.canvas import canvas_on
from debinning.plotting.contents import contents_of
from debinning.plotting.diagnostics import draw_profile, draw_scan, draw_stability
from debinning.plotting.layers import CurveArtists
from debinning.plotting.look import Look
from debinning.plotting.ratios.contents import has_ratios, ratios_of, refuse_for_ratios
from debinning.plotting.ratios.figure import draw_ratios
from debinning.plotting.searches import KINDS, draw_limits, draw_p_values
from debinning.plotting.spectrum import draw_spectrum
from debinning.support.checks import checked_choice
from debinning.support.errors import DebinningError


def plot(
    estimate: Any,
    *,
    fit: Fit | Sequence[Fit] | None = None,
    ax: Axes | None = None,
    style: Any = None,
    label: str | None = None,
    backgrounds: Mapping[str, Estimate] | None = None,
    signals: Mapping[str, Estimate] | None = None,
    signal_scale: float | Mapping[str, float] | None = None,
    truth: Any = None,
    normalize: bool = False,
    xlabel: str | None = None,
    ylabel: str | None = None,
    unit: str | None = None,
    logx: bool = False,
    logy: bool = False,
    xlim: tuple[float | None, float | None] | None = None,
    ylim: tuple[float | None, float | None] | None = None,
    colors: Sequence[Any] | Mapping[str, Any] | None = None,
    legend: str | bool = True,
    band: float | bool = 0.68,
    histogram: Any = True,
    rug: bool | None = None,
    panel: str | None = None,
    blind: tuple[float, float] | None = None,
    status: str | None = None,
    lumi: float | Sequence[float] | None = None,
    energy: float | Sequence[float] | None = None,
    kind: str | None = None,
) -> list[CurveArtists]:
    """Draw estimates or ratios; or a scan, a fit's profile, a stability report or a search.

    Parameters
    ----------
    estimate : Estimate, a list of them or a mapping of labels to them
        Or the same of results of `efficiency` and `ratio`, which take no backgrounds, signals,
        normalize, rug or blind. Or a Scan, Fit, Stability or Search. The first estimate is the
        data. With None, only the backgrounds and signals are drawn.
    fit : Fit or a list of them, optional
        Over an efficiency, that of its turn-on.
    ax : matplotlib axis, optional
        By default a new figure is made. Global settings are left alone.
    style : "neutral" (the default), "CMS", "ATLAS", "LHCb" or "ALICE"
    label : str, optional
        The legend entry of a single estimate.
    backgrounds : mapping of labels to estimates, optional
        Stacked, the first at the bottom, each with its own sum of weights. The stack has a
        statistical band, and one with the variations too if it has any.
    signals : mapping of labels to estimates, optional
        Lines over the stack. Like it, they are never blinded.
    signal_scale : a number, or a mapping of the signals' labels to numbers, optional
        The legend states it.
    truth : function, optional
        The true shape; it is scaled to the data. A true efficiency or ratio is drawn as it is.
    normalize : bool
        Draw shapes at unit area; the stack is normalised as a whole.
    xlabel, ylabel, unit : str, optional
        They may hold $math$.
    logx, logy : bool
    xlim, ylim : (low, high), optional
        An end that is None is automatic.
    colors : a list of colours or a mapping of labels to them, optional
        A list goes to the estimates, then the backgrounds from the bottom, then the signals.
    legend : a matplotlib location such as "upper left", True for the best, or False
    band : a level, or False
    histogram : True, False, a number of bins or their edges
        An ordinary histogram of the first estimate's events. The panel has the same bins. Each
        efficiency or ratio has binned points with Clopper-Pearson errors.
    rug : bool, optional
        A tick for each event. By default, for up to 150.
    panel : "ratio" or "pull", optional
        Against the backgrounds, or else the fit, the truth, a second estimate or the curve.
        The errors of the backgrounds and of a second sample are included. Of two efficiencies,
        the panel shows the scale factor.
    blind : (low, high), optional
        No event in this window enters the figure: each side is estimated again by itself, and
        fits that reach into the window are left out. This hides only the figure; a window that
        `read` has blinded is shown by itself.
    status, lumi, energy : optional
        For the experiment's label: such as "Preliminary", in fb⁻¹, and in TeV. Lists of
        luminosities and energies are paired in order.
    kind : "limits" (the default) or "p_value"
        Which figure of a search.

    Returns
    -------
    list of (line, band)
        The artists of each estimate, as named tuples.
    """
    first_fit = fit[0] if isinstance(fit, list | tuple) and fit else fit or estimate
    if isinstance(first_fit, Stability):
        first_fit = first_fit.fit
    if unit is None and isinstance(first_fit, Fit | Search):
        unit = first_fit.settings.get("unit")
    look = Look(
        xlabel=xlabel,
        ylabel=ylabel,
        unit=unit,
        logx=logx,
        logy=logy,
        band=band,
        histogram=histogram,
        rug=rug,
        panel=panel,
        blind=blind,
        status=status,
        lumi=lumi,
        energy=energy,
        signal_scale=signal_scale,
        normalize=normalize,
        colors=colors,
        xlim=xlim,
        ylim=ylim,
        legend=legend,
    )
    if isinstance(estimate, Search):
        is_limits = checked_choice(kind or KINDS[0], "kind", KINDS) == "limits"
        with canvas_on(ax, style, look) as canvas:
            return [
                CurveArtists((draw_limits if is_limits else draw_p_values)(canvas, estimate, look))
            ]
    if kind is not None:
        raise DebinningError("Only a search has two kinds of figure.")
    if isinstance(estimate, Scan | Fit | Stability):
        with canvas_on(ax, style, look) as canvas:
            if isinstance(estimate, Scan):
                return [CurveArtists(draw_scan(canvas, estimate))]
            if isinstance(estimate, Fit):
                return [CurveArtists(draw_profile(canvas, estimate, unit))]
            return [CurveArtists(draw_stability(canvas, estimate, unit))]
    if has_ratios(estimate):
        refuse_for_ratios(
            backgrounds=bool(backgrounds),
            signals=bool(signals),
            signal_scale=signal_scale not in (None, 1, {}),
            normalize=normalize,
            rug=bool(rug),
        )
        ratios = ratios_of(estimate, label, fit, truth, look)
        with canvas_on(ax, style, look) as canvas:
            return draw_ratios(canvas, ratios, look)
    contents = contents_of(estimate, label, backgrounds, signals, fit, truth, look)
    with canvas_on(ax, style, look) as canvas:
        return draw_spectrum(canvas, contents, look)
