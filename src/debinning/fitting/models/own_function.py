"""A model from a function of the user's own: f(x, position, ...)."""

import inspect
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from debinning.events.points import Points
from debinning.fitting.models.model import POSITION, SIGNAL, Model, Parameter, Term, Wishes
from debinning.fitting.models.signals import position_parameter, yield_parameter
from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.grids import centres


def _parameter_defaults(function: Callable[..., Array]) -> dict[str, float | None]:
    """The function's parameters after x, each with its default if that is a number."""
    try:
        arguments = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):
        arguments = []
    named = [a for a in arguments if a.kind in (a.POSITIONAL_ONLY, a.POSITIONAL_OR_KEYWORD)]
    if not named:
        raise DebinningError("A model of your own must be a function f(x, position, ...).")
    return {a.name: a.default if isinstance(a.default, int | float) else None for a in named}


def own_model(function: Callable[..., Array], points: Points, wishes: Wishes) -> Model:
    """The parameter named position is the position; if none is, the first."""
    defaults = _parameter_defaults(function)
    names = tuple(defaults)
    position = POSITION if POSITION in names else names[0]
    grid = centres(np.linspace(points.range[0], points.range[1], 2049))
    length = points.range[1] - points.range[0]

    def shape(x: Array, *columns: Array) -> Array:
        try:
            rows = [np.broadcast_to(function(x, *row), x.shape) for row in np.hstack(columns)]
        except Exception as error:
            raise DebinningError(
                f"The model failed on an array of x: {type(error).__name__}: {error}"
            ) from error
        return np.asarray(np.maximum(np.array(rows, dtype=float), 0))

    def area(*columns: Array) -> Array:
        return np.asarray(shape(grid, *columns).mean(axis=1, keepdims=True) * length)

    known = {n: v for n, v in defaults.items() if v is not None} | {**wishes.start, **wishes.fixed}
    at = position_parameter(points, among_events=False)
    if (
        position in known
        and position not in {*wishes.limits, *wishes.fixed}
        and not points.range[0] <= known[position] <= points.range[1]
    ):
        raise DebinningError(
            f"{position} is taken as the position, but starts at {known[position]:g}, outside the "
            f"fit range. Name the right parameter position, or give limits for {position}."
        )
    starts = _starts(shape, grid, points, names, position, known)
    parameters = {position: replace(at, start=starts[position])}
    parameters |= {n: Parameter(v, abs(v) or 1.0) for n, v in starts.items() if n != position}
    columns = np.array(list(starts.values()))[:, None, None]
    if _scales_itself(shape, grid, columns, [name not in wishes.fixed for name in names]):
        unit = {"normalisation": Parameter(1, 1, (1, 1), fixed=True)}
        return Model((Term(SIGNAL, "normalisation", shape, names, area),), parameters) + Model(
            (), unit
        )
    term = Term(SIGNAL, SIGNAL, lambda x, *c: shape(x, *c) / np.maximum(area(*c), 1e-300), names)
    return Model((term,), parameters) + Model((), {SIGNAL: yield_parameter(points, 0.7)})


def _starts(
    shape: Callable[..., Array],
    grid: Array,
    points: Points,
    names: tuple[str, ...],
    position: str,
    known: dict[str, float],
) -> dict[str, float]:
    """For parameters with no starting value, try each size that the events suggest in turn."""
    length = points.range[1] - points.range[0]
    density = points.total / length
    units = np.array([1, length, 1 / length, density, density / length, points.total])
    sizes = np.outer([0.02, 0.1, 0.4, 2], units).ravel()
    trials = {n: grid[32::64] if n == position else np.append(sizes, -sizes) for n in names}
    values = np.array([known.get(name, grid[1024] if name == position else 1.0) for name in names])
    events = points.thinned(256)
    for _ in range(3):
        for column, name in enumerate(names):
            if name not in known:
                rows = np.tile(values, (len(trials[name]) + 1, 1))
                rows[1:, column] = trials[name]
                columns = rows.T[..., None]
                mean = shape(grid[::8], *columns).mean(axis=1, keepdims=True)
                # The floor keeps a shape that misses some events in the running.
                fit = np.log(shape(events.x, *columns) / mean + 0.05) @ events.weights
                values = rows[np.argmax(np.where(np.isfinite(fit), fit, -np.inf))]
    starts = dict(zip(names, values.tolist(), strict=True))
    if not np.isfinite(found := shape(grid, *values[:, None, None])).all() or not found.any():
        raise DebinningError(
            f"The model is not finite and positive at {starts}; give other starting values."
        )
    return starts


def _scales_itself(
    shape: Callable[..., Array], grid: Array, columns: Array, free: list[bool]
) -> bool:
    """Whether its own parameters can change its size alone; a yield would then be redundant."""
    base = shape(grid, *columns)[0]
    steps = 1e-6 * np.diag(np.where(columns.ravel() == 0, 1, columns.ravel()))[:, free]
    slopes = (
        (shape(grid, *(columns + steps[..., None])) - base).T if any(free) else base[:, None] * 0
    )
    rest = base - slopes @ np.linalg.lstsq(slopes, base)[0]
    return bool(np.linalg.norm(rest) < 1e-4 * np.linalg.norm(base))
