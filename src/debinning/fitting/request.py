"""What a call to `fit` asks for, and the model that it comes to on given events."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from debinning.events.points import Points
from debinning.fitting.judging.bump_hunt import BumpHunt
from debinning.fitting.minimising.event_fit import SURVEY_POINTS, first_look
from debinning.fitting.minimising.likelihood import likelihood_of
from debinning.fitting.minimising.profile import Profile
from debinning.fitting.models.backgrounds import AUTOMATIC, background_model
from debinning.fitting.models.model import Model, Wishes
from debinning.fitting.models.own_function import own_model
from debinning.fitting.models.signals import MODELS, PEAK_SHAPES, signal_model
from debinning.support.checks import checked_choice
from debinning.support.errors import DebinningError


@dataclass(frozen=True)
class Setup:
    """A model with its profile over the whole range.

    `background` repeats the choice, and `described` puts it in words. `null` is the model with
    no feature; it and `hunt` are None where there is no background to compare with.
    """

    model: Model
    profile: Profile
    background: Any
    described: str
    null: Model | None
    hunt: BumpHunt | None


@dataclass(frozen=True)
class Request:
    """The arguments of `fit` that describe the model."""

    model: str | Callable[..., Any]
    shape: str
    background: Any
    wishes: Wishes

    def __post_init__(self) -> None:
        if not isinstance(self.model, str) and not callable(self.model):
            kind = type(self.model).__name__
            raise DebinningError(f"The model comes second: a name or a function, not a {kind}.")
        if not callable(self.model):
            checked_choice(self.model, "model", MODELS)
        if checked_choice(self.shape, "shape", PEAK_SHAPES) != "gaussian" and self.model != "peak":
            raise DebinningError('Only the model "peak" has a choice of shape.')
        if self.model == "kink" and not self._is("auto", "none"):
            raise DebinningError('The kink is a whole model, with no background; use "endpoint".')

    def _is(self, *words: str) -> bool:
        return isinstance(self.background, str) and self.background in words

    @property
    def name(self) -> str:
        """The model's name."""
        name = self.model if isinstance(self.model, str) else getattr(self.model, "__name__", "")
        return name if name.isidentifier() else "own"

    @property
    def settings(self) -> Mapping[str, Any]:
        """The shape and the wishes, as JSON values."""
        return {"shape": self.shape, **{k: dict(v) for k, v in self.wishes.tables.items()}}

    def set_up(self, points: Points) -> Setup:
        """Build the model for these events, and search it."""
        if callable(self.model):
            return self._around(own_model(self.model, points, self.wishes), points)
        # Where the events run out, a background can pass for a signal's end. So that is looked at
        # only if the fit is drawn there, as it is when there is no background.
        setup = self._around(signal_model(self.model, self.shape, points, True), points)
        free = signal_model(self.model, self.shape, points, False)
        highest, length = setup.model.limits[1, 0], np.ptp(points.range)
        is_drawn = setup.profile.best[0] > highest - 0.02 * length
        return self._around(free, points) if is_drawn and free.limits[1, 0] > highest else setup

    def _around(self, signal: Model, points: Points) -> Setup:
        signal = self.wishes.applied(signal)
        if not self._is("auto"):
            return self._with_background(signal, self.background, points)
        if callable(self.model) or self.model == "kink":
            return self._with_background(signal, "none", points)
        setup = self._with_background(signal, 2, points)
        # A wish about the background's parameters is a wish for the background that has them.
        if not self.wishes.names <= signal.parameters.keys():
            return setup
        # On a steep slope the quadratic's best "signal" is only a patch for the background.
        quadratic, exponential = (_cost_alone(kind, points) for kind in (2, "exponential"))
        if exponential < quadratic - AUTOMATIC[4]:
            setup = min(setup, self._with_background(signal, "exponential", points), key=_score)
        kind = _best_background(signal, setup, points)
        return setup if kind == setup.background else self._with_background(signal, kind, points)

    def _with_background(self, signal: Model, kind: Any, points: Points) -> Setup:
        background, described = background_model(kind, points)
        background = self.wishes.applied(background)
        model = signal + background
        self.wishes.require_known(model)
        if (free := int(model.free.sum())) >= points.counts.sum():
            raise DebinningError(
                f"The fit range ({points.range[0]:g}, {points.range[1]:g}) holds "
                f"{points.counts.sum():.0f} events, too few for {free} parameters."
            )
        is_kink = self.model == "kink"
        null = (
            background_model(1, points)[0] if is_kink else background if background.terms else None
        )
        hunt = BumpHunt(signal, null, points, two_sided=is_kink) if null else None
        return Setup(model, first_look(model, points, hunt), kind, described, null, hunt)


def _cost_alone(kind: int | str, points: Points) -> float:
    model = background_model(kind, points)[0]
    likelihood = likelihood_of(model, points.thinned(SURVEY_POINTS))
    return float(likelihood.minimise(model.start[None], tolerance=0.5)[1][0])


def _score(setup: Setup) -> float:
    return float(setup.profile.costs.min() + AUTOMATIC[setup.background])


def _best_background(signal: Model, setup: Setup, points: Points) -> int | str:
    """The setup's own, unless another is clearly better near one of its minima."""
    events, profile = points.thinned(SURVEY_POINTS), setup.profile
    rows = profile.minima()[:3]
    minima = profile.values[rows[profile.costs[rows] < profile.costs.min() + 25]]
    scores = {setup.background: _score(setup)}
    for kind in ("exponential", 4, 3, 6):
        if kind not in scores:
            model = signal + background_model(kind, points)[0]
            starts = np.tile(model.start, (len(minima), 1))
            starts[:, : len(signal.parameters)] = minima[:, : len(signal.parameters)]
            _, costs = likelihood_of(model, events).minimise(starts, tolerance=0.05)
            scores[kind] = costs.min() + AUTOMATIC[kind]
        if kind == 4 and scores[4] - AUTOMATIC[4] + AUTOMATIC[3] > min(scores.values()):
            break  # The cubic cannot gain more than the quartic.
    best: int | str = min(scores, key=scores.__getitem__)
    return best
