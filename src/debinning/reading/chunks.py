"""Reading one source, or a range of its entries, a piece at a time.

A source's error is returned, not raised: `Ledger` decides whether it stops the job.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from debinning.reading.formats.columns import Columns, missing_column, numeric
from debinning.reading.formats.lhe import EVENT_WEIGHT, LheColumns
from debinning.reading.formats.trees import TreeColumns
from debinning.reading.open_files import OpenFile
from debinning.reading.remote import URL
from debinning.reading.selection import Chunk, Selection
from debinning.reading.sources import Source
from debinning.support.errors import DebinningError

_Events = TypeVar("_Events")
TREE_WEIGHT = "The weight that a tree was saved with multiplies its events, as in TTree::Draw."
_UNUSED_WEIGHTS = 'The LHE events have unequal weights, which are used only with weight="weight".'


class Part(NamedTuple):
    """A range of a source's entries; by default all."""

    source: Source
    start: int = 0
    stop: int | None = None


@dataclass(frozen=True)
class Size:
    """The entries of a file that can be split, or else the bytes of one that cannot."""

    entries: int = 0
    table_bytes: int = 0


def read_part(
    selection: Selection,
    gather: Callable[[Iterator[Chunk]], _Events],
    part: Part,
    accepts: Callable[[Size], bool] | None = None,
) -> _Events | Size | DebinningError:
    """What `gather` makes of the part's chunks; or only its size, if `accepts` turns that down."""
    source = part.source
    try:
        with source.explained(), source.opened() as table:
            if accepts and not accepts(size := _size_of(source, table)):
                return size
            return gather(_chunks(table, selection, part))
    except DebinningError as error:
        return error


def _size_of(source: Source, table: Columns) -> Size:
    if isinstance(source.in_memory, OpenFile):  # Threads cannot share it.
        return Size(table_bytes=source.in_memory.size)
    if source.in_memory is not None:
        return Size()
    if table.random_access:
        return Size(entries=table.entries())
    return Size() if URL.match(source.path) else Size(table_bytes=Path(source.path).stat().st_size)


def _chunks(table: Columns, selection: Selection, part: Part) -> Iterator[Chunk]:
    """The selected values, with the source's scale and the tree's weight in their weights."""
    names = selection.columns(table)
    for name in names:
        if name not in table:
            if isinstance(table, TreeColumns):
                raise table.missing(name)
            raise missing_column(name, table.types)
    unused = isinstance(table, LheColumns) and "weight" not in selection.texts
    for entries, columns in table.chunks(names + [EVENT_WEIGHT] * unused, part.start, part.stop):
        chunk = selection.apply({name: numeric(name, columns[name]) for name in names}, entries)
        if unused and np.ptp(columns[EVENT_WEIGHT]):
            chunk = _noted(chunk, _UNUSED_WEIGHTS)
        if isinstance(table, TreeColumns) and table.weight != 1:
            chunk = _noted(_scaled(chunk, table.weight), TREE_WEIGHT)
        yield chunk if part.source.scale is None else _scaled(chunk, part.source.scale)


def _scaled(chunk: Chunk, factor: float) -> Chunk:
    weights = np.ones(len(chunk.values)) if chunk.weights is None else chunk.weights
    return replace(chunk, weights=weights * factor)


def _noted(chunk: Chunk, note: str) -> Chunk:
    return replace(chunk, tally=replace(chunk.tally, notes=(*chunk.tally.notes, note)))
