"""One form of the model, fitted: what it gives, and what it costs."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from debinning.fitting.models.model import Model
from debinning.fitting.models.options import Option
from debinning.support.checks import Array

Choice = tuple[Option, ...]
_PER_PARAMETER = 1.0  # In −2 log L, as in discrete profiling (Dauncey and others, 2015).
_FOR_PRECISION = 3.0  # What a form is granted in being reported, for each factor e in precision.


@dataclass(frozen=True, eq=False)
class Candidate:
    """`variance` is the position's, and `scatter` the statistical part of that."""

    choice: Choice
    model: Model
    values: Array
    cost: float
    covariance: Array
    variance: float
    scatter: float
    has_hump: bool

    @cached_property
    def says(self) -> dict[str, str]:
        """The choice in words, by topic."""
        return {topic: words for option in self.choice for topic, words in option.says.items()}

    @cached_property
    def _narrowing(self) -> Array:
        """The log of the factor by which the events shrink each constrained variance."""
        columns = np.flatnonzero(self.model.priors[1] * np.diag(self.covariance) > 0)
        roots = np.sqrt(self.model.priors[1, columns])
        shares = np.linalg.eigvalsh(
            self.covariance[np.ix_(columns, columns)] * np.outer(roots, roots)
        )
        return np.asarray(-np.log(np.clip(shares, 1e-300, 1)))

    def occam(self, inflation: float) -> float:
        """The price of the constrained parameters, by Laplace's approximation to the evidence.

        Events whose errors are inflated narrow them less.
        """
        if inflation == 1:
            return float(self._narrowing.sum())
        return float(np.log1p(np.expm1(self._narrowing) / inflation).sum())

    @cached_property
    def rarity(self) -> float:
        """What else is added to the cost for its weight in the systematic error."""
        unconstrained = np.sum(self.model.free & (self.model.priors[1] == 0))
        return float(_PER_PARAMETER * unconstrained + sum(option.rarity for option in self.choice))

    @cached_property
    def reluctance(self) -> float:
        """What else is added to the cost in choosing the one to report."""
        handicap = sum(option.reluctance for option in self.choice)
        if not self.model.features:
            return handicap
        error = np.sqrt(self.variance) or self.model.scales[0]
        return float(handicap + _FOR_PRECISION * np.log(error))

    def share_left(self, known: Collection[str]) -> float:
        """Of the position's variance, if these parameters were known."""
        errors = np.sqrt(np.diag(self.covariance))
        columns = [c for name, c in self.model.index.items() if name in known and errors[c] > 0]
        if not (columns and errors[0] > 0):
            return 1.0
        columns = [0, *columns]
        correlation = self.covariance[np.ix_(columns, columns)] / np.outer(
            errors[columns], errors[columns]
        )
        return float(np.clip(1 / np.linalg.pinv(correlation)[0, 0], 1e-4, 1))
