"""What a call to `fit` asks for, checked, and the menu of forms that it comes to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.backgrounds import NAMES
from debinning.fitting.models.falls import SIDES, Falls
from debinning.fitting.models.kinks import Kinks
from debinning.fitting.models.menu import Menu
from debinning.fitting.models.model import BACKGROUND, RESOLUTION
from debinning.fitting.models.options import Scene, Signal
from debinning.fitting.models.own_function import OwnFunction
from debinning.fitting.models.peaks import AUTO, PEAK_SHAPES, Peaks
from debinning.fitting.models.resolution import Resolution, checked_resolution
from debinning.fitting.models.smeared_power import POWER_LIMITS
from debinning.fitting.models.templates import Templates
from debinning.fitting.models.wishes import Wishes
from debinning.support.checks import Range, checked_choice, checked_range
from debinning.support.errors import DebinningError

MODELS = ("kink", "endpoint", "edge", "peak", BACKGROUND)
_FALLS = ("endpoint", "edge")
ModelArgument = str | Callable[..., Any] | Estimate


def checked_models(model: Any) -> tuple[ModelArgument, ...]:
    """One model, or a list of features."""
    models = tuple(model) if isinstance(model, list | tuple) else (model,)
    if not models:
        raise DebinningError("The list of models is empty.")
    for one in models:
        if isinstance(one, str):
            checked_choice(one, "model", MODELS)
        elif not (callable(one) or isinstance(one, Estimate)):
            raise DebinningError(
                "The model comes second: a name, a function or an estimate, not a "
                f"{type(one).__name__}."
            )
        if len(models) > 1 and isinstance(one, str) and one in ("kink", BACKGROUND):
            raise DebinningError(f"{one!r} is a whole model, and cannot be one of several.")
    return models


def checked_windows(exclude: Any) -> tuple[Range, ...]:
    """A list of windows, or a single one."""
    if exclude is None:
        return ()
    if isinstance(exclude, str) or not isinstance(exclude, Sequence | np.ndarray):
        raise DebinningError(f"exclude must be a list of (low, high) windows, not {exclude!r}.")
    windows = [exclude] if len(exclude) and np.isscalar(exclude[0]) else exclude
    return tuple(checked_range(window, "excluded window") for window in windows)


@dataclass(frozen=True)
class Request:
    """The arguments of `fit` that describe the model. `forms` settles open topics."""

    models: tuple[ModelArgument, ...]
    shape: str = AUTO
    background: Any = AUTO
    resolution: Any = None
    side: str | None = None
    exclude: tuple[Range, ...] = ()
    unit: str | None = None
    wishes: Wishes = field(default_factory=lambda: Wishes({}, {}, {}))
    forms: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checked_choice(self.shape, "shape", PEAK_SHAPES)
        if self.shape not in (AUTO, "gaussian") and not self._has("peak"):
            raise DebinningError('Only the model "peak" has a choice of shape.')
        if (
            self.side is not None
            and checked_choice(self.side, "side", SIDES)
            and not self._has(*_FALLS)
        ):
            raise DebinningError('Only the models "endpoint" and "edge" have a side.')
        if isinstance(self.background, str):
            checked_choice(self.background, "background", NAMES)
        if self._has("kink") and not self._background_is(AUTO, "none"):
            raise DebinningError('The kink is a whole model, with no background; use "endpoint".')
        if self._has(BACKGROUND) and self._background_is("none"):
            raise DebinningError('A fit of the background alone cannot have background="none".')
        if not isinstance(self.unit, str | None):
            raise DebinningError(f"The unit must be text, not {self.unit!r}.")
        self._check_stated_values()

    def _check_stated_values(self) -> None:
        is_by_category = isinstance(self.resolution, Mapping)
        for stated in self.resolution.values() if is_by_category else [self.resolution]:
            if checked_resolution(stated) is None and is_by_category:
                raise DebinningError("State the resolution in every category, or in none.")
        for name, value in self.wishes.fixed.items():
            is_width = str(name).split("_")[0] in ("width", "gamma") and self._has("peak")
            if is_width and value < 0:
                raise DebinningError(f"{name} cannot be negative, as {value:g} is.")
        if not self._has("kink", *_FALLS):
            return
        if self.resolution is not None and RESOLUTION in self.wishes.names:
            raise DebinningError("The resolution is stated, so it cannot be fixed or limited too.")
        checked_resolution(self.wishes.fixed.get(RESOLUTION))
        low, high = POWER_LIMITS
        for name, power in self.wishes.fixed.items():
            if str(name).split("_")[0] == "power" and not low <= power <= high:
                raise DebinningError(
                    f"The power must lie between {low:g} and {high:g}, not {power:g}."
                )

    def _has(self, *names: str) -> bool:
        return any(isinstance(model, str) and model in names for model in self.models)

    def _background_is(self, *words: str) -> bool:
        return isinstance(self.background, str) and self.background in words

    @property
    def has_fall(self) -> bool:
        """Whether an endpoint or an edge is among the models."""
        return self._has(*_FALLS)

    @property
    def has_background(self) -> bool:
        """Whether the user has not ruled one out."""
        return not self._background_is("none")

    @property
    def name(self) -> str:
        """The model's name; those of several are joined by "+"."""
        return "+".join(map(_name_of, self.models))

    @property
    def settings(self) -> dict[str, Any]:
        """As JSON values."""
        return {
            "shape": self.shape,
            RESOLUTION: _in_json(self.resolution),
            "side": self.side,
            "exclude": self.exclude,
            "unit": self.unit,
            **{kind: dict(table) for kind, table in self.wishes.tables.items()},
        }

    def menu(self, spectra: Mapping[str, Spectrum]) -> Menu:
        """The forms that it leaves open, for these events by category."""
        resolutions = _by_category(self.resolution, spectra, is_required=True)
        scenes = {name: self._scene(spectra[name], resolutions[name]) for name in spectra}
        first = next(iter(spectra.values()))
        signals = [self._signal(m, first) for m in self.models if not self._has(BACKGROUND)]
        is_whole = self._has("kink") or all(callable(model) for model in self.models)
        background = "none" if is_whole and self._background_is(AUTO) else self.background
        return Menu(signals, scenes, _by_category(background, spectra), self.wishes, self.forms)

    def _scene(self, spectrum: Spectrum, stated: Any) -> Scene:
        pile = spectrum.pile if self._has("peak") else None
        resolution = (
            None if stated is None else Resolution(checked_resolution(stated), spectrum.range)
        )
        narrowest = pile[1] if pile else np.inf
        return Scene(spectrum.range, spectrum.total, spectrum.effective, narrowest, resolution)

    def _signal(self, model: ModelArgument, spectrum: Spectrum) -> Signal:
        if isinstance(model, Estimate):
            return Templates(model)
        if callable(model):
            return OwnFunction(model, spectrum.points)
        if model == "kink":
            return Kinks()
        return Peaks(self.shape) if model == "peak" else Falls(model, self.side)


def _name_of(model: ModelArgument) -> str:
    if isinstance(model, Estimate):
        return "template"
    name = model if isinstance(model, str) else getattr(model, "__name__", "")
    return name if name.isidentifier() else "own"


def _in_json(resolution: Any) -> Any:
    if isinstance(resolution, Mapping):
        return {str(name): _in_json(stated) for name, stated in resolution.items()}
    return "a function of x" if callable(resolution) else checked_resolution(resolution)


def _by_category(
    stated: Any, names: Mapping[str, Any], is_required: bool = False
) -> dict[str, Any]:
    """One for all, unless it is a mapping with the categories' names."""
    if isinstance(stated, Mapping):
        if {str(key) for key in stated} == names.keys():
            return {str(key): item for key, item in stated.items()}
        if is_required or not stated:
            raise DebinningError(
                f"A mapping here needs the categories' names, {list(filter(None, names))}, "
                f"not {list(stated)}."
            )
    return dict.fromkeys(names, stated)
