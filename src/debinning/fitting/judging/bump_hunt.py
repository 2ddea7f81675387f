"""Where a signal would help a background-only fit most, and how often chance does as well.

The statistic is the largest efficient score over all positions and widths. It is linear in the
counts, so thousands of toys cost one matrix product, and each has the same look-elsewhere
effect as the data.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from debinning.fitting.minimising.counts import Counts, cells_between
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import evenly, spans_decades
from debinning.support.checks import Array
from debinning.support.grids import centres
from debinning.support.parallel import run_all

_CELLS = 400
_BATCH = 500
_TOYS_PER_TASK = 20_000
_LEAST_EXPECTED = 1e-3  # Events in the whole range.


class BumpHunt:
    """`trials` holds the parameters of each probe tried, and `found` their scores in sigmas.

    A kink may bend either way; any other signal adds events.
    """

    def __init__(
        self, probes: Sequence[Model], null: Model, start: Array, spectra: Sequence[Spectrum]
    ) -> None:
        self._two_sided = probes[0].features[0].kind == "kink"
        cells = [cells_between(s, evenly(s.range, _CELLS + 1)) for s in spectra]
        counts = Counts.of(spectra, cells)
        likelihood = Likelihood.of(null, counts)
        values, _ = minimise(likelihood, start[None], 0.01)
        (events,), (slopes,), _ = likelihood.linearised(values)
        used = counts.used
        self._expected = np.maximum(events[used], _LEAST_EXPECTED / _CELLS)
        noise = np.sqrt(self._expected)

        cell = max(spectrum.length for spectrum in spectra) / _CELLS
        self.trials = [_trials(probe, cell) for probe in probes]
        pairs = zip(probes, self.trials, strict=True)
        shapes = np.vstack([self._shapes(counts, *pair) for pair in pairs]) * counts.per_weight
        # What the background can mimic is no evidence for a signal.
        mimicked = slopes[null.free][:, used] / noise
        mimicked /= np.linalg.norm(mimicked, axis=1, keepdims=True) + 1e-300
        basis, sizes, _ = np.linalg.svd(mimicked.T, full_matrices=False)
        basis = basis[:, sizes > 1e-7]
        shapes = np.nan_to_num(shapes[:, used] / noise)
        shapes -= shapes @ basis @ basis.T
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
        self._filters = shapes / noise
        self._skew = np.maximum((shapes * shapes**2) @ (1 / noise), 1e-4)
        observed = (counts.sums + counts.offset) * counts.per_weight
        self.found = self._sigmas(observed[None, used])[0]

    def _shapes(self, counts: Counts, probe: Model, trials: Array) -> Array:
        if not self._two_sided:
            return counts.expected(probe, trials)
        corners = (
            np.abs(centres(c.edges) - trials[:, :1]) * np.diff(c.edges) for c in counts.categories
        )
        return np.hstack(list(corners))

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
            counts = rng.poisson(self._expected, (size, len(self._expected))).astype(float)
            largest.append(self._sigmas(counts).max(axis=1))
        return np.concatenate(largest)


def _trials(probe: Model, cell: float) -> Array:
    """Positions all over the allowed range, the closer together the narrower the signal."""
    low, high = probe.limits[:, 0]
    feature = probe.features[0]
    columns = [probe.index[name] for name in feature.widths if probe.free[probe.index[name]]]
    widths = np.array([probe.width_of(feature, probe.start) or 8 * cell])
    if feature.stated_width and feature.kind == "peak":  # It changes along x.
        widths = np.array([np.min(feature.stated_width(np.linspace(low, high, 9))) or cell])
    is_step = feature.power is not None and probe.start[probe.index[feature.power]] < 0.5
    if columns and (feature.kind == "peak" or is_step):
        widths = np.unique(np.clip(cell * 2.0 ** np.arange(7), *probe.limits[:, columns[0]]))
    elif feature.kind == "other":
        cell = (high - low) / _CELLS or 1.0  # Its position may not be in units of x.
        widths = np.array([4 * cell])
    rows, is_log = [], spans_decades((low, high))
    for width in widths:
        spacing = np.clip(width, 1.5 * cell, 8 * cell)
        positions = evenly((low, high), int((high - low) / spacing) + 2)
        # In log x the cells grow with x, and the widths with them.
        stretch = (
            positions * np.log(high / low) / (high - low) if is_log else np.ones(len(positions))
        )
        rows.append(np.tile(probe.start, (len(positions), 1)))
        rows[-1][:, 0] = positions
        rows[-1][:, columns] = np.clip(width * stretch[:, None], *probe.limits[:, columns])
    return np.concatenate(rows)
