"""Sums and multiples of estimates: their curves, events, errors and variations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from debinning.estimators.band_edges import Errors, Reach
from debinning.estimators.method import Curve
from debinning.estimators.workings import DERIVED, Estimator, Workings
from debinning.events.points import Points
from debinning.events.variations import correlated, each_side
from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.grids import sums_in

_TINY = 1e-300  # Avoids 0/0.


def scaled(part: Workings, factor: float) -> Workings:
    """With every weight times a positive factor."""
    errors = part.errors()
    reach = errors.reach and replace(errors.reach, above=errors.reach.above * factor)
    errors = Errors(errors.sigma * factor, errors.one_event * factor, errors.extremes, reach)
    estimator = Estimator(_scaled_points(part.estimator.points, factor), part.estimator.settings)
    curve = _scaled_curve(part.curve, factor)
    curve = replace(curve, diagnostics={DERIVED: 1, **curve.diagnostics})
    varied = each_side(lambda side: _scaled_curve(side, factor), part.varied())
    return Workings(estimator, part.smoothing, curve, errors, varied)


def _scaled_curve(curve: Curve, factor: float) -> Curve:
    variances = None if curve.variances is None else curve.variances * factor**2
    return replace(curve, density=curve.density * factor, variances=variances)


def _scaled_points(points: Points, factor: float) -> Points:
    return replace(
        points,
        weights=points.weights * factor,
        variances=points.variances * factor**2,
        masses=points.masses * np.array([[1], [1], [factor], [factor**2]]),
        varied=each_side(lambda side: _scaled_points(side, factor), points.varied),
    )


def summed(first: Workings, second: Workings) -> Workings:
    """Of independent events. Variations of one name move together."""
    parts = (first, second)
    points = [part.estimator.points for part in parts]
    if points[0].range != points[1].range:
        ranges = " and ".join("({:g}, {:g})".format(*each.range) for each in points)
        raise DebinningError(f"Estimates need the same range to add, not {ranges}. Give both one.")
    # Binless leads, since its curve has no bins to keep; else the finer binfull does.
    leader = max(parts, key=lambda part: (part.curve.variances is None, len(part.curve.x)))
    count = sum(part.curve.diagnostics.get(DERIVED, 1) for part in parts)
    curve = _summed_curves(leader.curve, [part.curve for part in parts])
    curves = correlated(*((part.curve, part.varied()) for part in parts))
    sides = correlated(*((each, each.varied) for each in points))
    whole = replace(summed_points(points), varied=each_side(summed_points, sides))
    return Workings(
        Estimator(whole, leader.estimator.settings),
        leader.smoothing,
        replace(curve, diagnostics={DERIVED: count}),
        _summed_errors(parts, curve),
        each_side(lambda both: _summed_curves(leader.curve, both), curves),
    )


def _summed_curves(leader: Curve, curves: Sequence[Curve]) -> Curve:
    has_bins = leader.variances is not None
    x = leader.x if has_bins else np.unique(np.concatenate([curve.x for curve in curves]))
    density = np.sum([np.interp(x, curve.x, curve.density) for curve in curves], axis=0)
    if not has_bins:
        return Curve(x, density)
    variances = [np.interp(x, c.x, c.variances) for c in curves if c.variances is not None]
    return Curve(x, density, variances=np.sum(variances, axis=0), edges=leader.edges)


def _merged(rows: Array) -> Array:
    """Rows of x and of sums, with the columns of equal x added."""
    x, index = np.unique(rows[0], return_inverse=True)
    return np.array([x, *(sums_in(index, row, len(x)) for row in rows[1:])])


def summed_points(parts: Sequence[Points]) -> Points:
    """The events of two independent parts, without their variations."""
    first, second = (part.unrounded for part in parts)
    rows = np.hstack([[p.x, p.counts, p.weights, p.variances] for p in (first, second)])
    x, counts, weights, variances = _merged(rows)
    tally = first.tally + second.tally
    if not (first.tally.siblings and second.tally.siblings):
        # One part's correlations would be taken for those of all. The band has them already.
        tally = replace(tally, siblings=None)
    return Points(
        x,
        counts,
        weights,
        variances,
        first.range,
        step=0.0,
        cell=max(first.cell, second.cell),
        repeats=1.0,
        tally=tally,
        masses=_merged(np.hstack([first.masses, second.masses])),
    )


def _summed_errors(parts: Sequence[Workings], total: Curve) -> Errors:
    """In quadrature; an event is as heavy as the heavier part's."""
    errors = [part.errors() for part in parts]
    pairs = list(zip(parts, errors, strict=True))
    sigmas = [np.interp(total.x, part.curve.x, each.sigma) for part, each in pairs]
    one_event = [np.interp(total.x, part.curve.x, each.one_event) for part, each in pairs]
    extremes = np.max([each.extremes for each in errors], axis=0)
    reaches = [(part.curve, each.reach) for part, each in pairs if each.reach]
    reach = _summed_reach(reaches, total) if len(reaches) == len(parts) else None
    return Errors(np.hypot(*sigmas), np.max(one_event, axis=0), extremes, reach)


def _summed_reach(parts: Sequence[tuple[Curve, Reach]], total: Curve) -> Reach:
    x = np.unique(np.concatenate([reach.x for _, reach in parts]))
    below, above = [], []
    for curve, reach in parts:
        density = np.interp(x, curve.x, curve.density)
        below.append([density * (1 - np.interp(x, reach.x, row)) for row in reach.low_ratio])
        above.append([np.interp(x, reach.x, row) for row in reach.above])
    density = np.maximum(np.interp(x, total.x, total.density), _TINY)
    low_ratio = np.maximum(1 - np.linalg.norm(below, axis=0) / density, -1)
    return Reach(x, low_ratio, np.linalg.norm(above, axis=0))
