"""Events as the numerical parts take them: sorted, with equal values merged."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from debinning.checks import Array, Immutable, Range
from debinning.errors import DebinningError, warn
from debinning.sample import OUT_OF_RANGE, Sample, Tally, make_sample, require_spread


@dataclass(frozen=True, eq=False)
class Points(Immutable):
    """Distinct values in rising order, each with its sum of weights and that sum's variance.

    `step` is the spacing of the grid that the values were rounded to, or 0.
    """

    x: Array
    weights: Array
    variances: Array
    range: Range
    step: float
    tally: Tally

    @property
    def total(self) -> float:
        """The sum of weights."""
        return float(self.weights.sum())

    @property
    def effective(self) -> float:
        """The number of unweighted events that would be as precise."""
        return self.total**2 / float(self.variances.sum())

    def histogram(self, edges: Array) -> tuple[Array, Array]:
        """Sums of weights and their variances between the edges."""
        return (
            np.histogram(self.x, edges, weights=self.weights)[0],
            np.histogram(self.x, edges, weights=self.variances)[0],
        )
