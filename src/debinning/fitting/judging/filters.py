"""Matched filters: what a background-only fit cannot mimic of a signal, on even cells."""

from collections.abc import Sequence

import numpy as np

from debinning.fitting.minimising.counts import Counts, cells_between
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import evenly, spans_decades
from debinning.support.checks import Array
from debinning.support.grids import centres

CELLS = 400
WIDEST = 64  # Of the signals that are tried, in cells.
_AROUND = np.linspace(-4, 4, 17)  # Extra edges about a signal that is finer than the cells.
LEAST_EXPECTED = 1e-3  # Events in the whole range.


class Filters:
    """A filter is a unit vector over the cells in use, in units of their `noise`.

    `expected` is the background there, in effective events.
    """

    def __init__(self, null: Model, values: Array, counts: Counts) -> None:
        self.counts = counts
        (events,), (slopes,), _ = Likelihood.of(null, counts).linearised(values[None])
        self.expected = np.maximum(events[counts.used], LEAST_EXPECTED / CELLS)
        self.noise = np.sqrt(self.expected)
        mimicked = slopes[null.free][:, counts.used] / self.noise
        basis, sizes, _ = np.linalg.svd(_of_unit_length(mimicked).T, full_matrices=False)
        self._basis = basis[:, sizes > 1e-7]

    def of(self, signal: Model, rows: Array) -> Array:
        """One for each row of the signal's parameters."""
        shapes = (self._shapes(signal, rows) * self.counts.per_weight)[:, self.counts.used]
        shapes = np.nan_to_num(shapes / self.noise)
        return _of_unit_length(shapes - self.mimicked(shapes))

    def _shapes(self, signal: Model, rows: Array) -> Array:
        if not is_two_sided(signal):
            return self.counts.expected(signal, rows)
        cells = self.counts.categories
        return np.hstack([np.abs(centres(c.edges) - rows[:, :1]) * np.diff(c.edges) for c in cells])

    def toys(self, size: int, rng: np.random.Generator) -> Array:
        """Rows of counts, of background alone."""
        return rng.poisson(self.expected, (size, len(self.expected))).astype(float)

    def pulls(self, counts: Array) -> Array:
        """Their excess over the background, in units of the noise."""
        return np.asarray((counts - self.expected) / self.noise)

    def mimicked(self, pulls: Array) -> Array:
        """The part of each row that the background's parameters take up."""
        return np.asarray(pulls @ self._basis @ self._basis.T)

    def skews(self, filters: Array) -> Array:
        """Of each filter's score, on background alone."""
        return np.asarray((filters * filters**2) @ (1 / self.noise))

    def support(self, signal: Model, row: Array) -> float:
        """How many background events, in effect, the signal is compared with."""
        (skew,) = self.skews(self.of(signal, row[None]))
        return float(1 / max(skew**2, 1e-300))


class Bank:
    """The filters of many trial signals. A score is linear in the counts, so toys are quick."""

    def __init__(self, filters: Filters, probes: Sequence[Model], trials: Sequence[Array]) -> None:
        self.filters = filters
        self.shapes = np.vstack([filters.of(*pair) for pair in zip(probes, trials, strict=True)])
        self._is_two_sided = is_two_sided(probes[0])
        self._skews = np.maximum(filters.skews(self.shapes), 1e-4)

    def sigmas(self, counts: Array, least: float = 0.0) -> Array:
        """Each trial's local significance, roughly, for each row of counts.

        Those below `least` are left as plain scores, which saves most of the time.
        """
        return self._in_sigmas(self.filters.pulls(counts) @ self.shapes.T, self._skews, least)

    def best_of_own(self, counts: Array) -> Array:
        """The best filter for each row of counts, if the trials are dealt out to them in runs."""
        shapes = self.shapes.reshape(len(counts), -1, self.shapes.shape[1])
        scores = np.einsum("rtc,rc->rt", shapes, self.filters.pulls(counts))
        best = self._in_sigmas(scores, self._skews.reshape(scores.shape), 0).argmax(axis=1)
        return np.asarray(shapes[np.arange(len(counts)), best])

    def _in_sigmas(self, scores: Array, skews: Array, least: float) -> Array:
        if self._is_two_sided:
            return np.asarray(np.abs(scores))
        is_high = np.maximum(scores, 0, out=scores) > max(least, 0)
        skews = np.broadcast_to(skews, scores.shape)[is_high]
        scores[is_high] = poisson_sigmas(scores[is_high], skews)
        return scores


def poisson_sigmas(scores: Array, skews: Array) -> Array:
    """By Poisson's deviance, so that two events in an empty tail do not outshine a real peak."""
    excess = scores * skews
    deviance = 2 * ((1 + excess) * np.log1p(excess) - excess)
    return np.asarray(np.sqrt(np.maximum(deviance, 0)) / skews)


def _of_unit_length(rows: Array) -> Array:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300))


def is_two_sided(signal: Model) -> bool:
    """A kink may bend either way; any other signal adds events."""
    return signal.features[0].kind == "kink"


def is_step(signal: Model) -> bool:
    """Whether it falls by a jump, before any smearing."""
    power = signal.features[0].power
    return power is not None and bool(signal.start[signal.index[power]] < 0.5)


def tried_widths(probe: Model) -> list[int]:
    """The columns of the free widths of a peak or a step. A corner hardly changes with its own."""
    feature = probe.features[0]
    columns = [probe.index[name] for name in feature.widths if probe.free[probe.index[name]]]
    return columns if feature.kind == "peak" or is_step(probe) else []


def trials_at(probe: Model, places: Array, widths: Array | float) -> Array:
    """A row of the probe's parameters for each place, with any tried widths set to these."""
    rows, columns = np.tile(probe.start, (len(places), 1)), tried_widths(probe)
    rows[:, 0] = places
    rows[:, columns] = np.clip(np.reshape(widths, (-1, 1)), *probe.limits[:, columns])
    return rows


def cell_at(x: float | Array, spectra: Sequence[Spectrum]) -> Array:
    """The length of an even cell. Over decades it grows with x."""
    widest = max(spectra, key=lambda spectrum: spectrum.length)
    low, high = widest.range
    length = x * np.log(high / low) if spans_decades(widest.range) else widest.length + 0 * x
    return np.asarray(length / CELLS)


def held_width(probe: Model, places: Array, spectra: Sequence[Spectrum]) -> float:
    """The least width, in cells, that a probe with no free one has at these places."""
    widths = [probe.width_of(probe.features[0], row) for row in trials_at(probe, places, 0.0)]
    return float(np.min(widths / cell_at(places, spectra)))


def even_counts(
    spectra: Sequence[Spectrum], extra: Sequence[Array] = (), cells: int = CELLS
) -> Counts:
    """The events in even cells, which are cut at the `extra` edges too."""
    cuts = np.concatenate([np.empty(0), *extra])
    edges = [np.union1d(evenly(s.range, cells + 1), np.clip(cuts, *s.range)) for s in spectra]
    return Counts.of(spectra, [cells_between(*pair) for pair in zip(spectra, edges, strict=True)])


def counts_for(signal: Model, rows: Array, spectra: Sequence[Spectrum]) -> Counts:
    """Even cells, and finer ones about each row's signal if that is narrow."""
    feature, extra = signal.features[0], []
    for row in rows if feature.kind != "other" else ():
        if 0 < (width := signal.width_of(feature, row)) < 2 * cell_at(row[0], spectra):
            extra.append(row[0] + width * _AROUND)
    return even_counts(spectra, extra)
