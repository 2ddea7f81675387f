"""An estimate's events as a histogram of the `hist` package."""

from typing import TYPE_CHECKING, Any

import numpy as np

from debinning.estimators.workings import Workings
from debinning.events.points import Points
from debinning.support.checks import Array
from debinning.support.grids import centres, integrate, reaches_into

if TYPE_CHECKING:
    from hist import Hist


def bin_variances(workings: Workings, edges: Array, counts: Array) -> Array:
    """Those of an ordinary histogram with these counts, or of the band where that is less."""
    points, features = workings.estimator.points, workings.estimator.features
    inside = np.clip(edges, *points.range)
    ordinary = counts * features.event_weight(features.place(centres(inside)))
    ordinary *= points.excess_in(edges[:-1], edges[1:])
    banded = np.diff(integrate(inside, workings.curve.x, workings.errors().sigma)) ** 2
    smaller = np.minimum(ordinary, banded)
    if not points.gap:
        return np.asarray(smaller)
    # Nothing was counted in a blinded window, so the band is all that is known.
    is_blinded = reaches_into(points.gap, edges[:-1], edges[1:])
    return np.where(is_blinded, np.maximum(ordinary, banded), smaller)


def filled(points: Points, edges: Array, counts: Array, variances: Array) -> "Hist[Any]":
    """A histogram of the continuum's counts, and of the point masses."""
    import hist  # Slow to import.

    names: dict[str, Any] = {"name": "x", "label": points.tally.origin.get("expression", "x")}
    axis: Any = hist.axis.Variable(edges, **names)
    if np.array_equal(edges, np.linspace(edges[0], edges[-1], len(edges))):
        axis = hist.axis.Regular(len(counts), edges[0], edges[-1], **names)
    histogram = hist.Hist(axis, storage=hist.storage.Weight())
    histogram[...] = np.transpose(np.add([counts, variances], points.masses_between(edges)))
    return histogram
