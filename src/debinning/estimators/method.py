"""What every estimation method offers to `Estimate`, the scans and the fits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from debinning.support.checks import Array


@dataclass(frozen=True)
class Curve:
    """A method's result for one smoothing. Binfull's has `variances`, and `edges` if uneven."""

    x: Array
    density: Array
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    variances: Array | None = None
    edges: Array | None = None


@dataclass(frozen=True)
class Smoother:
    """A method with all its choices frozen, to run quickly on many resampled data sets.

    `apply(x, weights)` turns each row of weights at the sorted x into a density on `grid`.
    `doubt` is how far the density there hangs on the frozen choices.
    """

    grid: Array
    apply: Callable[[Array, Array], Array]
    doubt: Array | float = 0.0


class Method(Protocol):
    """A method, set up for one set of points."""

    span: float
    """A scan goes this factor below and above the automatic smoothing."""

    def automatic(self) -> float:
        """The smoothing that the data ask for."""

    def carried_over(self, smoothing: float, total: float, effective: float) -> float:
        """The match, for these points, of a smoothing tuned on a sample of another size."""

    def curve(self, smoothing: float) -> Curve:
        """The estimate."""

    def smoother(self, smoothing: float) -> Smoother:
        """The frozen form of `curve`."""
