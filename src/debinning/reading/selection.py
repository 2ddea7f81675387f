"""From the columns of some entries to flat values and weights, counting what is left out."""

from collections import Counter
from collections.abc import Collection, Container, Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import awkward as ak
import numpy as np

from debinning.events.counts import events_in, require_counts
from debinning.events.siblings import siblings_of
from debinning.events.sketching import Indices
from debinning.events.tally import BLIND, VETO, Tally
from debinning.reading.blinding import in_window
from debinning.reading.expressions.arithmetic import is_zero_or_one, real, truth
from debinning.reading.expressions.broadcasting import MIXED_LENGTHS, elementwise, known_and_missing
from debinning.reading.expressions.expression import Expression
from debinning.reading.expressions.lists import (
    Counts,
    Value,
    absent,
    is_list,
    numbers_in,
    opened,
    rows_of,
)
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError

FAILED_CUT = "failed the cut"
OBJECT_FAILED_CUT = "objects that failed the cut"
MISSING = "missing, or too short for the index"
NO_OBJECTS = "entries with no objects"
PASSED = "passed"  # The role of an efficiency's second cut.
# These go through the selection beside the parts.
_OWNER = "owner"
_ROW = "row"
_CUT_WEIGHT = "weight in the cut"
_WEIGHTED = (
    "The cut multiplies a condition by a number, so, as in TTree::Draw, it is a weight too: what "
    "it gives 0 for is dropped, and the rest is weighted by it."
)
_NOT_A_CONDITION = (
    "The cut gives numbers other than 0 and 1. All but 0 pass, unweighted, whereas TTree::Draw "
    "would weight by them. Write a comparison such as != 0, or pass them as the weight."
)
_REPEATED = (
    "The cut or the weight has a value for each object but the expression does not, so, as in "
    "TTree::Draw, an event counts once for each of its objects. To count it once, reduce them, as "
    "in Sum$(Jet_pt > 30) > 0."
)
_PASSED_IS_DEEPER = (
    "it has a value for each object, but the expression has only one for all of them. Say which "
    "must pass, as in Sum$(Jet_pt > 30) > 0 or Jet_pt[0] > 30. For an efficiency of the objects, "
    "give the cut or the expression a value for each."
)
_PASSED_IS_A_WEIGHT = (
    "it must be true or false, but gives weights, fractions or NaN. An event has one weight, "
    "whether it passes or not; give that as the weight."
)
_PASSED_IS_A_NUMBER = "The passed cut gives numbers other than 0 and 1. All but 0 pass."


@dataclass(frozen=True)
class Chunk:
    """Selected values, not yet checked for NaN or against the range.

    `owners` numbers the event of each value, if an event can have several. `rows` has the entry of
    each value, if that entry's `weight` is all that it is weighted by.
    """

    values: Array
    weights: Array | None
    tally: Tally
    counts: Array | None = None
    owners: Indices | None = None
    rows: Indices | None = None

    def scaled(self, factor: float) -> "Chunk":
        """With every weight times a factor."""
        weights = np.ones(len(self.values)) if self.weights is None else self.weights
        return replace(self, weights=weights * factor)

    def tally_with_siblings(self, limits: Range | None) -> Tally:
        """The tally with a draw of the events. Flat values are events of one object."""
        owners = np.arange(len(self.values)) if self.owners is None else self.owners
        weights = self.weights
        if self.counts is not None:
            with np.errstate(invalid="ignore"):
                weights = np.sqrt(self.counts) * (1 if weights is None else weights)
        return replace(self.tally, siblings=siblings_of(owners, self.values, weights, limits))


