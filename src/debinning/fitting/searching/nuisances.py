"""Variations as constrained parameters of a model, so that a search can profile them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from debinning.estimators.api import estimate_of
from debinning.estimators.estimate import Estimate, points_of
from debinning.events.variations import varied_of
from debinning.fitting.models.model import SIGNAL, Model, Parameter, Term
from debinning.fitting.models.nodes import Nodes
from debinning.fitting.request import Request
from debinning.fitting.targets import Target
from debinning.support.checks import Array

_PULL = Parameter(0, 1, (-5, 5), prior=(0, 1))
_MOST_LOG_RATIO = 1.0  # Where a template has next to nothing, its ratio is noise.


@dataclass(frozen=True)
class Effect:
    """The log of what one sigma of a variation does to a density, on x, up and down."""

    name: str
    x: Array
    up: Array
    down: Array

    def at(self, x: Array, pull: Array) -> Array:
        """Through both sides, smoothly, and straight beyond them."""
        up, down = (np.interp(x, self.x, side) for side in (self.up, self.down))
        bend = np.where(np.abs(pull) < 1, pull**2 * (2 - np.abs(pull)), np.abs(pull))
        return np.asarray(pull * (up - down) / 2 + bend * (up + down) / 2)


def effects_of(estimate: Estimate) -> list[Effect]:
    """One-sided variations are mirrored."""
    floor = estimate.density.max() / points_of(estimate).effective
    effects = []
    for name, sides in varied_of(estimate).items():
        gains = [points_of(side).total / points_of(estimate).total for side in sides]
        shapes = (
            np.interp(estimate.x, s.x, s.density) / g for s, g in zip(sides, gains, strict=True)
        )
        ratios = ((np.abs(shape) + floor) / (np.abs(estimate.density) + floor) for shape in shapes)
        logs = (
            np.clip(np.log(list(ratios)), -_MOST_LOG_RATIO, _MOST_LOG_RATIO)
            + np.log(gains)[:, None]
        )
        effects.append(Effect(name, estimate.x, logs[0], logs[1] if len(logs) == 2 else -logs[0]))
    return effects


@dataclass(frozen=True)
class _Morphed:
    """A term's shape times its effects. A template's effects move with it."""

    term: Term
    effects: tuple[Effect, ...]
    moving: int  # How many of the effects, from the first, are a signal template's.

    def __call__(self, nodes: Nodes, *arguments: Array) -> Array:
        own, pulls = arguments[: len(self.term.arguments)], arguments[len(self.term.arguments) :]
        shape = self.term.shape(nodes, *own)
        if self.term.normalised:
            shape = shape / np.maximum(shape @ nodes.widths, 1e-300)[..., None]
        for number, (effect, pull) in enumerate(zip(self.effects, pulls, strict=True)):
            x = (nodes.x - own[0]) / own[1] if number < self.moving else nodes.x
            shape = shape * np.exp(effect.at(x, pull))
        return shape


class Nuisances:
    """Those of a template act on its term, and those of the events on every term."""

    def __init__(self, target: Target, request: Request) -> None:
        (points,) = target.points.values()
        self._of_events = effects_of(estimate_of(points)) if points.varied else []
        self._of_signals = [_effects_in(model) for model in request.models]
        stated = request.background
        labelled = stated if isinstance(stated, dict) else {"": stated}
        self._of_backgrounds = {str(label): _effects_in(item) for label, item in labelled.items()}
        every = (self._of_events, *self._of_signals, *self._of_backgrounds.values())
        self.names = list(dict.fromkeys(effect.name for some in every for effect in some))

    def added_to(self, model: Model) -> Model:
        """The model with a pull for each variation, after its own parameters."""
        pulls = {_pull_of(name): _PULL for name in self.names}
        return Model(
            tuple(map(self._morphed, model.terms)), {**model.parameters, **pulls}, model.features
        )

    def _morphed(self, term: Term) -> Term:
        is_signal = term.part == SIGNAL
        own = (
            self._of_signals[term.feature - 1]
            if is_signal
            else self._of_backgrounds.get(term.label, [])
        )
        if not (effects := (*own, *self._of_events)):
            return term
        return replace(
            term,
            shape=_Morphed(term, effects, len(own) * is_signal),
            arguments=(*term.arguments, *(_pull_of(effect.name) for effect in effects)),
            normalised=False,
            with_slopes=None,
            stackable=False,
        )


def _effects_in(stated: object) -> Sequence[Effect]:
    return effects_of(stated) if isinstance(stated, Estimate) else []


def _pull_of(name: str) -> str:
    return f"pull of {name}"
