"""Endpoints, edges and thresholds: the forms that they might have."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np

from debinning.fitting.models.fall_shape import BENDS, Fall
from debinning.fitting.models.model import (
    POSITION,
    RESOLUTION,
    SIGNAL,
    Feature,
    Model,
    Parameter,
    Term,
)
from debinning.fitting.models.options import FITTED, Option, Scene, Sighting
from debinning.fitting.models.smeared_power import POWER_LIMITS
from debinning.fitting.models.wishes import Wishes

SIDES = ("upper", "lower")
# The rarity of each power, the plainest first. Phase space gives whole and half numbers.
_POWERS = {
    "endpoint": {1: 0, 0: 1, 0.5: 1, 1.5: 2, 2: 0, 3: 2, 4: 3},
    "edge": {0: 0, -0.5: 8, 0.5: 7, 1: 6, 2: 7},
}
# The reluctance to report a power that is not the plainest. The word "edge" all but says a step.
_OTHER_POWER = {"endpoint": 8.0, "edge": 10.0}
_SMEARED_ENDPOINT = 6.0  # And that to report an endpoint as smeared.
# The expected size of each bend, with its reluctance and rarity. The events narrow a strong bend
# more, which counts against it already.
_BENDING = {
    "slight bend": ((0.7, 0.32, 0.1), 0.0, 0.0),
    "strong bend": ((2.2, 1.5, 0.7), -0.5, 3.0),
    "no bend": ((0.0, 0.0, 0.0), 0.0, 3.0),
}
# Fluxes and phase space go as powers of x, so a signal bends more the further it runs in log x. The
# sizes above hold up to this ratio of its extent to its position, and then grow, up to a factor.
_SHORT_RUN, _MOST_RUN = 0.4, 2.0
_PROBE_BENDS = (0.3, 0.2, 0.05)  # With more, a faint signal could pass for the background.
# A signal with fewer clear events than this cannot show its bend, and is better reported without.
_SHOWS_BEND = 850.0
_PLAINLY_BENT = 1200.0  # With more, a slight bend costs no precision worth having.
_PER_E_FOLD = 5.5  # Of the reluctance to report no bend, for each factor e in clear events.
_MOST_E_FOLDS = 1.3  # However faint the signal, a bend that gains 7 is reported.
_PROBE_EXTENT, _LEAST_EXTENT = 0.5, 0.05  # Shares of the range that the signal covers.
# Forms that share one shape object are fitted together.
_shared_fall = lru_cache(maxsize=16)(Fall)


@dataclass(frozen=True)
class Falls:
    """`name` is "endpoint" or "edge"."""

    name: str
    side: str | None

    def probes(self, scene: Scene, wishes: Wishes) -> list[Option]:
        """The plainest power on each side that is allowed; later, for an endpoint, a step too."""
        plainest = next(iter(_POWERS[self.name]))
        powers = [plainest] if "power" in wishes.names or not plainest else [plainest, 0]
        return [
            Option(
                self._model(scene, side, power, True, _PROBE_BENDS, _PROBE_EXTENT),
                {"side": side},
                stage=stage,
            )
            for stage, power in enumerate(powers)
            for side in ([self.side] if self.side else SIDES)
        ]

    def options(self, scene: Scene, wishes: Wishes, sighting: Sighting) -> list[Option]:
        """Each power, sharp and smeared, with each amount of bend."""
        side = sighting.says["side"]
        below = float(scene.share_of_range(np.array(sighting.position)))
        extent = max(below if side == "upper" else 1 - below, _LEAST_EXTENT)
        powers = list(_POWERS[self.name].items())[: 1 if "power" in wishes.names else None]
        is_open = scene.resolution is None and RESOLUTION not in wishes.names
        smearings = (False, True) if is_open and self.name == "endpoint" else (True,)
        bendings = list(_BENDING)[: 1 if set(BENDS) <= {*wishes.fixed, *wishes.limits} else None]
        if sighting.strength > _PLAINLY_BENT and len(bendings) > 1:
            bendings.remove("no bend")
        run = self._run(extent * scene.length, sighting.position)
        shows_bend = _SHOWS_BEND / run**4
        is_faint = sighting.strength < shows_bend and len(bendings) > 1
        first_bending = "no bend" if is_faint else "slight bend"
        options = []
        for (power, rarity), is_smeared, bending in product(powers, smearings, bendings):
            bends, reluctance, bending_rarity = _BENDING[bending]
            if bending == "slight bend":
                bends = (bends[0] * run, bends[1] * run**2, bends[2] * run**2)
            if bending == "no bend":
                e_folds = float(np.log(sighting.strength / shows_bend))
                reluctance = _PER_E_FOLD * max(e_folds, -_MOST_E_FOLDS)
            reluctance += _OTHER_POWER[self.name] * (power != powers[0][0])
            reluctance += _SMEARED_ENDPOINT * (is_smeared != smearings[0])
            says = {"side": side, "shape": bending}
            if len(powers) > 1:
                says = {"power": f"{power:g}", **says}
            if is_open:
                says[RESOLUTION] = FITTED if is_smeared else "0"
            model = self._model(scene, side, power, is_smeared, bends, extent)
            stage = int(not is_smeared or bending != first_bending)
            options.append(Option(model, says, reluctance, rarity + bending_rarity, stage))
        return options

    def _run(self, extent: float, position: float) -> float:
        """The factor on a slight bend. An edge's triangle allows for its run already."""
        if self.name == "edge" or not position:
            return 1.0
        return float(np.clip(extent / abs(position) / _SHORT_RUN, 1, _MOST_RUN))

    def _model(
        self,
        scene: Scene,
        side: str,
        power: float,
        is_smeared: bool,
        bends: tuple[float, ...],
        extent: float,
    ) -> Model:
        """`extent` is the share of the range that the signal covers."""
        parameters = {
            POSITION: scene.position(),
            "power": Parameter(power, 1, POWER_LIMITS, fixed=True),
            RESOLUTION: resolution_parameter(scene, is_smeared),
        }
        for name, size in zip(BENDS, bends, strict=True):
            parameters[name] = (
                Parameter(0, 1, prior=(0, size)) if size else Parameter(0, 1, fixed=True)
            )
        if self.name == "edge" and side == "upper":
            low, high = scene.range
            parameters["origin"] = Parameter(min(low, 0), scene.length, (-np.inf, high), True, "x")
        shape = _shared_fall(1 if side == "upper" else -1, extent * scene.length)
        term = Term(SIGNAL, SIGNAL, shape, tuple(parameters), with_slopes=shape.with_slopes)
        feature = Feature("fall", widths=(RESOLUTION,), power="power")
        return with_resolution(term, parameters | {SIGNAL: scene.events(0.3)}, feature, scene)


def resolution_parameter(scene: Scene, is_smeared: bool) -> Parameter:
    """Fixed if it is stated or the feature is sharp. A function of x is applied afterwards."""
    parameter = scene.width(scene.length / 50, 2 * scene.finest, scene.length / 4)
    if scene.resolution is not None:
        return parameter.held_at(scene.resolution.constant or 0.0)
    return parameter if is_smeared else parameter.held_at(0.0)


def with_resolution(
    term: Term, parameters: dict[str, Parameter], feature: Feature, scene: Scene
) -> Model:
    """The model of a term that has the parameter `resolution`, which a function of x replaces."""
    if scene.resolution is None or scene.resolution.constant is not None:
        return Model((term,), parameters, (feature,))
    feature = replace(feature, stated_width=scene.resolution.at)
    return Model((scene.resolution.smeared(term),), parameters, (feature,))
