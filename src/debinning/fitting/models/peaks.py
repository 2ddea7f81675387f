"""Peaks: the forms that they might have."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from debinning.fitting.models import peak_shapes
from debinning.fitting.models.model import POSITION, SIGNAL, Feature, Model, Parameter, Term
from debinning.fitting.models.nodes import Nodes
from debinning.fitting.models.options import Option, Scene, Sighting
from debinning.fitting.models.resolution import Resolution
from debinning.fitting.models.wishes import Wishes
from debinning.support.checks import Array
from debinning.support.errors import DebinningError

AUTO = "auto"
WIDTH = "width"
# Each shape's parameters after the width, and what it must gain to be the one that is reported.
_SHAPES: dict[str, tuple[Callable[..., Array], tuple[str, ...], float]] = {
    "gaussian": (peak_shapes.gaussian, (), 0),
    "voigt": (peak_shapes.voigt, ("gamma",), 6),
    "crystal_ball": (peak_shapes.crystal_ball, ("alpha", "n"), 9),
    "breit_wigner_crystal_ball": (
        peak_shapes.breit_wigner_crystal_ball,
        ("gamma", "alpha", "n"),
        12,
    ),
    "double_crystal_ball": (
        peak_shapes.double_crystal_ball,
        ("alpha_low", "n_low", "alpha_high", "n_high"),
        15,
    ),
}
PEAK_SHAPES = (AUTO, *_SHAPES)
_HIGH_TAIL = 2.0  # Its reluctance and rarity: energy is lost more often than it is gained.
_OWN_WIDTH = 6.0  # The reluctance to report a Gaussian that is wider than the stated resolution.
_ALPHA = Parameter(1.5, 1, (0.2, 5), geometric=True)
_N = Parameter(3, 1, (1, 50), geometric=True)


@dataclass(frozen=True)
class Peaks:
    """`shape` is one of `PEAK_SHAPES`."""

    shape: str

    def probes(self, scene: Scene, wishes: Wishes) -> list[Option]:
        """A Gaussian of any width: it is quick, and finds a peak of any shape."""
        is_gaussian = self.shape == "gaussian" or (self.shape == AUTO and WIDTH in wishes.names)
        return [Option(self._model(scene, "gaussian", 1, is_tied=is_gaussian))]

    def options(self, scene: Scene, wishes: Wishes, sighting: Sighting) -> list[Option]:
        """Each shape that is allowed, with its tail on either side."""
        options = []
        possible = (name for name in _SHAPES if _has_width(name, scene))
        for name in possible if self.shape == AUTO else [self.shape]:
            _, names, reluctance = _SHAPES[name]
            # The richer shapes start from the solutions of the plainer ones.
            plain = Option(
                self._model(scene, name, 1), {"shape": name}, reluctance, 0, len(names) // 3
            )
            options.append(plain)
            if "alpha" in names and "alpha" not in wishes.fixed:
                flipped = self._model(scene, name, -1)
                reluctance += _HIGH_TAIL
                options.append(
                    replace(plain, model=flipped, reluctance=reluctance, rarity=_HIGH_TAIL)
                )
        if self.shape == AUTO and scene.resolution is not None:
            wider = self._model(scene, "gaussian", 1, is_tied=False)
            width = wider.parameters[WIDTH]
            least = max(float(scene.resolution.at(np.array(scene.range)).min()), width.limits[0])
            limits = (least, max(width.limits[1], 2 * least))
            wider = wider.changed({WIDTH: replace(width, start=1.5 * least, limits=limits)})
            options.append(Option(wider, {"shape": "gaussian"}, _OWN_WIDTH))
        return options

    def _model(self, scene: Scene, name: str, tail_sign: int, is_tied: bool = True) -> Model:
        """A width that `is_tied` is the stated resolution."""
        shape, names, _ = _SHAPES[name]
        length, stated = scene.length, scene.resolution
        low, high = sorted(tail_sign * end for end in _ALPHA.limits)
        others = {
            "gamma": Parameter(length / 100, length / 100, (0, length / 2), dimension="x"),
            "alpha": replace(_ALPHA, start=tail_sign * _ALPHA.start, limits=(low, high)),
            "n": _N,
        }
        parameters = {
            POSITION: scene.position(),
            WIDTH: scene.width(length / 20, scene.finest, length / 3),
            **{other: others[other.split("_")[0]] for other in names},
        }
        feature = Feature("peak", widths=(WIDTH,))
        if is_tied and not _has_width(name, scene):
            raise DebinningError(
                f"With a resolution of 0, the shape {name!r} has no width. State the detector's "
                'resolution, or for a natural width alone use the shape "voigt".'
            )
        if stated is not None and is_tied and stated.constant is not None:
            parameters[WIDTH] = parameters[WIDTH].held_at(stated.constant)
            feature = feature if stated.constant else Feature("peak", widths=("gamma",))
        elif stated is not None and is_tied:
            del parameters[WIDTH]
            shape, feature = _AtResolution(shape, stated), Feature("peak", stated_width=stated.at)
        term = Term(SIGNAL, SIGNAL, shape, tuple(parameters), stackable=True)
        return Model((term,), parameters | {SIGNAL: scene.events(0.3)}, (feature,))


def _has_width(name: str, scene: Scene) -> bool:
    """With no smearing, a Gaussian core and its tails vanish, and only a Breit-Wigner is left."""
    return scene.resolution is None or scene.resolution.constant != 0 or name == "voigt"


@dataclass(frozen=True)
class _AtResolution:
    """A shape whose width is the resolution at its position."""

    shape: Callable[..., Array]
    resolution: Resolution

    def __call__(self, nodes: Nodes, position: Array, *others: Array) -> Array:
        return self.shape(nodes, position, self.resolution.at(position), *others)
