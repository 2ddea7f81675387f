"""Where a signal would help a background-only fit most, and how often chance does as well.

The statistic is the largest efficient score over all positions and widths. It needs no fit of the
signal, so it can guide one.
"""

from collections.abc import Sequence

import numpy as np

from debinning.fitting.judging.filters import (
    CELLS,
    WIDEST,
    Bank,
    Filters,
    even_counts,
    held_width,
    trials_at,
    tried_widths,
)
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.marquardt import minimise
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import evenly, spans_decades
from debinning.support.checks import Array

BEYOND_CHANCE = 6.0  # In σ, whatever the number of places that were looked at.
_MOST_CELLS = 2000


class BumpHunt:
    """`trials` holds the parameters of each probe tried, and `found` their scores in sigmas."""

    def __init__(
        self, probes: Sequence[Model], null: Model, start: Array, spectra: Sequence[Spectrum]
    ) -> None:
        cells = _cells_for(probes[0], spectra)
        counts = even_counts(spectra, cells=cells)
        (values,), _ = minimise(Likelihood.of(null, counts), start[None], 0.01)
        cell = max(spectrum.length for spectrum in spectra) / cells
        self.trials = [_trials(probe, cell) for probe in probes]
        self._bank = Bank(Filters(null, values, counts), probes, self.trials)
        observed = counts.in_events(counts.sums)
        self.found = self._bank.sigmas(observed[None, counts.used])[0]

    def by_chance(self, toys: int, rng: np.random.Generator) -> Array:
        """The largest score in each of a few background-only toys."""
        (own,) = rng.spawn(1)
        return np.asarray(self._bank.sigmas(self._bank.filters.toys(toys, own)).max(axis=1))


def _cells_for(probe: Model, spectra: Sequence[Spectrum]) -> int:
    """A peak that is known to be finer than the usual cells would drown in them."""
    if probe.features[0].kind != "peak" or tried_widths(probe):
        return CELLS
    width = held_width(probe, evenly((probe.limits[0, 0], probe.limits[1, 0]), 9), spectra)
    return int(CELLS / np.clip(width, CELLS / _MOST_CELLS, 1))


def _trials(probe: Model, cell: float) -> Array:
    """Positions all over the allowed range, the closer together the narrower the signal."""
    low, high = probe.limits[:, 0]
    feature = probe.features[0]
    widths = np.array([probe.width_of(feature, probe.start) or 8 * cell])
    if feature.stated_width and feature.kind == "peak":  # It changes along x.
        widths = np.array([np.min(feature.stated_width(np.linspace(low, high, 9))) or cell])
    if columns := tried_widths(probe):
        doubling = 2.0 ** np.arange(np.log2(WIDEST) + 1)
        widths = np.unique(np.clip(cell * doubling, *probe.limits[:, columns[0]]))
    elif feature.kind == "other":
        cell = (high - low) / CELLS or 1.0  # Its position may not be in units of x.
        widths = np.array([4 * cell])
    rows, is_log = [], spans_decades((low, high))
    for width in widths:
        spacing = np.clip(width, 1.5 * cell, 8 * cell)
        positions = evenly((low, high), int((high - low) / spacing) + 2)
        # In log x the cells grow with x, and the widths with them.
        stretch = positions * np.log(high / low) / (high - low) if is_log else 1.0
        rows.append(trials_at(probe, positions, width * stretch))
    return np.concatenate(rows)
