"""From the columns of some entries to flat values and weights, counting what is left out."""

from collections import Counter
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

from debinning.events.tally import Tally
from debinning.reading.expressions.expression import MIXED_LENGTHS, Expression
from debinning.reading.expressions.operators import Value, anywhere, dtype_of, real, truth
from debinning.support.checks import Array
from debinning.support.errors import DebinningError

FAILED_CUT = "failed the cut"
OBJECT_FAILED_CUT = "objects that failed the cut"
MISSING = "missing, or too short for the index"
NO_OBJECTS = "entries with no objects"
_REPEATED = (
    "The cut or the weight has a value for each object but the expression does not, so, as in "
    "TTree::Draw, an event counts once for each of its objects. To count it once, reduce them, as "
    "in Sum$(Jet_pt > 30) > 0."
)


@dataclass(frozen=True)
class Chunk:
    """Selected values, not yet checked for NaN or against the range."""

    values: Array
    weights: Array | None
    tally: Tally


class Selection:
    """An expression with its cut and weight."""

    def __init__(self, expression: Any, cut: Any, weight: Any) -> None:
        self._parts = {"expression": Expression(expression, "expression")}
        for role, text in (("cut", cut), ("weight", weight)):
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
        dropped: Counter[str] = Counter()
        parts = _select(parts, dropped, FAILED_CUT)
        while any(part.ndim > 1 for part in parts.values()):
            parts = _select(self._one_level_down(parts, dropped), dropped, OBJECT_FAILED_CUT)
        flat = {role: np.asarray(ak.to_numpy(real(part))) for role, part in parts.items()}
        return Chunk(
            flat["expression"],
            flat.get("weight"),
            Tally(entries, 0, +dropped, notes=(_REPEATED,) * repeated),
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
        dropped[NO_OBJECTS] += int(np.count_nonzero(counts == 0))
        owners = np.repeat(np.arange(len(counts)), counts)
        return {
            role: ak.flatten(part, axis=1) if role in lengths else part[owners]
            for role, part in parts.items()
        }


def _select(parts: dict[str, Value], dropped: Counter[str], reason: str) -> dict[str, Value]:
    """Apply the cut if it acts at this level, then leave out what is missing."""
    if "cut" in parts and parts["cut"].ndim == 1:
        keep = ak.to_numpy(ak.fill_none(parts["cut"], True))
        dropped[reason] += int(np.count_nonzero(~keep))
        parts = {role: part[keep] for role, part in parts.items()}
    gaps = [ak.to_numpy(ak.is_none(part)) for part in parts.values() if part.layout.is_option]
    if gaps:
        missing = np.logical_or.reduce(gaps)
        dropped[MISSING] += int(np.count_nonzero(missing))
        parts = {role: ak.drop_none(part[~missing], axis=0) for role, part in parts.items()}
    return {role: part for role, part in parts.items() if role != "cut" or part.ndim > 1}
