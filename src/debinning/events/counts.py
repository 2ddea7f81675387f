"""Rows that each stand for a number of events."""

from typing import Any

import numpy as np

from debinning.support.checks import Array
from debinning.support.errors import DebinningError

_MOST_COUNTS = 2.0**53  # Floats hold no larger number exactly.


def _is_count(counts: Array) -> Any:
    return (counts >= 0) & (counts <= _MOST_COUNTS) & (counts == np.floor(counts))


def require_counts(counts: Array) -> None:
    """Refuse numbers that cannot be counts. NaN and infinity pass, to be dropped and counted."""
    wrong = counts[np.isfinite(counts) & ~_is_count(counts)]
    if len(wrong):
        raise DebinningError(
            f"counts must be whole numbers of events from 0 to 2⁵³, but one is {wrong[0]:.12g}. "
            "For a factor on each event, use weight=; for sums of weights, a histogram with "
            "their variances."
        )


def events_in(counts: Array) -> int:
    """How many events rows stand for. One whose count is unusable is taken as one."""
    return int(np.where(_is_count(counts), counts, 1).sum())
