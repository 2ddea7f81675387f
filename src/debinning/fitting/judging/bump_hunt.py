"""Where a signal would help a background-only fit most, and how often chance does as well.

The statistic is the largest efficient score over all positions and widths. It is linear in the
counts, so thousands of toys cost one matrix product, and each has the same look-elsewhere
effect as the data.
"""

from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from debinning.events.points import Points
from debinning.fitting.minimising.likelihood import likelihood_of
from debinning.fitting.models.model import SIGNAL, Model
from debinning.support.checks import Array
from debinning.support.grids import centres
from debinning.support.parallel import run_all

_CELLS = 400
_BATCH = 500
_TOYS_PER_TASK = 20_000


class BumpHunt:
    """`trials` holds the parameters of each signal tried, and `found` its score in sigmas."""

    def __init__(self, signal: Model, null: Model, points: Points, two_sided: bool) -> None:
        self._two_sided = two_sided
        values, _ = likelihood_of(null, points.thinned(_CELLS)).minimise(null.start[None])
        self.null_values = values[0]
        edges = np.linspace(points.range[0], points.range[1], _CELLS + 1)
        x, cell = centres(edges), edges[1] - edges[0]
        counts, variances = points.histogram(edges)
        floor = 1e-3 * points.total / points.effective / _CELLS
        self._expected = np.maximum(null.density(x, values)[0][0] * cell, floor)
        self._weight = local_weight(counts, variances, points.effective)
        noise = np.sqrt(self._expected * self._weight)

        self.trials = _trials(signal, cell)
        if two_sided:
            shapes = np.abs(x - self.trials[:, :1])
        else:
            shapes = signal.density(x, self.trials, SIGNAL)[0]
        # What the background can mimic is no evidence for a signal.
        slopes = null.derivatives(x, values, null.free)[1][0, null.free] / noise
        basis = np.linalg.qr(slopes.T)[0]
        shapes = np.nan_to_num(shapes / noise)
        shapes -= shapes @ basis @ basis.T
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
        self._filters = shapes / noise
        self._skew = np.maximum((shapes * shapes**2) @ np.sqrt(self._weight / self._expected), 1e-4)
        self.found = self._sigmas(counts[None])[0]

    def _sigmas(self, counts: Array) -> Array:
        scores = (counts - self._expected) @ self._filters.T
        if self._two_sided:
            return np.asarray(np.abs(scores))
        # Poisson's deviance, so that two events in an empty tail do not outshine a real peak.
        excess = np.maximum(scores, 0) * self._skew
        deviance = 2 * ((1 + excess) * np.log1p(excess) - excess)
        return np.asarray(np.sqrt(np.maximum(deviance, 0)) / self._skew)

    def by_chance(self, toys: int, rng: np.random.Generator, client: Any) -> Array:
        """The largest score in each background-only toy. Workers do not change the toys."""
        sizes = np.diff(np.r_[0:toys:_TOYS_PER_TASK, toys])
        tasks = list(zip(sizes, rng.spawn(len(sizes)), strict=True))
        return np.concatenate(list(run_all(self._toys, tasks, "Background-only toys", client)))

    def _toys(self, task: tuple[int, np.random.Generator]) -> Array:
        toys, rng = task
        largest = []
        for size in np.diff(np.r_[0:toys:_BATCH, toys]):
            counts = rng.poisson(self._expected / self._weight, (size, _CELLS)) * self._weight
            largest.append(self._sigmas(counts).max(axis=1))
        return np.concatenate(largest)


def local_weight(counts: Array, variances: Array, effective: float) -> Array:
    """Σw²/Σw around each cell, over a stretch that holds some fifty events on average."""
    size = int(np.clip(50 * len(counts) / effective, len(counts) / 10, len(counts)))
    overall = variances.sum() / counts.sum()
    # A hundredth of an average event fills the stretches that have none.
    squares = uniform_filter1d(variances, size) * size + 0.01 * overall**2
    sums = uniform_filter1d(counts, size) * size + 0.01 * overall
    return np.asarray(squares / np.maximum(sums, np.minimum(np.sqrt(squares), overall) / 100))


def _trials(signal: Model, cell: float) -> Array:
    """Positions all over the allowed range, the closer together the narrower the signal."""
    low, high = signal.limits[:, 0]
    column = signal.index[signal.width] if signal.width else None
    widths = np.array([8 * cell])
    if column is not None:
        widths = np.unique(np.clip(cell * 2.0 ** np.arange(7), *signal.limits[:, column]))
    rows = []
    for width in widths:
        positions = np.linspace(
            low, high, int((high - low) / np.clip(width, 1.5 * cell, 8 * cell)) + 2
        )
        rows.append(np.tile(signal.start, (len(positions), 1)))
        rows[-1][:, 0] = positions
        if column is not None:
            rows[-1][:, column] = width
    return np.concatenate(rows)
