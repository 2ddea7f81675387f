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

from debinning.fitting.judging.filters import (
    CELLS,
    WIDEST,
    Filters,
    cell_at,
    counts_for,
    is_step,
    is_two_sided,
    trials_at,
    tried_widths,
)
from debinning.fitting.judging.sparse_peaks import sparse_factors
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import evenly
from debinning.support.checks import Array
from debinning.support.grids import centres

_PLACES, _WIDTHS = 24, 5
_REACH = 1 / 8  # The narrowest peak that a fit with a free width looks for, in cells.
_NUDGE = 0.05  # Of the width.
_OVERSHOOT = 0.583  # Of a Gaussian random walk beyond a level, in steps.


@dataclass(frozen=True, eq=False)
class Trials:
    """Where a signal was looked for: the `probes`, over the `null` at its fitted `values`.

    Their free widths run from `finest`, in cells, to the widest that is tried.
    """

    probes: list[Model]
    null: Model
    values: Array
    spectra: Sequence[Spectrum]
    finest: float

    @property
    def depths(self) -> float:
        """The searches that a width below the usual reach stands for.

        Had the fit slid less far, it would have been judged with fewer trials: each halving of the
        width is one more chance of a small p-value.
        """
        is_free = any(map(tried_widths, self.probes))
        return 1 + float(np.log2(max(_REACH / self.finest, 1))) if is_free else 1.0

    def log_upcrossings(self, level: float) -> float:
        """Of the number of separate places where background alone passes the level."""
        fields = (_field_of(probe, self, level) for probe in self.probes)
        return sum(fields, Field()).log_upcrossings(level)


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


def finest_for(model: Model, values: Array, spectra: Sequence[Spectrum]) -> float:
    """The narrowest width at which the fit looks, in cells.

    A peak that settled on less than the usual reach has shown that the fit looks there too.
    """
    feature, cell = model.features[0], float(cell_at(values[0], spectra))
    if feature.kind != "peak":
        return 1.0
    least = model.width_of(feature, np.r_[values[0], model.limits[0, 1:]])
    step = min(spectrum.step for spectrum in spectra)
    reach = max(_REACH * cell, least, step / 2)
    return float(np.clip(min(reach, model.width_of(feature, values)) / cell, 1e-9, 1))


def speeds_along(
    signal: Model, rows: Array, filters: Filters, spectra: Sequence[Spectrum]
) -> tuple[Array, Array]:
    """The filter at each row, and its derivative by the position."""
    feature = signal.features[0]
    if feature.kind == "other":
        nudges = np.full(len(rows), _NUDGE * signal.scales[0] / CELLS)
    else:
        widths = np.array([signal.width_of(feature, row) for row in rows])
        # A sharp step turns without limit; it is followed down to a cell.
        cells = cell_at(rows[:, 0], spectra)
        nudges = _NUDGE * widths if feature.kind == "peak" else np.maximum(_NUDGE * widths, cells)
    moved = rows.copy()
    moved[:, 0] += nudges
    here = filters.of(signal, rows)
    return here, (filters.of(signal, moved) - here) / nudges[:, None]


def thinning(signal: Model, skews: Array, level: float) -> tuple[Array, Array]:
    """The factors on a field's length and area for few events. Only a peak rests on so few."""
    return sparse_factors(skews * (signal.features[0].kind == "peak"), level)


def _field_of(probe: Model, trials: Trials, level: float) -> Field:
    """That of a probe over its range of positions and, if they are free, of widths."""
    spectra, columns = trials.spectra, tried_widths(probe)
    if not (probe.free[0] or columns):
        return Field()
    edges = evenly((probe.limits[0, 0], probe.limits[1, 0]), _PLACES + 1)
    places = centres(edges)
    widths = np.geomspace(trials.finest, WIDEST, _WIDTHS if columns else 1)
    rows = np.array(
        [trials_at(probe, places, width * cell_at(places, spectra)) for width in widths]
    )
    narrow = rows[: 1 if trials.finest == 1 else _WIDTHS // 2 + 1].reshape(-1, rows.shape[-1])
    filters = Filters(trials.null, trials.values, counts_for(probe, narrow, spectra))
    flat = rows.reshape(-1, rows.shape[-1])
    here, along = speeds_along(probe, flat, filters, spectra)
    # A signal that lies in an excluded window cannot be seen at all.
    steps = np.diff(edges) * ~np.logical_and.reduce([s.is_excluded(places) for s in spectra])
    speed = np.linalg.norm(along, axis=1)
    on_length, on_area = thinning(probe, filters.skews(here), level)
    lengths = (on_length * speed).reshape(len(rows), -1) @ steps
    if len(rows) == 1:
        if _is_sharp_step(probe, flat, spectra):
            strides = max(level, 1) * speed * cell_at(places, spectra)
            lengths = (speed * _for_jaggedness(strides))[None] @ steps
        return Field(float(lengths[0]) * (2 if is_two_sided(probe) else 1))
    wider = flat.copy()
    wider[:, columns] *= np.exp(_NUDGE)
    across = (filters.of(probe, wider) - here) / _NUDGE
    sideways = np.linalg.norm(across, axis=1)
    areas = np.sqrt(np.maximum((speed * sideways) ** 2 - np.sum(along * across, axis=1) ** 2, 0))
    log_widths = np.log(rows[:, :, columns[0]])
    area = _over_widths((on_area * areas).reshape(len(rows), -1), log_widths) @ steps
    ends = _over_widths(sideways.reshape(len(rows), -1), log_widths)[[0, -1]].sum()
    return Field(float(lengths[0] + lengths[-1] + ends) / 2, float(area))


def _is_sharp_step(probe: Model, rows: Array, spectra: Sequence[Spectrum]) -> bool:
    widths = np.array([probe.width_of(probe.features[0], row) for row in rows])
    return is_step(probe) and bool(np.all(widths < cell_at(rows[:, 0], spectra) / 2))


def _for_jaggedness(strides: Array) -> Array:
    """A sharp step's field is a random walk, which crosses a level many times in one place.

    This is the share of upcrossings that are separate, by Siegmund's approximation. A stride is
    the level times the angle by which the filter turns in a cell.
    """
    strides = np.minimum(strides, 1 / _OVERSHOOT)
    return np.asarray(np.sqrt(np.pi / 2) * strides * np.exp(-_OVERSHOOT * strides))


def _over_widths(heights: Array, log_widths: Array) -> Array:
    """The integral of what falls about as a power of the width."""
    logs = np.log(np.maximum(heights, 1e-300))
    rise = np.diff(logs, axis=0)
    rise[rise == 0] = 1e-9
    means = np.exp(logs[:-1]) * np.expm1(np.minimum(rise, 600)) / rise
    return np.asarray(np.sum(means * np.diff(log_widths, axis=0), axis=0))
