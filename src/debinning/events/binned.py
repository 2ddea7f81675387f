"""Points from events that are binned already: a `Summary`, or a histogram of the user's own."""

from dataclasses import replace
from typing import Any

import numpy as np

from debinning.events.points import Points
from debinning.events.sample import OUT_OF_RANGE
from debinning.events.summary import Summary, cells_of
from debinning.events.tally import Tally, tally_of
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError
from debinning.support.grids import bin_of, centres, sums_in

# Rules of thumb for the warning about coarse cells.
_BULK = np.array([0.1, 0.9])  # The quantiles between which
_LEAST_CELLS = 64  # there must be this many cells.
_CROWDED_SHARE = 0.05  # Of all events, in one cell.
_NEARBY_CELLS = 30
_SHOULDERS = 0.02  # Of a crowded cell's events, in those nearby.


def is_histogram(data: Any) -> bool:
    """Whether it follows the UHI protocol, as boost-histogram, hist and uproot's TH1 do."""
    return all(hasattr(data, name) for name in ("axes", "kind", "values", "variances"))


def points_of_summary(summary: Summary) -> Points:
    """A point at the centre of each cell that has events."""
    cells, tally = cells_of(summary), tally_of(summary)
    tally.require_events()
    low, cell = cells.grid
    used = np.flatnonzero(cells.sums[0] != 0)
    x = low + (used + 0.5) * cell
    x[[0, -1]] = cells.extent
    # Unweighted events have one row of sums, which serves as all three.
    counts, weights, variances = np.broadcast_to(cells.sums.take(used, axis=1), (3, len(used)))
    return Points(
        x, counts, weights, variances, summary.range, step=0.0, cell=cell, repeats=1.0, tally=tally
    )


def bins_of(histogram: Any) -> tuple[Array, Array, Tally, list[str]]:
    """The edges; rows of effective events, Σw and Σw²; their tally; and any concerns."""
    if len(histogram.axes) != 1 or histogram.kind != "COUNT":
        raise DebinningError("A histogram must count events along one axis; project it first.")
    edges = _edges_of(histogram.axes[0])
    weights = np.array(histogram.values(), dtype=float)
    variances = histogram.variances()
    concerns = []
    if (weights < 0).any() and (variances is None or np.any(variances[weights < 0] <= 0)):
        raise DebinningError(
            f"The histogram has {np.sum(weights < 0):,} negative bins but no variances for them. "
            "Fill and subtract histograms that keep Σw²: Weight storage, or Sumw2 in ROOT."
        )
    if variances is None:
        variances = np.abs(weights)
        concerns.append("The histogram has lost its Σw², so its errors are taken as Poisson's.")
    variances = np.array(variances, dtype=float)
    if not all(np.isfinite(array).all() for array in (weights, variances, edges)):
        raise DebinningError("The histogram has NaN or infinite contents or edges.")
    if (variances < 0).any() or (weights[variances == 0] != 0).any():
        raise DebinningError("The histogram has bins with contents but no positive variance.")
    used = variances > 0
    # The number of entries is not kept, but that of effective events is.
    counts = np.zeros(len(weights))
    counts[used] = np.maximum(weights[used] ** 2 / variances[used], 1)
    tally = _tally_with_flow(histogram, weights, kept=round(float(counts.sum())))
    return edges, np.array([counts, weights, variances]), tally, concerns


def points_of_histogram(histogram: Any) -> tuple[Points, list[str]]:
    """A point for each bin that has events, and any concerns."""
    edges, (counts, weights, variances), tally, concerns = bins_of(histogram)
    tally.require_events()
    used = variances > 0
    if used.sum() < 3:
        raise DebinningError("The histogram has events in fewer than three bins.")
    narrowest = float(np.diff(edges)[used].min())
    points = Points(
        x=centres(edges)[used],
        counts=counts[used],
        weights=weights[used],
        variances=variances[used],
        range=(float(edges[0]), float(edges[-1])),
        step=narrowest,
        cell=narrowest,
        repeats=1.0,
        tally=tally,
        edges=edges,
    )
    return points, concerns


def narrowed(points: Points, limits: Range) -> Points:
    """Binned points in a narrower range. A bin that reaches over an end is shared out."""
    if points.edges is None:
        return points.within(limits)
    parts = points.unrounded.within(limits)
    edges = np.unique(np.clip(points.edges, *limits))
    bins = bin_of(parts.x, edges)
    columns = (parts.counts, parts.weights, parts.variances)
    counts, weights, variances = (sums_in(bins, c, len(edges) - 1) for c in columns)
    whole = replace(parts, x=centres(edges), counts=counts, weights=weights, variances=variances)
    return whole.taken(variances > 0, edges=edges, step=points.step)


def _edges_of(axis: Any) -> Array:
    if not axis.traits.discrete and hasattr(axis, "edges"):  # Far quicker than asking each bin.
        return np.array(axis.edges() if callable(axis.edges) else axis.edges, dtype=float)
    try:
        bins = np.array(list(axis), dtype=float)
        if bins.ndim == 1 and (np.diff(bins) == 1).all():  # An axis of integers.
            bins = np.column_stack([bins - 0.5, bins + 0.5])
        return np.append(bins[:, 0], bins[-1, 1])
    except (ValueError, IndexError):
        raise DebinningError(
            "The histogram's axis must be numeric, not one of categories."
        ) from None


def _tally_with_flow(histogram: Any, weights: Array, kept: int) -> Tally:
    """Events in the underflow and overflow are taken to weigh as much as those inside."""
    weight_outside = abs(float(np.sum(histogram.values(flow=True)) - weights.sum()))
    weight_inside = np.abs(weights).sum() or 1
    outside = round(weight_outside * kept / weight_inside)
    tally = Tally(kept + outside, kept) + Tally(dropped={OUT_OF_RANGE: outside})
    # One that was read from files says which. Asking for the attribute warns if it is not set.
    record = getattr(histogram, "__dict__", {}).get("metadata")
    return tally + record if isinstance(record, Tally) else tally


def is_coarse(points: Points) -> bool:
    """Whether the cells are so wide that they may hide features."""
    cumulative = np.cumsum(points.counts)
    total = cumulative[-1]
    first, last = np.searchsorted(cumulative, _BULK * total)
    has_few_cells = points.x[last] - points.x[first] < _LEAST_CELLS * points.cell
    # A crowded cell with events right beside it is an unresolved peak, not a rounded value.
    top = int(np.argmax(points.counts))
    is_crowded = points.counts[top] > _CROWDED_SHARE * total
    is_nearby = np.abs(points.x - points.x[top]) < _NEARBY_CELLS * points.cell
    neighbours = np.count_nonzero(is_nearby) - 1
    # Beside a point mass there is only the continuum.
    has_shoulders = points.counts[is_nearby].sum() > (1 + _SHOULDERS) * points.counts[top]
    return bool(has_few_cells or (is_crowded and neighbours >= 2 and has_shoulders))
