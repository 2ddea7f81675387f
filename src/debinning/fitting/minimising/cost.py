"""What the minimisers need of a likelihood."""

from typing import Any, Protocol

from debinning.fitting.models.model import Model
from debinning.support.checks import Array


class Cost(Protocol):
    """−2 log L, for a matrix with a row of parameters for each of many fits."""

    @property
    def model(self) -> Model:
        """It has the parameters."""

    @property
    def sums(self) -> Array:
        """The weight in each cell; a matrix if each row has its own events."""

    @property
    def limits(self) -> Array:
        """The lowest and the highest values, for all rows or for each."""

    def rows(self, chosen: Any) -> "Cost":
        """That of some of the rows."""

    def __call__(self, values: Array) -> Array:
        """The cost of each row."""

    def expansion(self, values: Array) -> tuple[Array, Array, Array]:
        """The cost of each row, half its gradient, and about half its curvature."""
