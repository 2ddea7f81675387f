"""A model as the minimisers see it: a sum of shapes, each times an amplitude.

Parameter values come as a matrix with a row for each of many fits that run together.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError

POSITION = "position"
SIGNAL = "signal"
BACKGROUND = "background"


@dataclass(frozen=True)
class Parameter:
    """`scale` is a change that would matter; it sets the steps of derivatives."""

    start: float
    scale: float
    limits: Range = (-np.inf, np.inf)
    fixed: bool = False


@dataclass(frozen=True)
class Term:
    """amplitude × shape(x, *arguments). With no `area`, the shape's is one in the fit range."""

    part: str
    amplitude: str
    shape: Callable[..., Array]
    arguments: tuple[str, ...] = ()
    area: Callable[..., Array] | None = None


@dataclass(frozen=True)
class Model:
    """The terms, and their parameters with the position first if there is one.

    `width` names the parameter that says how sharp the feature is, if one does.
    """

    terms: tuple[Term, ...]
    parameters: Mapping[str, Parameter]
    width: str | None = None
    has_corner: bool = False

    def __add__(self, other: "Model") -> "Model":
        if shared := self.parameters.keys() & other.parameters.keys():
            raise DebinningError(f"Rename the parameter {shared.pop()!r}; the fit uses that name.")
        parameters = {**self.parameters, **other.parameters}
        return replace(self, terms=self.terms + other.terms, parameters=parameters)

    @cached_property
    def index(self) -> dict[str, int]:
        """Each parameter's column."""
        return {name: column for column, name in enumerate(self.parameters)}

    @cached_property
    def start(self) -> Array:
        """The starting values."""
        return np.array([p.start for p in self.parameters.values()], dtype=float)

    @cached_property
    def scales(self) -> Array:
        """Each parameter's scale."""
        return np.array([p.scale for p in self.parameters.values()], dtype=float)

    @cached_property
    def limits(self) -> Array:
        """The lower limits and the upper limits."""
        return np.array([p.limits for p in self.parameters.values()], dtype=float).T

    @cached_property
    def free(self) -> Any:
        """Whether each parameter may move."""
        return np.array([not p.fixed for p in self.parameters.values()])

    def _columns(self, values: Array, names: tuple[str, ...]) -> list[Array]:
        return [values[:, self.index[name], None] for name in names]

    def density(self, x: Array, values: Array, part: str | None = None) -> tuple[Array, Array]:
        """Events per unit of x, and in the whole range; of one part, or of all."""
        density, total = np.zeros((len(values), len(x))), np.zeros((len(values), 1))
        for term in self.terms:
            if part in (None, term.part):
                amplitude, *arguments = self._columns(values, (term.amplitude, *term.arguments))
                density += amplitude * term.shape(x, *arguments)
                total += amplitude * term.area(*arguments) if term.area else amplitude
        return density, total[:, 0]

    def derivatives(self, x: Array, values: Array, free: Any) -> tuple[Array, Array, Array]:
        """The density, its derivatives and those of the total; parameters on the second axis."""
        density = np.zeros((len(values), len(x)))
        slopes, total_slopes = np.zeros((*values.shape, len(x))), np.zeros((*values.shape, 1))
        for term in self.terms:
            amplitude, *arguments = self._columns(values, (term.amplitude, *term.arguments))
            shape = term.shape(x, *arguments)
            density += amplitude * shape
            area = term.area(*arguments) if term.area else 1.0
            slopes[:, self.index[term.amplitude]] += shape
            total_slopes[:, self.index[term.amplitude]] += area
            for place, name in enumerate(term.arguments):
                column = self.index[name]
                if not free[column]:
                    continue
                moved = list(arguments)
                moved[place] = arguments[place] + 1e-6 * self.scales[column]
                factor = amplitude / (moved[place] - arguments[place])
                slopes[:, column] += factor * (term.shape(x, *moved) - shape)
                if term.area:
                    total_slopes[:, column] += factor * (term.area(*moved) - area)
        return density, slopes, total_slopes[..., 0]


@dataclass(frozen=True)
class Wishes:
    """What the user asks of parameters, by name."""

    fixed: Mapping[str, Any]
    limits: Mapping[str, Any]
    start: Mapping[str, Any]

    def __post_init__(self) -> None:
        for kind, table in self.tables.items():
            if not isinstance(table, Mapping):
                raise DebinningError(f"{kind} must map names to values, not be {table!r}.")
        for name, value in (*self.fixed.items(), *self.start.items()):
            if not (isinstance(value, Real) and np.isfinite(float(value))):
                raise DebinningError(f"The value of {name} must be a number, not {value!r}.")

    @property
    def tables(self) -> dict[str, Mapping[str, Any]]:
        """Each kind of wish, under the name of its argument."""
        return {"fixed": self.fixed, "limits": self.limits, "start": self.start}

    @property
    def names(self) -> set[str]:
        """All parameters that are mentioned."""
        return {*self.fixed, *self.limits, *self.start}

    def require_known(self, model: Model) -> None:
        """Refuse a name that the model does not have."""
        for name in self.names - model.parameters.keys():
            raise DebinningError(
                f"The model has no parameter {name!r}; it has {', '.join(model.parameters)}."
            )

    def applied(self, model: Model) -> Model:
        """The model with these wishes. Limits free a parameter that is fixed by default."""
        return replace(model, parameters={n: self._one(n, p) for n, p in model.parameters.items()})

    def _one(self, name: str, parameter: Parameter) -> Parameter:
        if name in self.fixed:
            value = float(self.fixed[name])
            return replace(parameter, start=value, limits=(value, value), fixed=True)
        if name in self.limits:
            parameter = replace(parameter, limits=self._limits(name, parameter), fixed=False)
        low, high = parameter.limits
        start = float(self.start.get(name, np.clip(parameter.start, low, high)))
        if not low <= start <= high:
            raise DebinningError(f"{name} starts at {start:g}, outside ({low:g}, {high:g}).")
        return replace(parameter, start=start)

    def _limits(self, name: str, parameter: Parameter) -> Range:
        try:
            ends = zip(self.limits[name], parameter.limits, strict=True)
            low, high = (own if end is None or np.isinf(end) else float(end) for end, own in ends)
        except (TypeError, ValueError):
            raise DebinningError(f"The limits of {name} must be a pair of numbers.") from None
        if not low < high:
            raise DebinningError(
                f"The limits of {name}, ({low:g}, {high:g}), are reversed or empty."
            )
        return low, high
