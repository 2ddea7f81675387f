"""Sources to a `Summary`, in parts that threads or Dask workers take.

A small source is opened once, and read whole. A large one first gives only its size; then each of
its parts opens it, since an open file cannot go to another worker.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from debinning.events.cells import Cells
from debinning.events.mistakes import counts_as_weights
from debinning.events.reweighting import cells_by_weight
from debinning.events.summary import Summary, cells_of, summary_of
from debinning.events.tally import Tally, tally_of
from debinning.events.variations import each_side, varied_of, with_variations
from debinning.reading.chunks import Part, Size, read_part
from debinning.reading.completing import completed
from debinning.reading.formats.columns import steps
from debinning.reading.ledger import Ledger
from debinning.reading.plan import Key, Piece, Plan
from debinning.reading.remote import URL
from debinning.reading.sources import Source
from debinning.support.checks import Range
from debinning.support.errors import DebinningError, warn
from debinning.support.parallel import run_all

_PARTS = 32  # Enough to keep the workers busy to the end, and to show progress.
_PARTS_A_ROUND = 4  # So that two or four threads end together, and none takes a last part alone.
_PART_ENTRIES = (2**20, 2**25)


Summaries = dict[str, Summary]


def stream(
    ledger: Ledger, client: Any, sources: list[Source], read_before: Iterable[Piece] = ()
) -> Summaries:
    """Each entry of each source counts once, or, if the source is skipped, none of them does."""
    read_others = partial(_stream_all, client)
    if any(source.in_memory is not None for source in sources):
        client = None
    plan = ledger.plan
    work = partial(read_part, plan, partial(_summarized, plan))
    total = _summarized(plan, read_before)
    large: list[tuple[Source, int]] = []
    small_only = partial(work, accepts=partial(_is_one_part, _PART_ENTRIES[0]))
    outcomes = run_parts(small_only, [Part(source) for source in sources], client)
    for source, outcome in zip(sources, outcomes, strict=True):
        if isinstance(outcome, Size):
            large.append((source, outcome.entries))
        else:
            total = _with_source(total, source, [outcome], ledger)
    parts = _split(large)
    outcomes = run_parts(work, [part for some in parts for part in some], client)
    for (source, _), some in zip(large, parts, strict=True):
        total = _with_source(total, source, islice(outcomes, len(some)), ledger)
    closed = {name: _closed(summary, name, ledger) for name, summary in total.items()}
    return completed(closed, ledger, read_others)


def _stream_all(client: Any, ledger: Ledger) -> Summaries:
    return stream(ledger, client, ledger.sources)


def _closed(total: Summary, name: str, ledger: Ledger) -> Summary:
    tally = ledger.closed(tally_of(total), **ledger.plan.variables[name].selection.texts)
    if not tally.kept:  # No error, since it may be one part of a sum.
        warn(f"The summary{f' of {name!r}' if name else ''} is empty: {tally}.")
    _warn_of_counts_as_weights(cells_of(total))

    def side(key: Key) -> Summary:
        # Sources with no entries have no pieces, and so no sides.
        found = varied_of(total).get(key[0], (total, total))[key[1]]
        return Summary(cells_of(found), replace(tally_of(found), origin=tally.origin))

    return Summary(cells_of(total), tally.finished(), each_side(side, ledger.plan.keys))


def _warn_of_counts_as_weights(cells: Cells) -> None:
    """A sample gets this warning from the estimator, which sees no rows in a summary."""
    if cells.sums[0].max() == 1:
        x, (_, weights, _) = cells.occupied()
        for message in counts_as_weights(x, weights, slack=cells.grid[1]):
            warn(message)


def _is_one_part(most_entries: int, size: Size) -> bool:
    return size.entries <= most_entries


def _split(large: list[tuple[Source, int]]) -> list[list[Part]]:
    """The parts of each source, given its entries."""
    total = sum(entries for _, entries in large)
    rounds = total // (_PARTS_A_ROUND * _PART_ENTRIES[0])
    parts = min(rounds * _PARTS_A_ROUND, _PARTS) or _PARTS
    size = int(np.clip(-(-total // parts), *_PART_ENTRIES))
    return [
        [Part(source, start, stop) for start, stop in steps(0, entries, size)]
        for source, entries in large
    ]


def run_parts(work: Callable[[Part], Any], parts: list[Part], client: Any) -> Iterator[Any]:
    """What `work` makes of each part, in order."""
    if client is not None:  # A worker may have another current folder.
        parts = [Part(_absolute(source), start, stop) for source, start, stop in parts]
    return run_all(work, parts, "Reading", client, threads=True)


def _absolute(source: Source) -> Source:
    if URL.match(source.path):
        return source
    return replace(source, path=str(Path(source.path).absolute()))


def _with_source(
    total: Summaries, source: Source, outcomes: Iterable[Summaries | DebinningError], ledger: Ledger
) -> Summaries:
    """The total with all of a source's parts, or as it was if one of them failed."""
    grown, is_whole = total, True
    for outcome in outcomes:
        if isinstance(outcome, DebinningError):
            ledger.failed(source, outcome)
            is_whole = False
        else:
            grown = {name: summary + outcome[name] for name, summary in grown.items()}
    return grown if is_whole else total


def _summarized(plan: Plan, pieces: Iterable[Piece]) -> Summaries:
    limits = {name: variable.limits for name, variable in plan.variables.items()}
    total = {name: summary_of(np.empty(0), None, own, Tally()) for name, own in limits.items()}
    for piece in pieces:
        total[piece.variable] += _summary_of(piece, limits[piece.variable], plan)
        del piece  # Or it would be held while the next is made.
    return total


def _summary_of(piece: Piece, limits: Range | None, plan: Plan) -> Summary:
    chunk, size = piece.nominal, plan.varied_cells
    tally = chunk.tally if chunk.owners is None else chunk.tally_with_siblings(limits)
    nominal = summary_of(chunk.values, chunk.weights, limits, tally, chunk.counts)
    sides = {
        key: summary_of(other.values, other.weights, limits, other.tally, other.counts, size)
        for key, other in piece.others.items()
    }
    if piece.weights and chunk.rows is not None:
        found = cells_by_weight(chunk.values, chunk.rows, piece.weights.table, limits, size)
        summaries = (Summary(cells, tally_of(nominal)) for cells in found)
        sides |= dict(zip(piece.weights.keys, summaries, strict=True))
    return with_variations(nominal, each_side(sides.__getitem__, plan.keys))
