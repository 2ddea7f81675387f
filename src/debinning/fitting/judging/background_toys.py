"""How often background alone gives as large a likelihood ratio anywhere, by Poisson toys.

They try the positions and widths that the trials factor counts, but assume nothing Gaussian. Scores
find each toy's best few trials, and there its likelihood is maximised.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from debinning.fitting.judging.filters import (
    CELLS,
    WIDEST,
    Bank,
    Filters,
    cell_at,
    even_counts,
    trials_at,
    tried_widths,
)
from debinning.fitting.judging.trials_factor import Trials
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import evenly
from debinning.support.checks import Array, Range
from debinning.support.grids import centres
from debinning.support.parallel import run_all

_BATCH = 250
_TOYS_PER_TASK = 20_000
# With trials this close, a toy's largest ratio is missed by a few hundredths of a sigma.
_PER_WIDTH, _WIDTH_RATIO = 3.0, 1.35
_FARTHEST = 4.0  # Between positions, in cells.
_MOST_STRETCHES = 6
_MARGIN = 4  # Fine cells beyond each end of a stretch.
_COARSE = 60  # Cells that hold the background outside a stretch.
_BEST_TRIALS, _IN_REACH = 5, 0.4  # So many are fitted, if they score within so many sigmas.
_STEPS = 4
_LEAST_SHARE = 1e-3  # Of its background, that a fit leaves in a cell.


class BackgroundToys:
    """A peak finer than the cells is tried stretch by stretch, each with fine cells of its own.

    Of very many stretches only some are drawn; the range holds `repeats` times as many.
    """

    def __init__(self, trials: Trials) -> None:
        probe, spectra = trials.probes[0], trials.spectra
        limits, zoom = (probe.limits[0, 0], probe.limits[1, 0]), _zoom_for(trials)
        stretches = int(np.ceil(_cells_across(probe, limits, spectra) / zoom / CELLS)) or 1
        drawn = min(stretches, _MOST_STRETCHES)
        self.repeats = stretches / drawn
        firsts = np.floor((np.arange(drawn) + 0.5) * self.repeats)
        marks = evenly(limits, CELLS + 1)
        ends = np.interp(np.c_[firsts, firsts + 1] / stretches, np.linspace(0, 1, CELLS + 1), marks)
        self._banks = [_bank(trials, (low, high), zoom) for low, high in ends]

    def as_strong(self, level: float, toys: int, rng: np.random.Generator, client: Any) -> int:
        """How many reach this level, in sigmas. Workers do not change the toys."""
        sizes = _shares(toys, _TOYS_PER_TASK)
        tasks = list(zip(sizes, rng.spawn(len(sizes)), strict=True))
        return sum(run_all(_Count(self._banks, level), tasks, "Background-only toys", client))


@dataclass(frozen=True)
class _Count:
    banks: list[Bank]
    level: float

    def __call__(self, task: tuple[int, np.random.Generator]) -> int:
        toys, rng = task
        count = 0
        for size in _shares(toys, _BATCH):
            passes = [_passes(bank, bank.toys(size, rng), self.level) for bank in self.banks]
            count += int(np.any(passes, axis=0).sum())
        return count


def _shares(total: int, most: int) -> list[int]:
    return [min(most, total - done) for done in range(0, total, most)]


def _passes(bank: Bank, counts: Array, level: float) -> Any:
    """Whether each row of counts has a likelihood ratio at the level, at any trial."""
    sigmas = bank.sigmas(counts, level - _IN_REACH)
    passes, toys = np.zeros(len(counts), dtype=bool), np.arange(len(counts))
    for _ in range(_BEST_TRIALS):
        toys = toys[sigmas[toys].max(axis=1) > level - _IN_REACH]
        best = sigmas[toys].argmax(axis=1)
        passes[toys] = _gains(bank.filters, counts[toys], bank.shapes[best]) >= level**2
        sigmas[toys, best] = -np.inf
        toys = toys[~passes[toys]]
    return passes


def _gains(filters: Filters, counts: Array, shapes: Array) -> Array:
    """Of −2 log L, by fitting each row's signal. The background follows to first order."""
    change = filters.mimicked((counts - filters.expected) / filters.noise) / filters.noise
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


def _zoom_for(trials: Trials) -> float:
    """The share of an even cell that the narrowest peak needs, and that rounding allows."""
    probe, spectra = trials.probes[0], trials.spectra
    if probe.features[0].kind != "peak":
        return 1.0
    places = evenly((probe.limits[0, 0], probe.limits[1, 0]), 9)
    narrowest = trials.finest if tried_widths(probe) else _held_width(probe, places, spectra)
    step = min(spectrum.step for spectrum in spectra) / cell_at(places, spectra).max()
    return float(np.clip(max(narrowest, step), 1e-9, 1))


def _held_width(probe: Model, places: Array, spectra: Sequence[Spectrum]) -> float:
    """The least at these places, in cells."""
    widths = [probe.width_of(probe.features[0], row) for row in trials_at(probe, places, 0.0)]
    return float(np.min(widths / cell_at(places, spectra)))


def _cells_across(probe: Model, limits: Range, spectra: Sequence[Spectrum]) -> float:
    if probe.features[0].kind == "other":  # Its position may not be in units of x.
        return CELLS * float(limits[0] < limits[1])
    marks = evenly(limits, 33)
    return float(np.sum(np.diff(marks) / cell_at(centres(marks), spectra)))


def _bank(trials: Trials, limits: Range, zoom: float) -> Bank:
    """The trials within these limits, on cells that are `zoom` times the even ones there."""
    spectra, across = trials.spectra, _cells_across(trials.probes[0], limits, trials.spectra)
    counts = even_counts(spectra)
    if zoom < 1:
        below, above = _MARGIN * zoom * cell_at(np.array(limits), spectra)
        fine = evenly((limits[0] - below, limits[1] + above), int(across / zoom) + 2 * _MARGIN + 1)
        counts = even_counts(spectra, [fine], _COARSE)
    rows = [_rows(probe, limits, across, zoom, spectra) for probe in trials.probes]
    return Bank(Filters(trials.null, trials.values, counts), trials.probes, rows)


def _rows(
    probe: Model, limits: Range, across: float, zoom: float, spectra: Sequence[Spectrum]
) -> Array:
    """Positions the closer together the narrower the signal, for each width that is tried."""
    widths = np.array([zoom])
    if tried_widths(probe):
        widths = np.geomspace(zoom, WIDEST, int(np.log(WIDEST / zoom) / np.log(_WIDTH_RATIO)) + 2)
    elif probe.features[0].kind == "peak":
        widths = np.maximum(widths, _held_width(probe, evenly(limits, 9), spectra))
    rows = []
    for width in widths:
        places = evenly(limits, int(np.ceil(across / min(width / _PER_WIDTH, _FARTHEST))) + 1)
        rows.append(trials_at(probe, places, width * cell_at(places, spectra)))
    return np.concatenate(rows)
