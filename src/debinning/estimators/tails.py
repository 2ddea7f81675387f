"""A far tail does not rise on the word of two or three events."""

import numpy as np

from debinning.support.checks import Array
from debinning.support.isotonic import nearest_rising

_TAIL_EVENTS = 8.0  # The outermost, in effective events.
_SPARSE = 0.1  # They must span this share of the range to be a tail.
_CLEAR_RISE = 3.0  # In log likelihood. A rise that gains more stays.


def calm_tails(density: Array, lengths: Array, counts: Array) -> Array:
    """The density, levelled where it rises outwards in a tail. The tail keeps its integral.

    Each value stands for a length, and has `counts` effective events.
    """
    upper = _calm_upper_tail(density, lengths, counts)
    return _calm_upper_tail(upper[::-1], lengths[::-1], counts[::-1])[::-1]


def _calm_upper_tail(density: Array, lengths: Array, counts: Array) -> Array:
    beyond = np.cumsum(counts[::-1])[::-1]
    if beyond[0] < 4 * _TAIL_EVENTS:
        return density
    tail = slice(np.count_nonzero(beyond > _TAIL_EVENTS) - 1, None)
    if lengths[tail].sum() < _SPARSE * lengths.sum():
        return density
    level = -nearest_rising(-density[tail], lengths[tail])
    loss = counts[tail] @ np.log((density[tail] + 1e-300) / (level + 1e-300))
    # It gives way gradually, so that the curve moves smoothly with the data.
    kept = np.clip(loss - _CLEAR_RISE, 0, 1)
    calm = density.copy()
    calm[tail] = level + kept * (density[tail] - level)
    return calm
