"""From the solution at the nodes to the curve between them."""

import numpy as np

from debinning.support.checks import Array
from debinning.support.grids import gentler, locate, second_derivatives, trapezoid_weights

_LEAST_CURVE_POINTS = 1000  # Enough for straight lines between them to look smooth.
_LEAST_PIECES = 3
_ROUNDS = 4  # Each leaves a third of the error at an end.
_MOST_CORRECTION = 0.3  # In the log. A larger one is for a step, which it would only make ring.
_GAUSS_PLACES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_TINY = 1e-300  # Keeps a logarithm finite.


def curve_through(nodes: Array, means: Array, events: float) -> tuple[Array, Array]:
    """Finer places, and a curve on them.

    A node has the events of both its cells, so its value is the curve's mean there, by nearness.
    With many events that differs from the curve at the node by more than the error.
    """
    logs = log_means = np.log(means + _TINY)
    for _ in range(_ROUNDS):
        excess = _log_mean_over_value(nodes, logs)
        logs = log_means - np.clip(excess, -_MOST_CORRECTION, _MOST_CORRECTION)
    wanted = max(_LEAST_CURVE_POINTS, 30 * events**0.25)  # The lines' bias stays below the noise.
    pieces = max(_LEAST_PIECES, int(np.ceil(wanted / len(nodes))))
    node_indices = pieces * np.arange(len(nodes))
    places = np.interp(np.arange(node_indices[-1] + 1), node_indices, nodes)
    return places, np.exp(_logs_at(places, nodes, logs))


def _logs_at(places: Array, nodes: Array, logs: Array) -> Array:
    """A parabola in each cell, bent only as far as both its nodes agree: a corner stays sharp."""
    bends = second_derivatives(nodes, logs)
    sag = gentler(bends[:-1], bends[1:]) * np.diff(nodes) ** 2 / 2
    cell, along = locate(places, nodes)
    line = logs[cell] + along * np.diff(logs)[cell]
    return np.asarray(line - np.clip(sag, -1, 1)[cell] * along * (1 - along))


def _log_mean_over_value(nodes: Array, logs: Array) -> Array:
    along, widths = (1 + _GAUSS_PLACES) / 2, np.diff(nodes)[:, None]
    heights = np.exp(_logs_at(nodes[:-1, None] + along * widths, nodes, logs))
    areas = heights * widths * _GAUSS_WEIGHTS / 2
    shared = np.r_[areas @ (1 - along), 0] + np.r_[0, areas @ along]
    return np.asarray(np.log(shared / trapezoid_weights(nodes) + _TINY) - logs)
