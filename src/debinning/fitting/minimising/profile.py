"""Finding the global minimum, and the profile of the position around it.

The likelihood has a corner at every event and often several minima, so the position is profiled
over its whole range first, then ever more finely near the best value.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.models.model import Model
from debinning.support.checks import Array, Range
from debinning.support.grids import integrate

VALLEY = 12  # How far the cost rises before the likelihood no longer counts.
_FINE_POSITIONS = 21
_TOLERANCE = 3e-3


@dataclass(frozen=True)
class Profile:
    """The best parameters and their cost, at positions in rising order."""

    values: Array
    costs: Array

    @property
    def positions(self) -> Array:
        """The first column of `values`."""
        return self.values[:, 0]

    @property
    def best(self) -> Array:
        """The row with the lowest cost."""
        return np.asarray(self.values[np.argmin(self.costs)])

    @staticmethod
    def of(values: Array, costs: Array) -> "Profile":
        """From rows in any order. Of several at one position, the best stays."""
        order = np.lexsort((costs, values[:, 0]))
        order = order[np.unique(values[order, 0], return_index=True)[1]]
        return Profile(values[order], costs[order])

    def __add__(self, other: "Profile") -> "Profile":
        return Profile.of(np.r_[self.values, other.values], np.r_[self.costs, other.costs])

    def minima(self) -> NDArray[np.intp]:
        """The rows that are lower than both neighbours, best first."""
        padded = np.r_[np.inf, self.costs, np.inf]
        rows = np.flatnonzero((self.costs <= padded[:-2]) & (self.costs <= padded[2:]))
        return np.asarray(rows[np.argsort(self.costs[rows])])

    def quantiles(self, levels: Any, rise: float) -> Array:
        """Positions that divide exp(−cost / 2 rise) so, within the valley of the best minimum."""
        heights = (self.costs - self.costs.min()) / rise
        walls, best = np.flatnonzero(heights > VALLEY), np.argmin(heights)
        first = walls[walls < best].max(initial=0)
        last = walls[walls > best].min(initial=len(heights) - 1)
        rows = np.linspace(first, last, 8 * (last - first) + 1)
        positions = np.interp(rows, np.arange(len(heights)), self.positions)
        weights = np.exp(-(np.interp(positions, self.positions, np.sqrt(heights)) ** 2) / 2)
        cumulative = integrate(positions, positions, weights)
        return np.asarray(np.interp(levels, cumulative / cumulative[-1], positions))

    def at(self, positions: Array) -> Array:
        """Starting values at other positions."""
        starts = np.array(
            [np.interp(positions, self.positions, column) for column in self.values.T]
        ).T
        starts[:, 0] = positions
        return starts

    def interval(self, rise: float) -> Range:
        """The outermost positions at which the cost is `rise` above its minimum."""
        heights = np.sqrt(np.minimum(self.costs - self.costs.min(), 1e300) / rise)
        first, last = np.flatnonzero(heights <= 1)[[0, -1]]
        pairs = ([first, max(first - 1, 0)], [last, min(last + 1, len(heights) - 1)])
        low, high = (float(np.interp(1, heights[pair], self.positions[pair])) for pair in pairs)
        return low, high


def profile_at(likelihood: Likelihood, starts: Array, tolerance: float = _TOLERANCE) -> Profile:
    """Minimise each row with its position held."""
    return Profile.of(*minimise(likelihood.holding([0], starts), starts, tolerance))


def survey(likelihood: Likelihood, starts: Array, tolerance: float = _TOLERANCE) -> Profile:
    """The profile at the rows of `starts`, with its best few minima followed to their bottoms."""
    profile = profile_at(likelihood, starts, tolerance)
    return profile + Profile(
        *minimise(likelihood, profile.values[profile.minima()[:3]], tolerance / 3)
    )


def close_up(
    likelihood: Likelihood, best: Array, error: float, rise: float, reach: float
) -> Profile:
    """The profile near `best`, out to where it has risen by `reach` times `rise`."""
    low, high = likelihood.model.limits[:, 0]
    profile = Profile(*minimise(likelihood, best[None]))
    window = profile.best[0] + 1.4 * np.sqrt(reach) * error * np.array([-1, 1])
    for _ in range(6):
        window = np.clip(window, low, high)
        positions = np.linspace(window[0], window[1], _FINE_POSITIONS)
        starts = profile.at(positions)
        if len(profile.costs) == 1:
            starts = np.r_[starts, _blunted(likelihood.model, starts, 3 * error)]
        profile += profile_at(likelihood, np.clip(starts, *likelihood.model.limits))
        inner, outer = np.array(profile.interval(rise)), np.array(profile.interval(reach * rise))
        open_ended = (outer == profile.positions[[0, -1]]) & (outer != [low, high])
        if (
            not open_ended.any()
            and np.sum((profile.positions >= inner[0]) & (profile.positions <= inner[1])) >= 4
        ):
            break
        if open_ended.any():
            window = outer + np.ptp(outer) * open_ended * [-1, 1]
        else:
            window = inner + np.ptp(inner) * np.array([-0.5, 0.5])
    return profile + Profile(*minimise(likelihood, profile.values[profile.minima()[:2]]))


def _blunted(model: Model, starts: Array, width: float) -> Array:
    """A very sharp feature is stuck between two events, so a blunt one gets to try as well."""
    columns = [model.index[name] for name in model.features[0].widths]
    sharp = [column for column in columns if model.free[column] and starts[0, column] < width]
    blunt = starts.copy()
    blunt[:, sharp] = width
    return blunt if sharp else blunt[:0]


def centred(likelihood: Likelihood, profile: Profile, rise: float) -> Array:
    """The best parameters at the median of √likelihood.

    A corner in the model makes the profile jagged, and its lowest point then scatters about a
    tenth more than this centre does. A shape that is free to bend gives the profile a long
    shoulder, which the root would count too much; there it is the median of the square.
    """
    temperature = 0.5 if likelihood.model.priors[1].any() else 2
    return profile_at(likelihood, profile.at(profile.quantiles([0.5], temperature * rise))).best
