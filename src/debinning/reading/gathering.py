"""Pieces to summaries, with every side of every variation."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial, reduce
from operator import add

from debinning.events.cells import CELLS
from debinning.events.running import RunningSummary
from debinning.events.sample import Cleaned, clean, is_usable
from debinning.events.summary import Summary, cells_of
from debinning.events.tally import Tally, tally_of
from debinning.events.variations import each_side, with_variations
from debinning.reading.plan import Key, Piece, Plan
from debinning.reading.selection import Chunk
from debinning.support.checks import Range


class Gathering:
    """The sums of some pieces of a pass. It grows in place."""

    _variables: dict[str, "_OneVariable"]

    def __init__(self, plan: Plan, pieces: Iterable[Piece] = ()) -> None:
        self._variables = {
            name: _OneVariable(variable.limits, plan.varied_cells)
            for name, variable in plan.variables.items()
        }
        for piece in pieces:
            self._variables[piece.variable].take(piece)
            del piece  # Or it would be held while the next is made.

    def add(self, other: "Gathering") -> None:
        """Add other pieces of the same pass."""
        for name, own in self._variables.items():
            own.add(other._variables[name])

    def summaries(self, plan: Plan) -> dict[str, Summary]:
        """By variable. Add nothing afterwards."""
        return {n: own.summary(plan.keys, plan.factors[n]) for n, own in self._variables.items()}


class _OneVariable:
    """Flat and jagged pieces stay apart to the end, since only a `Summary` can add the two."""

    _by_jaggedness: dict[bool, RunningSummary]
    _by_sides: dict[tuple[Key, ...], RunningSummary]

    def __init__(self, limits: Range | None, varied_cells: int) -> None:
        self._limits, self._varied_cells = limits, varied_cells
        self._by_jaggedness = defaultdict(partial(RunningSummary, limits, CELLS))
        self._by_sides = defaultdict(partial(RunningSummary, limits, varied_cells))

    def take(self, piece: Piece) -> None:
        chunk, is_jagged = piece.nominal, piece.nominal.owners is not None
        tally = chunk.tally_with_siblings(self._limits) if is_jagged else chunk.tally
        rows = self._cleaned(chunk, tally)
        self._by_jaggedness[is_jagged].fill(rows)
        for key, other in piece.others.items():
            self._by_sides[key,].fill(self._cleaned(other, other.tally))
        if piece.weights and (entries := chunk.rows) is not None:
            if len(rows.values) < len(entries):  # No weight is at fault, or it had no table.
                entries = entries[is_usable(chunk.values, self._limits)]
            self._by_sides[piece.weights.keys].fill_each(rows, entries, piece.weights.table)

    def _cleaned(self, chunk: Chunk, tally: Tally) -> Cleaned:
        return clean(chunk.values, chunk.weights, chunk.counts, self._limits, tally)

    def add(self, other: "_OneVariable") -> None:
        for is_jagged, running in other._by_jaggedness.items():
            self._by_jaggedness[is_jagged].add(running)
        for keys, running in other._by_sides.items():
            self._by_sides[keys].add(running)

    def summary(self, keys: Mapping[str, tuple[Key, ...]], factors: Mapping[Key, float]) -> Summary:
        kinds = self._by_jaggedness.values() or [RunningSummary(self._limits, CELLS)]
        nominal: Summary = reduce(add, (running.summaries()[0] for running in kinds))
        coarse = cells_of(nominal).coarsened(self._varied_cells) if keys else cells_of(nominal)
        tally = replace(tally_of(nominal), siblings=None)
        parts: dict[Key, list[Summary]] = defaultdict(list)
        for together, running in self._by_sides.items():
            for key, summary in zip(together, running.summaries(), strict=True):
                parts[key].append(summary)

        def side(key: Key) -> Summary:
            if key in parts:
                return reduce(add, parts[key])
            # A side that has no factor comes here if the sources have no entries.
            return Summary(coarse.scaled(factors.get(key, 1)), tally)

        return with_variations(nominal, each_side(side, keys))
