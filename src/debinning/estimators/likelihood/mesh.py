"""From events to the solver's problems: the nodes, the counts on them, and the penalty."""

from dataclasses import dataclass

import numpy as np

from debinning.estimators.features import Features
from debinning.estimators.likelihood.solver import Problems, jump_stencils
from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.grids import share, trapezoid_weights, without_negatives


@dataclass(frozen=True)
class Tuning:
    """Constants found by trial on random spectra; `docs/tuning.md` says how to find them again."""

    corner_strength: float = 0.35  # Of the penalty of order 1,
    bend_strength: float = 0.06  # and of order 2. They give both a like resolution.
    follow_scale: float = 0.7  # The resolution goes as the local scale to this power,
    follow_density: float = 0.15  # and as the density to minus this one, over order + ½.
    least_events: float = 8.0  # Keeps a lone event in a tail from getting a bump of its own.
    calm_ends: float = 0.8  # Extra log resolution at an end, where events lie on one side only.
    softness: float = 0.3  # Log likelihood per resolution, below which the penalty is quadratic.


TUNED = Tuning()

ORDERS = (1, 2)  # The derivatives of θ whose jumps are penalised: corners, and bends.

# The mesh has to be finer than the curve, and small enough to solve quickly.
_NODES_PER_SCALE = 5
_WIDEST_SPACING = 0.008  # Of the range.
_LEAST_CELLS, _MOST_CELLS = 12, 12_000

_EMPTY_EVENTS = 0.01  # Spread over the range, they keep θ finite where there are no events.
_FINEST_PER_SPACING = 100  # The resolution is at least the spacing over this,
_MOST_SPACINGS = 400  # and at most this many spacings, or the matrices get too stiff to factor.


class Mesh:
    """The events shared out on nodes, and the penalties that go with them.

    `nodes` run from 0 to 1, `x` is the same in the events' unit, and `lengths` is the part of the
    range that each node stands for. `counts` and `density` are of effective events.
    """

    def __init__(self, points: Points, features: Features, coarseness: float) -> None:
        def spacing(places: Array) -> Array:
            wanted = features.scale(places) / _NODES_PER_SCALE
            return coarseness * np.minimum(wanted, _WIDEST_SPACING)

        self._features = features
        self.nodes = features.mesh(spacing, _LEAST_CELLS, _MOST_CELLS)
        self.x = features.low + features.length * self.nodes
        self.x[-1] = points.range[1]  # Free of rounding error.
        self.lengths = trapezoid_weights(self.nodes)
        self.event_weight = features.event_weight(self.nodes)
        self.density = features.effective_density(self.nodes)
        parts = points.cut_at(self.x)
        self.counts = self.shared(parts.x, parts.weights)
        # A node's events lie about this place: at an end, a third of a cell inside.
        padded = np.pad(self.nodes, 1, mode="edge")
        self.centroids = (padded[:-2] + self.nodes + padded[2:]) / 3
        self._stencils = {order: jump_stencils(self.centroids, order) for order in ORDERS}

    def shared(self, x: Array, weights: Array) -> Array:
        """Effective events at each node."""
        sums = without_negatives(share(self._features.place(x), weights, self.nodes))
        return np.asarray(sums / self.event_weight + _EMPTY_EVENTS * self.lengths)

    def resolution(self, smoothing: Array, order: int) -> Array:
        """The length h over which the penalty smooths, at each node; a row for each smoothing.

            h = smoothing · s₀ · (s/s₀)^follow_scale · (n/n₀)^(−follow_density / (order + ½))

        Here s is the local scale, n the density, and s₀ and n₀ their geometric means over the
        events. Near an end of the range, h is longer.
        """
        log_scale = np.log(self._features.scale(self.nodes))
        log_density = np.log(self.density)
        typical_log_scale, typical_log_density = np.average(
            [log_scale, log_density], axis=1, weights=self.counts
        )
        density_power = TUNED.follow_density / (order + 0.5)
        log_length = typical_log_scale + TUNED.follow_scale * (log_scale - typical_log_scale)
        log_length -= density_power * (log_density - typical_log_density)

        log_length = np.log(self._features.bounded(np.exp(log_length), self.nodes))

        distance_to_end = np.minimum(self.nodes, 1 - self.nodes)
        half_length = np.exp(log_length) / 2
        log_length += TUNED.calm_ends * np.exp(-distance_to_end / half_length)

        resolution = np.outer(smoothing, np.exp(log_length))
        shortest = self.lengths / _FINEST_PER_SPACING
        longest = _MOST_SPACINGS * self.lengths
        return np.asarray(np.clip(resolution, shortest, longest))

    def problems(self, smoothing: Array) -> Problems:
        """One for each order and smoothing, the first order first."""
        strengths = (TUNED.corner_strength, TUNED.bend_strength)
        stencils, softness = [], []
        for order, strength in zip(ORDERS, strengths, strict=True):
            resolution = self.resolution(smoothing, order)
            # The noise of the events within one resolution length, integrated `order` times.
            noise = np.sqrt(self.density * resolution + TUNED.least_events)
            penalty = strength * noise * resolution**order
            stencils.append(self._stencils[order][:, None] * at_jumps(penalty, order))
            softness.append(at_jumps(TUNED.softness * self.lengths / resolution, order))
        # exp θ is a density of weight, so it makes fewer effective events where those are heavy.
        exposure = self.lengths * self.event_weight.max() / self.event_weight
        rows = (len(ORDERS) * len(smoothing), 1)
        return Problems(
            counts=np.tile(self.counts, rows),
            exposure=np.tile(exposure, rows),
            stencils=np.concatenate(stencils, axis=1),
            softness=np.concatenate(softness),
        )

    def start(self, problems: Problems) -> Array:
        """θ of the rough density."""
        return np.log(self.density * self.lengths / problems.exposure)


def at_jumps(values: Array, order: int) -> Array:
    """From nodes to jumps: jump j lies midway between the nodes j + 1 and j + order."""
    return (np.roll(values, -1, axis=-1) + np.roll(values, -order, axis=-1)) / 2
