"""Backgrounds: the one that the user states, or the forms that an unstated one might have."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate
from debinning.fitting.models import background_shapes as shapes
from debinning.fitting.models.model import BACKGROUND, Feature, Model, Parameter, Term
from debinning.fitting.models.nodes import Nodes
from debinning.fitting.models.options import Option, Scene
from debinning.fitting.models.templates import cumulative_of, reaches, support_of
from debinning.support.checks import Array, checked_choice, checked_count, evaluated
from debinning.support.errors import DebinningError

NAMES = ("auto", "none", "exponential", "power_law", "dijet", "turn_on", "step")
_HIGHEST_ORDER = 10
_SHARE = 0.7  # Of all events, at which the background starts.
_STEEPEST = 200  # The most e-folds over the range.
_WIDE_RANGE = 1.5  # Over a smaller factor in x, a power law is as good as an exponential.
# For each parameter. A flexible background mimics any signal, and there are many of them.
_RARITY = 3.0
# The forms of "auto", each with what it must gain in −2 log L to replace the quadratic, and its
# stage: a later stage is tried only where the earlier ones leave something to gain. A tuple names
# the coefficients of a log that is linear in them.
_AUTOMATIC: dict[Any, tuple[float, int]] = {
    2: (0, 0),
    0: (3, 0),
    1: (3, 0),
    ("slope",): (1, 0),
    ("index",): (2, 0),
    ("slope", "curvature"): (6, 0),
    ("index", "slope"): (6, 0),
    "step": (6, 0),
    3: (10, 1),
    ("slope", "curvature", "cubic"): (12, 1),
    ("index", "running", "slope"): (12, 1),
    "turn_on": (16, 2),
    4: (20, 2),
    6: (40, 3),
}
_LOG_LINEAR_NAMES = {
    ("slope",): "exponential",
    ("index",): "power law",
    ("slope", "curvature"): "exponential of a quadratic",
    ("index", "slope"): "power law × exponential",
    ("slope", "curvature", "cubic"): "exponential of a cubic",
    ("index", "running", "slope"): "running power law × exponential",
}


def background_options(kind: Any, scene: Scene, peak: Feature | None) -> list[Option]:
    """The forms for what the user calls a background, the plainest first.

    `peak` is the one that a step would lie under.
    """
    if not (isinstance(kind, str) and checked_choice(kind, "background", NAMES) == "auto"):
        return [_stated(kind, scene, peak)]
    is_wide = 0 < _WIDE_RANGE * scene.range[0] < scene.range[1]
    options = []
    for form, (reluctance, stage) in _AUTOMATIC.items():
        is_power_law = isinstance(form, tuple) and "index" in form
        if (is_power_law and not is_wide) or (form == "step" and peak is None):
            continue
        option = _log_linear(form, scene) if isinstance(form, tuple) else _stated(form, scene, peak)
        rarity = _RARITY * len(option.model.parameters)
        options.append(replace(option, reluctance=reluctance, rarity=rarity, stage=stage))
    return options


def _stated(kind: Any, scene: Scene, peak: Feature | None) -> Option:
    if isinstance(kind, str):
        return _named(kind, scene, peak)
    if isinstance(kind, Integral):
        order = checked_count(kind, "The order of the background", 0, _HIGHEST_ORDER)
        return _option(polynomial(order, scene), f"polynomial of order {order}")
    if isinstance(kind, Mapping):
        parts = [_known(shape, scene, str(label), len(kind)) for label, shape in kind.items()]
        return _option(sum(parts, Model((), {})), " + ".join(map(str, kind)))
    return _option(
        _known(kind, scene), "sample" if isinstance(kind, Estimate) else "known function"
    )


def _option(model: Model, words: str) -> Option:
    return Option(model, {BACKGROUND: words})


def _named(name: str, scene: Scene, peak: Feature | None) -> Option:
    if name in ("power_law", "dijet") and scene.range[0] <= 0:
        raise DebinningError(f"The background {name!r} needs a fit range above zero.")
    match name:
        case "none":
            return _option(Model((), {}), "none")
        case "exponential":
            return _log_linear(("slope",), scene)
        case "power_law":
            return _log_linear(("index",), scene)
        case "dijet":
            return _option(_dijet(scene), "dijet function")
        case "turn_on":
            return _option(_turn_on(scene), "turn-on")
    if peak is None:
        raise DebinningError('The background "step" lies under a peak; the first model is none.')
    return _option(polynomial(1, scene) + _step(scene, peak), "line and step")


def polynomial(order: int, scene: Scene) -> Model:
    """With no coefficient below zero, the sum is positive."""
    names = [f"{BACKGROUND}_{k}" for k in range(order + 1)]
    terms = (
        Term(BACKGROUND, name, shapes.bernstein(k, order), normalised=False)
        for k, name in enumerate(names)
    )
    return Model(tuple(terms), dict.fromkeys(names, scene.events(_SHARE / len(names))))


def _with_yield(
    shape: Callable[..., Array], parameters: dict[str, Parameter], scene: Scene
) -> Model:
    slopes = getattr(shape, "with_slopes", None)
    term = Term(BACKGROUND, BACKGROUND, shape, tuple(parameters), with_slopes=slopes)
    return Model((term,), parameters | {BACKGROUND: scene.events(_SHARE)})


def _coefficient(scale: float, **options: Any) -> Parameter:
    return Parameter(0, scale, (-_STEEPEST * scale, _STEEPEST * scale), **options)


def _log_linear(names: tuple[str, ...], scene: Scene) -> Option:
    """Powers are taken about the middle of the range, where they are least alike."""
    low, high = scene.range
    middle = (low + high) / 2
    decay = np.log(high / low) if low > 0 else 1.0

    def across(x: Array) -> Array:
        return (x - middle) / scene.length

    def log_across(x: Array) -> Array:
        return np.asarray(np.log(x / np.sqrt(low * high)))

    known: dict[str, tuple[Callable[[Array], Array], Parameter]] = {
        "slope": (lambda x: x - middle, _coefficient(1 / scene.length, dimension="1/x")),
        "curvature": (lambda x: across(x) ** 2, _coefficient(1)),
        "cubic": (lambda x: across(x) ** 3, _coefficient(1)),
        "index": (lambda x: -log_across(x), _coefficient(1 / decay)),
        "running": (lambda x: -(log_across(x) ** 2), _coefficient(1 / decay**2)),
    }
    shape = shapes.LogLinear(tuple(known[name][0] for name in names))
    model = _with_yield(shape, {name: known[name][1] for name in names}, scene)
    return _option(model, _LOG_LINEAR_NAMES[names])


def _dijet(scene: Scene) -> Model:
    """The events hardly tell √s from p1, so unless it is fixed, a loose constraint holds it."""
    high = scene.range[1]
    sqrt_s = Parameter(3 * high, high, (high, np.inf), dimension="x", prior=(3 * high, high))
    exponents = {"p1": Parameter(0, 1), "p2": Parameter(0, 1), "p3": Parameter(0, 1)}
    return _with_yield(shapes.dijet, {**exponents, "sqrt_s": sqrt_s}, scene)


def _turn_on(scene: Scene) -> Model:
    (low, high), length = scene.range, scene.length
    parameters = {
        "turn_on": Parameter(low + length / 10, length, (low - length, high), dimension="x"),
        "turn_on_width": scene.width(length / 10, length / 1000, length),
        "slope": _coefficient(1 / length, dimension="1/x"),
    }
    if 0 < _WIDE_RANGE * low < high:
        parameters["index"] = _coefficient(1 / np.log(high / low))
    return _with_yield(shapes.turn_on, parameters, scene)


def _step(scene: Scene, peak: Feature) -> Model:
    """It shares the peak's position and width."""

    def at_resolution(nodes: Nodes, position: Array) -> Array:
        assert peak.stated_width is not None
        return shapes.step(nodes, position, peak.stated_width(position))

    shape: Callable[..., Array] = shapes.step if peak.widths else at_resolution
    term = Term(BACKGROUND, "step", shape, (peak.position, *peak.widths[:1]))
    return Model((term,), {"step": scene.events(0.05)})


