"""The bins of the points, which all results of a figure share."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from matplotlib.ticker import MaxNLocator

from debinning.events.trials import Trials
from debinning.plotting.look import Look
from debinning.support.checks import Array, Range, checked_edges
from debinning.support.errors import DebinningError
from debinning.support.grids import centres

_FEWEST_BINS, _MOST_BINS, _MOST_CELLS = 5, 30, 80
_LEAST_EVENTS = 8
_FULL_BIN = 0.65  # Of an even share. The slack keeps the bins of a flat spectrum equal.


def edges_of(samples: Sequence[Trials], shown: Range, look: Look) -> Array:
    """Those that `look` asks for. They never cut a bin of a histogram that came as input."""
    own = _histogram_edges(samples)
    if isinstance(look.histogram, bool):
        edges = _automatic(samples, own, shown, look.logx)
    else:
        edges = checked_edges(look.histogram, shown, look.logx)
        low, high = min(s.range[0] for s in samples), max(s.range[1] for s in samples)
        if edges[0] >= high or edges[-1] <= low:
            raise DebinningError(
                f"The histogram's edges lie outside the range ({low:g}, {high:g})."
            )
        edges = _snapped(np.unique(np.clip(edges, low, high)), own)
    if len(edges) < 2:
        raise DebinningError("The points need a stretch that holds a whole bin of the input.")
    return edges


def _automatic(samples: Sequence[Trials], own: Array | None, shown: Range, logx: bool) -> Array:
    """Equal bins, which widen where events are few."""
    seen = [sample.within(shown) for sample in samples]
    fewest = min((s for s in seen if len(s.x)), key=lambda s: s.counts.sum(), default=None)
    if fewest is None:
        return np.array(shown)
    events = fewest.counts.sum()
    # A rare efficiency knows only as much as its few events that pass.
    variances = fewest.passed[1].sum(), fewest.failed[1].sum()
    rarer = events * min(variances) / sum(variances)
    count = int(np.clip(min(1.3 * events ** (1 / 3), 1.5 * rarer**0.5), _FEWEST_BINS, _MOST_BINS))
    if own is None:
        own = _between_repeated_values(seen)
    if own is not None and np.count_nonzero((own > shown[0]) & (own < shown[1])) < _MOST_BINS:
        count = _MOST_CELLS  # So few values or bins each get a point.
    cells = _snapped(_cells(fewest, shown, count, logx), own)
    if logx:
        cells = np.unique(np.where(cells > 0, cells, shown[0]))
    below = np.r_[0, np.cumsum(fewest.counts)][np.searchsorted(fewest.x, cells)]
    below[-1] = events
    # Half by distance and half by rank, so that both tails and crowds keep their detail.
    places = (_along(cells, shown, logx) + below / events) / 2
    return cells[_merged(places * count / _FULL_BIN, below / min(_LEAST_EVENTS, events / count))]


def _along(x: Array, shown: Range, logx: bool) -> Array:
    """In units of the axis."""
    scale = np.log if logx else np.asarray
    low, high = scale(shown)
    return np.asarray((scale(x) - low) / (high - low))


def _cells(sample: Trials, shown: Range, count: int, logx: bool) -> Array:
    """Equal ones, as fine as the crowded half of the events needs."""
    crowd = np.ptp(_along(sample.quantiles(np.array([0.25, 0.75])), shown, logx))
    cells = int(min(count * max(0.25 / max(crowd, 1e-9), 1), _MOST_CELLS))
    if logx:
        return np.geomspace(*shown, cells + 1)
    round_numbers = MaxNLocator(int(1.3 * cells), steps=[1, 2, 2.5, 4, 5, 10]).tick_values(*shown)
    return np.unique(np.clip(np.r_[shown, round_numbers], *shown))


def _merged(*measures: Array) -> list[int]:
    """The edges to keep, so that each running measure gains at least 1 in each bin."""
    running, kept = np.transpose(measures), [0]
    for index, row in enumerate(running):
        if (row - running[kept[-1]] >= 1).all():
            kept.append(index)
    return [0, *kept[1:-1], len(running) - 1]


def _histogram_edges(samples: Sequence[Trials]) -> Array | None:
    """Those that all histograms among the inputs have, up to rounding."""
    all_edges = [sample.edges for sample in samples if sample.edges is not None]
    if not all_edges:
        return None
    shared = reduce(_shared, all_edges)
    if len(shared) < 2:
        raise DebinningError("The histograms share no bins to draw; give histogram=False.")
    return shared


def _shared(first: Array, second: Array) -> Array:
    nearest = second[np.searchsorted(centres(second), first)]
    return np.asarray(first[np.abs(nearest - first) < 1e-6 * np.diff(first).min()])


def _between_repeated_values(samples: Sequence[Trials]) -> Array | None:
    """If most values repeat, as integers do: edges that leave each in the middle of a bin."""
    counts = np.concatenate([sample.counts for sample in samples])
    x = np.unique(np.concatenate([sample.x for sample in samples]))
    if len(x) < 2 or counts[counts > 2].sum() < counts.sum() / 2:
        return None
    half_step = np.median(np.diff(x)) / 2
    return np.concatenate([[x[0] - half_step], centres(x), [x[-1] + half_step]])


def _snapped(edges: Array, allowed: Array | None) -> Array:
    if allowed is None:
        return edges
    # An end that lies on a value, midway between two edges, moves outwards.
    nudges = np.zeros(len(edges))
    nudges[[0, -1]] = 1e-3 * np.diff(allowed).min() * np.array([-1, 1])
    return np.unique(allowed[np.searchsorted(centres(allowed), edges + nudges)])
