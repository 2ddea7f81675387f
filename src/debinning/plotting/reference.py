"""What the panel compares the data with."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from debinning.plotting.bars import Bars
from debinning.plotting.bin_errors import bands_in_bins, means_in
from debinning.plotting.curves import Total
from debinning.plotting.pulls import SIGMAS, pulls_of
from debinning.support.checks import Array, Range

_LEAST_COVER = 0.9  # Of a bin. Ranges taken from two samples' events never quite agree.
_LEAST_EXPECTED = 0.5  # Events, for an empty bin to say anything.


@dataclass(frozen=True)
class Reference:
    """A density with its name. `independent` has its events, unless it came from the data.

    Its bands have `colour`, or else are drawn as a stack's.
    """

    name: str
    x: Array
    density: Array
    range: Range
    independent: Total | None = None
    colour: Any = None

    def at(self, x: Array) -> Array:
        """NaN where there is nothing to divide by."""
        density = np.interp(x, self.x, self.density)
        usable = (x >= self.range[0]) & (x <= self.range[1]) & (density > 0)
        return np.where(usable, density, np.nan)

    def expected(self, bars: Bars) -> Array:
        """The height in each bin; NaN if it is unknown, or if no event is seen or expected."""
        inside = np.clip(bars.edges, *self.range)
        is_covered = np.diff(inside) >= _LEAST_COVER * np.diff(bars.edges)
        heights = np.where(is_covered, means_in(inside, self.x, self.density), np.nan)
        is_void = (bars.variances == 0) & (heights < _LEAST_EXPECTED * bars.one_event)
        return np.where(is_void, np.nan, heights)

    def ratios(self, bars: Bars) -> tuple[Array, Array]:
        """Each bin's, and the data's errors on it, downward and upward."""
        divisor = self._divisor(bars)
        return bars.heights / divisor, bars.errors / divisor

    def whole_errors(self, bars: Bars) -> Array:
        """Of `ratios`, with the statistical and systematic errors of an independent reference."""
        ratios, errors = self.ratios(bars)
        if self.independent is None:
            return errors
        (band,) = bands_in_bins(self.independent, np.clip(bars.edges, *self.range), SIGMAS[:1])
        below, above = np.abs(band / self._divisor(bars) - 1)
        # A higher reference makes a lower ratio.
        return np.asarray(np.hypot(errors, ratios * np.array([above, below])))

    def pulls(self, bars: Bars) -> Array:
        """With the statistical and systematic errors of an independent reference."""
        if self.independent is None:
            return pulls_of(bars, self._divisor(bars))
        inside = np.clip(bars.edges, *self.range)
        return pulls_of(bars, self.expected(bars), bands_in_bins(self.independent, inside, SIGMAS))

    def _divisor(self, bars: Bars) -> Array:
        expected = self.expected(bars)
        return np.where(expected > 0, expected, np.nan)