class Selection:
    """An expression with its cut, weight and counts. Objects in `blind` go uncounted.

    `veto` has the words for the blinded windows of the other variables.
    """

    _parts: dict[str, Expression]

    def __init__(
        self,
        expression: Any,
        cut: Any,
        weight: Any,
        counts: Any = None,
        blind: Range | None = None,
        veto: str = "",
    ) -> None:
        self.blind, self._veto = blind, veto
        self._parts = {"expression": Expression(expression, "expression")}
        for role, text in (("cut", cut), ("weight", weight), ("counts", counts)):
            # An empty cut is how ROOT's users write "no cut".
            if not (text is None or (isinstance(text, str) and not text.strip())):
                self._parts[role] = Expression(text, role)

    def passing(self, cut: Any) -> "Selection":
        """Those of its values that pass a second cut too, with the same weights."""
        narrower = copy(self)
        narrower._parts = {**self._parts, PASSED: Expression(cut, "passed cut")}
        return narrower

    @property
    def texts(self) -> dict[str, Any]:
        """The text of each part that is given, and any blinded windows."""
        texts = {role: part.text for role, part in self._parts.items()}
        windows = {BLIND: self.blind, VETO: self._veto}
        return {**texts, **{key: stated for key, stated in windows.items() if stated}}

    def values(self, columns: Mapping[str, Value], entries: int) -> Value:
        """The expression for every entry, whatever the cut."""
        return self._parts["expression"].evaluate(columns, entries)

    def columns(self, available: Container[str]) -> list[str]:
        """The names that must be read, each once."""
        names = (name for part in self._parts.values() for name in part.columns(available))
        return list(dict.fromkeys(names))

    def selects_by(self, names: Collection[str]) -> bool:
        """Whether any of these columns is used other than in the weight."""
        return self._uses(names, "expression", "cut", "counts", PASSED)

    def factor_under(self, replacements: Mapping[str, Expression]) -> float | None:
        """The factor on every weight, if that is all that the replacements do."""
        used = replacements.keys() & set(self.columns(replacements))
        if not used:
            return 1.0
        if self.selects_by(used):
            return None
        factors = {name: f for name in used if (f := replacements[name].multiple_of(name))}
        return self._parts["weight"].growth_with(factors) if factors.keys() == used else None

    def event_weights(
        self, columns: Mapping[str, Value], entries: int, scale: float | None
    ) -> Array | None:
        """The scaled weight of each entry; None unless each has one, and it is finite."""
        weight = self._parts["weight"].evaluate(columns, entries)
        if is_list(weight) or weight.layout.is_option:
            return None
        numbers: Array = real(numbers_in(weight))
        if scale is not None:
            numbers = numbers * scale
        return numbers if np.isfinite(numbers).all() else None

    def cuts_by(self, names: Collection[str]) -> bool:
        """Whether any of these columns is used in the cut."""
        return self._uses(names, "cut")

    def _uses(self, names: Collection[str], *roles: str) -> bool:
        parts = self._given(*roles).values()
        return any(name in names for part in parts for name in part.columns(names))

    def apply(
        self,
        columns: Mapping[str, Value],
        entries: int,
        with_rows: bool = False,
        cuts: dict[str, Value] | None = None,
    ) -> Chunk:
        """Select from `entries` entries. `cuts` keeps their cuts' values by text, for reuse."""
        dropped: Counter[str] = Counter()
        # The others need not be computed for the events that fail the cut.
        parts, cuts = {}, {} if cuts is None else cuts
        if cut := self._parts.get("cut"):
            if cut.text not in cuts:
                cuts[cut.text] = cut.evaluate(columns, entries)
            parts["cut"] = cuts[cut.text]
        if counts := self._parts.get("counts"):
            parts["counts"] = counts.evaluate(columns, entries)
        notes = self._interpret_cut(parts, columns)
        parts[_OWNER] = ak.Array(np.arange(entries))
        parts = _after_cut(parts, dropped, FAILED_CUT)
        parts |= self._late_parts(columns, entries, numbers_in(parts[_OWNER]))
        if any(part.ndim > parts["expression"].ndim for part in parts.values()):
            notes.append(_REPEATED)
        # Counts for each object make a row a list of channels, whose events are independent.
        has_channels = "counts" in parts and is_list(parts["counts"])
        if with_rows and not parts.keys() & {"counts", _CUT_WEIGHT}:
            parts[_ROW] = parts[_OWNER]
        if has_channels or not any(map(is_list, parts.values())):
            del parts[_OWNER]
        if PASSED in self._parts:
            notes += self._interpret_passed(parts, columns)
        parts = _present(_after_cut(parts, dropped, FAILED_CUT, PASSED), dropped)
        while any(map(is_list, parts.values())):
            objects = self._one_level_down(parts, dropped)
            if self.blind and not is_list(objects["expression"]):
                objects = _without(
                    in_window(objects["expression"], self.blind), objects, Counter(), ""
                )
            for role in ("cut", PASSED):
                objects = _after_cut(objects, dropped, OBJECT_FAILED_CUT, role)
            parts = _present(objects, dropped)
        return _chunk_of(parts, Tally(entries, 0, +dropped, notes=tuple(notes)))

    def _given(self, *roles: str) -> dict[str, Expression]:
        return {role: self._parts[role] for role in roles if role in self._parts}

    def _late_parts(
        self, columns: Mapping[str, Value], entries: int, rows: Counts
    ) -> dict[str, Value]:
        late = self._given("expression", "weight", PASSED)
        if len(rows) < entries:
            names = sorted({name for part in late.values() for name in part.columns(columns)})
            passing = rows_of([columns[name] for name in names], rows)
            columns = dict(zip(names, passing, strict=True))
        return {role: part.evaluate(columns, len(rows)) for role, part in late.items()}

    def _interpret_cut(self, parts: dict[str, Value], columns: Mapping[str, Value]) -> list[str]:
        """Make the cut true or false, with its weight as a part if it has one. Gives the notes."""
        if "cut" not in parts:
            return []
        cut, numbers = parts["cut"], numbers_in(parts["cut"])
        parts["cut"] = elementwise(truth, cut)
        if is_zero_or_one(numbers):
            return []
        if self._parts["cut"].multiplies_a_condition(columns):
            parts[_CUT_WEIGHT] = cut
            return [_WEIGHTED]
        with self._parts["cut"].explained():
            if numbers.dtype.kind == "f" and np.any(numbers != np.floor(numbers)):
                raise DebinningError(
                    "a cut must be true or false, but this one gives fractions or NaN. "
                    "TTree::Draw would take them as weights; here, pass those as the weight, or "
                    "multiply them by a condition."
                )
        return [_NOT_A_CONDITION]

    def _interpret_passed(self, parts: dict[str, Value], columns: Mapping[str, Value]) -> list[str]:
        """Make the second cut true or false. It may neither repeat a value nor weight it."""
        cut, values = self._parts[PASSED], parts.pop(PASSED)
        numbers = numbers_in(values)
        is_plain = is_zero_or_one(numbers)
        is_weight = not is_plain and (
            np.any(numbers != np.floor(numbers)) or cut.multiplies_a_condition(columns)
        )
        with cut.explained():
            if values.ndim > max(part.ndim for part in parts.values()):
                raise DebinningError(_PASSED_IS_DEEPER)
            if is_weight:
                raise DebinningError(_PASSED_IS_A_WEIGHT)
        parts[PASSED] = elementwise(truth, values)
        return [] if is_plain else [_PASSED_IS_A_NUMBER]

    def _one_level_down(self, parts: dict[str, Value], dropped: Counter[str]) -> dict[str, Value]:
        """Make each object an entry; what has one value an event is repeated for its objects."""
        lists = {role: opened(part) for role, part in parts.items() if is_list(part)}
        counts, _ = next(iter(lists.values()))
        if any(not np.array_equal(counts, others) for others, _ in lists.values()):
            named = (f"the {p.role} {p.text!r}" for r, p in self._parts.items() if r in lists)
            raise DebinningError(f"Cannot match {' with '.join(named)}: {MIXED_LENGTHS}")
        dropped[NO_OBJECTS] += _events_where(counts == 0, parts)
        owners = np.repeat(np.arange(len(counts)), counts)
        return {r: lists[r][1] if r in lists else part[owners] for r, part in parts.items()}


