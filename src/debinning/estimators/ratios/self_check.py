"""The curve of a share against its own trials, in windows of every size."""

from dataclasses import dataclass

import numpy as np
from scipy.special import rel_entr

from debinning.estimators.ratios.noise import Noise
from debinning.events.trials import Trials
from debinning.support.checks import Array

_MOST_VALUES = 8192
_SHIFTS_PER_WIDTH = 4
_BEYOND_CHANCE = 5.0  # In sigmas. The largest by chance is about 4.
_CONTRADICTED = 6.0


@dataclass(frozen=True)
class Misses:
    """Windows, the worst first, where a curve is further from its trials than chance allows."""

    low: Array
    high: Array
    sigmas: Array

    @property
    def worst(self) -> float:
        """In sigmas; 0 if there is none."""
        return float(self.sigmas.max(initial=0))

    @property
    def concerns(self) -> tuple[str, ...]:
        """A message if the curve cannot be right."""
        if self.worst < _CONTRADICTED:
            return ()
        return (
            f"The curve is {self.worst:.1f}σ from its events between {self.low[0]:.5g} and "
            f"{self.high[0]:.5g}, so do not trust it there.",
        )


class SelfCheck:
    """Windows of 1, 2, 4 and more values."""

    def __init__(self, trials: Trials) -> None:
        self._trials = trials = trials.thinned(_MOST_VALUES)
        size = len(trials.x)
        widths = [2**power for power in range(size.bit_length())]
        starts = [np.arange(0, size - w + 1, max(w // _SHIFTS_PER_WIDTH, 1)) for w in widths]
        self._starts = np.concatenate(starts)
        self._stops = self._starts + np.repeat(widths, [len(some) for some in starts])
        sums = self._in_windows(np.vstack([trials.passed, trials.failed]))
        noise_weight = Noise(trials).weight(sums, trials.x[(self._starts + self._stops) // 2])
        self._observed = np.maximum(sums[::2], 0) / noise_weight

    def _in_windows(self, rows: Array) -> Array:
        running = np.pad(np.cumsum(rows, axis=1), ((0, 0), (1, 0)))
        return np.asarray(running[:, self._stops] - running[:, self._starts])

    def misses(self, x: Array, shares: Array) -> Misses:
        """Of the curve with these shares at x."""
        trials = self._trials
        shares, sizes = np.interp(trials.x, x, shares), np.abs(trials.total[0])
        due = np.maximum(self._in_windows(np.array([shares, 1 - shares]) * sizes), 0) + 1e-300
        expected = self._observed.sum(axis=0) * np.maximum(due / due.sum(axis=0), 1e-12)
        sigmas = np.sqrt(2 * np.abs(rel_entr(self._observed, expected).sum(axis=0)))
        missed = np.flatnonzero(sigmas > _BEYOND_CHANCE)
        missed = missed[np.argsort(-sigmas[missed])]
        low, high = trials.x[self._starts[missed]], trials.x[self._stops[missed] - 1]
        return Misses(low, high, sigmas[missed])
