"""All pairs of a collection, each as an event of its own that holds just those two objects."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import awkward as ak
import numpy as np

from debinning.reading.expressions.lists import (
    Counts,
    Value,
    absent,
    is_list,
    opened,
    picked,
    regrouped,
    starts_of,
)
from debinning.support.errors import DebinningError

MOST_PAIRS = 2**27  # Of the events that are read together: a gigabyte of results.
_PAIRS_AT_ONCE = 2**19


def for_each_pair(compute: Callable[[list[Value], int], Value], columns: Sequence[Value]) -> Value:
    """A list for each event of what `compute` makes of the columns of so many pairs."""
    lists = [column for column in columns if is_list(column)]
    if not lists:
        raise DebinningError("pairs needs a collection, as in pairs(Sum$(Muon_charge)).")
    missing = np.logical_or.reduce([absent(column) for column in lists])
    columns = [column[~missing] for column in columns]
    counts, *others = (opened(column)[0] for column in columns if is_list(column))
    if not all(np.array_equal(counts, other) for other in others):
        raise DebinningError("pairs takes one collection, but its lists differ in length.")
    pairs = counts * (counts - 1) // 2
    if pairs.sum() > MOST_PAIRS:
        raise DebinningError(
            f"{len(counts):,} events have {pairs.sum():,} pairs, of at most {MOST_PAIRS:,} at a "
            "time. Split the source into smaller files."
        )
    batch_of_event = starts_of(pairs) // _PAIRS_AT_ONCE
    ends = [0, *(np.flatnonzero(np.diff(batch_of_event)) + 1), len(counts)]
    results = [
        compute(_as_events([c[low:high] for c in columns], counts[low:high]), pairs[low:high].sum())
        for low, high in pairwise(ends)
    ]
    lengths = np.zeros(len(missing), np.int64)
    lengths[~missing] = pairs
    return regrouped(ak.concatenate(results) if results[1:] else results[0], lengths, missing)


def _as_events(columns: list[Value], counts: Counts) -> list[Value]:
    owners, members = _members(counts)
    twos, none_missing = np.full(len(owners), 2), np.zeros(len(owners), bool)
    return [
        regrouped(picked(opened(column)[1], members), twos, none_missing)
        if is_list(column)
        else picked(column, owners)
        for column in columns
    ]


def _members(counts: Counts) -> tuple[Counts, Counts]:
    """The event of each pair, and the places of its two objects among those of all events."""
    places = ak.unflatten(np.arange(counts.sum()), counts)
    members = [ak.to_numpy(ak.flatten(side)) for side in ak.unzip(ak.combinations(places, 2))]
    owners = np.repeat(np.arange(len(counts)), counts * (counts - 1) // 2)
    return owners, np.column_stack(members).ravel()
