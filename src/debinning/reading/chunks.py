"""Reading one source, or a range of its entries, a piece at a time.

A source's error is returned, not raised: `Ledger` decides whether it stops the job.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from debinning.reading.formats.columns import Columns, missing_column, numeric, steps
from debinning.reading.formats.lhe import EVENT_WEIGHT, LheColumns
from debinning.reading.formats.trees import TreeColumns
from debinning.reading.open_files import OpenFile
from debinning.reading.plan import Piece, Plan
from debinning.reading.remote import URL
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
    plan: Plan,
    gather: Callable[[Iterator[Piece]], _Events],
    part: Part,
    accepts: Callable[[Size], bool] | None = None,
) -> _Events | Size | DebinningError:
    """What `gather` makes of the part's pieces; or only its size, if `accepts` turns that down."""
    source = part.source
    try:
        with source.explained(), source.opened() as table:
            if accepts and not accepts(size := _size_of(source, table)):
                return size
            return gather(_pieces(table, plan, part))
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


def _pieces(table: Columns, plan: Plan, part: Part) -> Iterator[Piece]:
    """The selected values, with the source's scale and the tree's weight in their weights."""
    names = _checked_names(table, plan)
    scale, notes = part.source.scale, []
    if isinstance(table, TreeColumns) and table.weight != 1:
        scale, notes = table.weight * (1 if scale is None else scale), [TREE_WEIGHT]
    unused = isinstance(table, LheColumns) and not plan.is_weighted
    for entries, read in table.chunks(names + [EVENT_WEIGHT] * unused, part.start, part.stop):
        if unused and np.ptp(read[EVENT_WEIGHT]):
            notes = [_UNUSED_WEIGHTS]
        columns = {name: numeric(name, read[name]) for name in names}
        for first, last in steps(0, entries, plan.most_entries):
            some = {name: column[first:last] for name, column in columns.items()}
            yield from (_noted(piece, notes) for piece in plan.apply(some, last - first, scale))


def _checked_names(table: Columns, plan: Plan) -> list[str]:
    names = plan.columns(table)
    for name in names:
        if name not in table:
            if isinstance(table, TreeColumns):
                raise table.missing(name)
            raise missing_column(name, table.types)
    if plan.replaced and isinstance(table, TreeColumns):
        for name in plan.replaced & table.used_by_aliases(names):
            raise DebinningError(f"{name!r} is varied, but an alias uses it; write the alias out.")
    return names


def _noted(piece: Piece, notes: list[str]) -> Piece:
    tally = replace(piece.nominal.tally, notes=(*piece.nominal.tally.notes, *notes))
    return replace(piece, nominal=replace(piece.nominal, tally=tally))
