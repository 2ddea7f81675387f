"""The part of an estimate that a figure may show."""

from dataclasses import dataclass

import numpy as np

from debinning.estimators.api import estimate_of
from debinning.estimators.estimate import Estimate, points_of
from debinning.plotting.look import Look
from debinning.support.checks import Array
from debinning.support.errors import DebinningError


@dataclass(frozen=True)
class Visible:
    """Estimates that add up to one density, such as the two sides of a blinded window."""

    pieces: list[Estimate]

    def arrays(self, level: float | None) -> Array:
        """Rows of x, density and the band's edges (with no level, the density), NaN in gaps."""
        blocks = []
        for piece in self.pieces:
            edges = piece.band(level) if level else (piece.density,) * 2
            blocks += [
                np.array([piece.x, piece.density, *edges]),
                np.c_[[piece.x[-1], *[np.nan] * 3]],
            ]
        return np.hstack(blocks[:-1])

    def density(self, x: Array) -> Array:
        """In events per unit of x; zero where there is no piece."""
        parts = [piece.pdf(x) * points_of(piece).total_with_masses for piece in self.pieces]
        return np.asarray(np.sum(parts, axis=0))


def visible(estimate: Estimate, look: Look) -> Visible:
    """Hiding part of a curve would not blind it, since smoothing carries a signal further."""
    if look.blind is None or not look.hidden(*np.array(estimate.range)):
        return Visible([estimate])
    points, pieces = points_of(estimate).unrounded, []
    for low, high in ((estimate.range[0], look.blind[0]), (look.blind[1], estimate.range[1])):
        inside = (points.x >= low) & (points.x <= high)
        if inside.sum() >= 3 and points.weights[inside].sum() > 0:
            pieces.append(estimate_of(points.within((low, high)), estimate))
    if not pieces:
        raise DebinningError("The blinded window leaves no events to draw.")
    return Visible(pieces)
