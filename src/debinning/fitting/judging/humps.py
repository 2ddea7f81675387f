"""Whether a flexible background has risen under a signal, to stand in for a part of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from debinning.fitting.minimising.counts import Counts
from debinning.fitting.models.model import BACKGROUND, Model
from debinning.fitting.models.nodes import Nodes
from debinning.support.checks import Array

_LEAST_RISE = 0.12  # Above the higher of its sides: of its own height, and of an edge's.
# A hump of width W cannot be the tails of a peak of width w if it has more than this times w/W of
# the peak's events. A Breit-Wigner has a tenth as many beyond W/2.
_MOST_TAILS = 6.0
# An edge's signal is broad itself; a hump this many times as wide is a background's own.
_BROAD = 1.5
# Unless it tops out within this share of its width from the edge, and is narrower than this many
# times the stretch on the signal's side.
_AT_EDGE, _NARROW = 0.35, 1.3


def has_hump(model: Model, values: Array, counts: Counts, categories: Sequence[int]) -> Any:
    """For each row of values, whether it has one in any of these categories."""
    found = np.zeros(len(values), dtype=bool)
    for category in categories:
        nodes = counts.categories[category].nodes
        background = model.only(lambda term: term.part == BACKGROUND).density(
            nodes, values, category
        )
        base = _base_of_top(background)
        rows = np.flatnonzero(base[:, 0] < (1 - _LEAST_RISE) * background.max(axis=1))
        if not len(rows):
            continue
        hump = np.maximum(background - base, 0)[rows]
        for number, feature in enumerate(model.features, 1):
            terms = model.signal(number)
            signal = terms.density(nodes, values[rows], category)
            stands_in = _stands_in(hump, signal, nodes, feature.kind == "peak")
            if feature.kind == "fall":
                position = values[rows, model.index[feature.position]]
                stands_in |= _is_at_edge(background[rows], signal, position, nodes)
                stands_in &= hump.max(axis=1) > _LEAST_RISE * signal.max(axis=1)
            found[rows] |= stands_in
    return found


def _base_of_top(density: Array) -> Array:
    """The higher of the lowest points on the two sides of the highest."""
    top = density.argmax(axis=1)[:, None]
    from_low = np.minimum.accumulate(density, axis=1)
    from_high = np.minimum.accumulate(density[:, ::-1], axis=1)[:, ::-1]
    return np.take_along_axis(np.maximum(from_low, from_high), top, axis=1)


def _stands_in(hump: Array, signal: Array, nodes: Nodes, is_peak: bool) -> Any:
    hump_events, signal_events = hump @ nodes.widths, signal @ nodes.widths
    hump_width = hump_events / hump.max(axis=1)
    signal_width = signal_events / np.maximum(signal.max(axis=1), 1e-300)
    distance = np.abs(nodes.x[hump.argmax(axis=1)] - nodes.x[signal.argmax(axis=1)])
    is_under = distance < hump_width + signal_width
    if is_peak:
        return is_under & (hump_events * hump_width < _MOST_TAILS * signal_events * signal_width)
    return is_under & (hump_width < _BROAD * signal_width)


def _is_at_edge(background: Array, signal: Array, position: Array, nodes: Nodes) -> Any:
    full_width = (background > background.max(axis=1, keepdims=True) / 2) @ nodes.widths
    is_below = (signal * nodes.x) @ nodes.widths < position * (signal @ nodes.widths)
    stretch = np.where(is_below, position - nodes.range[0], nodes.range[1] - position)
    distance = np.abs(nodes.x[background.argmax(axis=1)] - position)
    return (distance < _AT_EDGE * full_width) & (full_width < _NARROW * stretch)
