"""Finding a turn-on in the trials, each form's minimum, and the profile of the midpoint."""

from collections.abc import Sequence

import numpy as np

from debinning.events.trials import Trials
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.minimising.profile import Profile
from debinning.fitting.turn_on.candidates import Candidate
from debinning.fitting.turn_on.cells import Cells, cells_of
from debinning.fitting.turn_on.likelihood import Binomial, TurnOn
from debinning.fitting.turn_on.request import (
    FITTED,
    FLOOR,
    MIDPOINT,
    NAMES,
    PLATEAU,
    WIDTH,
    Form,
    TurnOnRequest,
)
from debinning.support.checks import Array, Range

_TOLERANCE = 1e-4
_INSIDE = 0.01  # A share starts so far from 0 and 1, where one stray event would rule the fit.
_START_WIDTHS = (0.003, 0.03, 0.2)  # Of the events' span.
_FOCUS = 8  # In widths.
_ZOOMS = 6
_PROFILE_POINTS, _PROFILE_REACH = 17, 10.0  # The reach is in −2 log L.


class Finder:
    """Fits forms to some trials, in cells that are fine where the turn-on is."""

    def __init__(
        self, trials: Trials, limits: Range, windows: Sequence[Range], request: TurnOnRequest
    ) -> None:
        self._request = request
        self.cells = cells_of(trials, limits, windows)
        self._extent = float(self.cells.x[0]), float(self.cells.x[-1])
        self.side, self._starts = _starts_in(self.cells, request.side)
        # With a floor, stray events do not pull the first guess.
        guide = next(form for form in request.forms if form["floor"] == FITTED)
        reach = np.inf
        for _ in range(_ZOOMS):
            values = self.fitted(guide).values
            if _FOCUS * values[WIDTH] > reach / 4:
                break
            gap = _gap_at(self.cells.x, values[MIDPOINT])
            reach = _FOCUS * max(values[WIDTH], gap)
            focus = values[MIDPOINT] - reach, values[MIDPOINT] + reach
            self.cells = cells_of(trials, limits, windows, focus)
            self._starts = np.array([values, values])
            self._starts[1, WIDTH] = 2 * max(values[WIDTH], gap)
            self._starts[1, [PLATEAU, FLOOR]] = values[[PLATEAU, FLOOR]].clip(_INSIDE, 1 - _INSIDE)

    def fitted(self, form: Form, *more: Array) -> Candidate:
        """The best from its own starts, the user's, and any more."""
        model = self._request.model(form, self._extent)
        likelihood = Binomial(TurnOn(form["shape"], self.side), model, self.cells, model.limits)
        starts = np.vstack([self._starts, *more])
        if stated := self._request.wishes.start:
            own = [stated.get(name, value) for name, value in zip(NAMES, starts[0], strict=True)]
            starts = np.vstack([starts, own])
        values, costs = minimise(likelihood, starts, _TOLERANCE)
        # A plateau below the floor is a feature of the other side.
        best = np.lexsort((costs, values[:, PLATEAU] < values[:, FLOOR]))[0]
        return Candidate(form, likelihood, values[best], float(costs[best]))


def _gap_at(x: Array, place: float) -> float:
    return float(np.diff(x)[np.clip(np.searchsorted(x, place) - 1, 0, len(x) - 2)])


def _starts_in(cells: Cells, side: str | None) -> tuple[str, Array]:
    """The side and some rows of parameters, from the step that best divides the classes."""
    sums = np.array([cells.passed[0], cells.failed[0]])
    before = np.cumsum(sums, axis=1)[:, :-1]
    both = np.maximum([before, sums.sum(axis=1, keepdims=True) - before], 0) + 0.5
    shares = both / both.sum(axis=1, keepdims=True)
    scores = np.sum(both * np.log(shares), axis=(0, 1))
    is_rising = shares[1, 0] >= shares[0, 0]
    side = side or ("lower" if is_rising[np.argmax(scores)] else "upper")
    best = np.lexsort((-scores, is_rising != (side == "lower")))[0]
    floor, plateau = np.sort(shares[:, 0, best])
    midpoint, span = cells.x[best : best + 2].mean(), np.ptp(cells.x)
    # A far outlier makes the span no guide.
    widths = [*(span * np.array(_START_WIDTHS)), 10 * _gap_at(cells.x, midpoint)]
    return side, np.array([[midpoint, width, plateau, floor, 0] for width in widths])


def profile_of(candidate: Candidate) -> Profile:
    """Around its midpoint, until the cost has risen far on both sides or meets the limits."""
    likelihood, rise = candidate.likelihood, candidate.excess[MIDPOINT]
    profile = Profile(candidate.values[None], np.array([candidate.cost]))
    if not likelihood.model.free[MIDPOINT]:
        return profile
    ends = likelihood.limits[:, MIDPOINT]
    error = np.sqrt(candidate.variances[MIDPOINT])
    window = candidate.values[MIDPOINT] + 1.3 * np.sqrt(_PROFILE_REACH) * error * np.array([-1, 1])
    for _ in range(2 * _ZOOMS):
        low, high = np.clip(window, ends[0], ends[1])
        positions = np.linspace(low, high, _PROFILE_POINTS)
        starts = profile.at(positions)
        # A sharp turn-on that is moved past an event would be stuck with it.
        moved = np.abs(positions - profile.best[MIDPOINT])
        starts[:, WIDTH] = np.maximum(starts[:, WIDTH], moved / 2)
        profile += Profile.of(*minimise(likelihood.at_midpoints(positions), starts))
        inner, outer = (np.array(profile.interval(n * rise)) for n in (1, _PROFILE_REACH))
        is_open = (outer == profile.positions[[0, -1]]) & (outer != ends)
        if is_open.any():
            window = outer + np.ptp(outer) * is_open * [-1, 1]
        elif np.sum((profile.positions >= inner[0]) & (profile.positions <= inner[1])) < 3:
            window = inner + np.ptp(inner) * np.array([-0.5, 0.5])
        else:
            break
    if profile.costs.min() < candidate.cost:
        profile += Profile(*minimise(likelihood, profile.best[None], _TOLERANCE))
    return profile
