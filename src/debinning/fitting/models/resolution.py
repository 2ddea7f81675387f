"""A detector's resolution as the user states it, and smearing any shape by it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import ndtr

from debinning.fitting.models.model import Term
from debinning.fitting.models.nodes import Nodes
from debinning.support.checks import Array, Range, evaluated
from debinning.support.errors import DebinningError

_REACH = 5  # In σ: true values further outside the range send no events into it.
_MARGIN_CELLS = 24
_TABLE_POINTS = 2049


def checked_resolution(stated: Any) -> Any:
    """None, a function, or a number that can be a σ."""
    if stated is None or callable(stated):
        return stated
    if isinstance(stated, bool) or not isinstance(stated, Real) or not 0 <= float(stated) < np.inf:
        raise DebinningError(
            "The resolution must be a finite number that is not negative, or a function of x, "
            f"not {stated!r}."
        )
    return float(stated)


class Resolution:
    """The Gaussian σ at each true x. `constant` is None if it depends on x."""

    def __init__(self, stated: float | Callable[..., Any], limits: Range) -> None:
        self.constant = None if callable(stated) else stated
        self._x = np.linspace(limits[0], limits[1], _TABLE_POINTS)
        if not callable(stated):
            self._sigma = np.full(_TABLE_POINTS, stated)
            return
        self._sigma = evaluated(stated, self._x, "The resolution")
        if self._sigma.min() < 0:
            raise DebinningError(f"The resolution is negative at {self._x[self._sigma < 0][0]:g}.")
        # The function need not hold outside the range, so it goes on there in a straight line.
        beyond = _REACH * self._sigma[[0, -1]] * [-1, 1]
        slopes = np.gradient(self._sigma, self._x)[[0, -1]]
        low, high = np.maximum(self._sigma[[0, -1]] + slopes * beyond, 0)
        self._x = np.r_[limits[0] + beyond[0], self._x, limits[1] + beyond[1]]
        self._sigma = np.r_[low, self._sigma, high]

    def at(self, x: Array) -> Array:
        """σ."""
        return np.asarray(np.interp(x, self._x, self._sigma))

    def smeared(self, term: Term) -> Term:
        """The term as the detector sees it."""
        if not self._sigma.any():
            return term
        slopes = _Slopes(self, term.with_slopes) if term.with_slopes else None
        return replace(term, shape=_Smeared(self, term), with_slopes=slopes)

    def response(self, nodes: Nodes) -> tuple[Nodes, Array]:
        """True cells that reach past the range, and the density that each makes in each node."""
        steps = np.linspace(0, 1, _MARGIN_CELLS + 1)[1:] ** 1.5  # Finest beside the range.
        below, above = _REACH * self.at(np.array(nodes.range)) + 1e-6 * nodes.length
        edges = np.r_[nodes.range[0] - below * steps[::-1], nodes.edges]
        true = Nodes(np.r_[edges, nodes.range[1] + above * steps])
        sigma = np.maximum(self.at(true.x), 1e-4 * true.widths)[:, None]
        lower = _smeared_ramp(nodes.edges - true.edges[:-1, None], sigma)
        upper = _smeared_ramp(nodes.edges - true.edges[1:, None], sigma)
        # For a unit density in a true cell, this many events are seen below each edge.
        below_edge = lower - upper
        return true, np.maximum(np.diff(below_edge, axis=1), 0) / nodes.widths


def _smeared_ramp(distance: Array, sigma: Array) -> Array:
    """max(distance, 0), convolved with a Gaussian."""
    return np.maximum(distance, 0) + ramp_rounding(distance, sigma)


def ramp_rounding(distance: Array, sigma: Array) -> Array:
    """What smearing by a Gaussian adds to max(distance, 0)."""
    z = np.abs(distance) / sigma
    near = z < 8  # Beyond, it is below the rounding error; most of a response matrix is.
    z = z[near]
    added = np.zeros(near.shape)
    added[near] = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z)
    return np.asarray(sigma * added)


# These two are equal for equal terms, so that the fits which share one can run together.
@dataclass(frozen=True)
class _Smeared:
    resolution: Resolution
    term: Term

    def __call__(self, nodes: Nodes, *arguments: Array) -> Array:
        true, response = nodes.remembered(self.resolution.response)
        return np.asarray(self.term.shape(true, *arguments) @ response)


@dataclass(frozen=True)
class _Slopes:
    resolution: Resolution
    with_slopes: Callable[..., tuple[Array, Sequence[Array | None]]]

    def __call__(self, nodes: Nodes, *arguments: Array) -> tuple[Array, Sequence[Array | None]]:
        true, response = nodes.remembered(self.resolution.response)
        shape, slopes = self.with_slopes(true, *arguments)
        return shape @ response, [None if slope is None else slope @ response for slope in slopes]
