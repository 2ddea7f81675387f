"""The record of where events came from, and of what became of each."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from debinning.events.siblings import Siblings
from debinning.events.variations import varied_of
from debinning.support.errors import DebinningError
from debinning.support.immutable import Immutable
from debinning.support.printing import Printable, Rows

BLIND = "blind"  # The key of a blinded window in an origin,
VETO = "veto"  # and of the words for the windows of other variables, whose events it lacks too.


@dataclass(frozen=True)
class Tally(Immutable):
    """Where events came from and what became of them. Tallies of chunks add with `+`.

    `origin` holds JSON values only: sources, expression, cut, weight, counts, scales, blind,
    veto. `skipped` holds the error of each source that could not be read. `siblings` is None
    unless events have several values.
    """

    entries_read: int = 0
    kept: int = 0
    dropped: Mapping[str, int] = field(default_factory=dict)
    origin: Mapping[str, Any] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    siblings: Siblings | None = field(default=None, compare=False, repr=False)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.entries_read + other.entries_read,
            self.kept + other.kept,
            Counter(self.dropped) + Counter(other.dropped),
            _joined(self.origin, other.origin),
            {**self.skipped, **other.skipped},
            tuple(dict.fromkeys(self.notes + other.notes)),
            _pooled(self.siblings, other.siblings),
        )

    @property
    def blind(self) -> tuple[float, float] | None:
        """The window whose events were never let in."""
        window = self.origin.get(BLIND)
        return (float(window[0]), float(window[1])) if window else None

    @property
    def veto(self) -> str:
        """The blinded windows of other variables, as in "m in 120 to 130"; or empty."""
        return str(self.origin.get(VETO, ""))

    def finished(self) -> "Tally":
        """Without siblings that turned out to be single objects: only parts need those."""
        return self if self.siblings and self.siblings.has_pairs else replace(self, siblings=None)

    def __str__(self) -> str:
        text = f"{self.entries_read:,} entries read, {self.kept:,} values kept"
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.dropped.items())
        return f"{text}; dropped: {reasons}" if reasons else text

    def rows(self) -> Rows:
        """The same as a table."""
        return [
            *(("Skipped", error) for error in self.skipped.values()),
            *([("Blinded", "{:g} to {:g}".format(*self.blind))] if self.blind else []),
            *([("Blinded", f"events with {self.veto}")] if self.veto else []),
            ("Entries read", str(self.entries_read)),
            *(("Dropped", f"{count} {reason}") for reason, count in self.dropped.items()),
            ("Values kept", str(self.kept)),
            *(("Note", note) for note in self.notes),
        ]

    def require_events(self) -> None:
        """Refuse an empty selection, saying where the events went."""
        if not self.kept:
            cut = f" The cut was {self.origin['cut']!r}." if self.origin.get("cut") else ""
            cut += " The window {:g} to {:g} is blinded.".format(*self.blind) if self.blind else ""
            sources = self.origin.get("sources", ())
            named = f" in {sources[0]}{' and the others' * (len(sources) > 1)}" if sources else ""
            raise DebinningError(f"No events are left{named}: {self}.{cut}")


def _pooled(first: Siblings | None, second: Siblings | None) -> Siblings | None:
    """A tally has no values, so whoever adds flat events to jagged ones must draw from both."""
    return first + second if first and second else first or second


def _joined(first: Mapping[str, Any], second: Mapping[str, Any]) -> Mapping[str, Any]:
    """The sources of both, and whatever else they have in common."""
    if not (first and second):
        return first or second
    if first.get(BLIND) != second.get(BLIND):
        raise DebinningError("Blinded events add only to others with the same blinded window.")
    both = {key: value for key, value in first.items() if second.get(key) == value}
    both["sources"] = (*first.get("sources", ()), *second.get("sources", ()))
    if "scales" in first or "scales" in second:
        scales = (o.get("scales", [1.0] * len(o.get("sources", ()))) for o in (first, second))
        both["scales"] = [scale for some in scales for scale in some]
    return both


class Counted(Printable):
    """A result that can tell where its events came from."""

    _tally: Tally

    @property
    def entries(self) -> int:
        """How many values were kept; with counts, the events that the rows stand for."""
        return self._tally.kept

    @property
    def entries_read(self) -> int:
        """Entries of the sources, before any selection."""
        return self._tally.entries_read

    @property
    def dropped(self) -> dict[str, int]:
        """How many entries or values were left out, by reason."""
        return dict(self._tally.dropped)

    @property
    def skipped(self) -> dict[str, str]:
        """The sources that could not be read, each with its error."""
        return dict(self._tally.skipped)

    @property
    def origin(self) -> Mapping[str, Any]:
        """The sources, expression, cut, weight, counts and scales that gave the events."""
        return self._tally.origin

    def _rows(self) -> Rows:
        low, high = self.range  # type: ignore[attr-defined]
        rows = [*self._tally.rows(), ("Range", f"{low:g} to {high:g}" if low <= high else "none")]
        return rows + self._variation_rows()

    def _variation_rows(self) -> Rows:
        names = ", ".join(varied_of(self))
        return [("Variations", names)] if names else []


def tally_of(result: Counted) -> Tally:
    """The whole record behind a result's counts."""
    return result._tally
