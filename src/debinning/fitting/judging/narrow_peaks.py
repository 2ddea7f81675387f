"""The best peaks that are too narrow for the even cells, down to the width that the toys try.

Most of what chance offers a free width is this narrow. A fit that missed it would seem weaker than
its toys. Such a peak hardly moves the background, so its score is a convolution.
"""

from collections.abc import Sequence

import numpy as np

from debinning.fitting.judging.filters import (
    CELLS,
    LEAST_EXPECTED,
    cell_at,
    even_counts,
    poisson_sigmas,
    trials_at,
)
from debinning.fitting.judging.trials_factor import finest_for
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import evenly
from debinning.support.checks import Array, Range
from debinning.support.grids import centres, sums_in

_WIDEST, _WIDTH_RATIO = 3.0, 1.5  # The first is in even cells.
_PER_WIDTH = 2  # Fine cells, in the narrowest peak.
_REACH = 4  # Of a peak, in widths.
_BEST = 3


def narrow_peaks(
    probe: Model, null: Model, values: Array, spectra: Sequence[Spectrum], limits: Range
) -> tuple[Array, Array]:
    """The probe's parameters at the best few places within the limits, and their rough sigmas."""
    finest = finest_for(probe, probe.start, spectra)
    per_cell = int(np.ceil(_PER_WIDTH / finest))
    places, observed, expected = _finely(null, values, spectra, CELLS * per_cell)
    widths = np.geomspace(finest, _WIDEST, int(np.log(_WIDEST / finest) / np.log(_WIDTH_RATIO)) + 2)
    by_width = np.array([_sigmas(observed, expected, width * per_cell) for width in widths])
    sigmas = by_width.max(axis=0) * ((places >= limits[0]) & (places <= limits[1]))
    best = _best_apart(sigmas, int(_WIDEST * per_cell))
    best_widths = widths[by_width[:, best].argmax(axis=0)] * cell_at(places[best], spectra)
    return trials_at(probe, places[best], best_widths), sigmas[best]


def _finely(
    null: Model, values: Array, spectra: Sequence[Spectrum], cells: int
) -> tuple[Array, Array, Array]:
    """The middles of so many cells, and the effective events seen and expected in them."""
    counts = even_counts(spectra, cells=cells)
    x = np.concatenate([centres(category.edges) for category in counts.categories])
    edges = evenly((min(s.range[0] for s in spectra), max(s.range[1] for s in spectra)), cells + 1)
    owners = np.searchsorted(edges[1:-1], x)
    observed, expected = (
        sums_in(owners, counts.in_events(sums), cells)
        for sums in (counts.sums, counts.expected(null, values[None])[0])
    )
    is_used = np.bincount(owners, counts.used, cells) > 0
    return centres(edges), observed, np.maximum(expected, LEAST_EXPECTED / cells) * is_used


def _sigmas(observed: Array, expected: Array, width: float) -> Array:
    """Of a Gaussian peak at each cell. The width is in those cells."""
    reach = int(_REACH * width)
    peak = np.exp(-((np.arange(-reach, reach + 1) / width) ** 2) / 2)
    precision = np.divide(1, expected, out=np.zeros_like(expected), where=expected > 0)
    noise = np.sqrt(np.convolve(precision, peak**2, "same")) + 1e-100
    scores = np.convolve((observed - expected) * precision, peak, "same") / noise
    skews = np.convolve(precision**2, peak**3, "same") / noise**3
    return poisson_sigmas(np.maximum(scores, 0), np.maximum(skews, 1e-4))


def _best_apart(sigmas: Array, distance: int) -> list[int]:
    """The highest few cells that are more than this far from each other."""
    left, best = sigmas.copy(), []
    for _ in range(_BEST):
        best.append(top := int(np.argmax(left)))
        left[max(top - distance, 0) : top + distance + 1] = -np.inf
    return best
