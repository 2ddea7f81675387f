"""How often background alone gives as large a likelihood ratio anywhere, by Poisson toys.

They try the positions and widths that the trials factor counts, and so check it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from debinning.fitting.judging.filters import (
    CELLS,
    WIDEST,
    Filters,
    cell_at,
    even_counts,
    held_width,
    trials_at,
    tried_widths,
)
from debinning.fitting.judging.likelihood_ratios import WIDTH_RATIO, Grid
from debinning.fitting.judging.trials_factor import Trials
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import evenly
from debinning.support.checks import Array, Range
from debinning.support.grids import centres
from debinning.support.parallel import run_all

_BATCH = 500
_TOYS_PER_TASK = 20_000
_PER_WIDTH = 1.5  # Positions.
_FARTHEST = 4.0  # Between positions, in cells.
_STRETCH, _MOST_STRETCHES = 120, 32  # The first is in fine cells.
_MARGIN = 4  # Fine cells beyond each end of a stretch.
_COARSE = 30  # Cells that hold the background outside a stretch.


@dataclass(frozen=True)
class _Stretch:
    """Some of the positions, with a grid for each probe."""

    filters: Filters
    grids: list[Grid]

    def passes(self, toys: int, level: float, rng: np.random.Generator) -> int:
        counts = self.filters.toys(toys, rng)
        return int(np.any([grid.passes(counts, level) for grid in self.grids], axis=0).sum())


class BackgroundToys:
    """A peak finer than the cells is tried stretch by stretch, each with fine cells of its own.

    Of very many stretches only some are drawn; the range holds `repeats` times as many.
    """

    def __init__(self, trials: Trials) -> None:
        probe, spectra = trials.probes[0], trials.spectra
        limits, zoom = (probe.limits[0, 0], probe.limits[1, 0]), _zoom_for(trials)
        stretches = (
            int(_cells_across(probe, limits, spectra) / zoom / _STRETCH) + 1 if zoom < 1 else 1
        )
        drawn = min(stretches, _MOST_STRETCHES)
        self.repeats = stretches / drawn
        firsts = np.floor((np.arange(drawn) + 0.5) * self.repeats)
        marks = evenly(limits, CELLS + 1)
        ends = np.interp(np.c_[firsts, firsts + 1] / stretches, np.linspace(0, 1, CELLS + 1), marks)
        self._stretches = [_stretch(trials, (low, high), zoom) for low, high in ends]

    def as_strong(self, level: float, toys: int, rng: np.random.Generator, client: Any) -> int:
        """How many reach this level, in sigmas. Workers do not change the toys."""
        sizes = _shares(toys, _TOYS_PER_TASK)
        tasks = list(zip(sizes, rng.spawn(len(sizes)), strict=True))
        count = partial(_count, self._stretches, level)
        return sum(run_all(count, tasks, "Background-only toys", client))


def _count(stretches: list[_Stretch], level: float, task: tuple[int, np.random.Generator]) -> int:
    toys, rng = task
    left = toys  # A toy that has passed needs no further stretches.
    for stretch in stretches:
        left -= sum(stretch.passes(size, level, rng) for size in _shares(left, _BATCH))
    return toys - left


def _shares(total: int, most: int) -> list[int]:
    return [min(most, total - done) for done in range(0, total, most)]


def _zoom_for(trials: Trials) -> float:
    """The share of an even cell that the narrowest peak needs, and that rounding allows."""
    probe, spectra = trials.probes[0], trials.spectra
    if probe.features[0].kind != "peak":
        return 1.0
    places = evenly((probe.limits[0, 0], probe.limits[1, 0]), 9)
    narrowest = trials.finest if tried_widths(probe) else held_width(probe, places, spectra)
    step = min(spectrum.step for spectrum in spectra) / cell_at(places, spectra).max()
    return float(np.clip(max(narrowest, step), 1e-9, 1))


def _cells_across(probe: Model, limits: Range, spectra: Sequence[Spectrum]) -> float:
    if probe.features[0].kind == "other":  # Its position may not be in units of x.
        return CELLS * float(limits[0] < limits[1])
    marks = evenly(limits, 33)
    return float(np.sum(np.diff(marks) / cell_at(centres(marks), spectra)))


def _stretch(trials: Trials, limits: Range, zoom: float) -> _Stretch:
    """The trials within these limits, on cells that are `zoom` times the even ones there."""
    spectra, across = trials.spectra, _cells_across(trials.probes[0], limits, trials.spectra)
    if zoom < 1:
        below, above = _MARGIN * zoom * cell_at(np.array(limits), spectra)
        fine = evenly((limits[0] - below, limits[1] + above), int(across / zoom) + 2 * _MARGIN + 1)
        counts = even_counts(spectra, [fine], _COARSE)
    else:
        counts = even_counts(spectra)
    filters = Filters(trials.null, trials.values, counts)
    grids = [Grid(filters, p, *_rows(p, limits, across, zoom, spectra)) for p in trials.probes]
    return _Stretch(filters, grids)


def _rows(
    probe: Model, limits: Range, across: float, zoom: float, spectra: Sequence[Spectrum]
) -> tuple[Array, Array]:
    """The trials and their spacings, which are the closer the narrower the signal."""
    widths = np.array([zoom])
    if tried_widths(probe):
        widths = np.geomspace(zoom, WIDEST, int(np.log(WIDEST / zoom) / np.log(WIDTH_RATIO)) + 2)
    elif probe.features[0].kind == "peak":
        widths = np.maximum(widths, held_width(probe, evenly(limits, 9), spectra))
    rows, spacings = [], []
    for width in widths:
        places = evenly(limits, int(across / min(width / _PER_WIDTH, _FARTHEST)) + 2)
        rows.append(trials_at(probe, places, width * cell_at(places, spectra)))
        spacings.append(np.gradient(places))
    return np.concatenate(rows), np.concatenate(spacings)
