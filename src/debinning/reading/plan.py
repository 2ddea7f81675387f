"""What one pass takes from each piece of a source: every variable, in every variation."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from debinning.events.cells import CELLS
from debinning.events.reweighting import WeightTable
from debinning.events.variations import in_variation
from debinning.reading.blinding import Blinding
from debinning.reading.expressions.lists import Value, rows_of
from debinning.reading.selection import Chunk, Selection
from debinning.reading.variations import Replacements, Variations
from debinning.support.checks import Range, checked_range
from debinning.support.errors import DebinningError, errors_in, suggestion
from debinning.support.parallel import MOST_THREADS

Key = tuple[str, int]  # A variation's name, and its side.
_ALL_VARIED_CELLS = 2**21  # Shared among the variations of all variables,
_LEAST_VARIED_CELLS = 2**13  # but each gets at least these.
_MANY_CELLS = 2**21  # A thread that sums more holds a few hundred MB.
_VARIED_VALUES = 3 * 2**20  # In a piece, for all the sides that are computed.


@dataclass(frozen=True)
class Variable:
    """A selection, and the range that is kept of it.

    `subset_of` names the variable of which it has the events that pass. It may then be empty.
    """

    selection: Selection
    limits: Range | None
    subset_of: str | None = None


@dataclass(frozen=True)
class Weights:
    """Variations that change only each entry's weight, with a column of the table for each."""

    keys: tuple[Key, ...]
    table: WeightTable


@dataclass(frozen=True)
class Piece:
    """One variable of some entries. Each varied side is in `others`, `weights` or `factors`."""

    variable: str
    nominal: Chunk
    others: Mapping[Key, Chunk] = field(default_factory=dict)
    weights: Weights | None = None
    factors: Mapping[Key, float] = field(default_factory=dict)

    def side(self, key: Key) -> Chunk:
        if key in self.others:
            return self.others[key]
        if key in self.factors:
            factor = self.factors[key]
            return self.nominal if factor == 1 else self.nominal.scaled(factor)
        assert self.weights is not None
        column = self.weights.table.columns[self.weights.keys.index(key)]
        return replace(self.nominal, weights=column[self.nominal.rows])


def in_variable(name: str) -> AbstractContextManager[None]:
    """Lead errors in the block with the variable's name, if it has one."""
    return errors_in("variable", name)


def variables_of(
    expression: Any, limits: Any, *others: Any, blind: Any = None
) -> dict[str, Variable]:
    """From the arguments of `read`; `others` are the cut, the weight and the counts.

    A single expression has the name "".
    """
    is_many = isinstance(expression, Mapping)
    texts = dict(expression) if is_many else {"": expression}
    if is_many and not (texts and all(isinstance(name, str) and name for name in texts)):
        raise DebinningError("A mapping of expressions needs at least one, and text for names.")
    if len(texts) > 1 and not isinstance(blind, Mapping | None):
        raise DebinningError("With several variables, blind must map a name to its window.")
    ranges, windows = _by_variable(limits, texts, "range"), _by_variable(blind, texts, "window")
    checked = {}
    for name in texts:
        with in_variable(name):
            own = None if ranges.get(name) is None else checked_range(ranges[name])
            checked[name] = own, checked_window(windows.get(name), own)
    in_words = {n: "{} in {:g} to {:g}".format(n, *w) for n, (_, w) in checked.items() if w}
    cut, weight, counts = (*others, None)[:3]
    variables = {}
    for name, (own, window) in checked.items():
        veto = " or ".join(words for other, words in in_words.items() if other != name)
        with in_variable(name):
            selection = Selection(texts[name], cut, weight, counts, window, veto)
        variables[name] = Variable(selection, own)
    return variables


def _by_variable(stated: Any, names: Mapping[str, Any], what: str) -> Mapping[str, Any]:
    if "" in names or not isinstance(stated, Mapping):
        return dict.fromkeys(names, stated)
    for name in stated.keys() - names.keys():
        hint = suggestion(str(name), names)
        raise DebinningError(f"A {what} is for {name!r}, which is no variable.{hint}")
    return stated


def checked_window(blind: Any, limits: Range | None) -> Range | None:
    """A blinded window that hides some of the range, but not all."""
    if blind is None:
        return None
    low, high = checked_range(blind, "blinded window")
    if limits and low <= limits[0] and limits[1] <= high:
        raise DebinningError(
            f"The blinded window ({low:g}, {high:g}) covers the whole range "
            f"({limits[0]:g}, {limits[1]:g}), so it leaves no sidebands."
        )
    if limits and (high < limits[0] or limits[1] < low):
        raise DebinningError(
            f"The blinded window ({low:g}, {high:g}) lies outside the range "
            f"({limits[0]:g}, {limits[1]:g}), so it would hide nothing there. Check its unit."
        )
    return low, high


