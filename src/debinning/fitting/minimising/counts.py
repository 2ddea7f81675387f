"""Events summed in cells so fine that the fit is the unbinned one, at a cost that does not grow.

The cells close in on each feature. Rounded or binned events keep their own cells, over which the
model is integrated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from debinning.events.points import Points
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.fitting.models.nodes import Nodes
from debinning.support.checks import Array
from debinning.support.grids import centres

Focus = tuple[float, float]  # A position, and the size of the finest detail there.
# At a fineness of 1, this many cells go by length, by events, and by log x over a wide range;
_BY_LENGTH, _BY_EVENTS, _BY_LOG = 40, 24, 8
# and this many lie within a focus's size, and then within each factor e of distance from it.
_PER_FOCUS = 7
_MOST_NODES_IN_A_CELL = 12


def fine_edges(spectrum: Spectrum, foci: Sequence[Focus], fineness: float) -> Array:
    """Edges over the whole range, with no regard to rounding or windows."""
    low, high = spectrum.range
    guides = [np.linspace(low, high, 200), spectrum.quantiles]
    for position, size in foci:
        ends = np.arcsinh((np.array(spectrum.range) - position) / size)
        guides.append(position + size * np.sinh(np.linspace(ends[0], ends[1], 400)))
    if is_wide := 0 < 3 * low < high:
        guides.append(np.geomspace(low, high, 200))
    x = np.unique(np.clip(np.concatenate(guides), low, high))
    cells = _BY_LENGTH * (x - low) / spectrum.length
    cells += np.interp(x, spectrum.quantiles, np.linspace(0, _BY_EVENTS, len(spectrum.quantiles)))
    if is_wide:
        cells += _BY_LOG * np.log(x / low)
    for position, size in foci:
        cells += _PER_FOCUS * np.arcsinh((x - position) / size)
    marks = np.linspace(cells[0], cells[-1], int(fineness * np.ptp(cells)) + 1)
    return np.asarray(np.interp(marks, cells, x))


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of one category. `firsts` has each one's first node, if some have several."""

    edges: Array
    used: Any
    nodes: Nodes
    firsts: Any

    def summed(self, densities: Array) -> Array:
        """From densities at the nodes to events in the cells."""
        events = densities * self.nodes.widths
        return events if self.firsts is None else np.add.reduceat(events, self.firsts, axis=-1)


def cells_between(spectrum: Spectrum, edges: Array, fine: Array | None = None) -> Cells:
    """Cells with these edges, as far as rounding and windows allow. Nodes follow `fine`."""
    low, high = spectrum.range
    # The first border inside each end sets a step that straddles it apart.
    just_inside = np.array([low, high]) + 0.49 * spectrum.step * np.array([1, -1])
    cuts = spectrum.snapped(np.r_[edges, np.ravel(spectrum.windows), just_inside])
    slack = 1e-4 * spectrum.step
    inner = np.unique(cuts[(cuts > low + slack) & (cuts < high - slack)])
    inner = inner[np.diff(inner, prepend=-np.inf) > slack]
    whole = np.r_[low, inner, high]
    used = ~spectrum.is_excluded(centres(whole))
    used[[0, -1]] &= spectrum.has_whole_ends
    fine = edges if fine is None else fine
    spanned = np.diff(np.interp(whole, fine, np.arange(len(fine))))
    parts = np.clip(np.round(spanned), 1, _MOST_NODES_IN_A_CELL).astype(int)
    if parts.max() == 1:
        return Cells(whole, used, Nodes(whole), None)
    firsts = np.r_[0, np.cumsum(parts)]
    nodes = Nodes(np.interp(np.arange(firsts[-1] + 1), firsts, whole))
    return Cells(whole, used, nodes, firsts[:-1])


@dataclass(frozen=True, eq=False)
class Counts:
    """The cells of all categories, end to end. `Spectrum.noise` explains `unit` and `offset`."""

    categories: tuple[Cells, ...]
    sums: Array
    variances: Array
    unit: Array
    offset: Array
    events: tuple[Points, ...]

    @staticmethod
    def of(spectra: Sequence[Spectrum], categories: Sequence[Cells]) -> "Counts":
        """The events in these cells."""
        columns = [
            (*spectrum.histogram(cells.edges), *spectrum.noise(cells.edges))
            for spectrum, cells in zip(spectra, categories, strict=True)
        ]
        sums, variances, unit, offset = map(np.concatenate, zip(*columns, strict=True))
        events = tuple(spectrum.points for spectrum in spectra)
        return Counts(tuple(categories), sums, variances, unit, offset, events)

    @staticmethod
    def around(spectra: Sequence[Spectrum], foci: Sequence[Focus], fineness: float) -> "Counts":
        """The events in cells that close in on the foci."""
        return Counts.of(
            spectra, [cells_between(s, fine_edges(s, foci, fineness)) for s in spectra]
        )

    @cached_property
    def used(self) -> Any:
        """Whether each cell takes part in the fit."""
        return np.concatenate([cells.used for cells in self.categories])

    @cached_property
    def per_weight(self) -> Array:
        """The effective events that a unit of weight stands for; 0 in cells that are not used."""
        return np.asarray(self.used / self.unit)

    def in_events(self, sums: Array) -> Array:
        """Sums of weights in the cells as effective events, which are Poisson's."""
        return np.asarray((sums + self.offset) * self.per_weight)

    def sibling_excess(self, influence: Array) -> Array | float:
        """The factor on the variance of sums over the cells, for objects that share an event."""
        if not any(points.tally.siblings for points in self.events):
            return 1.0
        rows = influence.reshape(-1, influence.shape[-1])
        together, apart, first = np.zeros(len(rows)), np.zeros(len(rows)), 0
        for cells, points in zip(self.categories, self.events, strict=True):
            own = slice(first, first := first + len(cells.used))
            variance = rows[:, own] ** 2 @ self.variances[own]
            together += variance * points.excess_of(cells.edges, rows[:, own])
            apart += variance
        excess = np.divide(together, apart, out=np.ones(len(rows)), where=apart > 0)
        return np.asarray(excess.reshape(influence.shape[:-1]))

    def expected(self, model: Model, values: Array) -> Array:
        """The sum of weights in each cell, a row for each row of values."""
        parts = [c.summed(model.density(c.nodes, values, n)) for n, c in enumerate(self.categories)]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def with_slopes(self, model: Model, values: Array, wanted: Any) -> tuple[Array, Array]:
        """The same, and its derivatives by the wanted parameters: (rows, parameters, cells)."""
        parts = [
            [cells.summed(some) for some in model.with_slopes(cells.nodes, values, wanted, number)]
            for number, cells in enumerate(self.categories)
        ]
        if len(parts) == 1:
            return parts[0][0], parts[0][1]
        expected, slopes = (np.concatenate(some, axis=-1) for some in zip(*parts, strict=True))
        return expected, slopes
