"""The stability report: one position under many binnings, smoothings and fit ranges."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from debinning.estimators.estimate import resmoothed
from debinning.events.points import Points
from debinning.fitting.measurement import Measurement, Target
from debinning.fitting.minimising.likelihood import likelihood_of
from debinning.fitting.minimising.profile import survey
from debinning.fitting.request import Request
from debinning.fitting.result import Fit
from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.grids import centres
from debinning.support.immutable import Stored
from debinning.support.parallel import run_all
from debinning.support.printing import Printable, Rows
from debinning.support.significant_digits import with_errors

_BIN_COUNTS = (10, 13, 17, 22, 30, 45)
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


def vary(target: Target, request: Request, seed: int, client: Any) -> Stability:
    """The report for a target that is a curve."""
    nominal = Measurement(target, request)
    request = replace(request, background=nominal.setup.background)
    position = nominal.values[0]
    cases = [*_other_smoothings(target), *_other_ranges(target, position)]
    positions = run_all(partial(_position, request), [case for _, case in cases], "Varying", client)
    rows = [(*varied, position) for (varied, _), position in zip(cases, positions, strict=True)]
    smoothings, ranges = (np.array([row for row in rows if len(row) == n]) for n in (2, 3))
    widths = np.ptp(target.range) / np.array(_BIN_COUNTS)
    binnings = [
        (w, w * o, _binned_position(nominal, w, w * o)) for w, o in product(widths, _OFFSETS)
    ]
    return Stability(nominal.result(0, seed, client), np.array(binnings), smoothings, ranges)


def _other_smoothings(target: Target) -> Iterator[tuple[tuple[float, ...], Target]]:
    curve = target.curve
    assert curve is not None
    for smoothing in curve.smoothing * np.array(_SMOOTHING_FACTORS):
        yield (smoothing,), replace(target, curve=resmoothed(curve, smoothing))


def _other_ranges(target: Target, position: float) -> Iterator[tuple[tuple[float, ...], Target]]:
    """Narrower ones only: a model need not hold outside the range that was chosen for it."""
    low, high = target.range
    for below, above in list(product(_TRIMS, _TRIMS))[1:]:
        limits = (low + below * (position - low), high - above * (high - position))
        yield limits, replace(target, range=limits)


def _position(request: Request, target: Target) -> float:
    try:
        with np.errstate(all="ignore"):
            return float(Measurement(target, request).values[0])
    except DebinningError:
        return np.nan


def _binned_position(nominal: Measurement, width: float, offset: float) -> float:
    """The usual histogram fit: the same model at the bin centres, by Poisson likelihood."""
    points = nominal.points
    edges = np.arange(points.range[0] + offset, points.range[1] + width * 1e-6, width)
    counts, variances = points.histogram(edges)
    if not counts.sum() > 0:
        return np.nan
    binned: Points = replace(
        points, x=centres(edges), counts=counts, weights=counts, variances=variances
    )
    likelihood = likelihood_of(nominal.setup.model, binned, np.diff(edges))
    starts = np.r_[nominal.setup.profile.values[::2], nominal.values[None]]
    return float(survey(likelihood, starts).best[0])
