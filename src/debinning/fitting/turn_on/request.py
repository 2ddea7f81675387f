"""What a turn-on's fit asks for, checked, and the forms that it leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from debinning.estimators.ratios.result import Ratio
from debinning.estimators.ratios.turn_ons import MOST_SKEW, TURN_ONS
from debinning.fitting.models.falls import SIDES
from debinning.fitting.models.model import Model, Parameter
from debinning.fitting.models.wishes import Wishes
from debinning.support.checks import Range, checked_choice
from debinning.support.errors import DebinningError

TURN_ON = "turn_on"
NAMES = ("midpoint", "width", "plateau", "floor", "skew")
MIDPOINT, WIDTH, PLATEAU, FLOOR, SKEW = range(len(NAMES))
NONE, FITTED = "no", "fitted"
_SHAPES = ("auto", *TURN_ONS, "skewed")
_POSSIBLE = {"width": (0, np.inf), "plateau": (0, 1), "floor": (0, 1), "skew": (-3, 3)}
_NARROWEST = 1e-7  # Of the events' span.

Form = Mapping[str, str]  # What is taken for the shape, the floor and the skew.


def refuse_turn_on(target: Any, model: Any, task: str) -> None:
    """For a task that takes only spectra."""
    items = target.values() if isinstance(target, Mapping) else [target]
    if any(isinstance(item, Ratio) for item in items):
        raise DebinningError(
            f"{task} takes events or an estimate, not an efficiency or a ratio. For one "
            'efficiency there is fit(efficiency, "turn_on").'
        )
    if any(map(_is_turn_on, model if isinstance(model, list | tuple) else [model])):
        raise DebinningError(
            'The model "turn_on" is fitted to an efficiency: use fit(efficiency(passed, total), '
            '"turn_on"). For a spectrum that turns on, there is background="turn_on".'
        )


def require_turn_on(target: Ratio, model: Any, given: Mapping[str, bool]) -> None:
    """`given` says, for each argument that only spectra take, whether it was."""
    if target.kind != "efficiency":
        what = "a ratio of two samples" if target.kind == "ratio" else "a scale factor"
        raise DebinningError(
            f"Only an efficiency can be fitted, not {what}. Fit each efficiency(passed, total)."
        )
    if not _is_turn_on(model):
        other = repr(model) if isinstance(model, str) else f"a {type(model).__name__}"
        raise DebinningError(f'An efficiency takes only the model "turn_on", not {other}.')
    if names := [name for name, is_given in given.items() if is_given]:
        hint = " Give the weights to efficiency." if "weights" in names else ""
        raise DebinningError(f"The fit of a turn-on takes no {' or '.join(names)}.{hint}")


def _is_turn_on(model: Any) -> bool:
    return isinstance(model, str) and model == TURN_ON


@dataclass(frozen=True)
class TurnOnRequest:
    """The arguments of `fit` that apply to a turn-on."""

    shape: str
    side: str | None
    exclude: tuple[Range, ...]
    unit: str | None
    wishes: Wishes

    def __post_init__(self) -> None:
        checked_choice(self.shape, "shape", _SHAPES)
        if self.side is not None:
            checked_choice(self.side, "side", SIDES)
        if not isinstance(self.unit, str | None):
            raise DebinningError(f"The unit must be text, not {self.unit!r}.")
        for name in self.wishes.names:
            checked_choice(name, "parameter", NAMES)
        fixed = self.wishes.fixed
        if fixed.get("width", 1) <= 0:
            raise DebinningError(f"The width must be positive, not {fixed['width']:g}.")
        if fixed.get("floor", 0) >= fixed.get("plateau", 1):
            raise DebinningError(
                'The plateau must lie above the floor. For a turn-off, give side="upper".'
            )

    @property
    def options(self) -> dict[str, tuple[str, ...]]:
        """For each topic, the plainest first. Naming a parameter asks for the forms with it."""
        named = self.wishes.names
        shapes = {"auto": tuple(TURN_ONS), "skewed": ("gaussian",)}
        skews = {"auto": (NONE, FITTED), "skewed": (FITTED,)}
        return {
            "shape": shapes.get(self.shape, (self.shape,)),
            "floor": (FITTED,) if "floor" in named else (NONE, FITTED),
            "skew": (FITTED,) if "skew" in named else skews.get(self.shape, (NONE,)),
        }

    @property
    def forms(self) -> list[Form]:
        """Every combination of the options, the plainest first."""
        options = self.options
        return [dict(zip(options, words, strict=True)) for words in product(*options.values())]

    def model(self, form: Form, extent: Range) -> Model:
        """The parameters of a form, for events that reach so far."""
        low, high = extent
        span = high - low
        widths = (_NARROWEST * span, span)
        parameters = (
            Parameter(low + span / 2, span, (low - span, high + span), dimension="x"),
            Parameter(span / 10, span, widths, dimension="x", geometric=True),
            Parameter(1, 1, (0, 1)),
            Parameter(0, 1, (0, 1), fixed=form["floor"] == NONE),
            Parameter(0, 1, (-MOST_SKEW, MOST_SKEW), fixed=form["skew"] == NONE),
        )
        model = self.wishes.applied(Model((), dict(zip(NAMES, parameters, strict=True))))
        for name, (least, most) in _POSSIBLE.items():
            for value in model.limits[:, model.index[name]]:
                if not least <= value <= most:
                    raise DebinningError(
                        f"The {name} must lie between {least:g} and {most:g}, not at {value:g}."
                    )
        return model
