"""The panel under efficiencies and ratios."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from scipy.special import rel_entr

from debinning.estimators.ratios.api import ratio
from debinning.estimators.ratios.intervals import effective_trials
from debinning.estimators.ratios.parts import Part
from debinning.estimators.ratios.result import Ratio, parts_of
from debinning.plotting import panel
from debinning.plotting.look import Look
from debinning.plotting.palette import Pen
from debinning.plotting.ratios.contents import Ratios
from debinning.plotting.ratios.layers import draw_binned, draw_curve
from debinning.plotting.ratios.trace import Trace, trace_of
from debinning.plotting.reference import Reference
from debinning.support.checks import Array, evaluated
from debinning.support.errors import DebinningError
from debinning.support.grids import centres

_LEAST_REACH, _MARGIN = 1e-3, 0.12
_LEAST_EXPECTED = 0.5  # Events of the rarer class, for a bin that has none to say anything.


def draw_panel(
    ax: Axes, contents: Ratios, edges: Array, colour: str, look: Look, x_title: str
) -> None:
    """The first efficiency against the second; a single result against a curve."""
    result, *others = contents.results
    if others:
        result = _scale_factor(result, others[0])
        trace, expected = trace_of(result, edges, look), np.ones(len(edges) - 1)
        title = "Scale\nfactor"
    else:
        reference = _reference(contents)
        trace, expected = trace_of(result, edges, look), _expected(result, reference, edges)
        title = f"Ratio to\n{reference.name.lower()}"
    if look.panel == "pull":
        panel.draw_pulls(ax, edges, _pulls(parts_of(result), trace, expected), x_title)
        return
    if not others:
        trace = trace.over(reference.at(trace.x), expected)
    _draw_quotient(ax, trace.meaningful(), colour, look, (x_title, title))


def _draw_quotient(
    ax: Axes, trace: Trace, colour: str, look: Look, titles: tuple[str, str]
) -> None:
    draw_curve(ax, trace, Pen(colour, "-"), look)
    if look.histogram is False:
        trace = replace(trace, points=np.full_like(trace.points, np.nan))
    else:
        draw_binned(ax, trace)
    heights = np.append(trace.heights_in(ax.get_xlim()), [1 - _LEAST_REACH, 1 + _LEAST_REACH])
    margin = _MARGIN * np.ptp(heights)
    limits = heights.min() - margin, heights.max() + margin
    panel.finish(ax, *titles, 1, limits)
    panel.mark_beyond(ax, centres(trace.edges), trace.points[0], limits)


def _scale_factor(first: Ratio, second: Ratio) -> Ratio:
    low, high = max(first.range[0], second.range[0]), min(first.range[1], second.range[1])
    if low >= high:
        raise DebinningError("The two efficiencies have no range in common for the panel.")
    return ratio(first, second, range=(low, high))


def _reference(contents: Ratios) -> Reference:
    """The first there is of: a fit, the truth, the curve."""
    (result,) = contents.results
    if contents.fits:
        fit = contents.fits[0]
        return Reference("Fit", fit.x, fit.density, fit.range)
    if contents.truth is not None:
        truth = evaluated(contents.truth, result.x, "The truth")
        return Reference("Truth", result.x, truth, result.range)
    return Reference("Curve", result.x, result.values, result.range)


def _expected(result: Ratio, reference: Reference, edges: Array) -> Array:
    """What each bin would show. On a slope that depends on where in the bin its events lie."""
    first, *others = parts_of(result)
    x = first.trials.x
    is_covered = (x >= reference.range[0]) & (x <= reference.range[1])
    values = np.where(is_covered, np.interp(x, reference.x, reference.density), np.nan)
    if not others:
        shares = values if first.factor is None else values / (values + first.factor)
        return first.shown(_means(first, shares, edges))
    (second,) = others
    below_first, below = (
        np.interp(part.trials.x, second.share.x, second.share.values) for part in (first, second)
    )
    return np.asarray(_means(first, values * below_first, edges) / _means(second, below, edges))


def _means(part: Part, shares: Array, edges: Array) -> Array:
    """Over the events of each bin."""
    total = part.trials.total
    (weighted, _), (whole, _) = replace(part.trials, passed=total * shares, failed=total).between(
        edges
    )
    return np.asarray(np.clip(weighted / np.where(whole > 0, whole, np.nan), 0, 1))


def _pulls(parts: Sequence[Part], trace: Trace, expected: Array) -> Array:
    """The signed root of the binomial likelihood ratio. A scale factor's is by its interval."""
    values, low, high = trace.points
    gap = values - expected
    if len(parts) == 2:
        errors = np.where(gap > 0, values - low, high - values)
        return np.asarray(gap / np.where(np.isfinite(errors) & (errors > 0), errors, np.nan))
    (part,) = parts
    if part.factor is not None:
        values, expected = (odds / (odds + part.factor) for odds in (values, expected))
    trials = effective_trials(part.trials, trace.edges)
    bounded = np.clip(expected, 1e-12, 1 - 1e-12)
    deviance = 2 * trials * (rel_entr(values, bounded) + rel_entr(1 - values, 1 - bounded))
    is_void = np.isin(values, (0, 1)) & (trials * np.abs(values - expected) < _LEAST_EXPECTED)
    return np.where(is_void, np.nan, np.sign(gap) * np.sqrt(np.maximum(deviance, 0)))
