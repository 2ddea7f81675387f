"""The trials that are fitted: each alone if they are few, and else merged with close neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from debinning.events.trials import Trials, scaled_rows
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError

_MOST_IN_FOCUS, _MOST_ELSEWHERE = 1024, 256
_LEAST_VALUES = 3
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows of Σw and its variance for each class, in units of an effective event."""

    x: Array
    passed: Array
    failed: Array

    @cached_property
    def total(self) -> Array:
        """The two rows for both classes together."""
        return np.asarray(self.passed + self.failed)

    @cached_property
    def is_weighted(self) -> bool:
        """Whether the weights differ."""
        weights, variances = np.hstack([self.passed, self.failed])
        return not np.allclose(weights, variances, rtol=1e-6, atol=0)

    @cached_property
    def margin(self) -> float:
        """What is added to a share before its log is taken.

        A negative sum would gain without bound as its share goes to 0. The same margin is added to
        the observed shares, so it leaves no bias.
        """
        has_negative = min(self.passed[0].min(), self.failed[0].min()) < 0
        return float(self.total[0].sum() ** -0.5) if has_negative else _TINY

    @cached_property
    def padded(self) -> Array:
        """Σw of the passed and of the failed, with the margin."""
        sums = np.array([self.passed[0], self.failed[0]]) + self.margin * self.total[0]
        return np.asarray(sums / (1 + 2 * self.margin))

    def costs(self, shares: Array | float) -> Array:
        """−2 log L of each cell."""
        passing, failing = self.padded
        logs = passing * np.log(shares + self.margin) + failing * np.log(1 - shares + self.margin)
        return np.asarray(-2 * logs)

    def effective(self, chosen: NDArray[np.bool_]) -> float:
        """The effective number of events in the cells of a mask."""
        weight, variance = self.total[:, chosen].sum(axis=1)
        return float(weight**2 / variance) if weight > 0 else 0.0


def cells_of(
    trials: Trials, limits: Range, windows: Sequence[Range], focus: Range | None = None
) -> Cells:
    """Those in the range and in no window. Within `focus` they keep more detail."""
    used = (trials.x >= limits[0]) & (trials.x <= limits[1])
    for low, high in windows:
        used &= (trials.x < low) | (trials.x > high)
    weight, variance = trials.total[:, used].sum(axis=1)
    if used.sum() < _LEAST_VALUES or not weight > 0:
        raise DebinningError(
            f"A turn-on needs events at {_LEAST_VALUES} values or more, with a positive sum of "
            f"weights; in ({limits[0]:g}, {limits[1]:g}), {used.sum()} values are left to fit."
        )
    # No cell may reach across a window, or out of the focus.
    cuts = np.sort([*(low for low, _ in windows), *(focus or ())])
    sections = np.searchsorted(cuts, trials.x)
    pieces = []
    for section in np.unique(sections[used]):
        own = used & (sections == section)
        piece = Trials(trials.x[own], trials.passed[:, own], trials.failed[:, own], limits)
        is_in_focus = focus is not None and focus[0] < piece.x[0] <= focus[1]
        pieces.append(piece.thinned(_MOST_IN_FOCUS if is_in_focus else _MOST_ELSEWHERE))
    return Cells(
        np.concatenate([piece.x for piece in pieces]),
        scaled_rows(np.hstack([piece.passed for piece in pieces]), weight / variance),
        scaled_rows(np.hstack([piece.failed for piece in pieces]), weight / variance),
    )
