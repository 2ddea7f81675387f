"""Moving weights and curves between grids. Leading axes are batches."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from debinning.support.checks import Array, Range
from debinning.support.isotonic import nearest_rising

_MANY = 4096  # With so many x in rising order, it pays to look for the edges among them.


def centres(edges: Array) -> Array:
    """The middle of each cell."""
    return (edges[1:] + edges[:-1]) / 2


def trapezoid_weights(nodes: Array) -> Array:
    """The length that each node stands for."""
    return np.diff(centres(nodes), prepend=nodes[0], append=nodes[-1])


def edges_below(x: Array, edges: Array) -> NDArray[np.intp]:
    """The number of edges at or below each x."""
    if _are_many_and_rising(x, edges):
        return np.repeat(np.arange(len(edges) + 1), _run_lengths(x, edges))
    return np.searchsorted(edges, x, side="right")


def _are_many_and_rising(x: Array, edges: Array) -> bool:
    is_long = np.ndim(x) == 1 and len(x) > max(_MANY, 4 * len(edges))
    return is_long and bool((x[1:] >= x[:-1]).all())


def _run_lengths(rising: Array, edges: Array) -> NDArray[np.intp]:
    """How many lie below the first edge, then from each edge to the next, and from the last on."""
    return np.diff(np.searchsorted(rising, edges), prepend=0, append=len(rising))


def bin_of(x: Array, edges: Array) -> NDArray[np.intp]:
    """The bin that each x lies in; the nearest, if it lies in none."""
    return np.clip(edges_below(x, edges) - 1, 0, len(edges) - 2)


def reaches_into(window: Range, low: Array, high: Array) -> NDArray[np.bool_]:
    """Whether each stretch from `low` to `high` does. To touch an end is not enough."""
    return (high > window[0]) & (low < window[1])


def sums_in(bins: NDArray[np.intp], column: Array, size: int = 0) -> Array:
    """The sum of a column in each bin."""
    return np.asarray(np.bincount(bins, column, size), dtype=np.float64)


def locate(x: Array, nodes: Array) -> tuple[NDArray[np.intp], Array]:
    """The node below each x, and how far x is on the way to the next, from 0 to 1."""
    below = bin_of(x, nodes)
    return below, np.clip((x - nodes[below]) / np.diff(nodes)[below], 0, 1)


def share(x: Array, weights: Array, nodes: Array) -> Array:
    """Split each weight between the two nodes around its x, keeping its sum and mean."""
    if np.size(weights) <= 2 * len(x) and _are_many_and_rising(x, nodes):
        return _share_by_runs(x, weights, nodes)
    below, fraction = locate(x, nodes)
    matrix = sparse.csr_array(
        (
            np.column_stack([1 - fraction, fraction]).ravel(),
            np.column_stack([below, below + 1]).ravel(),
            2 * np.arange(len(x) + 1),
        ),
        shape=(len(x), len(nodes)),
    )
    return np.asarray(weights @ matrix)


def _share_by_runs(x: Array, weights: Array, nodes: Array) -> Array:
    """For a row or two, building the matrix would take longer than the sums."""
    lengths = _run_lengths(x, nodes[1:-1])
    fraction = x - np.repeat(nodes[:-1], lengths)
    fraction /= np.repeat(np.diff(nodes), lengths)
    np.clip(fraction, 0, 1, out=fraction)
    filled = np.flatnonzero(lengths)
    starts = (np.cumsum(lengths) - lengths)[filled]
    shared = np.zeros((*weights.shape[:-1], len(nodes)))
    shared[..., filled] = np.add.reduceat(weights * (1 - fraction), starts, axis=-1)
    shared[..., filled + 1] += np.add.reduceat(weights * fraction, starts, axis=-1)
    return shared


def interpolate(x: Array, nodes: Array, values: Array) -> Array:
    """Straight lines between the nodes, level beyond them."""
    below, fraction = locate(x, nodes)
    return values[..., below] * (1 - fraction) + values[..., below + 1] * fraction


def integrate(x: Array, nodes: Array, values: Array) -> Array:
    """The integral of `interpolate` from the first node to each x."""
    areas = np.cumsum((values[..., 1:] + values[..., :-1]) * np.diff(nodes) / 2, axis=-1)
    areas = np.concatenate([np.zeros_like(areas[..., :1]), areas], axis=-1)
    inside = np.clip(x, nodes[0], nodes[-1])
    below, _ = locate(inside, nodes)
    height = interpolate(inside, nodes, values)
    part = (values[..., below] + height) / 2 * (inside - nodes[below])
    return np.asarray(areas[..., below] + part + height * (x - inside))


def second_derivatives(nodes: Array, values: Array) -> Array:
    """At each node, from its two neighbours. An end has that of the node beside it."""
    slopes = np.diff(values) / np.diff(nodes)
    return np.pad(2 * np.diff(slopes) / (nodes[2:] - nodes[:-2]), 1, mode="edge")


def gentler(first: Array, second: Array) -> Array:
    """A mean that leans to the smaller, and is 0 where they differ in sign (van Leer's)."""
    product = first * second
    return np.divide(2 * product, first + second, out=np.zeros_like(product), where=product > 0)


def monotone_cubic(places: Array, values: Array) -> Array:
    """PCHIP through three or more values at 0, 1, 2 and so on. SciPy's is slow to import."""
    rises = np.diff(values)
    outer, inner = rises[[0, -1]], rises[[1, -2]]
    # At an end, the slope of a parabola, as far as it makes the cubic neither turn nor overshoot.
    first, last = np.clip((3 * outer - inner) / 2, *np.sort([np.zeros(2), 3 * outer], axis=0))
    slopes = np.r_[first, gentler(rises[:-1], rises[1:]), last]
    below, t = locate(places, np.arange(len(values), dtype=float))
    rise = rises[below]
    bend = (1 - t) * (slopes[below] - rise) - t * (slopes[below + 1] - rise)
    return np.asarray(values[below] + t * rise + t * (1 - t) * bend)


def without_negatives(weights: Array) -> Array:
    """Cancel negative weights against their nearest neighbours, keeping the sum."""
    if weights.min() >= 0:
        return weights
    if weights.ndim > 1:
        return np.array([without_negatives(row) for row in weights])
    cumulative = np.cumsum(weights)
    total = max(cumulative[-1], 0)
    rising = np.clip(nearest_rising(cumulative[:-1]), 0, total)
    return np.asarray(np.diff(rising, prepend=0, append=total))


def rescaled(densities: Array, integrals: Array, weights: Array) -> Array:
    """Each row of densities, scaled so that its integral is the sum of its row of weights."""
    scale = weights.sum(axis=-1) / np.where(integrals == 0, 1, integrals)
    return np.asarray(densities * scale[..., None])
