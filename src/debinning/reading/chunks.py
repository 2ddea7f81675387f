"""Reading a source a piece at a time, and the record of what was read."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from debinning.events.tally import Tally
from debinning.reading.formats.columns import missing_column, numeric
from debinning.reading.selection import Chunk, Selection
from debinning.reading.sources import Source
from debinning.support.errors import DebinningError, warn


def read_chunks(
    source: Source, selection: Selection, start: int = 0, stop: int | None = None
) -> Iterator[Chunk]:
    """The selected values of a range of entries, with the source's scale in their weights."""
    with source.explained(), source.opened() as table:
        names = selection.columns(table)
        for name in names:
            if name not in table:
                raise missing_column(name, table.types)
        for entries, columns in table.chunks(names, start, stop):
            chunk = selection.apply({name: numeric(name, columns[name]) for name in names}, entries)
            if source.scale is not None:
                weights = np.ones(len(chunk.values)) if chunk.weights is None else chunk.weights
                chunk = replace(chunk, weights=weights * source.scale)
            yield chunk


def with_origin(
    tally: Tally, sources: list[Source], selection: Selection, skipped: Mapping[str, str]
) -> Tally:
    """The tally of a whole job, with its warnings given. `skipped` has each bad source's error."""
    origin: dict[str, Any] = {"sources": [str(source) for source in sources], **selection.texts}
    if sources[0].scale is not None:
        origin["scales"] = [source.scale for source in sources]
    if skipped:
        first = next(iter(skipped.values()))
        if skipped.keys() == set(origin["sources"]):
            raise DebinningError(f"No source could be read. {first}")
        warn(f"Skipped {len(skipped)} of {len(sources)} sources. The first: {first}")
    for note in tally.notes:
        warn(note)
    return replace(tally, origin=origin, skipped=skipped)
