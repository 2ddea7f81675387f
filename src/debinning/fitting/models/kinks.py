"""The paper's bent line, by its heights at the kink and at the ends: these keep it positive."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from debinning.fitting.models.falls import resolution_parameter, with_resolution
from debinning.fitting.models.model import POSITION, RESOLUTION, Feature, Model, Parameter, Term
from debinning.fitting.models.nodes import Nodes
from debinning.fitting.models.options import FITTED, Option, Scene, Sighting
from debinning.fitting.models.resolution import ramp_rounding
from debinning.fitting.models.wishes import Wishes
from debinning.support.checks import Array, Range

LINE = "line"
_HEIGHTS = ("height_low", "height", "height_high")
_BENDS = ("bend_low", "bend_high")
# The expected size of an arm's bend, with its reluctance and rarity.
_BENDING = {"straight": (0.0, 0.0, 0.0), "slight": (0.5, 5.0, 0.0), "strong": (3.0, 7.0, 2.0)}
_SMEARED = 6.0  # The reluctance to report a kink as smeared.


@dataclass(frozen=True)
class _BentLine:
    """An arm's bend is the log of the factor by which its middle lies above the straight line."""

    range: Range

    def __call__(
        self,
        nodes: Nodes,
        position: Array,
        height_low: Array,
        height: Array,
        height_high: Array,
        resolution: Array,
        bend_low: Array,
        bend_high: Array,
    ) -> Array:
        distance = nodes.x - position
        is_low = distance < 0
        low_length, high_length = position - self.range[0], self.range[1] - position
        along = np.where(is_low, -distance / low_length, distance / high_length)
        line = height + (np.where(is_low, height_low, height_high) - height) * along
        arms = line * np.exp(4 * np.where(is_low, bend_low, bend_high) * along * (1 - along))
        turn = (height_low - height + 4 * bend_low * height) / low_length
        turn += (height_high - height + 4 * bend_high * height) / high_length
        rounding = turn * ramp_rounding(distance, np.sqrt(resolution**2 + nodes.blur))
        return np.asarray(np.maximum(arms + rounding, 0))


class Kinks:
    """A whole model, with no background."""

    def probes(self, scene: Scene, wishes: Wishes) -> list[Option]:
        """Two straight lines."""
        return [Option(_model(scene, RESOLUTION in wishes.names, 0.0))]

    def options(self, scene: Scene, wishes: Wishes, sighting: Sighting) -> list[Option]:
        """Sharp and smeared, with straight and with bent arms."""
        is_open = scene.resolution is None and RESOLUTION not in wishes.names
        smearings = (False, True) if is_open else (True,)
        bendings = list(_BENDING)[: 1 if set(_BENDS) <= {*wishes.fixed, *wishes.limits} else None]
        options = []
        for is_smeared, bending in product(smearings, bendings):
            size, reluctance, rarity = _BENDING[bending]
            says = {"shape": f"{bending} bend" if size else bending}
            if is_open:
                says[RESOLUTION] = FITTED if is_smeared else "0"
            reluctance += _SMEARED * (is_smeared != smearings[0])
            options.append(Option(_model(scene, is_smeared, size), says, reluctance, rarity))
        return options


def _model(scene: Scene, is_smeared: bool, bend_size: float) -> Model:
    mean = scene.total / scene.length
    bend = Parameter(0, 1, prior=(0, bend_size / 4)) if bend_size else Parameter(0, 1, fixed=True)
    parameters = {
        POSITION: scene.position(),
        **dict.fromkeys(_HEIGHTS, Parameter(mean, mean, (0, np.inf), dimension="events/x")),
        RESOLUTION: resolution_parameter(scene, is_smeared),
        **dict.fromkeys(_BENDS, bend),
    }
    term = Term(LINE, None, _BentLine(scene.range), tuple(parameters), normalised=False)
    return with_resolution(term, parameters, Feature("kink", widths=(RESOLUTION,)), scene)
