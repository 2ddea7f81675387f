"""What the user left open: the forms that a signal or a background might have."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from debinning.fitting.models.model import Model, Parameter
from debinning.fitting.models.resolution import Resolution
from debinning.fitting.models.wishes import Wishes
from debinning.support.checks import Array, Range

FITTED = "fitted"
_END_MARGIN = 0.01  # Of the range: a feature needs some room on both sides.


def spans_decades(limits: Range) -> bool:
    """Whether a range is better searched in log x."""
    return bool(0 < 100 * limits[0] < limits[1])


def evenly(limits: Range, size: int) -> Array:
    """Places from one limit to the other, even in x or, over decades, in log x."""
    return np.asarray((np.geomspace if spans_decades(limits) else np.linspace)(*limits, size))


@dataclass(frozen=True, eq=False)
class Option:
    """One form. `says` puts it in words, by topic, such as "power".

    Both handicaps are in units of −2 log L. `reluctance` is what it must gain over the plainest
    form to be the one that is reported. `rarity` is −2 log of its prior weight in the systematic
    error. Options of a later `stage` start from the solutions of earlier ones.
    """

    model: Model
    says: Mapping[str, str] = field(default_factory=dict)
    reluctance: float = 0.0
    rarity: float = 0.0
    stage: int = 0


@dataclass(frozen=True, eq=False)
class Scene:
    """What a model takes its limits and scales from: the events in the range, and the resolution.

    `narrowest` is the width of the sharpest pile of events that is beyond chance, if there is one.
    """

    range: Range
    total: float
    effective: float
    narrowest: float = np.inf
    resolution: Resolution | None = None

    @property
    def length(self) -> float:
        """Of the range."""
        return self.range[1] - self.range[0]

    @property
    def finest(self) -> float:
        """The least width. One below the gap between events would settle on a single event."""
        stretch = self.range[0] if spans_decades(self.range) else self.length
        return min(stretch * min(0.5 / self.effective, 0.005), self.narrowest / 10)

    def position(self) -> Parameter:
        """Anywhere but at the very ends."""
        margin = _END_MARGIN * self.length
        low, high = self.range
        # Over several decades, a hundredth of the range would hide all but the last two.
        low_margin = (
            low * (high / low) ** _END_MARGIN - low if spans_decades(self.range) else margin
        )
        limits = (low + low_margin, high - margin)
        return Parameter((limits[0] + limits[1]) / 2, self.length, limits, dimension="x")

    def width(self, start: float, lowest: float, highest: float) -> Parameter:
        """A Gaussian's σ."""
        return Parameter(start, self.length / 100, (lowest, highest), dimension="x", geometric=True)

    def events(self, share: float) -> Parameter:
        """A yield, starting at a share of all events."""
        return Parameter(share * self.total, self.total, (0, np.inf), dimension="events")

    def share_of_range(self, x: Array) -> Array:
        """0 at the low end and 1 at the high end."""
        return (x - self.range[0]) / self.length


@dataclass(frozen=True)
class Sighting:
    """Where a probe found its feature.

    `strength` is the signal's clear events: Σ signal² / (signal + background), in effective events.
    """

    says: Mapping[str, str]
    position: float
    strength: float


class Signal(Protocol):
    """A kind of feature. Its parameters have their plain names, and so have the `wishes`."""

    def probes(self, scene: Scene, wishes: Wishes) -> list[Option]:
        """The few plain forms with which the range is searched."""

    def options(self, scene: Scene, wishes: Wishes, sighting: Sighting) -> list[Option]:
        """All the forms that the feature might have there, the plainest first."""
