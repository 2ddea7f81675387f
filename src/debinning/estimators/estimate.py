"""The result of `binless` and `binfull`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from debinning.checks import Array, Immutable, Range
from debinning.points import Points


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Immutable):
    """A density estimate.

    Attributes
    ----------
    x, density : arrays
        The curve, in events per unit of x. For binfull, `x` holds the bin centres.
    range : (low, high)
    smoothing : float
        Pass it back as `smoothing=` to repeat the result.
    estimator : "binless" or "binfull"
    settings : mapping
        The other arguments, as JSON values: method, beta, boundary; kernel, bins, draws, seed.
    diagnostics : mapping
        Numbers that tell how it went, such as `iterations` and `degrees_of_freedom`.
    notes : tuple of str
        The warnings given when it was made.
    """

    x: Array
    density: Array
    range: Range
    smoothing: float
    estimator: str
    settings: Mapping[str, Any]
    diagnostics: Mapping[str, float]
    notes: tuple[str, ...]
    _points: Points
    _variances: Array | None  # of `density`, where the estimator knows them
