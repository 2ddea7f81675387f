"""`plot`."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from debinning.estimators.estimate import Estimate
from debinning.estimators.settings import variant_of
from debinning.estimators.tuning.background import Scan
from debinning.fitting.result import Fit
from debinning.fitting.variations import Stability
from debinning.plotting import text
from debinning.plotting.canvas import canvas_on
from debinning.plotting.diagnostics import draw_profile, draw_scan, draw_stability
from debinning.plotting.layers import CurveArtists
from debinning.plotting.look import Look
from debinning.plotting.panel import split_off_panel
from debinning.plotting.spectrum import Contents, draw_spectrum
from debinning.support.errors import DebinningError


def plot(
    estimate: Any,
    *,
    fit: Fit | Sequence[Fit] | None = None,
    ax: Axes | None = None,
    style: Any = None,
    label: str | None = None,
    backgrounds: Mapping[str, Estimate] | None = None,
    truth: Any = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    unit: str | None = None,
    logx: bool = False,
    logy: bool = False,
    band: float | bool = 0.68,
    histogram: Any = True,
    rug: bool | None = None,
    panel: str | None = None,
    blind: tuple[float, float] | None = None,
    status: str | None = None,
    lumi: float | None = None,
    energy: float | None = None,
) -> list[CurveArtists]:
    """Draw estimates; or a scan, a fit's profile or a stability report.

    Parameters
    ----------
    estimate : Estimate, a list of them or a mapping of labels to them; Scan, Fit or Stability
    fit : Fit or a list of them, optional
    ax : matplotlib axis, optional
        By default a new figure is made. Global settings are left alone.
    style : "neutral" (the default), "CMS", "ATLAS", "LHCb" or "ALICE"
    label : str, optional
        The legend entry of a single estimate.
    backgrounds : mapping of labels to estimates, optional
        Stacked, the first at the bottom, each with its own sum of weights.
    truth : function, optional
        The true shape; it is scaled to the data.
    xlabel, ylabel, unit : str, optional
        They may hold $math$.
    logx, logy : bool
    band : a level, or False
    histogram : True, False, a number of bins or their edges
        An ordinary histogram of the first estimate's events.
    rug : bool, optional
        A tick for each event. By default, for up to 150.
    panel : "ratio" or "pull", optional
        Against the backgrounds, or else the fit, the truth, a second estimate or the curve.
    blind : (low, high), optional
        No event in this window enters the figure: each side is estimated again by itself, and
        fits that reach into the window are left out.
    status, lumi, energy : optional
        For the experiment's label: such as "Preliminary", in fb⁻¹, and in TeV.

    Returns
    -------
    list of (line, band)
        The artists of each estimate, as named tuples.
    """
    first_fit = fit[0] if isinstance(fit, list | tuple) and fit else fit or estimate
    if unit is None and isinstance(first_fit, Fit):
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
    )
    if isinstance(estimate, Scan | Fit | Stability):
        with canvas_on(ax, style, look) as canvas:
            if isinstance(estimate, Scan):
                return [CurveArtists(draw_scan(canvas, estimate))]
            if isinstance(estimate, Fit):
                return [CurveArtists(draw_profile(canvas, estimate, unit))]
            return [CurveArtists(draw_stability(canvas, estimate, unit))]
    fits = _all_of(Fit, [] if fit is None else fit, "fit")
    if not isinstance(backgrounds, Mapping | None):
        raise DebinningError("backgrounds must map labels to estimates.")
    _all_of(Estimate, list((backgrounds or {}).values()), "backgrounds")
    contents = Contents(_labelled(estimate, label), fits, backgrounds or {}, truth)
    with canvas_on(ax, style, look) as canvas:
        return draw_spectrum(canvas, split_off_panel(canvas.ax) if panel else None, contents, look)


def _all_of(kind: type, items: Any, name: str) -> list[Any]:
    found = list(items) if isinstance(items, list | tuple) else [items]
    for item in found:
        if not isinstance(item, kind):
            raise DebinningError(
                f"{name} takes {kind.__name__} results, not a {type(item).__name__}."
            )
    return found


def _labelled(estimates: Any, label: str | None) -> list[tuple[str, Estimate]]:
    is_named = isinstance(estimates, Mapping)
    found = _all_of(Estimate, list(estimates.values()) if is_named else estimates, "plot")
    if not found:
        raise DebinningError("There is nothing to plot.")
    names = [estimate.estimator.capitalize() for estimate in found]
    if len(set(names)) < len(names):
        names = [f"{name} ({variant_of(e.settings)})" for name, e in zip(names, found, strict=True)]
    if is_named or label:
        given: list[Any] = list(estimates) if is_named else [label, *names[1:]]
        names = [text.label(name) for name in given]
    names = [name if names.count(name) == 1 else f"{name} {n}" for n, name in enumerate(names, 1)]
    return list(zip(names, found, strict=True))
