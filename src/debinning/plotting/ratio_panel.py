"""The ratio panel under a spectrum."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from debinning.plotting import panel
from debinning.plotting.bands import as_ratio_bands, curve_bands, stack_bands
from debinning.plotting.bars import Bars
from debinning.plotting.curves import Total
from debinning.plotting.layers import draw_points
from debinning.plotting.look import Look
from debinning.plotting.palette import Pen
from debinning.plotting.quotient import quotients_of, share_events
from debinning.plotting.ratios.layers import draw_curve
from debinning.plotting.reference import Reference
from debinning.support.checks import Array
from debinning.support.grids import bin_of, centres

_LONGEST_TITLE = 14  # Characters that fit beside the panel.
_LEAST_REACH = 0.06
_CLEAR_SIGMAS = 3
_HIGHEST_RATIO, _FEW_BINS = 10.0, 0.1  # So small a share of the bins does not set a higher scale.


class RatioPanel:
    """An independent reference's error is a band around one, or else part of the points' errors.

    It is never both, since a reader would count it twice. `entries` gets what the main pad's legend
    does not explain yet.
    """

    def __init__(self, ax: Axes, bars: Bars, reference: Reference, look: Look) -> None:
        self.entries: list[tuple[Any, str]] = []
        self._ax, self._bars, self._reference, self._look = ax, bars, reference, look
        self._is_void = np.isnan(reference.expected(bars)) & ~np.isnan(bars.heights)
        self._departures = [np.empty(0)]  # From one, of all that the axis should hold.

    def draw(self, data: Total, colour: Any, x_title: str, data_label: str) -> None:
        """The curve, the reference's bands and the points."""
        ax, independent = self._ax, self._reference.independent
        if independent is None or share_events(data, independent):
            self._draw_divided_curve(data, colour)
        else:
            self._draw_ratio_of_events(data, independent, colour)
        if independent is not None and self._look.band:
            self._draw_bands_around_one(independent)
        ratios, errors = self._reference.ratios(self._bars)
        whole_errors = self._reference.whole_errors(self._bars)
        if self._look.histogram is not False:
            self._draw_points(ratios, errors if self._look.band else whole_errors)
        # Ratios in a near-empty tail are noise, and would flatten all the rest.
        reach = np.clip(panel.reach_of(np.concatenate(self._departures)), _LEAST_REACH, 1)
        top = max(1 + reach, _top_for_excess(ratios, whole_errors))
        if self._look.histogram is not False:
            panel.mark_beyond(ax, centres(self._bars.edges), ratios, (-np.inf, top))
        panel.finish(ax, x_title, _title(data_label, self._reference.name), 1, (1 - reach, top))

    def _draw_divided_curve(self, data: Total, colour: Any) -> None:
        divisor = self._divisor(data.x)
        curve = data.with_gaps(data.density / divisor)
        self._ax.plot(data.x, curve, color=colour)
        curve_bands(self._ax, data, colour, self._look, divisor)
        self._departures.append(np.abs(curve - 1))

    def _draw_ratio_of_events(self, data: Total, independent: Total, colour: Any) -> None:
        for whole in quotients_of(data, independent, self._look):
            trace = whole.over(np.where(self._is_compared(whole.x), 1, np.nan))
            _, bands = draw_curve(self._ax, trace, Pen(colour, "-"), self._look)
            for band in as_ratio_bands(bands, colour, self._look):
                self.entries.append((band.artist, band.label))
            self._departures.append(np.abs(trace.curve[0] - 1))

    def _draw_bands_around_one(self, total: Total) -> None:
        """They look as they do in the main pad, so its legend explains them."""
        colour, divisor = self._reference.colour, self._divisor(total.x)
        if colour is None:
            bands = stack_bands(self._ax, total, self._look, divisor)
        else:
            bands = curve_bands(self._ax, total, colour, self._look, divisor)
        highs = np.interp(centres(self._bars.edges), total.x, bands[-1].high)
        self._departures.append(highs - 1)

    def _draw_points(self, ratios: Array, errors: Array) -> None:
        handle = draw_points(self._ax, self._bars.edges, ratios, errors)
        self._departures.append(np.abs(ratios - 1) + errors.mean(axis=0) / 2)
        name, independent = self._reference.name, self._reference.independent
        if independent is not None and not self._look.band:
            systematic = f" ⊕ {name} syst." if independent.has_variations else ""
            self.entries.append((handle, f"Ratio, stat. of both{systematic}"))

    def _divisor(self, x: Array) -> Array:
        return np.where(self._is_compared(x), self._reference.at(x), np.nan)

    def _is_compared(self, x: Array) -> Array:
        """Whether each x lies in a bin that has a ratio, or beside the bins."""
        return np.asarray(~self._is_void[bin_of(x, self._bars.edges)])


def _top_for_excess(ratios: Array, errors: Array) -> float:
    """A clear excess stays in view, however narrow, unless it would flatten all the other bins."""
    is_clear = ratios - _CLEAR_SIGMAS * errors[0] > 1
    if np.count_nonzero(ratios > _HIGHEST_RATIO) <= _FEW_BINS * np.isfinite(ratios).sum():
        is_clear &= ratios <= _HIGHEST_RATIO
    return 1 + panel.reach_of((ratios + errors[1] - 1)[is_clear])


def _title(numerator: str, denominator: str) -> str:
    title = f"{numerator} / {denominator}"
    if len(title) <= _LONGEST_TITLE:
        return title
    return f"Ratio to\n{denominator}" if len(denominator) <= _LONGEST_TITLE else "Ratio"
