"""Finding the global minimum, and the profile of the position around it.

The likelihood has a corner at every event and often several minima, so the position is profiled
over its whole range first, then ever more finely near the best value. MIGRAD finishes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from iminuit import Minuit
from numpy.typing import NDArray

from debinning.fitting.minimising.likelihood import Likelihood
from debinning.support.checks import Array, Range
from debinning.support.grids import integrate

VALLEY = 12  # How far the cost rises before the likelihood no longer counts.
_FINE_POSITIONS = 21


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


def profile_at(likelihood: Likelihood, starts: Array) -> Profile:
    """Minimise each row with its position held."""
    return Profile.of(*likelihood.minimise(starts, hold_position=True))


def survey(likelihood: Likelihood, starts: Array) -> Profile:
    """The profile at the rows of `starts`, with its best few minima followed to their bottoms."""
    profile = profile_at(likelihood, starts)
    return profile + Profile(*likelihood.minimise(profile.values[profile.minima()[:3]]))


def close_up(
    likelihood: Likelihood, best: Array, error: float, rise: float, reach: float
) -> Profile:
    """The profile near `best`, out to where it has risen by `reach` times `rise`."""
    low, high = likelihood.model.limits[:, 0]
    profile = Profile(*likelihood.minimise(best[None]))
    window = profile.best[0] + 1.4 * np.sqrt(reach) * error * np.array([-1, 1])
    for _ in range(6):
        window = np.clip(window, low, high)
        positions = np.linspace(window[0], window[1], _FINE_POSITIONS)
        starts = profile.at(positions)
        if (width := likelihood.model.width) and len(profile.costs) == 1:
            # A very sharp feature is stuck between two events; let a blunt one try as well.
            column = likelihood.model.index[width]
            if starts[0, column] < 3 * error:
                blunt = starts.copy()
                blunt[:, column] = 3 * error
                starts = np.r_[starts, blunt]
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
    return profile + Profile(*likelihood.minimise(profile.values[profile.minima()[:2]]))


def centred(likelihood: Likelihood, profile: Profile, rise: float) -> Array:
    """The best parameters at the median of √likelihood.

    A corner in the model makes the profile jagged, and its lowest point then scatters about a
    tenth more than this centre does.
    """
    return profile_at(likelihood, profile.at(profile.quantiles([0.5], 2 * rise))).best


def migrad(
    likelihood: Likelihood, start: Array, errors: Array, rise: float, position: float
) -> Minuit:
    """MIGRAD from `start`, on the cost over `rise`.

    A model with a corner is left at `position`, its centre, with the other parameters best there.
    """
    model = likelihood.model
    floor = likelihood(start[None])[0]

    def cost(values: Array) -> float:
        with np.errstate(all="ignore"):
            return float(likelihood(np.asarray(values)[None])[0] - floor) / rise

    def run(values: Array, hold_position: bool) -> Minuit:
        minuit = Minuit(cost, values, name=list(model.parameters))
        minuit.errors = np.where(errors > 0, np.minimum(errors, model.scales), model.scales / 100)
        limits = zip(model.limits.T, model.free, strict=True)
        minuit.limits = [pair if free else None for pair, free in limits]
        minuit.fixed = ~model.free
        minuit.fixed[0] |= hold_position
        minuit.strategy = 0
        minuit.migrad(iterate=2)
        minuit.fixed = ~model.free
        return minuit

    minuit = run(start, False)
    if model.has_corner:
        return run(np.r_[position, minuit.values[1:]], True)
    if not minuit.valid:
        # A minimum right on a corner has no gradient that could vanish; the profile has found it.
        return run(np.array(minuit.values) if minuit.fval < 0 else start, True)
    return minuit
