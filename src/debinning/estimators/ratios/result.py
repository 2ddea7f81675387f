"""The result of `efficiency` and `ratio`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from debinning.estimators.band_edges import sigmas_of
from debinning.estimators.method import Curve
from debinning.estimators.ratios.parts import Part, band_of, curve_of
from debinning.estimators.ratios.table import rows_of
from debinning.estimators.varying import with_systematic
from debinning.events.sample import Sample
from debinning.events.tally import Tally
from debinning.events.variations import Varied, Varying, each_side
from debinning.support.checks import Array, Range, is_awkward
from debinning.support.errors import DebinningError, warn
from debinning.support.immutable import Stored
from debinning.support.printing import Printable, Rows


@dataclass(frozen=True, eq=False, repr=False)
class Ratio(Stored, Printable, Varying):
    """An efficiency, a ratio of two samples, or a ratio of two efficiencies. Call it on any x.

    Attributes
    ----------
    kind : "efficiency", "ratio" or "scale_factor"
    x, values : arrays
        The curve.
    range : (low, high)
    p_value : float
        For "the curve is flat", which is "the two shapes agree". It is from an unbinned
        Anderson-Darling test, and knows only the statistical errors.
    notes : tuple of str
        What is worth knowing about the events.
    variations : mapping of name to (up, down)
        This result, changed by the effect of each.
    """

    kind: str
    x: Array
    values: Array
    range: Range
    p_value: float
    notes: tuple[str, ...]
    _parts: tuple[Part, ...]
    _varied: Varied["Ratio"]

    @property
    def smoothing(self) -> float | None:
        """Pass it back as `smoothing=` to repeat the result. A scale factor has none of its own."""
        return self._parts[0].smoothing if len(self._parts) == 1 else None

    @property
    def entries(self) -> tuple[int, int]:
        """The values kept of passed and total, or of numerator and denominator."""
        first, second = tallies_of(self)
        return first.kept, second.kept

    @property
    def dropped(self) -> tuple[Mapping[str, int], Mapping[str, int]]:
        """For the same two, how many were left out, by reason."""
        first, second = tallies_of(self)
        return dict(first.dropped), dict(second.dropped)

    def __call__(self, x: Any) -> Any:
        """The curve at a number, an array, a jagged array or the values of a `Sample`.

        Outside the range it is the value at the nearer end, with a warning.
        """
        if is_awkward(x):
            return self._at_each(x)
        try:
            x = np.asarray(x.values if isinstance(x, Sample) else x, dtype=np.float64)
        except (TypeError, ValueError):
            raise DebinningError(f"x must be numbers, not a {type(x).__name__}.") from None
        low, high = self.range
        if outside := np.count_nonzero((x < low) | (x > high)):
            warn(
                f"{outside:,} of {x.size:,} values lie outside ({low:g}, {high:g}); they get the "
                "curve's value at the nearer end."
            )
        return np.interp(x, self.x, self.values)[()]

    def _at_each(self, jagged: Any) -> Any:
        import awkward as ak

        def at_leaf(layout: Any, **_: Any) -> Any:
            return ak.contents.NumpyArray(self(layout.data)) if layout.is_numpy else None

        return ak.transform(at_leaf, ak.to_packed(jagged))

    def band(self, level: float = 0.68, *, systematic: bool = False) -> tuple[Array, Array]:
        """The low and high edges of an error band on `x`.

        The 68% band holds the truth at about 68% of all x. A ratio's high edge is infinite where
        its denominator may be 0. With `systematic`, the variations are added in quadrature, each
        as one sigma.
        """
        low, high = band_of(self._parts, self.x, sigmas_of(level))
        low, high = np.minimum(low, self.values), np.maximum(high, self.values)
        if not systematic:
            return low, high
        varied = each_side(lambda side: Curve(side.x, side.values), self._varied)
        low, high = with_systematic((low, high), Curve(self.x, self.values), varied, level)
        return low, np.minimum(high, 1) if self.kind == "efficiency" else high

    def _rows(self) -> Rows:
        return rows_of(self, self._parts, tallies_of(self))


def ratio_from(
    parts: tuple[Part, ...], p_value: float, notes: Sequence[str], varied: Varied[Ratio]
) -> Ratio:
    """The public face of one part, or of the quotient of two."""
    kind = "scale_factor" if len(parts) == 2 else "ratio" if parts[0].factor else "efficiency"
    x, values = curve_of(parts)
    return Ratio(kind, x, values, parts[0].trials.range, p_value, tuple(notes), parts, varied)


def parts_of(result: Ratio) -> tuple[Part, ...]:
    """What lies behind it."""
    return result._parts


def tallies_of(result: Ratio) -> tuple[Tally, Tally]:
    """Those of its two inputs; for a scale factor, of the two totals."""
    first, *others = parts_of(result)
    return (first.tallies[1], others[0].tallies[1]) if others else first.tallies