def _known(source: Any, scene: Scene, label: str = "", parts: int = 1) -> Model:
    """A sample's shape or a function's, with a yield of its own."""
    name = f"{BACKGROUND}_{label}" if label else BACKGROUND
    function = getattr(source, "pdf", source)
    support = np.inf
    if isinstance(source, Estimate):
        if not all(reaches(source, scene.range)):
            raise DebinningError(
                f"The background sample spans ({source.range[0]:g}, {source.range[1]:g}), which "
                f"does not cover the fit range ({scene.range[0]:g}, {scene.range[1]:g})."
            )
        compute = partial(_mean_of_sample, cumulative_of(source, scene.range))
        support = support_of(source, scene.range)
    elif callable(function):
        compute = partial(_value_of_function, function)
    else:
        raise DebinningError(
            f"The background must be a name, an order, a function or events, not {source!r}."
        )
    heights = compute(Nodes.at(np.linspace(scene.range[0], scene.range[1], 4097)))
    if heights.min() < 0 or heights.max() == 0:
        raise DebinningError("The background must be positive in the fit range.")
    term = Term(BACKGROUND, name, shapes.Fixed(compute), label=label, support=support)
    return Model((term,), {name: scene.events(_SHARE / parts)})


def _mean_of_sample(cumulative: Callable[[Array], Array], nodes: Nodes) -> Array:
    return np.asarray(np.maximum(np.diff(cumulative(nodes.edges)), 0) / nodes.widths)


def _value_of_function(function: Callable[..., Any], nodes: Nodes) -> Array:
    return evaluated(function, nodes.x, "The background")
