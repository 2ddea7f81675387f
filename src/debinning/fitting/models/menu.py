"""All the forms that a whole fit might have: features and backgrounds, in each category.

The first feature's parameters have their plain names, and those of the n-th end in _n. With
categories, all but a feature's position and power end in the category's name too.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from debinning.fitting.models.backgrounds import background_options, polynomial
from debinning.fitting.models.model import POSITION, Feature, Model
from debinning.fitting.models.options import Option, Scene, Sighting, Signal
from debinning.fitting.models.peaks import WIDTH, Peaks
from debinning.fitting.models.wishes import Wishes
from debinning.support.errors import DebinningError

Axis = list[Option]


def suffix_of(number: int) -> str:
    """For the feature of this number, counted from 1."""
    return "" if number == 1 else f"_{number}"


def joined(options: Sequence[Option]) -> Model:
    """The model that has one option from each axis."""
    return sum((option.model for option in options), Model((), {}))


class Menu:
    """`scenes` and `backgrounds` are by category; a fit with no categories has one named ""."""

    def __init__(
        self,
        signals: Sequence[Signal],
        scenes: Mapping[str, Scene],
        backgrounds: Mapping[str, Any],
        wishes: Wishes,
        forms: Mapping[str, str],
    ) -> None:
        self.signals = signals
        self.wishes = wishes
        self._scenes = scenes
        self._forms = forms
        self._known_names: dict[str, None] = {}
        self.backgrounds = [self._background_axis(name, backgrounds[name]) for name in scenes]

    @property
    def has_resolution(self) -> bool:
        """Whether one is stated for every category."""
        return all(scene.resolution is not None for scene in self._scenes.values())

    def probes(self, number: int, is_thorough: bool = False) -> Axis:
        """The plain forms with which to search for a feature."""
        probes = self._signal_axis(number, self.signals[number - 1].probes, is_final=False)
        return [probe for probe in probes if is_thorough or not probe.stage]

    def options(self, number: int, sighting: Sighting) -> Axis:
        """All the forms of a feature that has been found."""
        signal, suffix = self.signals[number - 1], suffix_of(number)
        plain = replace(
            sighting, says={k.removesuffix(suffix): v for k, v in sighting.says.items()}
        )
        return self._signal_axis(number, partial(signal.options, sighting=plain), is_final=True)

    def straight_lines(self) -> Model:
        """What a kink is compared with."""
        lines = (
            self._in_category(polynomial(1, scene), name, set())
            for name, scene in self._scenes.items()
        )
        return sum(lines, Model((), {}))

    def require_wishes_known(self, plainest: Model) -> None:
        """Refuse a wish for a parameter that no form has."""
        unknown = self.wishes.names - self._known_names.keys()
        for name in sorted(unknown, key=str):
            has = ", ".join(plainest.parameters)
            raise DebinningError(f"The model has no parameter {name!r}; it has {has}.")

    def _signal_axis(
        self, number: int, make: Callable[[Scene, Wishes], Axis], is_final: bool
    ) -> Axis:
        suffix = suffix_of(number)
        wishes = self._for_any_category().ending_in(suffix)
        axis, errors = [], []
        for alike in zip(*(make(scene, wishes) for scene in self._scenes.values()), strict=True):
            models = [
                option.model.renamed(lambda n: n + suffix, feature=number) for option in alike
            ]
            says = {topic + suffix: words for topic, words in alike[0].says.items()}
            try:
                axis.append((replace(alike[0], model=self._shared(models), says=says), models[0]))
            except DebinningError as error:  # Another form may suit the wishes.
                errors.append(error)
        if not axis:
            raise errors[0]
        return self._suiting(axis) if is_final else self._as_settled([option for option, _ in axis])

    def _for_any_category(self) -> Wishes:
        """A parameter counts as stated if it is so in any category."""
        views = [self.wishes, *(self.wishes.ending_in(f"_{name}") for name in self._scenes if name)]
        kinds = zip(*(view.tables.values() for view in views), strict=True)
        return Wishes(*({k: v for table in tables for k, v in table.items()} for tables in kinds))

    def _shared(self, models: list[Model]) -> Model:
        """One feature in all categories."""
        (feature,) = models[0].features
        shared = {feature.position, feature.power or ""}
        parts = [
            self._in_category(m, name, shared) for m, name in zip(models, self._scenes, strict=True)
        ]
        parameters = {name: p for part in parts for name, p in part.parameters.items()}
        ends = [end for part in parts for end in part.parameters[feature.position].limits]
        position = replace(parameters[feature.position], limits=(min(ends), max(ends)))
        widths = tuple(name for part in parts for name in part.features[0].widths)
        terms = tuple(term for part in parts for term in part.terms)
        return Model(
            terms, parameters | {feature.position: position}, (replace(feature, widths=widths),)
        )

    def _in_category(self, model: Model, category: str, shared: set[str]) -> Model:
        """A wish for a plain name holds in every category."""
        model = self.wishes.applied(model)
        if not category:
            return model
        number = list(self._scenes).index(category)
        model = model.renamed(lambda n: n if n in shared else f"{n}_{category}", category=number)
        return self.wishes.applied(model)

    def _suiting(self, axis: list[tuple[Option, Model]]) -> Axis:
        """A wish about a parameter is a wish for the forms that have it.

        Each option comes with its model under the names that hold in every category.
        """
        names = [{*option.model.parameters, *plain.parameters} for option, plain in axis]
        self._known_names |= dict.fromkeys(name for some in names for name in some)
        wished = self.wishes.names & set().union(*names)
        suiting = [option for (option, _), has in zip(axis, names, strict=True) if wished <= has]
        if not suiting:
            raise DebinningError(
                f"No one form has all of the parameters {', '.join(sorted(wished))}."
            )
        return self._as_settled(suiting)

    def _as_settled(self, axis: Axis) -> Axis:
        """Those that agree with the forms which are settled already; all, if none does."""
        return [
            o for o in axis if all(self._forms.get(t, w) == w for t, w in o.says.items())
        ] or axis

    def _background_axis(self, category: str, kind: Any) -> Axis:
        scene = self._scenes[category]
        axis = []
        for option in background_options(kind, scene, self._peak_over_step(scene)):
            says = {f"{t}_{category}" if category else t: words for t, words in option.says.items()}
            model = self._in_category(option.model, category, {POSITION})
            axis.append((replace(option, model=model, says=says), option.model))
        suiting = self._suiting(axis)
        return suiting if len(suiting) == len(axis) else suiting[:1]

    def _peak_over_step(self, scene: Scene) -> Feature | None:
        if not (self.signals and isinstance(self.signals[0], Peaks)):
            return None
        if scene.resolution is not None and scene.resolution.constant is None:
            return Feature("peak", stated_width=scene.resolution.at)
        return Feature("peak", widths=(WIDTH,))
