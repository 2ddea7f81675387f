"""Events that are known only to lie in a bin, spread over it as its neighbours suggest.

Within each bin the log density is a parabola. Its slope and bend are limited as in the
non-oscillatory scheme of A. Harten and S. Osher (1987): exact for an exponential or a Gaussian,
with no ringing beside a step. Each bin keeps its own events.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from debinning.support.checks import Array
from debinning.support.grids import centres, gentler, second_derivatives

Lean = Literal["none", "down", "up"]

_PARTS = 16384  # Over the range,
_LEAST_PARTS = 6  # and in any bin with enough events to show a slope.
_SHOWS_SLOPE = 30
_EMPTY_SHARE = 0.3  # An empty bin counts as this part of the lightest other, to have a log.
_STEEPEST, _MOST_BENT = 12.0, 8.0  # Of the log density, across one bin.
_ROUNDS = 5
_GAUSS_PLACES, _GAUSS_WEIGHTS = (column / 2 for column in np.polynomial.legendre.leggauss(6))


@dataclass(frozen=True)
class Parts:
    """Finer bins: the filled ones' middles, the bin that each is from, and its share of that."""

    edges: Array
    x: Array
    bins: Any
    shares: Array


def parts_of(edges: Array, contents: Array, counts: Array, lean: Lean = "none") -> Parts:
    """`contents` give the shape, and are 0 in empty bins.

    A `lean` trusts the neighbours on one side alone; the two leans differ by what is not known.
    """
    widths = np.diff(edges)
    slopes, bends = _parabolas(edges, contents, lean)
    wanted = np.maximum(_PARTS * widths / np.ptp(edges), _LEAST_PARTS * (counts > _SHOWS_SLOPE))
    # Parts must stay wider than the rounding error of x.
    wanted = np.minimum(wanted, widths / (1e3 * np.spacing(np.abs(edges).max())))
    sizes = np.where(contents > 0, np.maximum(np.round(wanted), 1), 1).astype(np.intp)
    bins = np.repeat(np.arange(len(widths)), sizes)
    firsts = np.cumsum(sizes) - sizes
    starts = (np.arange(len(bins)) - firsts[bins]) / sizes[bins]
    fine_edges = np.append(edges[bins] + starts * widths[bins], edges[-1])
    middles = starts + 0.5 / sizes[bins] - 0.5
    heights = np.exp(middles * (slopes[bins] + bends[bins] * middles / 2))
    shares = heights / np.add.reduceat(heights, firsts)[bins]
    filled = contents[bins] > 0
    return Parts(fine_edges, centres(fine_edges)[filled], bins[filled], shares[filled])


def _parabolas(edges: Array, contents: Array, lean: Lean) -> tuple[Array, Array]:
    """The slope and the bend of the log density at each bin's middle, in units of its width."""
    x, widths = centres(edges), np.diff(edges)
    slopes = bends = np.zeros_like(x)
    if len(x) < 3:
        return slopes, bends
    lightest = contents[contents > 0].min()
    log_means = np.log(np.maximum(contents, _EMPTY_SHARE * lightest) / widths)
    for _ in range(_ROUNDS):
        # A bin's mean is not its density at the middle, and the shape so far says by how much.
        shapes = np.outer(slopes, _GAUSS_PLACES) + np.outer(bends, _GAUSS_PLACES**2 / 2)
        logs = log_means - np.log(np.exp(shapes) @ _GAUSS_WEIGHTS)
        slopes, bends = _derivatives(x, logs, lean)
        slopes = np.clip(slopes * widths, -_STEEPEST, _STEEPEST)
        bends = np.clip(bends * widths**2, -_MOST_BENT, _MOST_BENT)
    return slopes, bends


def _derivatives(x: Array, logs: Array, lean: Lean) -> tuple[Array, Array]:
    gaps = np.diff(x)
    chords = np.diff(logs) / gaps
    at_bins = second_derivatives(x, logs)
    if lean == "none":
        between = gentler(at_bins[:-1], at_bins[1:])
    else:
        at_bins[[0, -1]] = 0  # Nothing says that the bend goes on at the ends.
        between = at_bins[:-1] if lean == "down" else at_bins[1:]
    # The parabola between two middles has a slope at each of them.
    at_start, at_end = chords - between * gaps / 2, chords + between * gaps / 2
    from_below, from_above = np.r_[at_start[0], at_end], np.r_[at_start, at_end[-1]]
    bend_below, bend_above = np.r_[between[0], between], np.r_[between, between[-1]]
    if lean == "none":
        return gentler(from_below, from_above), gentler(bend_below, bend_above)
    return (from_below, bend_below) if lean == "down" else (from_above, bend_above)
