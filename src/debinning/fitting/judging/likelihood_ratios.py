"""Whether toys have a likelihood ratio at a level, anywhere on a grid of trial signals.

Scores find each toy's best few trials. The best place around each is then fitted by Poisson's
likelihood, so nothing is taken to be Gaussian.
"""

from itertools import product
from typing import Any

import numpy as np

from debinning.fitting.judging.filters import Bank, Filters, tried_widths
from debinning.fitting.models.model import Model
from debinning.support.checks import Array

WIDTH_RATIO = 1.8  # Between neighbours on the grid.
_BETWEEN = (-1 / 3, 0, 1 / 3)  # Of the way to a neighbour.
_BEST_TRIALS, _IN_REACH = 2, 0.4  # So many are fitted, if they score within so many sigmas.
_STEPS = 4
_LEAST_SHARE = 1e-3  # Of its background, that a fit leaves in a cell.


class Grid:
    """`rows` are a probe's parameters, and `spacings` the distance of each to the next position."""

    def __init__(self, filters: Filters, probe: Model, rows: Array, spacings: Array) -> None:
        self._filters, self._probe, self._rows, self._spacings = filters, probe, rows, spacings
        self._bank = Bank(filters, [probe], [rows])

    def passes(self, counts: Array, level: float) -> Any:
        """For each row of counts. The level is in sigmas."""
        sigmas = self._bank.sigmas(counts, level - _IN_REACH)
        passes, toys = np.zeros(len(counts), dtype=bool), np.arange(len(counts))
        for _ in range(_BEST_TRIALS):
            toys = toys[sigmas[toys].max(axis=1) > level - _IN_REACH]
            best = sigmas[toys].argmax(axis=1)
            passes[toys] = self._passes_near(best, counts[toys], level)
            sigmas[toys, best] = -np.inf
            toys = toys[~passes[toys]]
        return passes

    def _passes_near(self, trials: Any, counts: Array, level: float) -> Any:
        passes = _gains(self._filters, counts, self._bank.shapes[trials]) >= level**2
        if (short := np.flatnonzero(~passes)).size:
            around = self._around(trials[short])
            bank = Bank(self._filters, [self._probe], [np.concatenate(list(around))])
            shapes = bank.best_of_own(counts[short])
            passes[short] = _gains(self._filters, counts[short], shapes) >= level**2
        return passes

    def _around(self, trials: Any) -> Array:
        """Parameters by trial and neighbouring place."""
        columns = tried_widths(self._probe)
        along, across = np.transpose(list(product(_BETWEEN, _BETWEEN if columns else [0])))
        rows = np.repeat(self._rows[trials, None], len(along), axis=1)
        rows[:, :, 0] += np.outer(self._spacings[trials], along)
        rows[:, :, columns] *= WIDTH_RATIO ** across[:, None]
        least, most = np.min(self._rows, axis=0), np.max(self._rows, axis=0)
        return np.asarray(np.clip(rows, least, most))


def _gains(filters: Filters, counts: Array, shapes: Array) -> Array:
    """Of −2 log L, by fitting each row's signal. The background follows to first order."""
    change = filters.mimicked(filters.pulls(counts)) / filters.noise
    # A fall is taken as a factor, so that it never passes zero.
    background = filters.expected * (np.maximum(change, 0) + np.exp(np.clip(change, -5, 0)))
    signal = shapes * filters.noise
    # What the background gives up to the signal shrinks and grows with it.
    signal = np.where(signal < 0, signal * background / filters.expected, signal)
    events, size, gains = background, np.zeros((len(counts), 1)), np.zeros(len(counts))
    for _ in range(_STEPS):
        slope = np.sum(signal * (counts / events - 1), axis=1, keepdims=True)
        size += slope / (np.sum(signal**2 / events, axis=1, keepdims=True) + 1e-300)
        events = np.maximum(background + size * signal, _LEAST_SHARE * background)
        gain = 2 * np.sum(counts * np.log(events / background) - events + background, axis=1)
        gains = np.maximum(gains, gain)
    return gains
