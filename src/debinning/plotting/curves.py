"""The density that a figure shows of one estimate or of several, with its bands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from debinning.estimators.api import estimate_of
from debinning.estimators.estimate import Estimate, points_of, workings_of
from debinning.estimators.method import Curve
from debinning.estimators.varying import with_systematic
from debinning.events.points import Points
from debinning.events.variations import Varied, correlated, each_side, varied_of
from debinning.plotting.look import Look
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError, warn
from debinning.support.grids import reaches_into

EVERYWHERE = ((-np.inf, np.inf),)
_FEWEST_ON_A_SIDE = 3


@dataclass(frozen=True)
class Total:
    """Estimates that add up to one density: a stack, or the two sides of a blinded window.

    Unlike a sum of estimates, they may have different ranges. With `unit_area_in`, the density is
    divided by its events in those stretches. It is not drawn in `hidden`.
    """

    pieces: Sequence[Estimate]
    unit_area_in: Sequence[Range] | None = None
    hidden: Range = (0, 0)

    @property
    def range(self) -> Range:
        """From the lowest end of a piece to the highest."""
        return min(p.range[0] for p in self.pieces), max(p.range[1] for p in self.pieces)

    @property
    def has_variations(self) -> bool:
        return any(varied_of(piece) for piece in self.pieces)

    @cached_property
    def x(self) -> Array:
        """The nodes of all pieces, and one just beyond each end, where the sum jumps."""
        if len(self.pieces) == 1:
            return self.pieces[0].x
        ends = np.array([piece.range for piece in self.pieces])
        beyond = np.nextafter(ends, [-np.inf, np.inf])
        nodes = np.concatenate([ends.ravel(), beyond.ravel(), *(p.x for p in self.pieces)])
        return np.unique(np.clip(nodes, *self.range))

    @cached_property
    def factor(self) -> float:
        """What one event counts for in the figure."""
        return self._factor_of(self.pieces)

    @cached_property
    def density(self) -> Array:
        """On `x`; zero where there is no piece."""
        return self._density_of(self.pieces)

    def part(self, piece: Estimate) -> Array:
        """One piece's share of `density`."""
        return self.factor * self._on_x(piece, piece.density)

    def band(self, level: float, systematic: bool = False) -> tuple[Array, Array]:
        """Statistical errors add in quadrature; variations of one name move together."""
        shifts = [
            [self._on_x(piece, edge - piece.density) for edge in piece.band(level)]
            for piece in self.pieces
        ]
        below, above = self.factor * np.hypot.reduce(np.abs(shifts), axis=0)
        band = self.density - below, self.density + above
        if not (systematic and self.has_variations):
            return band
        return with_systematic(band, Curve(self.x, self.density), self.varied, level)

    @cached_property
    def varied(self) -> Varied[Curve]:
        """At unit area each side has its own factor, so a change of yield alone drops out."""
        sides = correlated(*((piece, varied_of(piece)) for piece in self.pieces))
        return each_side(lambda pieces: Curve(self.x, self._density_of(pieces)), sides)

    def with_gaps(self, values: Array) -> Array:
        """Values on `x`, with NaN where there is no piece, or it is hidden."""
        covered = np.any([self._is_in(piece) for piece in self.pieces], axis=0)
        is_hidden = reaches_into(self.hidden, self.x, self.x)
        return np.where(covered & ~is_hidden, values, np.nan)

    def _is_in(self, piece: Estimate) -> Array:
        return np.asarray((self.x >= piece.range[0]) & (self.x <= piece.range[1]))

    def _on_x(self, piece: Estimate, values: Array) -> Array:
        return np.where(self._is_in(piece), np.interp(self.x, piece.x, values), 0)

    def _density_of(self, pieces: Sequence[Estimate]) -> Array:
        events = np.sum([self._on_x(piece, piece.density) for piece in pieces], axis=0)
        return np.asarray(self._factor_of(pieces) * events)

    def _factor_of(self, pieces: Sequence[Estimate]) -> float:
        if self.unit_area_in is None:
            return 1.0
        events = sum(_events_in(p, stretch) for p in pieces for stretch in self.unit_area_in)
        if events <= 0:
            raise DebinningError("The backgrounds have no events where the data are to normalize.")
        return 1 / events


def _events_in(estimate: Estimate, stretch: Range) -> float:
    before = np.nextafter(stretch[0], -np.inf)  # A point mass may sit on the end.
    share = estimate.cdf(stretch[1]) - estimate.cdf(before)
    return float(share) * workings_of(estimate).estimator.smoothed.total_with_masses


def visible(estimate: Estimate, look: Look) -> Total:
    """Hiding part of a curve would not blind it, since smoothing carries a signal further."""
    unit_area_in = EVERYWHERE if look.normalize else None
    if not look.hidden(*np.array(estimate.range)):
        return Total([estimate], unit_area_in)
    if (gap := points_of(estimate).gap) and gap == look.blind:  # Those events never entered.
        return Total([estimate], look.unblinded(estimate.range) if look.normalize else None, gap)
    points, pieces = _without_shifts(points_of(estimate)).unrounded, []
    for low, high in look.unblinded(estimate.range):
        if has_curve_in(points, (low, high)):
            pieces.append(estimate_of(points_within(points, (low, high)), estimate))
    if not pieces:
        raise DebinningError("The blinded window leaves no events to draw.")
    return Total(pieces, unit_area_in)


def _without_shifts(points: Points) -> Points:
    """A variation that moves the values would bring the hidden ones into view."""
    sides = (side for pair in points.varied.values() for side in pair)
    if all(np.isin(side.x, points.x).all() for side in sides):
        return points
    warn("A blinded curve is drawn without its variations, which could move events into view.")
    return replace(points, varied={})


def has_curve_in(points: Points, limits: Range) -> bool:
    """Whether a stretch has the events to estimate one."""
    inside = (points.x >= limits[0]) & (points.x <= limits[1])
    return bool(inside.sum() >= _FEWEST_ON_A_SIDE and points.weights[inside].sum() > 0)


def points_within(points: Points, limits: Range) -> Points:
    """With their variations."""
    varied = each_side(lambda side: side.unrounded.within(limits), points.varied)
    return replace(points.within(limits), varied=varied)
