"""A model from a function of the user's own: f(x, position, ...)."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from debinning.events.points import Points
from debinning.fitting.models.model import POSITION, SIGNAL, Feature, Model, Parameter, Term
from debinning.fitting.models.nodes import Nodes
from debinning.fitting.models.options import Option, Scene, Sighting
from debinning.fitting.models.wishes import Wishes
from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.grids import centres

_JUMP_STEPS = 4096  # Over the range.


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


class OwnFunction:
    """The parameter named position is the position; if none is, the first.

    `events` suggest the starting values that the function does not have.
    """

    def __init__(self, function: Callable[..., Array], events: Points) -> None:
        self._function, self._events = function, events
        self._known: dict[Scene, Option] = {}

    def probes(self, scene: Scene, wishes: Wishes) -> list[Option]:
        """It has only the one form."""
        if scene not in self._known:
            self._known[scene] = Option(_model(self._function, self._events, scene, wishes))
        return [self._known[scene]]

    def options(self, scene: Scene, wishes: Wishes, sighting: Sighting) -> list[Option]:
        """The same."""
        return self.probes(scene, wishes)


def _model(function: Callable[..., Array], points: Points, scene: Scene, wishes: Wishes) -> Model:
    defaults = _parameter_defaults(function)
    names = tuple(defaults)
    position = POSITION if POSITION in names else names[0]
    grid = centres(np.linspace(points.range[0], points.range[1], 2049))

    def shape(x: Array, *columns: Array) -> Array:
        try:
            rows = [np.broadcast_to(function(x, *row), x.shape) for row in np.hstack(columns)]
        except Exception as error:
            raise DebinningError(
                f"The model failed on an array of x: {type(error).__name__}: {error}"
            ) from error
        return np.asarray(np.maximum(np.array(rows, dtype=float), 0))

    known = {n: v for n, v in defaults.items() if v is not None} | {**wishes.start, **wishes.fixed}
    at = scene.position()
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
    is_whole = _scales_itself(shape, grid, columns, [name not in wishes.fixed for name in names])
    amplitude = "normalisation" if is_whole else SIGNAL
    place = names.index(position)

    def at_nodes(nodes: Nodes, *columns: Array) -> Array:
        return shape(nodes.x, *columns)

    has_jump = _has_jump(shape, grid, columns, place)
    averaged = partial(_averaged_over_jump, shape, place, scene.length / _JUMP_STEPS)
    term = Term(SIGNAL, amplitude, averaged if has_jump else at_nodes, names, not is_whole)
    term = scene.resolution.smeared(term) if scene.resolution else term
    size = Parameter(1, 1, fixed=True) if is_whole else scene.events(0.7)
    return Model((term,), parameters, (Feature("other", position),)) + Model((), {amplitude: size})


def _has_jump(shape: Callable[..., Array], grid: Array, columns: Array, place: int) -> bool:
    """Whether moving the position by a step of the grid does more than its derivative says."""
    move = (grid[1] - grid[0]) * (np.arange(len(columns)) == place)[:, None, None]
    start, nudged, moved = (
        shape(grid, *(columns + share * move)) for share in (0.37, 0.3701, 1.37)
    )
    unexplained = moved - start - (nudged - start) / 1e-4
    return bool(np.abs(unexplained).max() > 0.05 * start.max())


def _averaged_over_jump(
    shape: Callable[..., Array], place: int, step: float, nodes: Nodes, *columns: Array
) -> Array:
    """The mean in each cell, so that it moves smoothly as a jump crosses the cell.

    The function is summed in fine steps, one of which ends at the position.
    """
    rows = []
    for row in np.hstack(columns):
        first, last = (np.array(nodes.range) - row[place]) / step
        edges = row[place] + step * np.arange(np.floor(first), np.ceil(last) + 1)
        heights = shape(np.clip(centres(edges), *nodes.range), *row[:, None, None])[0]
        below = np.interp(nodes.edges, edges, np.r_[0, np.cumsum(heights)] * step)
        rows.append(np.diff(below) / nodes.widths)
    return np.array(rows)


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
