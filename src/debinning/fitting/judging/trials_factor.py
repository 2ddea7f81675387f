"""From a local significance to a global one, with no toys.

Background alone makes the significance a Gaussian field over position and width. The chance that it
passes a level anywhere follows from the field's length and area, measured in correlation lengths
(E. Gross and O. Vitells, 2010; O. Vitells and E. Gross, 2011). They count upcrossings in toys; here
the same numbers come from how fast the signal's shape turns as it moves (R. Davies, 1987).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from debinning.fitting.minimising.counts import Counts, cells_between
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import evenly, spans_decades
from debinning.support.checks import Array
from debinning.support.grids import centres

_CELLS = 400  # As in `bump_hunt`, whose narrowest trial is one of them.
_WIDEST = 64  # In cells.
_PLACES, _WIDTHS = 24, 5
_AROUND = np.linspace(-4, 4, 17)  # Extra edges about a signal that is finer than the cells.
_NUDGE = 0.05  # Of the width.
_LEAST_EXPECTED = 1e-3  # Events in the whole range.


@dataclass(frozen=True)
class Field:
    """The length, which is half the rim of one with an area, and the area."""

    length: float = 0.0
    area: float = 0.0

    def __add__(self, other: "Field") -> "Field":
        return Field(self.length + other.length, self.area + other.area)

    def log_upcrossings(self, level: float) -> float:
        """Of the number of separate places that pass the level."""
        factor = self.length / (2 * np.pi) + self.area * max(level, 1) / (2 * np.pi) ** 1.5
        return float(np.log(max(factor, 1e-300)) - level**2 / 2)


def global_sigmas(local: float, log_upcrossings: float) -> float:
    """Kept in logs, since a large peak's p-value is below the smallest float."""
    log_count = np.logaddexp(log_ndtr(-local), log_upcrossings)
    # Places that pass come as a Poisson process, so the chance of any saturates.
    is_rare = log_count < -30
    log_chance = (
        log_count if is_rare else np.log(-np.expm1(log_ndtr(local) - np.exp(log_upcrossings)))
    )
    return float(np.clip(-ndtri_exp(log_chance), 0, local))


class Filters:
    """What the background-only fit cannot mimic of a signal, in units of the noise."""

    def __init__(self, null: Model, values: Array, counts: Counts) -> None:
        self.counts = counts
        (events,), (slopes,), _ = Likelihood.of(null, counts).linearised(values[None])
        self._noise = np.sqrt(np.maximum(events[counts.used], _LEAST_EXPECTED / _CELLS))
        mimicked = slopes[null.free][:, counts.used] / self._noise
        mimicked /= np.linalg.norm(mimicked, axis=1, keepdims=True) + 1e-300
        basis, sizes, _ = np.linalg.svd(mimicked.T, full_matrices=False)
        self._basis = basis[:, sizes > 1e-7]

    def of(self, signal: Model, rows: Array) -> Array:
        """A unit vector for each row of the signal's parameters."""
        shapes = np.nan_to_num(
            (self._shapes(signal, rows) * self.counts.per_weight)[:, self.counts.used] / self._noise
        )
        shapes -= shapes @ self._basis @ self._basis.T
        return np.asarray(shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300))

    def _shapes(self, signal: Model, rows: Array) -> Array:
        if signal.features[0].kind != "kink":
            return self.counts.expected(signal, rows)
        cells = self.counts.categories
        return np.hstack([np.abs(centres(c.edges) - rows[:, :1]) * np.diff(c.edges) for c in cells])

    def support(self, signal: Model, row: Array) -> float:
        """How many background events, in effect, the signal is compared with."""
        skew = self.of(signal, row[None])[0] ** 3 @ (1 / self._noise)
        return float(1 / max(skew**2, 1e-300))


def counts_for(signal: Model, rows: Array, spectra: Sequence[Spectrum]) -> Counts:
    """Even cells, and finer ones about each row's signal if that is narrow."""
    feature, extra = signal.features[0], [np.empty(0)]
    for row in rows if feature.kind != "other" else ():
        if 0 < (width := signal.width_of(feature, row)) < 2 * _cell_at(row[0], spectra):
            extra.append(row[0] + width * _AROUND)
    edges = [
        np.union1d(evenly(s.range, _CELLS + 1), np.clip(np.concatenate(extra), *s.range))
        for s in spectra
    ]
    return Counts.of(spectra, [cells_between(*pair) for pair in zip(spectra, edges, strict=True)])


