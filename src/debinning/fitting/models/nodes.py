"""The places at which a model is computed."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from debinning.support.checks import Array, Range
from debinning.support.grids import centres

_Value = TypeVar("_Value")


class Nodes:
    """Touching cells, each with one x. A shape gives its mean density in each cell."""

    def __init__(self, edges: Array, x: Array | None = None) -> None:
        self.edges = edges
        self.x = centres(edges) if x is None else x
        self.widths = np.diff(edges)
        # Averaging over a cell is, to second order, smearing by this variance (Sheppard's).
        self.blur = self.widths**2 / 12
        self.range: Range = (float(edges[0]), float(edges[-1]))
        self.length = self.range[1] - self.range[0]
        self._remembered: dict[Hashable, Any] = {}

    @staticmethod
    def at(x: Array) -> "Nodes":
        """Nodes at these points, of which the first and the last are the ends of the range."""
        return Nodes(np.r_[x[0], centres(x), x[-1]], x)

    def remembered(self, compute: Callable[["Nodes"], _Value]) -> _Value:
        """`compute(self)`, once: a minimiser asks for the same again and again."""
        if compute not in self._remembered:
            self._remembered[compute] = compute(self)
        found: _Value = self._remembered[compute]
        return found
