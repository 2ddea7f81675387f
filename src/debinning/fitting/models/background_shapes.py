"""The shapes of backgrounds, not normalised. Parameters are columns, to give a row each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.special import log_ndtr, ndtr

from debinning.fitting.models.nodes import Nodes
from debinning.support.checks import Array


def _relative(logs: Array) -> Array:
    """exp, of a log that is known only up to a constant."""
    return np.asarray(np.exp(logs - logs.max(axis=-1, keepdims=True)))


@dataclass(frozen=True, eq=False)
class Fixed:
    """A shape with no parameters, which is computed once for each set of nodes."""

    compute: Callable[[Nodes], Array]

    def __call__(self, nodes: Nodes) -> Array:
        return nodes.remembered(self.compute)


def bernstein(k: int, order: int) -> Fixed:
    """One polynomial of Bernstein's basis, of unit area. None of them is negative."""

    def compute(nodes: Nodes) -> Array:
        t = (nodes.x - nodes.range[0]) / nodes.length
        return (order + 1) * comb(order, k) * t**k * (1 - t) ** (order - k) / nodes.length

    return Fixed(compute)


@dataclass(frozen=True, eq=False)
class LogLinear:
    """exp Σ coefficient × function(x)."""

    functions: tuple[Callable[[Array], Array], ...]

    def _basis(self, nodes: Nodes) -> Array:
        return np.array([function(nodes.x) for function in self.functions])

    def __call__(self, nodes: Nodes, *coefficients: Array) -> Array:
        return _relative(np.hstack(coefficients) @ nodes.remembered(self._basis))

    def with_slopes(self, nodes: Nodes, *coefficients: Array) -> tuple[Array, Sequence[Array]]:
        """The shape and its derivatives."""
        shape = self(nodes, *coefficients)
        return shape, [shape * row for row in nodes.remembered(self._basis)]


def dijet(nodes: Nodes, p1: Array, p2: Array, p3: Array, sqrt_s: Array) -> Array:
    """(1 − y)^p1 / y^(p2 + p3 log y) with y = x/√s, as in the LHC's dijet searches."""
    y = np.minimum(nodes.x / sqrt_s, 1 - 1e-12)
    return _relative(p1 * np.log1p(-y) - (p2 + p3 * np.log(y)) * np.log(y))


def turn_on(nodes: Nodes, middle: Array, width: Array, slope: Array, *index: Array) -> Array:
    """An error function times an exponential, and times a power law if it has an index."""
    logs = log_ndtr((nodes.x - middle) / width) + slope * (nodes.x - nodes.range[0])
    return _relative(logs - index[0] * np.log(nodes.x) if index else logs)


def step(nodes: Nodes, position: Array, width: Array) -> Array:
    """A shelf below a peak, as events that lose part of their energy make it."""
    return np.asarray(ndtr((position - nodes.x) / np.sqrt(width**2 + nodes.blur)))
