"""Any number of events in a fixed size."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from debinning.events.cells import Cells, filled
from debinning.events.sample import clean
from debinning.events.siblings import siblings_of
from debinning.events.tally import Counted, Tally, tally_of
from debinning.events.variations import Varied, Varying, correlated, each_side, varied_of
from debinning.support.checks import Array, Range
from debinning.support.errors import warn
from debinning.support.immutable import Stored


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Stored, Counted, Varying):
    """Events reduced to 2¹⁸ cells. `summarize` makes one; two add with `+`.

    It serves wherever a `Sample` does. In a sum, variations of one name move together.
    """

    _cells: Cells
    _tally: Tally
    _varied: Varied["Summary"] = field(default_factory=dict)

    @property
    def range(self) -> Range:
        """The range asked for, or else the lowest and the highest value."""
        return self._cells.range

    @property
    def range_given(self) -> bool:
        """Whether a range was asked for."""
        return self._cells.given is not None

    def __add__(self, other: "Summary") -> "Summary":
        if not isinstance(other, Summary):
            return NotImplemented
        cells = self._cells + cells_of(other)
        expressions = {part.origin.get("expression") for part in (self, other)} - {None}
        if len(expressions) > 1:
            warn(f"Adding summaries of different expressions: {sorted(map(str, expressions))}.")
        is_jagged = any(tally_of(part).siblings for part in (self, other))
        first, second = (_with_siblings(p) if is_jagged else tally_of(p) for p in (self, other))
        together = correlated((self, self._varied), (other, varied_of(other)))
        return Summary(cells, first + second, each_side(_plain_sum, together))

    def __radd__(self, other: Any) -> "Summary":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # For sum().


def _plain_sum(parts: tuple[Summary, ...]) -> Summary:
    first, second = parts
    tally = replace(tally_of(first), siblings=None) + replace(tally_of(second), siblings=None)
    return Summary(cells_of(first) + cells_of(second), tally)


def cells_of(summary: Summary) -> Cells:
    """The fine histogram inside."""
    return summary._cells


def _with_siblings(summary: Summary) -> Tally:
    """Flat events dilute the correlations of jagged ones. Each cell stands in for its events."""
    tally = tally_of(summary)
    if tally.siblings or not tally.kept:
        return tally
    x, (_, _, variances) = cells_of(summary).occupied()
    return replace(tally, siblings=siblings_of(np.arange(len(x)), x, np.sqrt(variances)))


def summary_of(
    values: Array,
    weights: Array | None,
    limits: Range | None,
    tally: Tally,
    counts: Array | None = None,
) -> Summary:
    """The summary of unchecked values. `tally` tells what happened to them before."""
    rows = clean(values, weights, counts, limits, tally)
    return Summary(filled(rows, limits), rows.tally)