def finest_for(model: Model, values: Array, spectra: Sequence[Spectrum]) -> float:
    """In cells. A peak that settled on less than one has shown that the fit looks there too."""
    feature = model.features[0]
    if feature.kind != "peak":
        return 1.0
    return float(np.clip(model.width_of(feature, values) / _cell_at(values[0], spectra), 1e-9, 1))


def _cell_at(x: float | Array, spectra: Sequence[Spectrum]) -> Array:
    widest = max(spectra, key=lambda spectrum: spectrum.length)
    low, high = widest.range
    length = x * np.log(high / low) if spans_decades(widest.range) else widest.length + 0 * x
    return np.asarray(length / _CELLS)


def speeds_along(
    signal: Model, rows: Array, filters: Filters, spectra: Sequence[Spectrum]
) -> tuple[Array, Array]:
    """The filter at each row, and its derivative by the position."""
    feature = signal.features[0]
    if feature.kind == "other":
        nudges = np.full(len(rows), _NUDGE * signal.scales[0] / _CELLS)
    else:
        widths = np.array([signal.width_of(feature, row) for row in rows])
        # A sharp step turns without limit; it is followed down to a cell.
        cells = _cell_at(rows[:, 0], spectra)
        nudges = _NUDGE * widths if feature.kind == "peak" else np.maximum(_NUDGE * widths, cells)
    moved = rows.copy()
    moved[:, 0] += nudges
    here = filters.of(signal, rows)
    return here, (filters.of(signal, moved) - here) / nudges[:, None]


def field_of(
    probe: Model, null: Model, values: Array, spectra: Sequence[Spectrum], finest: float
) -> Field:
    """That of a probe over its range of positions and, if they are free, of widths.

    Those run from `finest`, in cells, to the widest that is tried.
    """
    if not probe.free[0]:
        return Field()
    edges = evenly((probe.limits[0, 0], probe.limits[1, 0]), _PLACES + 1)
    rows, columns = _trial_rows(probe, centres(edges), spectra, finest)
    narrow = rows[: 1 if finest == 1 else _WIDTHS // 2 + 1].reshape(-1, rows.shape[-1])
    filters = Filters(null, values, counts_for(probe, narrow, spectra))
    flat = rows.reshape(-1, rows.shape[-1])
    here, along = speeds_along(probe, flat, filters, spectra)
    # A signal that lies in an excluded window cannot be seen at all.
    steps = np.diff(edges) * ~np.logical_and.reduce(
        [s.is_excluded(centres(edges)) for s in spectra]
    )
    speed = np.linalg.norm(along, axis=1)
    lengths = speed.reshape(len(rows), -1) @ steps
    if len(rows) == 1:
        return Field(float(lengths[0]) * (2 if probe.features[0].kind == "kink" else 1))
    wider = flat.copy()
    wider[:, columns] *= np.exp(_NUDGE)
    across = (filters.of(probe, wider) - here) / _NUDGE
    sideways = np.linalg.norm(across, axis=1)
    areas = np.sqrt(np.maximum((speed * sideways) ** 2 - np.sum(along * across, axis=1) ** 2, 0))
    log_widths = np.log(rows[:, :, columns[0]])
    area = _over_widths(areas.reshape(len(rows), -1), log_widths) @ steps
    ends = _over_widths(sideways.reshape(len(rows), -1), log_widths)[[0, -1]].sum()
    return Field(float(lengths[0] + lengths[-1] + ends) / 2, float(area))


def _over_widths(heights: Array, log_widths: Array) -> Array:
    """The integral of what falls about as a power of the width."""
    logs = np.log(np.maximum(heights, 1e-300))
    rise = np.diff(logs, axis=0)
    rise[rise == 0] = 1e-9
    means = np.exp(logs[:-1]) * np.expm1(np.minimum(rise, 600)) / rise
    return np.asarray(np.sum(means * np.diff(log_widths, axis=0), axis=0))


def _trial_rows(
    probe: Model, places: Array, spectra: Sequence[Spectrum], finest: float
) -> tuple[Array, list[int]]:
    """Parameters by width and place, and the columns of the free widths."""
    feature = probe.features[0]
    columns = [probe.index[name] for name in feature.widths if probe.free[probe.index[name]]]
    is_step = feature.power is not None and probe.start[probe.index[feature.power]] < 0.5
    has_widths = bool(columns) and (feature.kind == "peak" or is_step)
    rows = np.tile(probe.start, (_WIDTHS if has_widths else 1, len(places), 1))
    rows[:, :, 0] = places
    if has_widths:
        widths = np.outer(np.geomspace(finest, _WIDEST, _WIDTHS), _cell_at(places, spectra))
        rows[:, :, columns] = np.clip(widths[:, :, None], *probe.limits[:, columns])
    return rows, columns