def _chunk_of(parts: dict[str, Value], tally: Tally) -> Chunk:
    owners, rows = (numbers_in(parts.pop(r)) if r in parts else None for r in (_OWNER, _ROW))
    flat = {role: real(numbers_in(part)) for role, part in parts.items()}
    if "counts" in flat:
        require_counts(flat["counts"])
    weights = flat.get("weight")
    if _CUT_WEIGHT in flat:
        with np.errstate(all="ignore"):
            weights = flat[_CUT_WEIGHT] * (1 if weights is None else weights)
    return Chunk(flat["expression"], weights, tally, flat.get("counts"), owners, rows)


def _events_where(chosen: Any, parts: dict[str, Value]) -> int:
    """How many events the chosen rows stand for. A row whose count is missing is taken as one."""
    if "counts" not in parts:
        return int(np.count_nonzero(chosen))
    counts = parts["counts"][chosen]
    unknown = int(np.count_nonzero(absent(counts)))
    if is_list(counts):
        _, items = opened(counts)
        return unknown + _events_where(np.ones(len(items), bool), {"counts": items})
    return unknown + events_in(real(numbers_in(counts)))


def _without(
    leave: Any, parts: dict[str, Value], dropped: Counter[str], reason: str
) -> dict[str, Value]:
    if not leave.any():
        return parts
    dropped[reason] += _events_where(leave, parts)
    return dict(zip(parts, rows_of(list(parts.values()), np.flatnonzero(~leave)), strict=True))


def _after_cut(
    parts: dict[str, Value], dropped: Counter[str], reason: str, role: str = "cut"
) -> dict[str, Value]:
    """Apply the cut if it acts at this level. Where it is missing, nothing passes."""
    if role not in parts or is_list(parts[role]):
        return parts
    others = {other: part for other, part in parts.items() if other != role}
    passes, missing = numbers_in(known_and_missing(parts[role])[0]), absent(parts[role])
    fails = ~passes & ~missing
    others = _without(fails, others, dropped, reason)
    return _without(missing[~fails], others, dropped, MISSING) if missing.any() else others


def _present(parts: dict[str, Value], dropped: Counter[str]) -> dict[str, Value]:
    missing = np.logical_or.reduce([absent(part) for part in parts.values()])
    return _without(missing, parts, dropped, MISSING)
