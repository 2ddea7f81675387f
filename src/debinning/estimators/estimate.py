"""The result of `binless` and `binfull`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from debinning.estimators.arithmetic import scaled, summed
from debinning.estimators.histograms import bin_variances, filled
from debinning.estimators.method import Curve
from debinning.estimators.settings import variant_of
from debinning.estimators.table import curve_rows, weight_rows, yield_rows
from debinning.estimators.varying import with_systematic
from debinning.estimators.workings import DERIVED, Workings
from debinning.events.points import Points
from debinning.events.tally import Counted, Tally
from debinning.events.variations import Varied, Varying
from debinning.support.checks import (
    Array,
    Range,
    checked_count,
    checked_edges,
    checked_positive,
    checked_seed,
)
from debinning.support.errors import DebinningError
from debinning.support.grids import bin_of, integrate
from debinning.support.immutable import Stored
from debinning.support.printing import Rows

if TYPE_CHECKING:
    from hist import Hist


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Stored, Counted, Varying):
    """A density estimate. Those of independent events add with `+`, and scale with `*` and `/`.

    Attributes
    ----------
    x, density : arrays
        The curve of the continuum, in events per unit of x. For binfull, `x` holds the bin centres.
    range : (low, high)
    smoothing : float
        Pass it back as `smoothing=` to repeat the result.
    estimator : "binless" or "binfull"
    settings : mapping
        The other arguments, as JSON values: method, beta, boundary; kernel, bins, draws, seed.
    diagnostics : mapping
        Numbers that tell how it went, such as "iterations" and "degrees_of_freedom". The curve is
        furthest from its events between "worst_low" and "worst_high", by "worst_sigmas", after it
        was made finer "refinements" times.
    notes : tuple of str
        The warnings given when it was made.
    variations : mapping of name to (up, down)
        Estimates that share this one's smoothing.
    """

    x: Array
    density: Array
    range: Range
    smoothing: float
    estimator: str
    settings: Mapping[str, Any]
    diagnostics: Mapping[str, float]
    notes: tuple[str, ...]
    _workings: Workings

    @property
    def _points(self) -> Points:
        return self._workings.estimator.points

    @property
    def _smoothed(self) -> Points:
        return self._workings.estimator.smoothed

    @property
    def _tally(self) -> Tally:  # type: ignore[override]
        return self._points.tally

    @cached_property
    def _varied(self) -> Varied["Estimate"]:  # type: ignore[override]
        workings = self._workings

        def side(points: Points, curve: Curve) -> Estimate:
            curve = replace(curve, diagnostics={DERIVED: 1})
            return estimate_from(Workings(workings.estimator_of(points), self.smoothing, curve), ())

        curves = workings.varied()
        return {name: tuple(map(side, self._points.varied[name], curves[name])) for name in curves}

    def __add__(self, other: "Estimate") -> "Estimate":
        if not isinstance(other, Estimate):
            return NotImplemented
        if other is self:
            raise DebinningError("An estimate is not independent of itself; multiply it by 2.")
        notes = tuple(dict.fromkeys(self.notes + other.notes))
        return estimate_from(summed(self._workings, other._workings), notes)

    def __radd__(self, other: Any) -> "Estimate":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # For sum().

    def __mul__(self, factor: float) -> "Estimate":
        if not isinstance(factor, Real):
            return NotImplemented
        factor = checked_positive(factor, "A factor on an estimate")
        return estimate_from(scaled(self._workings, factor), self.notes)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Estimate":
        if not isinstance(divisor, Real):
            return NotImplemented
        return self * (1 / checked_positive(divisor, "A divisor of an estimate"))

    @property
    def point_masses(self) -> dict[float, float]:
        """The values at which events pile up, each with its sum of weights.

        They are in `cdf`, `to_hist`, `hist` and `generate`, but not in `density` or `pdf`.
        """
        places, _, weights, _ = self._points.masses.tolist()
        return dict(zip(places, weights, strict=True))

    def pdf(self, x: Any) -> Array:
        """The density over the sum of all weights; zero outside the range.

        Its integral is one, less the share of any point masses.
        """
        x = np.asarray(x, dtype=np.float64)
        outside = (x < self.range[0]) | (x > self.range[1])
        continuum_share = self._smoothed.total / self._smoothed.total_with_masses
        return np.where(outside, 0.0, continuum_share * np.interp(x, self.x, self._pdf))[()]

    def cdf(self, x: Any) -> Array:
        """The share of the events at or below x. It jumps at each point mass."""
        x, points = np.asarray(x, dtype=np.float64), self._smoothed
        places, _, weights, _ = points.masses
        in_masses = np.r_[0, np.cumsum(weights)][np.searchsorted(places, x, side="right")]
        if not len(places):
            return self._continuum_cdf(x)[()]
        below = points.total * self._continuum_cdf(x) + in_masses
        return np.asarray(below / points.total_with_masses)[()]

    def _continuum_cdf(self, x: Array) -> Array:
        start, end = integrate(np.array(self.range), self.x, self._pdf)
        inside = np.clip(x, *self.range)
        return np.asarray((integrate(inside, self.x, self._pdf) - start) / (end - start))

    def band(
        self,
        level: float = 0.68,
        *,
        simultaneous: bool = False,
        systematic: bool = False,
        client: Any = None,
    ) -> tuple[Array, Array]:
        """The low and high edges of an error band on `x`, in the units of `density`.

        The 68% band holds the truth at about 68% of all x. Higher levels also allow for corners
        and peaks that smoothing hides, and hold it more often where there are none. A simultaneous
        band aims to hold the whole true curve in `level` of all experiments. The events
        are resampled on the first call, by a Dask `client` if one is given. With `systematic`,
        the variations are added in quadrature, each as one sigma.
        """
        workings = self._workings
        band = workings.errors(client).band(self.x, self.density, level, simultaneous)
        if not (systematic and self._points.varied):
            return band
        return with_systematic(band, workings.curve, workings.varied(), level)

    @property
    def hist(self) -> "Hist[Any]":
        """A new copy of the fine histogram, in events per bin. Only binfull has one.

        Its variances come from the real events. Neighbouring bins are strongly correlated.
        """
        variances = self._workings.curve.variances
        if variances is None:
            raise AttributeError("Only a binfull estimate has .hist; use .to_hist(edges).")
        edges = self._workings.curve.edges
        if edges is None:
            edges = np.linspace(*self.range, len(self.x) + 1)
        widths = np.diff(edges)
        return filled(self._points, edges, self.density * widths, variances * widths**2)

    def to_hist(self, edges: Any) -> "Hist[Any]":
        """The estimate's events between these edges, or in this many equal bins.

        A bin's variance is that of an ordinary histogram, or, where the bin is so narrow that
        smoothing does better, that of the band. Narrow bins are correlated.
        """
        edges = checked_edges(edges, self.range)
        counts = np.diff(self._continuum_cdf(edges)) * self._smoothed.total
        return filled(self._points, edges, counts, bin_variances(self._workings, edges, counts))

    def generate(self, size: int, seed: int | None = 0) -> Array:
        """Draw unweighted events from the curve and the point masses."""
        uniform = np.random.default_rng(checked_seed(seed)).random(
            checked_count(size, "size", 0, 10**10)
        )
        places, _, weights, _ = self._points.masses
        # The continuum comes last, and gets what the masses leave.
        ends = np.r_[0, np.cumsum(np.maximum(weights, 0))]
        ends /= ends[-1] + self._smoothed.total
        grid = np.union1d(self.x, np.linspace(*self.range, 8193))
        values = np.interp((uniform - ends[-1]) / (1 - ends[-1]), self._continuum_cdf(grid), grid)
        is_mass = uniform < ends[-1]
        values[is_mass] = places[bin_of(uniform[is_mass], ends)]
        return np.asarray(values)

    @cached_property
    def _pdf(self) -> Array:
        # Only the paper's method can go negative.
        positive = np.maximum(self.density, 0)
        return np.asarray(positive / np.ptp(integrate(np.array(self.range), self.x, positive)))

    def _variation_rows(self) -> Rows:
        return yield_rows(self._points)

    def _rows(self) -> Rows:
        return [
            ("Estimator", f"{self.estimator} ({variant_of(self.settings)})"),
            *super()._rows(),
            *weight_rows(self._points),
            *(("Point mass", f"{w:.6g} events at {x:g}") for x, w in self.point_masses.items()),
            *curve_rows(self.smoothing, self.diagnostics),
            *(("Note", note) for note in self.notes),
        ]


def estimate_from(workings: Workings, notes: Sequence[str]) -> Estimate:
    """The public face of a curve."""
    curve, settings = workings.curve, workings.estimator.settings
    return Estimate(
        x=curve.x,
        density=curve.density,
        range=workings.estimator.points.range,
        smoothing=workings.smoothing,
        estimator="binless" if "method" in settings else "binfull",
        settings=settings,
        diagnostics=curve.diagnostics,
        notes=tuple(notes),
        _workings=workings,
    )


def workings_of(estimate: Estimate) -> Workings:
    """What lies behind it."""
    return estimate._workings


def points_of(estimate: Estimate) -> Points:
    """The events that it was made from."""
    return workings_of(estimate).estimator.points


def resmoothed(estimate: Estimate, smoothing: float) -> Estimate:
    """The estimate of the same events with another smoothing."""
    estimator = workings_of(estimate).estimator
    curve = estimator.curve(smoothing)
    return estimate_from(Workings(estimator, smoothing, curve), curve.notes)
