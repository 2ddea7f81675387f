"""Taking the events of a blinded window out, before anything is counted."""

from collections.abc import Mapping, Sequence

import numpy as np

from debinning.reading.expressions.lists import (
    Counts,
    Flags,
    Value,
    absent,
    is_list,
    numbers_in,
    opened,
)
from debinning.support.checks import Range


def in_window(value: Value, window: Range) -> Flags:
    """For each row of numbers, whether it lies in the closed window."""
    inside, numbers = np.zeros(len(value), dtype=bool), numbers_in(value)
    inside[~absent(value)] = (numbers >= window[0]) & (numbers <= window[1])
    return inside


def _hidden_and_all(value: Value, window: Range) -> tuple[Counts, Counts]:
    """How many of each row's values lie in the window, and how many it has."""
    if not is_list(value):
        return in_window(value, window).astype(np.int64), (~absent(value)).astype(np.int64)
    lengths, items = opened(value)
    owners = np.repeat(np.arange(len(value)), lengths)
    hidden, every = (np.bincount(owners, n, len(value)) for n in _hidden_and_all(items, window))
    return hidden.astype(np.int64), every.astype(np.int64)


class Blinding:
    """The entries that each variable may see, given the values of those that have a window."""

    def __init__(self, values: Mapping[str, tuple[Value, Range]]) -> None:
        self._counts = {name: _hidden_and_all(*pair) for name, pair in values.items()}

    def rows_for(self, variable: str) -> Counts:
        """A variable keeps an event's objects outside its own window. Others lose the event."""
        hides: Sequence[Flags] = [
            (hidden > 0) & ((hidden == every) | (name != variable))
            for name, (hidden, every) in self._counts.items()
        ]
        return np.flatnonzero(~np.logical_or.reduce(hides))
