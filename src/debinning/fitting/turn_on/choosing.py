"""Which form is reported, and the error for the others that the events allow.

The error is a mean over the forms, weighted by how well each fits and what it costs, as in
Buckland, Burnham and Augustin (1997).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from debinning.fitting.turn_on.candidates import Candidate
from debinning.fitting.turn_on.minima import Finder
from debinning.fitting.turn_on.request import FITTED, FLOOR, MIDPOINT, PLATEAU, WIDTH, Form
from debinning.support.checks import Array

# What a form must gain in −2 log L to be reported, and what it pays in the error.
_TO_REPORT = {("shape", "logistic"): 2.0, ("floor", FITTED): 4.0, ("skew", FITTED): 4.0}
_TO_COUNT = {("floor", FITTED): 2.0, ("skew", FITTED): 2.0}


@dataclass(frozen=True)
class Choice:
    """The forms that were fitted."""

    candidates: Sequence[Candidate]

    @staticmethod
    def among(forms: Sequence[Form], finder: Finder) -> "Choice":
        """Each form also starts from the best before it."""
        found: list[Candidate] = []
        for form in forms:
            best = sorted(found, key=lambda candidate: candidate.cost)[:1]
            found.append(finder.fitted(form, *(candidate.values for candidate in best)))
        return Choice([c for c in found if c.values[PLATEAU] >= c.values[FLOOR]] or found)

    @cached_property
    def rise(self) -> float:
        """The cost's unit: what the weights around the turn-on make of 1 in −2 log L."""
        best = min(self.candidates, key=lambda candidate: candidate.cost)
        return float(best.excess[[MIDPOINT, WIDTH]].max())

    def _scores(self, prices: dict[tuple[str, str], float]) -> Array:
        paid = [sum(prices.get(item, 0) for item in c.form.items()) for c in self.candidates]
        return np.asarray(np.array([c.cost for c in self.candidates]) / self.rise + paid)

    @cached_property
    def reported(self) -> Candidate:
        """The plainest, unless another is clearly better."""
        return self.candidates[int(np.argmin(self._scores(_TO_REPORT)))]

    def added_variances(self, known: str | None = None) -> Array:
        """What the forms add to each parameter's variance, if one topic were known as reported."""
        reported, scores = self.reported, self._scores(_TO_COUNT)
        if known:
            scores[[c.form[known] != reported.form[known] for c in self.candidates]] = np.inf
        weights = np.exp(-(scores - scores.min()) / 2)
        squares = [c.variances + (c.values - reported.values) ** 2 for c in self.candidates]
        added = np.average(squares, axis=0, weights=weights) - reported.variances
        return np.asarray(np.maximum(added, 0) * reported.likelihood.model.free)
