"""The numbers that a figure shows of one ratio, and which of them mean enough to set its axis."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from debinning.estimators.ratios.intervals import binned
from debinning.estimators.ratios.result import Ratio, parts_of
from debinning.events.variations import varied_of
from debinning.plotting.look import Look
from debinning.support.checks import Array, Range
from debinning.support.grids import centres

# Widths of a 68% interval, as shares of the value:
_MEANINGLESS = 2.0  # a wider curve is not drawn,
_PRECISE = 0.25  # and a narrower one always counts for the axis.
_USUAL_SHARE, _LESS_PRECISE = 0.75, 3.0  # So does one within this factor of most events' width.
_WIDEST_ON_LOG = 30.0  # The factor between an interval's ends.
_EVENT_SHARES = np.linspace(0.01, 0.99, 99)


@dataclass(frozen=True)
class Trace:
    """`curve` and `points` have rows of the value and of its 68% interval; NaN is not drawn.

    `bands` has the two edges of the statistical band, and those with the variations if there are
    any. `typical_x` is where the events lie that tell most. A `is_share` stays within 0 and 1.
    """

    x: Array
    curve: Array
    bands: list[Array]
    edges: Array
    points: Array
    typical_x: Array
    is_share: bool

    def over(self, on_x: Array | float, in_bins: Array | float = 1.0) -> "Trace":
        """Divided by something that has no error."""
        on_x, in_bins = (np.where(np.greater(d, 0), d, np.nan) for d in (on_x, in_bins))
        with np.errstate(over="ignore"):
            curve, points = self.curve / on_x, self.points / in_bins
            bands = [band / on_x for band in self.bands]
        return replace(self, curve=curve, bands=bands, points=points, is_share=False)

    def meaningful(self) -> "Trace":
        """Without the curve where it could be anything, as below a scale factor's turn-on."""
        if self.is_share:
            return self
        widths = self._widths(self.curve)
        is_drawn = np.isfinite(widths) & (widths <= max(_MEANINGLESS, 2 * widths.min()))
        curve, *bands = (np.where(is_drawn, rows, np.nan) for rows in (self.curve, *self.bands))
        return replace(self, curve=curve, bands=bands)

    def heights_in(self, shown: Range, is_log: bool = False) -> Array:
        """Those that the y axis should hold. Noise in a near-empty tail would flatten the rest."""
        x, middles = self.x, centres(self.edges)
        on_axis, bins_on_axis = ((at >= shown[0]) & (at <= shown[1]) for at in (x, middles))
        is_precise = self._is_precise(x, self.curve, on_axis, is_log)
        is_precise_bin = self._is_precise(middles, self.points, bins_on_axis, is_log)
        found = [rows[:, is_precise] for rows in (self.curve[:1], *self.bands)]
        found.append(self.points[:, is_precise_bin])
        if self.is_share:
            found += [self.points[0, bins_on_axis], self.curve[0, on_axis & (not is_log)]]
        heights = np.concatenate([rows.ravel() for rows in found])
        return np.asarray(heights[np.isfinite(heights) & ((heights > 0) | (not is_log))])

    def _widths(self, rows: Array) -> Array:
        """Of the intervals; for a ratio, over the larger of its value and its usual value."""
        values, low, high = rows
        typical = np.interp(self.typical_x, self.x, self.curve[0])
        typical = typical[np.isfinite(typical)]
        sizes = np.maximum(values, np.median(typical) if len(typical) else 0)
        with np.errstate(all="ignore"):
            widths = (high - low) / (1 if self.is_share else sizes)
        return np.where(np.isfinite(widths), widths, np.inf)

    def _is_precise(self, x: Array, rows: Array, on_axis: Any, is_log: bool) -> Any:
        widths = self._widths(rows)
        usable = on_axis & np.isfinite(widths)
        if is_log:
            return usable & (rows[2] < _WIDEST_ON_LOG * rows[1])
        if not usable.any():
            return usable
        usual = np.quantile(np.interp(self.typical_x, x[usable], widths[usable]), _USUAL_SHARE)
        if self.is_share:
            return usable & (widths <= _LESS_PRECISE * usual)
        widest = max(min(_LESS_PRECISE * usual, _MEANINGLESS / 2), 1.5 * widths[usable].min())
        return usable & (widths <= max(widest, _PRECISE))


def trace_of(result: Ratio, edges: Array | None, look: Look) -> Trace:
    """With points between the edges, if there are any, and nothing in the blinded window."""
    parts, x = parts_of(result), result.x
    systematics = (False, True) if varied_of(result) else (False,)
    bands = [result.band(look.level, systematic=each) for each in systematics if look.band]
    hidden = look.hidden(x, x)
    curve, *edges_of_bands = (
        np.where(hidden, np.nan, rows) for rows in ((result.values, *result.band()), *bands)
    )
    if edges is None:
        edges, points = np.array(result.range[:1]), np.empty((3, 0))
    else:
        points = binned(parts, edges)
        points[:, look.hidden(edges[:-1], edges[1:]) | ~np.isfinite(points[0])] = np.nan
    is_share = result.kind == "efficiency"
    return Trace(x, curve, edges_of_bands, edges, points, _typical_x(result), is_share)


def _typical_x(result: Ratio) -> Array:
    """A scale factor knows only of the events that pass."""
    trials = parts_of(result)[-1].trials
    if result.kind == "scale_factor":
        passes = trials.passed[1] > 0
        passed = trials.passed[:, passes]
        trials = replace(trials, x=trials.x[passes], passed=passed, failed=0 * passed)
    return trials.quantiles(_EVENT_SHARES)
