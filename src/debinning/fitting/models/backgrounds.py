"""Smooth backgrounds, each of unit area in the fit range."""

from collections.abc import Callable
from functools import partial
from math import comb
from numbers import Integral
from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate
from debinning.events.points import Points
from debinning.fitting.models.model import BACKGROUND, Model, Parameter, Term
from debinning.fitting.models.signals import yield_parameter
from debinning.support.checks import Array, Range, checked_choice, checked_count, evaluated
from debinning.support.errors import DebinningError

# What each must gain in −2 log L to replace the quadratic, when the background is "auto".
AUTOMATIC: dict[int | str, float] = {2: 0, "exponential": 6, 3: 10, 4: 20, 6: 40}
_HIGHEST_ORDER = 10


def background_model(kind: Any, points: Points) -> tuple[Model, str]:
    """The model for what the user calls a background, and its name in words."""
    if isinstance(kind, str):
        if checked_choice(kind, "background", ("auto", "exponential", "none")) == "none":
            return Model((), {}), "none"
        return _exponential(points), "exponential"
    if isinstance(kind, Integral):
        order = checked_count(kind, "The order of the background", 0, _HIGHEST_ORDER)
        return _polynomial(order, points), f"polynomial of order {order}"
    if callable(getattr(kind, "pdf", kind)) and not isinstance(kind, Estimate):
        return _known(getattr(kind, "pdf", kind), points), "known function"
    if not isinstance(template := kind, Estimate):
        raise DebinningError(
            f"The background must be a name, an order, a function or events, not {kind!r}."
        )
    low, high = points.range
    if template.range[0] > low + 0.1 * (high - low) or template.range[1] < high - 0.1 * (
        high - low
    ):
        raise DebinningError(
            f"The background sample spans ({template.range[0]:g}, {template.range[1]:g}), which "
            f"does not cover the fit range ({low:g}, {high:g})."
        )
    return _known(lambda x: template.pdf(np.clip(x, *template.range)), points), "sample"


def _remembered(shape: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """A minimiser asks for the same x again and again."""
    last: list[Array] = []

    def lookup(x: Array) -> Array:
        if not last or last[0] is not x:
            last[:] = x, shape(x)
        return last[1]

    return lookup


def _bernstein(k: int, order: int, limits: Range, x: Array) -> Array:
    t = (x - limits[0]) / (limits[1] - limits[0])
    return np.asarray((order + 1) * comb(order, k) * t**k * (1 - t) ** (order - k) / np.ptp(limits))


def _polynomial(order: int, points: Points) -> Model:
    """Bernstein's basis: with no coefficient below zero, the sum is positive."""
    names = [f"{BACKGROUND}_{k}" for k in range(order + 1)]
    terms = (
        Term(BACKGROUND, name, _remembered(partial(_bernstein, k, order, points.range)))
        for k, name in enumerate(names)
    )
    return Model(tuple(terms), dict.fromkeys(names, yield_parameter(points, 0.7 / len(names))))


def _exponential(points: Points) -> Model:
    low, high = points.range
    length = high - low

    def shape(x: Array, slope: Array) -> Array:
        rise = np.where(slope == 0, 1e-300, slope * length)
        return np.asarray(np.exp(slope * (x - low)) * rise / np.expm1(rise) / length)

    slope = Parameter(-1 / length, 1 / length, (-200 / length, 200 / length))
    return Model(
        (Term(BACKGROUND, BACKGROUND, shape, ("slope",)),),
        {"slope": slope, BACKGROUND: yield_parameter(points, 0.7)},
    )


def _known(function: Callable[[Array], Array], points: Points) -> Model:
    grid = np.linspace(points.range[0], points.range[1], 16385)
    table = evaluated(function, grid, "The background")
    if table.min() < 0 or table.max() == 0:
        raise DebinningError("The background must be positive in the fit range.")
    pdf = table / np.trapezoid(table, grid)
    shape = _remembered(lambda x: np.interp(x, grid, pdf))
    return Model((Term(BACKGROUND, BACKGROUND, shape),), {BACKGROUND: yield_parameter(points, 0.7)})
