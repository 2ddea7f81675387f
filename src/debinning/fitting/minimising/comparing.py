"""Fitting the forms that were left open, as many of them as could matter.

Each feature and each category's background is an axis of options, and a candidate takes one from
each. There are too many to fit them all, so each axis is tried with the best of the others; then
the first feature's forms are crossed with the options that came close.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from debinning.fitting.judging.goodness import Misfit, misfit_of
from debinning.fitting.judging.humps import has_hump
from debinning.fitting.minimising.candidate import Candidate, Choice
from debinning.fitting.minimising.counts import Counts
from debinning.fitting.minimising.covariance import spread_of
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.models.menu import Axis, joined
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import FITTED, Option
from debinning.support.checks import Array

_TOLERANCE = 0.02
_CLOSE = 8.0  # An option this far behind the best still counts in the error.
_IN_REACH = 20.0  # A signal this far behind may yet catch up, over another background.
# Another background that moves the position by this share of its error must gain this much more.
# The choice is else a second source of noise, which the statistical error knows nothing of.
_MOVES, _TO_MOVE = 0.7, 6.0
# A wrong power with little bend can fit as well as the right one with much, which must still count.
_OCCAM_IF_OPEN = 0.4
_POOR = 0.02  # Below this p-value, richer backgrounds are tried.


class Comparison:
    """`axes` has those of the features, then those of the backgrounds.

    It starts from the choice `first`, near the values `known` by name.
    """

    def __init__(
        self,
        axes: Sequence[Axis],
        features: int,
        counts: Counts,
        first: Choice,
        known: dict[str, float],
    ) -> None:
        self.counts = counts
        self._axes, self._features, self._known = axes, features, known
        self._tried: dict[Choice, Candidate] = {}
        self._best_of_kin: dict[Any, Candidate] = {}
        self._misfits: dict[Candidate, Misfit] = {}
        self._inflation = 1.0
        self._occam_share = _OCCAM_IF_OPEN if self.is_open("power") else 1.0
        self._explore(first)

    @property
    def candidates(self) -> list[Candidate]:
        """Those that were fitted, but for any whose automatic background stands in for signal."""
        return [candidate for candidate in self.tried if not candidate.has_hump] or self.tried

    @property
    def tried(self) -> list[Candidate]:
        """All that were fitted."""
        return list(self._tried.values())

    @property
    def best(self) -> Candidate:
        """The one that counts most in the error."""
        return min(self.candidates, key=self.weighed)

    @property
    def reported(self) -> Candidate:
        """The plainest that the events do not clearly reject."""
        candidates = self.candidates
        winner = min(candidates, key=self.preferred)
        plainest = tuple(axis[0] for axis in self._axes[self._features :])
        over_plainest = [c for c in candidates if c.choice[self._features :] == plainest]
        plain = min(over_plainest, key=self.preferred, default=winner)
        moves = (winner.values[0] - plain.values[0]) ** 2 > _MOVES**2 * plain.variance
        is_clear = self.preferred(plain) - self.preferred(winner) > _TO_MOVE
        return plain if self._features and moves and not is_clear else winner

    @property
    def misfit(self) -> Misfit:
        """How far the events are from even the best candidate."""
        best = min(self.candidates, key=lambda c: c.cost + c.occam(1) + c.rarity)
        if best not in self._misfits:
            self._misfits[best] = misfit_of(Likelihood.of(best.model, self.counts), best.values)
        return self._misfits[best]

    def is_open(self, topic: str) -> bool:
        """Whether the options differ in this, or leave it to the fit."""
        words = {option.says.get(topic) for axis in self._axes for option in axis} - {None}
        return len(words) > 1 or FITTED in words

    def weighed(self, candidate: Candidate) -> float:
        """−2 log of its weight. Where no form fits, differences between them count for less."""
        occam = self._occam_share * candidate.occam(self._inflation)
        return candidate.cost / self._inflation + occam + candidate.rarity

    def preferred(self, candidate: Candidate) -> float:
        """The score by which one is chosen to be reported."""
        occam = candidate.occam(self._inflation)
        return candidate.cost / self._inflation + occam + candidate.reluctance

    def _explore(self, first: Choice) -> None:
        self._fit([first])
        for axis in range(self._features):
            self._try_each(axis, self._axes[axis], self.best.choice)
        for axis in range(self._features, len(self._axes)):
            self._try_backgrounds(axis)
        if not self._features:
            return
        if self.best.choice[1:] != first[1:] and self._behind(1, first[1:]) > _CLOSE:
            self._try_each(0, self._axes[0], self.best.choice)
        self._inflation = self.misfit.inflation
        signals = self._close(0, _IN_REACH)
        for axis in range(1, len(self._axes)):
            others = [_with(self.best.choice, axis, option) for option in self._close(axis, _CLOSE)]
            crossed = signals if axis >= self._features else [self.reported.choice[0]]
            self._fit(_with(choice, 0, signal) for choice in others for signal in crossed)
        for axis in range(1, len(self._axes)):
            self._fit(_with(self.reported.choice, axis, o) for o in self._close(axis, _CLOSE))
        self._inflation = self.misfit.inflation

    def _behind(self, start: int, options: Choice) -> float:
        """How far the best candidate that has these options is behind the best of all."""
        alike = (self.weighed(c) for c in self.candidates if c.choice[start:] == options)
        return min(alike, default=np.inf) - self.weighed(self.best)

    def _try_each(self, axis: int, options: Axis, others: Choice) -> None:
        for stage in sorted({option.stage for option in options}):
            self._fit(_with(others, axis, option) for option in options if option.stage == stage)

    def _try_backgrounds(self, axis: int) -> None:
        options = self._axes[axis]
        for stage in sorted({option.stage for option in options}):
            is_called_for = self.reported.choice[axis].stage == stage - 1
            if stage < 2 or is_called_for or self.misfit.p_value < _POOR:
                # A signal that was best over a hump may be so over another background too.
                leaders = (self.best, min(self.tried, key=self.weighed))
                staged = [option for option in options if option.stage == stage]
                self._fit(_with(leader.choice, axis, o) for leader in leaders for o in staged)

    def _close(self, axis: int, margin: float) -> Axis:
        """The options on an axis that come within a margin of the best, or of being reported."""
        least_weighed, least_preferred = self.weighed(self.best), self.preferred(self.reported)
        close = {
            candidate.choice[axis]
            for candidate in self._tried.values()
            if self.weighed(candidate) < least_weighed + margin
            or self.preferred(candidate) < least_preferred + margin
        }
        return [option for option in self._axes[axis] if option in close]

    def _fit(self, choices: Iterable[Choice]) -> None:
        """Those with the same terms run together."""
        groups: dict[Any, dict[Choice, Model]] = defaultdict(dict)
        for choice in choices:
            if choice not in self._tried:
                model = joined(choice)
                groups[model.terms][choice] = model
        for group in groups.values():
            self._fit_together(list(group), list(group.values()))

    def _fit_together(self, choices: list[Choice], models: list[Model]) -> None:
        likelihood = Likelihood.of_each(models, self.counts)
        starts = np.array([self._start(*pair) for pair in zip(choices, models, strict=True)])
        if self._tried and (new := self._untried_columns(choices[0], models[0])):
            # A new background first finds its shape, so that it does not drag the signal about.
            settled = [column for column in range(starts.shape[1]) if column not in new]
            starts, _ = minimise(likelihood.holding(settled, starts), starts, 1.0)
        rival = min((candidate.cost for candidate in self.candidates), default=np.inf)
        values, costs = minimise(likelihood, starts, _TOLERANCE, rival + 3 * self._inflation)
        spread = spread_of(likelihood, values)
        automatic = [n for n, axis in enumerate(self._axes[self._features :]) if len(axis) > 1]
        humps = has_hump(models[0], values, self.counts, automatic)
        for row, (choice, model) in enumerate(zip(choices, models, strict=True)):
            candidate = Candidate(
                choice=choice,
                model=model,
                values=values[row],
                cost=costs[row],
                covariance=spread.covariance[row],
                variance=spread.variances[row, 0],
                scatter=spread.scatter[row, 0],
                has_hump=humps[row],
            )
            self._tried[choice] = candidate
            for kinship in (key for axis in range(len(choice)) for key in _kinships(choice, axis)):
                rival_kin = self._best_of_kin.setdefault(kinship, candidate)
                self._best_of_kin[kinship] = min(rival_kin, candidate, key=lambda c: c.cost)

    def _untried_columns(self, choice: Choice, model: Model) -> list[int]:
        tried = {option for other in self._tried for option in other}
        new = [option for option in choice[self._features :] if option not in tried]
        return [model.index[name] for option in new for name in option.model.parameters]

    def _start(self, choice: Choice, model: Model) -> Array:
        """Each part starts from the best of the candidates that are most like it."""
        if not self._tried:
            return model.row_from(self._known)
        named: dict[str, float] = {}
        for axis, option in enumerate(choice):
            like = next(filter(None, map(self._best_of_kin.get, _kinships(choice, axis))))
            if axis < self._features or like.choice[axis] is option:
                index, free = like.model.index, like.model.free
                names = (n for n in option.model.parameters if n in index and free[index[n]])
                named |= {name: like.values[index[name]] for name in names}
        return model.row_from(named)


def _with(choice: Choice, axis: int, option: Option) -> Choice:
    return (*choice[:axis], option, *choice[axis + 1 :])


def _kinships(choice: Choice, axis: int) -> tuple[Any, ...]:
    """What other candidates may share with a choice's part, from the closest to nothing."""
    option, power = choice[axis], choice[0].says.get("power")
    return (option, power), option, power, None
