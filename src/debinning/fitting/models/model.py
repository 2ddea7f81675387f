"""A model as the minimisers see it: a sum of shapes, each times an amplitude.

Parameter values come as a matrix with a row for each of many fits that run together.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from debinning.fitting.models.nodes import Nodes
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError

POSITION = "position"
RESOLUTION = "resolution"
SIGNAL = "signal"
BACKGROUND = "background"
Dimension = Literal["", "x", "1/x", "events", "events/x"]
_STEP = 1e-6  # Of a numerical derivative, in units of the parameter's size.
_FEW_VALUES = 1000  # Of a shape. With so few, NumPy takes longer to call than to compute.


@dataclass(frozen=True)
class Parameter:
    """`scale` is a change that would matter.

    `prior` is the centre and the width of a Gaussian constraint. A `geometric` parameter is a
    width or the like: it keeps its sign, and moves by factors.
    """

    start: float
    scale: float
    limits: Range = (-np.inf, np.inf)
    fixed: bool = False
    dimension: Dimension = ""
    prior: tuple[float, float] = (0.0, np.inf)
    geometric: bool = False

    def held_at(self, value: float) -> "Parameter":
        """The same, fixed."""
        return replace(self, start=value, fixed=True)


@dataclass(frozen=True)
class Term:
    """amplitude × shape(nodes, *arguments), with each argument a column.

    A `normalised` shape is divided by its area in the fit range, so its amplitude is a yield.
    `with_slopes` gives the shape and its derivatives, None for those left to be found numerically.
    `part` is "signal" or "background", and `feature` counts the signals from 1. A shape that was
    taken from a sample has that sample's effective events in the range as its `support`.
    In a `stackable` shape no row depends on the others, not even in its rounding.
    """

    part: str
    amplitude: str | None
    shape: Callable[..., Array]
    arguments: tuple[str, ...] = ()
    normalised: bool = True
    with_slopes: Callable[..., tuple[Array, Sequence[Array | None]]] | None = None
    feature: int = 0
    category: int = 0
    label: str = ""
    support: float = np.inf
    stackable: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """All of its parameters."""
        return self.arguments if self.amplitude is None else (self.amplitude, *self.arguments)


@dataclass(frozen=True)
class Feature:
    """Something with a position. `widths` names the parameters that say how sharp it is.

    `stated_width` gives the resolution at a position, if no parameter holds it.
    """

    kind: Literal["peak", "fall", "kink", "other"]
    position: str = POSITION
    widths: tuple[str, ...] = ()
    power: str | None = None
    stated_width: Callable[[Array], Array] | None = None

    def renamed(self, name_of: Callable[[str], str]) -> "Feature":
        """The same with other names for its parameters."""
        widths = tuple(map(name_of, self.widths))
        power = self.power and name_of(self.power)
        return replace(self, position=name_of(self.position), widths=widths, power=power)


@dataclass(frozen=True, eq=False)
class Model:
    """The terms and their parameters. The first feature's position is the first parameter."""

    terms: tuple[Term, ...]
    parameters: Mapping[str, Parameter]
    features: tuple[Feature, ...] = ()

    def __add__(self, other: "Model") -> "Model":
        if shared := self.parameters.keys() & other.parameters.keys():
            raise DebinningError(f"Rename the parameter {shared.pop()!r}; the fit uses that name.")
        parameters = {**self.parameters, **other.parameters}
        return Model(self.terms + other.terms, parameters, self.features + other.features)

    def renamed(self, name_of: Callable[[str], str], **changes: Any) -> "Model":
        """The same with other names for its parameters, and these changes to each term."""
        terms = tuple(
            replace(
                term,
                amplitude=term.amplitude and name_of(term.amplitude),
                arguments=tuple(map(name_of, term.arguments)),
                **changes,
            )
            for term in self.terms
        )
        parameters = {name_of(name): parameter for name, parameter in self.parameters.items()}
        return Model(terms, parameters, tuple(f.renamed(name_of) for f in self.features))

    def changed(self, parameters: Mapping[str, Parameter]) -> "Model":
        """The same with some parameters replaced."""
        return replace(self, parameters={**self.parameters, **parameters})

    def only(self, keeps: Callable[[Term], bool]) -> "Model":
        """Some of the terms. All parameters stay, so the same values serve."""
        return replace(self, terms=tuple(filter(keeps, self.terms)))

    def signal(self, number: int) -> "Model":
        """The terms of one feature."""
        return self.only(lambda term: term.feature == number)

    def holding(self, names: Collection[str], values: Array) -> "Model":
        """The same with these parameters fixed at their values."""
        return self.changed({n: self.parameters[n].held_at(values[self.index[n]]) for n in names})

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
        """The lower limits and the upper limits. Those of a fixed parameter are its value."""
        ends = [(p.start,) * 2 if p.fixed else p.limits for p in self.parameters.values()]
        return np.array(ends, dtype=float).T

    @cached_property
    def free(self) -> Any:
        """Whether each parameter may move."""
        return np.array([not p.fixed for p in self.parameters.values()])

    @cached_property
    def geometric(self) -> Any:
        """Whether each parameter moves by factors."""
        return np.array([p.geometric for p in self.parameters.values()])

    @cached_property
    def priors(self) -> Array:
        """The centres of the constraints, and their inverse variances: 0 where there is none."""
        centres, widths = np.array([p.prior for p in self.parameters.values()], dtype=float).T
        return np.array([centres, self.free / widths**2])

    def named(self, values: Array) -> dict[str, float]:
        """One row of values by name."""
        return dict(zip(self.parameters, values.tolist(), strict=True))

    def row_from(self, named: Mapping[str, float]) -> Array:
        """Values by name as a row. What is missing, or beyond its limits, takes its start."""
        row = np.array([named.get(name, p.start) for name, p in self.parameters.items()])
        return np.where((row >= self.limits[0]) & (row <= self.limits[1]), row, self.start)

    def width_of(self, feature: Feature, values: Array) -> float:
        """How sharp a feature is at one row of values; 0 if nothing says."""
        if feature.stated_width:
            return float(feature.stated_width(values[self.index[feature.position]]))
        return min((float(values[self.index[name]]) for name in feature.widths), default=0.0)

    def density(self, nodes: Nodes, values: Array, category: int = 0) -> Array:
        """Events per unit of x, a row for each row of values."""
        return self.with_slopes(nodes, values, None, category)[0]

    def with_slopes(
        self, nodes: Nodes, values: Array, wanted: Any, category: int = 0
    ) -> tuple[Array, Array]:
        """The density, and its derivatives by the `wanted` parameters: (rows, parameters, x)."""
        density = np.zeros((len(values), len(nodes.x)))
        slopes = np.zeros((*values.shape, 0 if wanted is None else len(nodes.x)))
        for term in self.terms:
            if term.category != category:
                continue
            shape, shape_slopes = self._shape(term, nodes, values, wanted)
            amplitude: Any = 1.0
            if term.amplitude is not None:
                amplitude = values[:, self.index[term.amplitude], None]
                if wanted is not None:
                    slopes[:, self.index[term.amplitude]] += shape
            density += amplitude * shape
            for column, slope in shape_slopes.items():
                slopes[:, column] += amplitude * slope
        return density, slopes

    def _shape(
        self, term: Term, nodes: Nodes, values: Array, wanted: Any
    ) -> tuple[Array, dict[int, Array]]:
        """One term's shape, and its derivatives by column."""
        columns = [self.index[name] for name in term.arguments]
        needed = [] if wanted is None else [column for column in columns if wanted[column]]
        if needed and term.stackable and len(values) * len(nodes.x) <= _FEW_VALUES:
            shape, slopes = self._in_one_call(term, nodes, values, needed)
        else:
            shape, slopes = self._one_by_one(term, nodes, values, needed)
        return _over_area(shape, slopes, nodes) if term.normalised else (shape, slopes)

    def _in_one_call(
        self, term: Term, nodes: Nodes, values: Array, needed: list[int]
    ) -> tuple[Array, dict[int, Array]]:
        """The rows, and below them a copy for each `needed` column, in which that is moved."""
        moved = np.repeat(values[None], 1 + len(needed), axis=0)
        for copy, column in zip(moved[1:], needed, strict=True):
            copy[:, column, None] += self._step(column, values)
        rows = moved.reshape(-1, values.shape[1])
        arguments = [rows[:, self.index[name], None] for name in term.arguments]
        shape, *others = term.shape(nodes, *arguments).reshape(len(moved), len(values), -1)
        steps = moved[1:] - values
        return shape, {
            column: (other - shape) / step[:, column, None]
            for column, other, step in zip(needed, others, steps, strict=True)
        }

    def _one_by_one(
        self, term: Term, nodes: Nodes, values: Array, needed: list[int]
    ) -> tuple[Array, dict[int, Array]]:
        columns = [self.index[name] for name in term.arguments]
        arguments = [values[:, column, None] for column in columns]
        known: Sequence[Array | None] = [None] * len(columns)
        if needed and term.with_slopes:
            shape, known = term.with_slopes(nodes, *arguments)
        else:
            shape = term.shape(nodes, *arguments)
        slopes = {}
        for place in (n for n, column in enumerate(columns) if column in needed):
            if (slope := known[place]) is None:
                moved = list(arguments)
                moved[place] = arguments[place] + self._step(columns[place], values)
                slope = (term.shape(nodes, *moved) - shape) / (moved[place] - arguments[place])
            slopes[columns[place]] = slope
        return shape, slopes

    def _step(self, column: int, values: Array) -> Array:
        size = np.full((len(values), 1), self.scales[column])
        if self.geometric[column]:
            size = np.maximum(np.abs(values[:, column, None]), 1e-6 * size)
        for feature in self.features:
            if column == self.index[feature.position] and feature.widths:
                # A peak may be far narrower than the range that sets the position's scale.
                width = values[:, self.index[feature.widths[0]], None]
                size = np.where(width > 0, np.minimum(size, 30 * width), size)
        return np.asarray(np.maximum(_STEP * size, 64 * np.spacing(values[:, column, None])))


def _over_area(
    shape: Array, slopes: dict[int, Array], nodes: Nodes
) -> tuple[Array, dict[int, Array]]:
    area = np.maximum(shape @ nodes.widths, 1e-300)[..., None]
    shape = shape / area
    # The quotient rule.
    return shape, {c: (s - shape * (s @ nodes.widths)[..., None]) / area for c, s in slopes.items()}
