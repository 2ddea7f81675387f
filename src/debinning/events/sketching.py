"""Drawing a bounded number of events so that it does not matter how they were split or ordered.

Each event is hashed, and the lowest hashes stay: a bottom-k sketch.
"""

import numpy as np
from numpy.typing import NDArray

from debinning.support.checks import Array

Indices = NDArray[np.intp]
_Hashes = NDArray[np.uint64]

MOST_EVENTS = 2**14
_MOST_VALUES = 2**17  # Events with many objects are fewer,
_LEAST_EVENTS = 64  # down to this many.

# Those of SplitMix64 (Steele, Lea and Flood, 2014).
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = ((30, np.uint64(0xBF58476D1CE4E5B9)), (27, np.uint64(0x94D049BB133111EB)))
_LAST_SHIFT = 31
_BLOCK_EVENTS = 2**13  # Hashing is quicker on what fits in the cache.


def drawn(sizes: Indices, values: Array, weights: Array | None) -> tuple[Array, Array, Array]:
    """The sizes, values and weights of the events that stay. No size or weight may be 0.

    Events that differ only by a factor on their weights become one: the factors add in quadrature.
    """
    if not len(sizes):
        return np.empty(0), np.empty(0), np.empty(0)
    starts = np.cumsum(sizes) - sizes
    events, firsts = _lowest(_hashes(sizes, starts, values, weights))
    leading = np.ones(len(events)) if weights is None else weights[starts[events]]
    merged = np.hypot.reduceat(np.abs(leading), firsts)
    merged *= np.minimum.reduceat(np.sign(leading), firsts)
    factors, events = merged / leading[firsts], events[firsts]

    # The event that passes the limit stays. Otherwise a later sum could fill the room it left.
    values_before = np.cumsum(sizes[events]) - sizes[events]
    fitting = np.searchsorted(values_before, _MOST_VALUES)
    count = int(np.clip(fitting, _LEAST_EVENTS, MOST_EVENTS))
    events, factors = events[:count], factors[:count]

    sizes = sizes[events]
    objects = np.repeat(starts[events] - values_before[:count], sizes) + np.arange(sizes.sum())
    kept_weights = np.repeat(factors, sizes) * (1 if weights is None else weights[objects])
    return sizes.astype(float), values[objects], kept_weights


def _lowest(hashes: _Hashes) -> tuple[Indices, Indices]:
    """Enough of the events in the order of their hashes, and where each new hash starts in them."""
    rank = 2 * MOST_EVENTS
    while True:
        rank = min(rank, len(hashes) - 1)
        events = np.flatnonzero(hashes <= np.partition(hashes, rank)[rank])
        events = events[np.argsort(hashes[events])]
        ordered = hashes[events]
        firsts = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
        if len(firsts) >= MOST_EVENTS or len(events) == len(hashes):
            return events, firsts
        rank = 8 * len(events)


def _hashes(sizes: Indices, starts: Indices, values: Array, weights: Array | None) -> _Hashes:
    """Of each event's values in their order, and of the ratios of its weights."""
    hashes = np.empty(len(sizes), dtype=np.uint64)
    for first in range(0, len(sizes), _BLOCK_EVENTS):
        block = slice(first, first + _BLOCK_EVENTS)
        own_starts = starts[block] - starts[first]
        objects = slice(starts[first], starts[first] + sizes[block].sum())
        leaders = np.repeat(own_starts, sizes[block])
        places = np.arange(1, len(leaders) + 1) - leaders
        salts = places.astype(np.uint64)
        if weights is not None:
            salts += _ratio_bits(weights[objects], leaders)
        bits = (values[objects] + 0.0).view(np.uint64)  # The sum turns −0 into 0.
        hashes[block] = np.add.reduceat(_mixed(bits + salts * _GOLDEN), own_starts)
    return hashes


def _ratio_bits(weights: Array, leaders: Indices) -> _Hashes:
    """0 for a weight equal to its event's first. Single precision hides rounding errors."""
    with np.errstate(over="ignore"):
        ratios = (weights / weights[leaders]).astype(np.float32)
    bits = ratios.view(np.uint32) ^ np.float32(1).view(np.uint32)
    return np.asarray(bits.astype(np.uint64) << np.uint64(32))


def _mixed(bits: _Hashes) -> _Hashes:
    for shift, factor in _ROUNDS:
        bits ^= bits >> np.uint64(shift)
        bits *= factor
    return bits ^ (bits >> np.uint64(_LAST_SHIFT))
