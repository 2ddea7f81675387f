"""The record of one pass over sources: what was asked for, and which sources were bad."""

from dataclasses import replace
from typing import Any

from debinning.events.tally import Tally
from debinning.reading.chunks import TREE_WEIGHT
from debinning.reading.locating import repeated_sources
from debinning.reading.plan import Plan
from debinning.reading.sources import Source
from debinning.support.errors import DebinningError, warn


class SourceLedger:
    """Whether a bad source stops the job or is skipped is decided here, and nowhere else."""

    def __init__(self, sources: list[Source], skip_bad: bool) -> None:
        self._sources = sources
        self.skip_bad = skip_bad
        self._said = {TREE_WEIGHT}
        self._skipped: dict[str, str] = {}
        # A missing file is found before any time goes into the others.
        for source in sources:
            if source.problem:
                self.failed(source, DebinningError(f"{source}: {source.problem}"))

    @property
    def sources(self) -> list[Source]:
        """Those that are worth opening."""
        return [source for source in self._sources if not source.problem]

    def failed(self, source: Source, error: DebinningError) -> None:
        """Raise the error, or note that the source is left out."""
        if not self.skip_bad:
            raise error
        self._skipped[str(source)] = str(error)

    def closed(self, tally: Tally, **texts: Any) -> Tally:
        """The tally with its origin and its skipped sources. Its warnings are given."""
        names = [str(source) for source in self._sources]
        origin: dict[str, Any] = {"sources": names, **texts}
        if self._sources[0].scale is not None:
            origin["scales"] = [source.scale for source in self._sources]
        skipped = {name: self._skipped[name] for name in names if name in self._skipped}
        if skipped:
            first = next(iter(skipped.values()))
            if skipped.keys() == set(names):
                raise DebinningError(f"No source could be read. {first}")
            self._warn_once(f"Skipped {len(skipped)} of {len(names)} sources. The first: {first}")
        notes = (*tally.notes, *self._notes_on_repeats())
        for note in notes:
            self._warn_once(note)
        return replace(tally, origin=origin, skipped=skipped, notes=notes)

    def _warn_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warn(message)

    def _notes_on_repeats(self) -> list[str]:
        repeated = repeated_sources(self._sources)
        if not repeated:
            return []
        others = f" So are {len(repeated) - 1} others." if repeated[1:] else ""
        return [f"{repeated[0]} is listed more than once, and its events count each time.{others}"]


class Ledger(SourceLedger):
    """That of a pass over events."""

    def __init__(self, sources: list[Source], plan: Plan, skip_bad: bool) -> None:
        self.plan = plan
        super().__init__(sources, skip_bad)
