"""The built-in signals, with limits and scales taken from the events."""

from collections.abc import Callable

import numpy as np

from debinning.events.points import Points
from debinning.fitting.models import shapes
from debinning.fitting.models.model import POSITION, SIGNAL, Model, Parameter, Term
from debinning.support.checks import Array, Range

MODELS = ("kink", "endpoint", "edge", "peak")
PEAK_SHAPES = ("gaussian", "voigt", "crystal_ball")

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
_PANELS = np.array([-np.inf, -300, -40, -8, -2.5, 0, 2.5, 8, 40, 300, np.inf])


def position_parameter(points: Points, among_events: bool) -> Parameter:
    """Anywhere but the last hundredth at either end, and if asked, with events on both sides."""
    low, high = points.range
    margin = 0.01 * (high - low)
    limits, few = (low + margin, high - margin), min(2, len(points.x) // 4)
    inner = (max(limits[0], points.x[few]), min(limits[1], points.x[-1 - few]))
    if among_events and inner[1] - inner[0] > (high - low) / 2:
        limits = inner
    return Parameter((limits[0] + limits[1]) / 2, high - low, limits)


def yield_parameter(points: Points, share: float) -> Parameter:
    """A number of events, starting at a share of all."""
    return Parameter(share * points.total, points.total, (0, np.inf))


def signal_model(name: str, peak_shape: str, points: Points, among_events: bool) -> Model:
    """The kink as a whole, or the signal part of another model."""
    if name == "kink":
        return _kink(points)
    low, high = points.range
    length = high - low
    # A peak narrower than the gap between events would settle on a single one.
    finest = length * min(0.5 / points.effective, 0.005)
    width = Parameter(length / 20, length / 100, (finest, length / 3))
    shape: Callable[..., Array]
    if name == "endpoint":
        shape, others = shapes.ramp, {"power": Parameter(1, 1, (0.25, 8), fixed=True)}
    elif name == "edge":
        resolution = Parameter(length / 50, length / 100, (2 * finest, length / 4))
        origin = Parameter(min(low, 0), length, (-np.inf, high), fixed=True)
        shape, others = shapes.triangle, {"resolution": resolution, "origin": origin}
    elif peak_shape == "voigt":
        gamma = Parameter(length / 100, length / 100, (0, length / 2))
        shape, others = shapes.voigt, {"width": width, "gamma": gamma}
    elif peak_shape == "crystal_ball":
        tail = {"alpha": Parameter(1.5, 1, (0.2, 5)), "n": Parameter(3, 1, (1, 50))}
        shape, others = shapes.crystal_ball, {"width": width, **tail}
    else:
        shape, others = shapes.gaussian, {"width": width}
    sharpness = None if name == "endpoint" else next(iter(others))
    normalised = _normalised(shape, points.range, sharpness is not None)
    return Model(
        (Term(SIGNAL, SIGNAL, normalised, (POSITION, *others)),),
        {
            POSITION: position_parameter(points, among_events),
            **others,
            SIGNAL: yield_parameter(points, 0.3),
        },
        sharpness,
        has_corner=name == "endpoint",
    )


def _normalised(
    shape: Callable[..., Array], limits: Range, has_width: bool
) -> Callable[..., Array]:
    """The shape over its area, which is summed on panels that close in on the feature."""
    length = limits[1] - limits[0]

    def density(x: Array, position: Array, first: Array, *others: Array) -> Array:
        if has_width:
            first = np.maximum(first, 1e-9 * length)  # A resolution of zero is allowed.
        edges = np.clip(position + (first if has_width else length / 40) * _PANELS, *limits)
        half = np.diff(edges)[..., None] / 2
        nodes = (edges[:, :-1, None] + half * (1 + _GAUSS_NODES)).reshape(
            len(edges), np.prod(half.shape[1:]) * len(_GAUSS_NODES)
        )
        weights = (half * _GAUSS_WEIGHTS).reshape(nodes.shape)
        area = np.sum(shape(nodes, position, first, *others) * weights, axis=1, keepdims=True)
        return np.asarray(shape(x, position, first, *others) / np.maximum(area, 1e-300))

    return density


def _kink(points: Points) -> Model:
    """The paper's bent line, by its heights at the kink and the ends: these keep it positive."""
    low, high = points.range
    mean = points.total / (high - low)

    def falling(x: Array, position: Array) -> Array:
        return np.maximum(position - x, 0) / (position - low)

    def rising(x: Array, position: Array) -> Array:
        return np.maximum(x - position, 0) / (high - position)

    def tent(x: Array, position: Array) -> Array:
        return np.minimum((x - low) / (position - low), (high - x) / (high - position))

    terms = (
        Term("line", "height_low", falling, (POSITION,), lambda at: (at - low) / 2),
        Term("line", "height", tent, (POSITION,), lambda at: np.full_like(at, (high - low) / 2)),
        Term("line", "height_high", rising, (POSITION,), lambda at: (high - at) / 2),
    )
    heights = {term.amplitude: Parameter(mean, mean, (0, np.inf)) for term in terms}
    return Model(terms, {POSITION: position_parameter(points, True), **heights}, has_corner=True)
