"""Events of two classes: those that pass and fail, or those of a numerator and a denominator."""

from dataclasses import dataclass, replace

import numpy as np

from debinning.events.tally import Tally
from debinning.events.variations import Varied
from debinning.support.checks import Array, Range
from debinning.support.grids import edges_below, sums_in
from debinning.support.immutable import Immutable


@dataclass(frozen=True, eq=False)
class Trials(Immutable):
    """Distinct values in rising order. Each class has a row of Σw and one of its variance.

    With `edges`, each value is the centre of a histogram's bin. The classes `are_independent`
    if they are two samples, whose weights have nothing to do with each other.
    """

    x: Array
    passed: Array
    failed: Array
    range: Range
    edges: Array | None = None
    are_independent: bool = False

    @property
    def total(self) -> Array:
        """The two rows for both classes together."""
        return np.asarray(self.passed + self.failed)

    @property
    def counts(self) -> Array:
        """About how many events each value has."""
        weights, variances = self.total
        return np.asarray(np.maximum(weights**2 / variances, 1))

    def quantiles(self, shares: Array) -> Array:
        """The values below which these shares of the events lie."""
        running = np.cumsum(self.counts)
        return np.asarray(self.x[np.searchsorted(running, shares * running[-1])])

    def noisier(self, factor: float) -> "Trials":
        """With all variances times a factor."""
        factors = np.array([[1], [factor]])
        return replace(self, passed=self.passed * factors, failed=self.failed * factors)

    def between(self, edges: Array) -> tuple[Array, Array]:
        """The rows of the passed and of the failed in each bin, the last of which is closed."""
        bins = edges_below(self.x, edges) - (self.x == edges[-1])
        # The first and the last bin hold what lies outside.
        rows = [sums_in(bins, row, len(edges) + 1)[1:-1] for row in (*self.passed, *self.failed)]
        return np.array(rows[:2]), np.array(rows[2:])

    def within(self, limits: Range) -> "Trials":
        """Those in a closed range."""
        keep = (self.x >= limits[0]) & (self.x <= limits[1])
        passed, failed = self.passed[:, keep], self.failed[:, keep]
        return replace(self, x=self.x[keep], passed=passed, failed=failed, range=limits)

    def thinned(self, most: int) -> "Trials":
        """At most `most` values: close neighbours merge at their centre."""
        if len(self.x) <= most:
            return self
        counts = self.counts
        # Half by distance and half by rank, so that both tails and crowds keep their detail.
        by_distance = (self.x - self.x[0]) / np.ptp(self.x)
        by_rank = np.cumsum(counts) / counts.sum()
        cells = np.floor((by_distance + by_rank) / 2 * (most - 1))
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        x = np.add.reduceat(self.x * counts, starts) / np.add.reduceat(counts, starts)
        # Rounding must not take a centre out of its own cell.
        x = np.clip(x, self.x[starts], self.x[np.r_[starts[1:], 0] - 1])
        passed, failed = (np.add.reduceat(c, starts, axis=1) for c in (self.passed, self.failed))
        return replace(self, x=x, passed=passed, failed=failed, edges=None)


@dataclass(frozen=True)
class Classes:
    """Trials, with the tallies of their two inputs and the trials of each variation's sides.

    `concerns` call for a warning, and `notes` only for a line in the table.
    """

    trials: Trials
    tallies: tuple[Tally, Tally]
    varied: Varied[Trials]
    concerns: tuple[str, ...]
    notes: tuple[str, ...]


def scaled_rows(rows: Array, factor: float) -> Array:
    """The rows of a class, with every weight times a factor."""
    return np.asarray(rows * [[factor], [factor**2]])
