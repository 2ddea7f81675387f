"""One fit from start to end: find the features, compare their forms, fit the chosen one."""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from debinning.estimators.estimate import Estimate
from debinning.fitting.choosing import choose
from debinning.fitting.judging.background_toys import BackgroundToys
from debinning.fitting.judging.bump_hunt import BEYOND_CHANCE, BumpHunt
from debinning.fitting.judging.goodness import goodness_of_fit
from debinning.fitting.judging.significance import Evidence, Null, Significance, nulls_of, own_null
from debinning.fitting.judging.systematic import openness_of
from debinning.fitting.judging.trust import problems_of
from debinning.fitting.minimising.curve_fit import CurveFit
from debinning.fitting.minimising.event_fit import fit_events
from debinning.fitting.request import Request
from debinning.fitting.targets import Target
from debinning.support.checks import Array
from debinning.support.errors import DebinningError

_VAGUE = 0.05  # An error, as a share of the range.
_QUICK_TOYS = 200


class Measurement:
    """The fit of the events, and of the curve if there is one."""

    def __init__(self, target: Target, request: Request) -> None:
        request = replace(request, side=target.side)
        self.target, self.request = target, request
        self.categories = target.spectra(request.exclude)
        self.spectra = list(self.categories.values())
        self.menu = request.menu(self.categories)
        chosen = choose(self.menu, self.spectra)
        self.comparison, self.rival = chosen.comparison, chosen.rival
        reported = self.comparison.reported
        self.model = reported.model
        self.events = fit_events(
            self.model, self.spectra, reported.values, chosen.foci, chosen.wide
        )
        self.curve = CurveFit(target.curve, self.spectra[0], self.events) if target.curve else None

    @property
    def values(self) -> Array:
        """The ones to report."""
        return (self.curve or self.events).values

    def of_curve(self, estimate: Estimate) -> "Measurement":
        """The same for a curve of these same events, whose own fit need not be made again."""
        other = copy(self)
        other.target = replace(self.target, curve=estimate)
        other.curve = CurveFit(estimate, self.spectra[0], self.events)
        return other

    @cached_property
    def nulls(self) -> list[Null]:
        """Each background without the first feature, the best first; none if nothing is left."""
        return nulls_of(self.comparison, self.menu)

    @cached_property
    def evidence(self) -> Evidence:
        """For the first feature."""
        if not self.nulls:
            raise DebinningError("A significance needs a background to compare with, and a signal.")
        return Evidence(self.comparison, self.menu, self.spectra, self.nulls)

    @cached_property
    def significance(self) -> Significance | None:
        """By the formulas. None if there is no signal, or nothing beside it."""
        return self.evidence.significance(self.target.searches) if self.nulls else None

    def by_toys(self, toys: int, rng: np.random.Generator, client: Any) -> tuple[int, float]:
        """How many background-only toys have as strong a feature, and the global p-value."""
        drawn = BackgroundToys(self.evidence.trials)
        as_strong = drawn.as_strong(self.evidence.level, toys, rng, client)
        repeats = drawn.repeats * self.evidence.trials.depths
        return as_strong, self._anywhere((as_strong + 1) / (toys + 1), repeats)

    @cached_property
    def _hunt(self) -> BumpHunt:
        null = own_null(self.comparison, self.nulls)
        probes = [probe.model for probe in self.menu.probes(1)]
        return BumpHunt(probes, null.model, null.values, self.spectra)

    @cached_property
    def _strength(self) -> float:
        """The feature's local significance, roughly; infinite with no background to compare."""
        reported, inflation = self.comparison.reported, self.comparison.misfit.inflation
        if not self.nulls:
            return np.inf
        without = own_null(self.comparison, self.nulls).cost
        # The likelihood ratio is the keener of the two where the signal is strong.
        gain = (without - reported.cost) / inflation - max(reported.choice[0].reluctance, 0)
        strength = float(np.sqrt(max(gain, 0)) - 0.5)
        if strength >= BEYOND_CHANCE:
            return strength
        return max(strength, float(self._hunt.found.max() / np.sqrt(inflation)))

    @cached_property
    def goodness(self) -> float:
        """Of the events' fit."""
        return goodness_of_fit(self.events.likelihood, self.events.profile.best)

    def problems(self, converged: bool, rng: np.random.Generator) -> list[str]:
        """Why it cannot be trusted."""
        chance, misfit = self._chance(rng), self.comparison.misfit
        return problems_of(self.events, converged, chance, self.goodness, misfit, self.rival)

    def _chance(self, rng: np.random.Generator) -> float:
        """That background alone shows as strong a feature; for a peak, its global p-value.

        A smooth form can mimic a fall or a kink whose position is still well measured, so those
        need only stand out over the background that was fitted.
        """
        if self._strength >= BEYOND_CHANCE:
            return 0.0
        if self.significance and self.model.features[0].kind == "peak":
            return float(ndtr(-self.significance.anywhere))
        return self._anywhere(np.mean(self._hunt.by_chance(_QUICK_TOYS, rng) >= self._strength))

    @property
    def is_sound(self) -> bool:
        """Whether it has no known problem; if its range hides an onset, nor a vague position."""
        if self.problems(True, np.random.default_rng(0)):
            return False
        if not self.target.hides_onset:
            return True
        error = np.hypot(np.ptp(self.events.interval) / 2, openness_of(self.comparison).systematic)
        return bool(error < _VAGUE * np.ptp(self.target.range))

    @property
    def is_clear(self) -> bool:
        """Whether the feature is beyond doubt."""
        return self._strength >= BEYOND_CHANCE and self.is_sound

    def _anywhere(self, chance: Any, repeats: float = 1) -> float:
        """From a chance within the range to one within any range that might have been chosen."""
        return float(1 - (1 - chance) ** (repeats * self.target.searches))


def measure(readings: Iterator[Target], request: Request) -> Measurement:
    """That of the usual reading of the call, unless that fails and another is clear."""
    usual = Measurement(next(readings), request)
    for target in readings:
        if usual.is_sound:
            break
        with suppress(DebinningError):
            if (other := Measurement(target, request)).is_clear:
                return other
    return usual