class Plan:
    """The variables by name, and the variations that they all get.

    `factors` has, by variable, the sides that only multiply all its weights, and so need no work.
    """

    def __init__(self, variables: Mapping[str, Variable], variations: Variations) -> None:
        self.variables, self.variations = variables, variations
        stated = variations.replacements
        self.keys = {
            name: tuple((name, side) for side in range(len(stated[name]))) for name in stated
        }
        self.sides = {key: stated[key[0]][key[1]] for keys in self.keys.values() for key in keys}
        self.replaced = {branch for table in self.sides.values() for branch in table}
        wholes = {n: v.selection for n, v in variables.items() if v.subset_of is None}
        self._blinded = {n: selection for n, selection in wholes.items() if selection.blind}
        if self._blinded and variations.names:
            raise DebinningError(
                "Blinded events cannot be varied: a shift would move them out of the window. "
                "Blind the data, and vary the simulation."
            )
        used = self._selected(self.replaced)
        for (name, _), table in self.sides.items():
            for branch in table.keys() - set(used):
                raise DebinningError(
                    f"The variation {name!r} replaces {branch!r}, which is in no expression, cut "
                    f"or weight.{suggestion(branch, used)}"
                )
        self.factors = {name: self._factors_for(v.selection) for name, v in variables.items()}

    def _factors_for(self, selection: Selection) -> dict[Key, float]:
        factors = {}
        for key, table in self.sides.items():
            with in_variation(*key):
                if factor := selection.factor_under(table):
                    factors[key] = factor
        return factors

    @property
    def is_weighted(self) -> bool:
        """Whether a weight is stated."""
        return all("weight" in v.selection.texts for v in self.variables.values())

    @property
    def varied_cells(self) -> int:
        """How many cells each side's summary gets."""
        sides = len(self.sides) + 2 * len(self.variations.factors)
        share = _ALL_VARIED_CELLS / max(sides * len(self.variables), 1)
        return int(np.clip(2 ** np.floor(np.log2(share)), _LEAST_VARIED_CELLS, CELLS))

    @property
    def most_entries(self) -> int:
        """Of a piece, so that memory does not grow with the variations."""
        computed = len(self.sides) - min(map(len, self.factors.values()))
        return _VARIED_VALUES // max(computed, 1) + 1

    @property
    def most_threads(self) -> int:
        """Each has sums of its own, so a pass with many cells gets only two."""
        cells = len(self.variables) * (CELLS + len(self.sides) * self.varied_cells)
        return 2 if cells > _MANY_CELLS else MOST_THREADS

    def _selected(self, available: Container[str]) -> list[str]:
        return [name for v in self.variables.values() for name in v.selection.columns(available)]

    def columns(self, available: Container[str]) -> list[str]:
        """The names that must be read, each once."""
        replacements = (text for table in self.sides.values() for text in table.values())
        more = [name for text in replacements for name in text.columns(available)]
        return list(dict.fromkeys(self._selected(available) + more))

    def apply(
        self, columns: Mapping[str, Value], entries: int, scale: float | None
    ) -> Iterator[Piece]:
        """Select from `entries` entries, a variable at a time. `scale` multiplies every weight."""
        cutter, blinding = (
            _Cutter(self.sides, columns, entries, scale),
            self._blinding(columns, entries),
        )
        for name, variable in self.variables.items():
            whole = name if variable.subset_of is None else variable.subset_of
            if blinding:
                rows = blinding.rows_for(whole)
                seen = dict(zip(columns, rows_of(list(columns.values()), rows), strict=True))
                cutter = _Cutter({}, seen, len(rows), scale)
            with in_variable(whole):
                piece = cutter.piece(name, variable.selection, self.factors[name])
            yield piece

    def _blinding(self, columns: Mapping[str, Value], entries: int) -> Blinding | None:
        values = {
            n: (s.values(columns, entries), s.blind) for n, s in self._blinded.items() if s.blind
        }
        return Blinding(values) if values else None


class _Cutter:
    """Some entries, with what the variables share: cuts, varied columns and varied weights."""

    def __init__(
        self,
        sides: Mapping[Key, Replacements],
        columns: Mapping[str, Value],
        entries: int,
        scale: float | None,
    ) -> None:
        self._sides, self._columns, self._entries, self._scale = sides, columns, entries, scale
        self._varied: dict[Key, Mapping[str, Value]] = {}
        self._cuts: dict[Key | None, dict[str, Value]] = defaultdict(dict)  # None is nominal.
        self._weights: dict[tuple[str, tuple[Key, ...]], Weights | None] = {}

    def piece(self, name: str, selection: Selection, factors: Mapping[Key, float]) -> Piece:
        touched = [key for key in self._sides if key not in factors]
        reweighting = tuple(key for key in touched if not selection.selects_by(self._sides[key]))
        chunk = selection.apply(self._columns, self._entries, bool(reweighting), self._cuts[None])
        nominal = self._scaled(chunk)
        weights = None if nominal.rows is None else self._weights_for(selection, reweighting)
        others = {}
        for key in touched:
            if not (weights and key in weights.keys):
                with in_variation(*key):
                    others[key] = self._scaled(self._side(key, selection))
        return Piece(name, nominal, others, weights, factors)

    def _side(self, key: Key, selection: Selection) -> Chunk:
        if key not in self._varied:
            self._varied[key] = self._replaced(key)
        cuts = self._cuts[key if selection.cuts_by(self._sides[key]) else None]
        return selection.apply(self._varied[key], self._entries, cuts=cuts)

    def _replaced(self, key: Key) -> Mapping[str, Value]:
        table = self._sides[key]
        new = {name: text.evaluate(self._columns, self._entries) for name, text in table.items()}
        return {**self._columns, **new}

    def _weights_for(self, selection: Selection, keys: tuple[Key, ...]) -> Weights | None:
        """None if a weight could change which values are kept."""
        known_as = selection.texts["weight"], keys
        if known_as not in self._weights:
            self._weights[known_as] = self._new_weights(selection, keys)
        return self._weights[known_as]

    def _new_weights(self, selection: Selection, keys: tuple[Key, ...]) -> Weights | None:
        if selection.event_weights(self._columns, self._entries, self._scale) is None:
            return None
        columns = []
        for key in keys:
            with in_variation(*key):
                column = selection.event_weights(self._replaced(key), self._entries, self._scale)
            if column is None:
                return None
            columns.append(column)
        return Weights(keys, WeightTable(columns))

    def _scaled(self, chunk: Chunk) -> Chunk:
        return chunk if self._scale is None else chunk.scaled(self._scale)
