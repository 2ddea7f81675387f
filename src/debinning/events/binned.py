"""Points from events that are binned already: a `Summary`, or a histogram of the user's own."""

from typing import Any

import numpy as np

from debinning.events.points import Points
from debinning.events.sample import OUT_OF_RANGE
from debinning.events.summary import Summary, cells_of
from debinning.events.tally import Tally, tally_of
from debinning.support.errors import DebinningError
from debinning.support.grids import centres

_LEAST_CELLS = 64  # Across the middle 80% of the events.


def is_histogram(data: Any) -> bool:
    """Whether it follows the UHI protocol, as boost-histogram, hist and uproot's TH1 do."""
    return all(hasattr(data, name) for name in ("axes", "kind", "values", "variances"))


def points_of_summary(summary: Summary) -> Points:
    """A point at the centre of each cell that has events."""
    cells, tally = cells_of(summary), tally_of(summary)
    tally.require_events()
    low, cell = cells.grid
    used = np.flatnonzero(cells.sums[0])
    x = low + (used + 0.5) * cell
    x[[0, -1]] = cells.extent
    counts, weights, variances = np.broadcast_to(cells.sums[:, used], (3, len(used)))
    return Points(x, counts, weights, variances, summary.range, 0.0, cell, 1.0, tally)


def points_of_histogram(histogram: Any) -> tuple[Points, list[str]]:
    """A point at the centre of each bin that has events, and any concerns."""
    if len(histogram.axes) != 1 or histogram.kind != "COUNT":
        raise DebinningError("A histogram must count events along one axis; project it first.")
    try:
        bins = np.array(list(histogram.axes[0]), dtype=float)
        if bins.ndim == 1 and (np.diff(bins) == 1).all():  # An axis of integers.
            bins = np.column_stack([bins - 0.5, bins + 0.5])
        edges = np.append(bins[:, 0], bins[-1, 1])
    except (ValueError, IndexError):
        raise DebinningError(
            "The histogram's axis must be numeric, not one of categories."
        ) from None
    weights, variances, concerns = (
        np.array(histogram.values(), dtype=float),
        histogram.variances(),
        [],
    )
    if variances is None:
        variances = np.abs(weights)
        concerns.append("The histogram has lost its Σw², so its errors are taken as Poisson's.")
    variances = np.array(variances, dtype=float)
    if not (
        np.isfinite(weights).all() and np.isfinite(variances).all() and np.isfinite(edges).all()
    ):
        raise DebinningError("The histogram has NaN or infinite contents or edges.")
    used = variances > 0
    # The number of entries is not kept, but that of effective events is.
    counts = np.maximum(weights[used] ** 2 / variances[used], 1)
    kept = round(float(counts.sum()))
    outside = round(
        abs(float(np.sum(histogram.values(flow=True)) - weights.sum()))
        * kept
        / (np.abs(weights).sum() or 1)
    )
    tally = Tally(kept + outside, kept) + Tally(dropped={OUT_OF_RANGE: outside})
    tally.require_events()
    if used.sum() < 3:
        raise DebinningError("The histogram has events in fewer than three bins.")
    width = float(np.diff(edges)[used].min())
    limits = (float(edges[0]), float(edges[-1]))
    return Points(
        centres(edges)[used],
        counts,
        weights[used],
        variances[used],
        limits,
        width,
        width,
        1.0,
        tally,
    ), concerns


def is_coarse(points: Points) -> bool:
    """Whether the cells are so wide that they may hide features."""
    cumulative = np.cumsum(points.counts)
    first, last = np.searchsorted(cumulative, np.array([0.1, 0.9]) * cumulative[-1])
    # A crowded cell with events right beside it is an unresolved peak, not a rounded value.
    top = int(np.argmax(points.counts))
    beside = np.count_nonzero(np.abs(points.x - points.x[top]) < 30 * points.cell) > 2
    is_crowded = beside and points.counts[top] > 0.05 * cumulative[-1]
    return bool(is_crowded or points.x[last] - points.x[first] < _LEAST_CELLS * points.cell)
