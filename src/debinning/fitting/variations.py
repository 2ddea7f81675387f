"""The stability report: one position under many binnings, smoothings and fit ranges."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from debinning.estimators.estimate import resmoothed
from debinning.fitting.measurement import Measurement
from debinning.fitting.minimising.counts import Counts, cells_between, fine_edges
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.minimising.profile import survey
from debinning.fitting.reporting import result_of
from debinning.fitting.result import Fit
from debinning.fitting.shifts import as_reported, position_in
from debinning.support.checks import Array, Range
from debinning.support.grids import centres
from debinning.support.immutable import Stored
from debinning.support.parallel import run_all
from debinning.support.printing import Printable, Rows
from debinning.support.significant_digits import with_errors

_BIN_COUNTS = (10, 13, 17, 22, 30, 45)
_NEAR = 25  # In −2 log L: the part of the events' profile from which a binned fit starts.
_OFFSETS = (0, 0.2, 0.4, 0.6, 0.8)
_SMOOTHING_FACTORS = (1 / 2, 2**-0.5, 2**0.5, 2)
_TRIMS = (0, 0.1, 0.2)  # Of the distance from an end of the range to the position.


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Stored, Printable):
    """How a position moves. In each array a row is one fit, with its position last.

    Attributes
    ----------
    fit : Fit
        The debinned fit that is varied.
    binnings : array of rows (bin width, offset of the first edge, position)
    smoothings : array of rows (smoothing, position)
    ranges : array of rows (low, high, position)
        A position is NaN where the fit could not be made.
    """

    fit: Fit
    binnings: Array
    smoothings: Array
    ranges: Array

    @property
    def spreads(self) -> dict[str, float]:
        """The root mean square shift from the debinned position, for each kind of variation."""
        kinds = {"binning": self.binnings, "smoothing": self.smoothings, "range": self.ranges}
        shifts = {
            name: rows[np.isfinite(rows[:, -1]), -1] - self.fit.value
            for name, rows in kinds.items()
        }
        return {
            name: float(np.sqrt(np.mean(s**2))) if len(s) else np.nan for name, s in shifts.items()
        }

    @property
    def systematic(self) -> float:
        """The spreads of the smoothing and the range in quadrature; bins play no part in it."""
        return float(np.hypot(self.spreads["smoothing"], self.spreads["range"]))

    def _rows(self) -> Rows:
        rows = [
            ("Debinned", f"{self.fit.model} at {with_errors(self.fit.value, self.fit.interval)}")
        ]
        rows += [("NOT VALID", problem) for problem in self.fit.problems]
        for (name, spread), fits in zip(
            self.spreads.items(), (self.binnings, self.smoothings, self.ranges), strict=True
        ):
            failed = int(np.isnan(fits[:, -1]).sum())
            note = f", {failed} of which failed" if failed else ""
            rows.append(
                (f"With the {name}", f"moves by {spread:.2g} (RMS of {len(fits)} fits{note})")
            )
        return [*rows, ("Systematic error", f"{self.systematic:.2g} (smoothing and range)")]


def vary(nominal: Measurement, seed: int, client: Any) -> Stability:
    """The report for the fit of a curve."""
    target = nominal.target
    assert target.curve is not None
    smoothings = [
        (smoothing, nominal.of_curve(resmoothed(target.curve, smoothing)).values[0])
        for smoothing in target.curve.smoothing * np.array(_SMOOTHING_FACTORS)
    ]
    limits = _other_ranges(nominal)
    cases = [(replace(target, range=pair), as_reported(nominal)) for pair in limits]
    positions = run_all(position_in, cases, "Varying", client)
    ranges = [(*pair, position) for pair, position in zip(limits, positions, strict=True)]
    widths = np.ptp(target.range) / np.array(_BIN_COUNTS)
    binnings = [
        (w, w * o, _binned_position(nominal, w, w * o)) for w, o in product(widths, _OFFSETS)
    ]
    found = result_of(nominal, 0, seed, client)
    return Stability(found, np.array(binnings), np.array(smoothings), np.array(ranges))


def _other_ranges(nominal: Measurement) -> list[Range]:
    """Narrower ones only: a model need not hold outside the range that was chosen for it."""
    low, high = nominal.target.range
    # A template's shift or scale is no place in x.
    position = (low + high) / 2 if nominal.request.name == "template" else nominal.values[0]
    return [
        (low + below * (position - low), high - above * (high - position))
        for below, above in list(product(_TRIMS, _TRIMS))[1:]
    ]


def _binned_position(nominal: Measurement, width: float, offset: float) -> float:
    """The usual histogram fit: the same model, integrated over each bin, by Poisson likelihood."""
    (spectrum,) = nominal.spectra
    edges = np.arange(spectrum.range[0] + offset, spectrum.range[1] + width * 1e-6, width)
    cells = cells_between(spectrum, edges, fine_edges(spectrum, nominal.events.foci, 1))
    middles = centres(cells.edges)
    cells = replace(cells, used=cells.used & (middles > edges[0]) & (middles < edges[-1]))
    likelihood = Likelihood.of(nominal.model, Counts.of([spectrum], [cells]))
    profile = nominal.events.profile
    near = profile.values[profile.costs < _NEAR][::4]
    return float(survey(likelihood, np.r_[near, nominal.values[None]], 0.01).best[0])
