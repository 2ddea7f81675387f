"""From the columns of some entries to flat values and weights, counting what is left out."""

from collections import Counter
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from typing import Any

import awkward as ak
import numpy as np

from debinning.events.counts import events_in, require_counts
from debinning.events.siblings import siblings_of
from debinning.events.sketching import Indices
from debinning.events.tally import Tally
from debinning.reading.expressions.expression import MIXED_LENGTHS, Expression
from debinning.reading.expressions.operators import Value, anywhere, dtype_of, real, truth
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError

FAILED_CUT = "failed the cut"
OBJECT_FAILED_CUT = "objects that failed the cut"
MISSING = "missing, or too short for the index"
NO_OBJECTS = "entries with no objects"
_OWNER = "owner"  # It goes through the selection beside the parts.
_REPEATED = (
    "The cut or the weight has a value for each object but the expression does not, so, as in "
    "TTree::Draw, an event counts once for each of its objects. To count it once, reduce them, as "
    "in Sum$(Jet_pt > 30) > 0."
)


@dataclass(frozen=True)
class Chunk:
    """Selected values, not yet checked for NaN or against the range.

    `owners` numbers the event of each value, if an event can have several.
    """

    values: Array
    weights: Array | None
    tally: Tally
    counts: Array | None = None
    owners: Indices | None = None

    def tally_with_siblings(self, limits: Range | None) -> Tally:
        """The tally with a draw of the events. Flat values are events of one object."""
        owners = np.arange(len(self.values)) if self.owners is None else self.owners
        weights = self.weights
        if self.counts is not None:
            with np.errstate(invalid="ignore"):
                weights = np.sqrt(self.counts) * (1 if weights is None else weights)
        return replace(self.tally, siblings=siblings_of(owners, self.values, weights, limits))


class Selection:
    """An expression with its cut, weight and counts."""

    def __init__(self, expression: Any, cut: Any, weight: Any, counts: Any = None) -> None:
        self._parts = {"expression": Expression(expression, "expression")}
        for role, text in (("cut", cut), ("weight", weight), ("counts", counts)):
            # An empty cut is how ROOT's users write "no cut".
            if not (text is None or (isinstance(text, str) and not text.strip())):
                self._parts[role] = Expression(text, role)

    @property
    def texts(self) -> dict[str, str]:
        """The text of each part that is given."""
        return {role: part.text for role, part in self._parts.items()}

    def columns(self, available: Container[str]) -> list[str]:
        """The names that must be read, each once."""
        names = (name for part in self._parts.values() for name in part.columns(available))
        return list(dict.fromkeys(names))

    def apply(self, columns: Mapping[str, Value], entries: int) -> Chunk:
        """Select from `entries` entries."""
        parts = {role: part.evaluate(columns, entries) for role, part in self._parts.items()}
        if "cut" in parts:
            parts["cut"] = self._checked_cut(parts["cut"])
        repeated = any(part.ndim > parts["expression"].ndim for part in parts.values())
        # Counts for each object make a row a list of channels, whose events are independent.
        has_channels = "counts" in parts and parts["counts"].ndim > 1
        if any(part.ndim > 1 for part in parts.values()) and not has_channels:
            parts[_OWNER] = ak.Array(np.arange(entries))
        dropped: Counter[str] = Counter()
        parts = _select(parts, dropped, FAILED_CUT)
        while any(part.ndim > 1 for part in parts.values()):
            parts = _select(self._one_level_down(parts, dropped), dropped, OBJECT_FAILED_CUT)
        owners = ak.to_numpy(parts.pop(_OWNER)) if _OWNER in parts else None
        flat = {role: np.asarray(ak.to_numpy(real(part))) for role, part in parts.items()}
        if "counts" in flat:
            require_counts(flat["counts"])
        return Chunk(
            flat["expression"],
            flat.get("weight"),
            Tally(entries, 0, +dropped, notes=(_REPEATED,) * repeated),
            flat.get("counts"),
            owners,
        )

    def _checked_cut(self, cut: Value) -> Value:
        with self._parts["cut"].explained():
            if dtype_of(cut).kind == "f" and anywhere(cut != np.floor(cut)):
                raise DebinningError(
                    "a cut must be true or false, but this one gives fractions or NaN. "
                    "TTree::Draw would take them as weights; here, pass those as the weight."
                )
        return truth(cut)

    def _one_level_down(self, parts: dict[str, Value], dropped: Counter[str]) -> dict[str, Value]:
        """Make each object an entry; what has one value an event is repeated for its objects."""
        lengths = {
            r: ak.to_numpy(ak.num(part, axis=1)) for r, part in parts.items() if part.ndim > 1
        }
        counts = next(iter(lengths.values()))
        if any(not np.array_equal(counts, others) for others in lengths.values()):
            named = " with ".join(f"the {role} {self._parts[role].text!r}" for role in lengths)
            raise DebinningError(f"Cannot match {named}: {MIXED_LENGTHS}")
        dropped[NO_OBJECTS] += _events_where(counts == 0, parts)
        owners = np.repeat(np.arange(len(counts)), counts)
        return {
            role: ak.flatten(part, axis=1) if role in lengths else part[owners]
            for role, part in parts.items()
        }


def _events_where(chosen: Any, parts: dict[str, Value]) -> int:
    """How many events the chosen rows stand for."""
    if "counts" not in parts:
        return int(np.count_nonzero(chosen))
    counts = ak.ravel(ak.fill_none(parts["counts"][chosen], 1))
    return events_in(np.asarray(ak.to_numpy(counts), dtype=float))


def _select(parts: dict[str, Value], dropped: Counter[str], reason: str) -> dict[str, Value]:
    """Apply the cut if it acts at this level, then leave out what is missing."""
    if "cut" in parts and parts["cut"].ndim == 1:
        keep = ak.to_numpy(ak.fill_none(parts["cut"], True))
        dropped[reason] += _events_where(~keep, parts)
        parts = {role: part[keep] for role, part in parts.items()}
    gaps = [ak.to_numpy(ak.is_none(part)) for part in parts.values() if part.layout.is_option]
    if gaps:
        missing = np.logical_or.reduce(gaps)
        dropped[MISSING] += _events_where(missing, parts)
        parts = {role: ak.drop_none(part[~missing], axis=0) for role, part in parts.items()}
    return {role: part for role, part in parts.items() if role != "cut" or part.ndim > 1}
