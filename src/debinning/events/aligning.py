"""The events that pass and all events, on the same values, whatever form each came in."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from debinning.events.binned import bins_of, is_histogram
from debinning.events.cells import NO_EXTENT, Cells, filled, grid_for
from debinning.events.intake import as_sample, merged
from debinning.events.masks import is_mask, picked
from debinning.events.sample import OUT_OF_RANGE, Sample, rows_of
from debinning.events.summary import Summary, cells_of
from debinning.events.tally import Tally, tally_of
from debinning.support.checks import Array, Range, is_awkward
from debinning.support.errors import DebinningError
from debinning.support.grids import centres


@dataclass(frozen=True)
class Column:
    """Rising values, with rows of their counts, Σw and Σw².

    `given` is the range that the events were cut to, if any, and `extent` the default range.
    A histogram has `edges`, and its counts are only those of effective events.
    """

    x: Array
    sums: Array
    given: Range | None
    extent: Range
    tally: Tally
    concerns: tuple[str, ...] = ()
    edges: Array | None = None

    def within(self, limits: Range) -> "Column":
        """Those in a closed range, with the others counted."""
        keep = (self.x >= limits[0]) & (self.x <= limits[1])
        lost = round(float(self.sums[0, ~keep].sum()))
        tally = self.tally + Tally(0, -lost, {OUT_OF_RANGE: lost})
        return replace(self, x=self.x[keep], sums=self.sums[:, keep], tally=tally)


def columns_of(passed: Any, total: Any, weights: Any) -> tuple[Column, Column]:
    """Where a passed event is among the total, it has the same x in both."""
    is_binned = [isinstance(each, Summary) or is_histogram(each) for each in (passed, total)]
    if any(is_binned) and weights is not None:
        raise DebinningError("A summary or histogram has its weights already; pass no others.")
    if is_mask(passed):
        if is_binned[1]:
            raise DebinningError("A summary or histogram has no single events for a mask to pick.")
        passed, weights = picked(passed, total, weights)
    if is_histogram(passed) or is_histogram(total):
        return _of_histograms(passed, total)
    if any(is_binned):
        return _of_summaries(passed, total)
    passed_weights, total_weights = pair_of(weights)
    return _of_events(passed, passed_weights), _of_events(total, total_weights)


def pair_of(weights: Any) -> tuple[Any, Any]:
    """The weights of two inputs. Either may be None."""
    if weights is None:
        return None, None
    is_pair = isinstance(weights, tuple | list) and len(weights) == 2
    if not (is_pair and all(each is None or np.iterable(each) for each in weights)):
        raise DebinningError(
            "weights must be a pair, with those of each of the two inputs, unless one is a mask."
        )
    return weights[0], weights[1]


def _is_empty(events: Any) -> bool:
    if is_awkward(events):
        import awkward as ak

        return not ak.count(events, axis=None)
    return hasattr(events, "__len__") and not len(events)


def _tally_of_empty(events: Any) -> Tally:
    return tally_of(events) if isinstance(events, Sample) else Tally()


def _of_events(events: Any, weights: Any) -> Column:
    if _is_empty(events):  # No event may have passed.
        return Column(np.empty(0), np.empty((3, 0)), None, (0.0, 0.0), _tally_of_empty(events))
    sample, concerns = as_sample(events, weights, None)
    points = merged(sample)
    sums = np.array([points.counts, points.weights, points.variances])
    given = sample.range if sample.range_given else None
    return Column(points.x, sums, given, sample.range, points.tally, tuple(concerns))


def _of_histograms(passed: Any, total: Any) -> tuple[Column, Column]:
    if not (is_histogram(passed) and is_histogram(total)):
        raise DebinningError("If one of passed and total is a histogram, the other must be too.")
    first, second = _of_histogram(passed), _of_histogram(total)
    if first.extent != second.extent:
        raise different_ranges(first.extent, second.extent)
    if not np.array_equal(first.x, second.x):
        raise DebinningError("The histograms of passed and total have different bins.")
    return first, second


def _of_histogram(histogram: Any) -> Column:
    edges, sums, tally, concerns = bins_of(histogram)
    limits = float(edges[0]), float(edges[-1])
    return Column(centres(edges), sums, limits, limits, tally, tuple(concerns), edges)


def _of_summaries(passed: Any, total: Any) -> tuple[Column, Column]:
    model = cells_of(total if isinstance(total, Summary) else passed)
    (first, first_tally), (second, second_tally) = (_cells_like(e, model) for e in (passed, total))
    if first.given != second.given:
        raise different_ranges(first.given, second.given)
    both = first + second
    low, cell = grid = grid_for(both.given, both.extent, both.size)
    x = low + (np.arange(both.size) + 0.5) * cell

    def column(cells: Cells, tally: Tally) -> Column:
        sums = np.broadcast_to(cells.sums_on(grid, both.size), (3, both.size))
        used = np.flatnonzero(sums[0])
        # The centre of an end cell may lie beyond its events, and so outside the range.
        return Column(np.clip(x[used], *both.extent), sums[:, used], both.given, cells.range, tally)

    return column(first, first_tally), column(second, second_tally)


def _cells_like(events: Any, model: Cells) -> tuple[Cells, Tally]:
    if isinstance(events, Summary):
        return cells_of(events), tally_of(events)
    if _is_empty(events):
        return Cells(model.given, NO_EXTENT, np.zeros((1, model.size))), _tally_of_empty(events)
    sample, _ = as_sample(events, None, None)
    if sample.range_given and sample.range != model.given:
        return filled(rows_of(sample), sample.range), tally_of(sample)
    sample, _ = as_sample(sample, None, model.given)
    return filled(rows_of(sample), model.given).coarsened(model.size), tally_of(sample)


def different_ranges(first: Range | None, second: Range | None) -> DebinningError:
    """The error for two inputs that were cut to these."""
    shown = ["none" if r is None else "({:g}, {:g})".format(*r) for r in (first, second)]
    return DebinningError(f"The ranges differ: {shown[0]} and {shown[1]}. Give both the same one.")
