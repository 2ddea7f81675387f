"""The events that pass, given as a boolean mask on all events. Where it is missing, one fails."""

from typing import Any

import numpy as np

from debinning.events.columns import Mask
from debinning.events.mistakes import unaligned
from debinning.events.sample import Sample, make_sample
from debinning.events.tally import Tally
from debinning.support.checks import is_awkward
from debinning.support.errors import DebinningError, warn

_TOO_DEEP = (
    "The mask must have one flag for each value of the total, but has a list of them. Say which "
    "must pass, as with any or all."
)


def is_mask(passed: Any) -> bool:
    """Whether it holds true and false, and not values."""
    if is_awkward(passed):
        return "bool" in str(passed.type)
    if isinstance(passed, list | tuple):
        return bool(passed) and all(isinstance(item, bool | np.bool_) for item in passed)
    return str(getattr(passed, "dtype", "")).startswith("bool")


def picked(mask: Any, total: Any, weights: Any) -> tuple[Any, Any]:
    """The events that a mask picks, and the pair of their weights and all weights."""
    try:
        flags, events = len(mask), len(total)
    except TypeError:
        raise DebinningError("The mask and the total must be sequences of one length.") from None
    if flags != events:
        raise DebinningError(f"The mask has length {flags:,}, the total {events:,}.")
    if is_awkward(total):
        return _picked_objects(mask, total, weights)
    for message in unaligned(mask, total):
        warn(message)
    mask = _flags(mask)
    if mask.ndim > 1 and mask.shape != np.shape(total):
        raise DebinningError(_TOO_DEEP)
    if weights is not None and np.shape(weights) != mask.shape:
        raise DebinningError("With a mask, weights has one number for each event of the total.")
    pair = None if weights is None else (np.asanyarray(weights)[mask], weights)
    if isinstance(total, Sample):
        return _part_of(total, mask), pair
    return np.asanyarray(total)[mask], pair


def _picked_objects(mask: Any, total: Any, weights: Any) -> tuple[Any, Any]:
    import awkward as ak

    mask = mask if is_awkward(mask) else _flags(mask)
    if mask.ndim > total.ndim:
        raise DebinningError(_TOO_DEEP)
    columns = (total, mask) if weights is None else (total, mask, weights)
    try:
        values, mask, *spread = ak.broadcast_arrays(*columns)
    except ValueError:
        raise DebinningError("The mask or the weights do not match the values.") from None
    return values[mask], (spread[0][mask], weights) if spread else None


def _flags(mask: Any) -> Mask:
    if is_awkward(mask):
        if mask.ndim > 1:
            raise DebinningError(_TOO_DEEP)
        mask = mask.to_numpy()
    elif hasattr(mask, "fillna"):
        mask = mask.fillna(False)
    return np.asarray(np.ma.filled(mask, False), dtype=bool)


def _part_of(total: Sample, mask: Mask) -> Any:
    if not mask.any():
        return []
    weights, counts = (None if c is None else c[mask] for c in (total.weights, total.counts))
    limits = total.range if total.range_given else None
    tally = Tally(len(total), origin=total.origin)
    return make_sample(total.values[mask], weights, limits, tally, counts)
