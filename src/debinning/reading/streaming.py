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
from debinning.events.summary import Summary, cells_of
from debinning.events.tally import tally_of
from debinning.events.variations import each_side, varied_of
from debinning.reading.chunks import Part, Size, read_part
from debinning.reading.completing import completed
from debinning.reading.formats.columns import steps
from debinning.reading.gathering import Gathering
from debinning.reading.ledger import Ledger
from debinning.reading.plan import Piece, Plan
from debinning.reading.remote import URL
from debinning.reading.sources import Source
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
    work = partial(read_part, plan, partial(Gathering, plan))
    total = Gathering(plan, read_before)
    large: list[tuple[Source, int]] = []
    small_only = partial(work, accepts=partial(_is_one_part, _PART_ENTRIES[0]))
    outcomes = run_parts(small_only, [Part(source) for source in sources], client, plan)
    for source, outcome in zip(sources, outcomes, strict=True):
        if isinstance(outcome, Size):
            large.append((source, outcome.entries))
        else:
            _add_source(total, source, [outcome], ledger)
    parts = _split(large)
    outcomes = run_parts(work, [part for some in parts for part in some], client, plan)
    for (source, _), some in zip(large, parts, strict=True):
        _add_source(total, source, islice(outcomes, len(some)), ledger)
    closed = {name: _closed(found, name, ledger) for name, found in total.summaries(plan).items()}
    return completed(closed, ledger, read_others)


def _stream_all(client: Any, ledger: Ledger) -> Summaries:
    return stream(ledger, client, ledger.sources)


def _closed(total: Summary, name: str, ledger: Ledger) -> Summary:
    variable = ledger.plan.variables[name]
    tally = ledger.closed(tally_of(total), **variable.selection.texts)
    if variable.subset_of is None:
        if not tally.kept:  # No error, since it may be one part of a sum.
            warn(f"The summary{f' of {name!r}' if name else ''} is empty: {tally}.")
        _warn_of_counts_as_weights(cells_of(total))

    def with_origin(side: Summary) -> Summary:
        return Summary(cells_of(side), replace(tally_of(side), origin=tally.origin))

    return Summary(cells_of(total), tally.finished(), each_side(with_origin, varied_of(total)))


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


def run_parts(
    work: Callable[[Part], Any], parts: list[Part], client: Any, plan: Plan
) -> Iterator[Any]:
    """What `work` makes of each part, in order."""
    if client is not None:  # A worker may have another current folder.
        parts = [Part(_absolute(source), start, stop) for source, start, stop in parts]
    return run_all(work, parts, "Reading", client, threads=plan.most_threads)


def _absolute(source: Source) -> Source:
    if URL.match(source.path):
        return source
    return replace(source, path=str(Path(source.path).absolute()))


def _add_source(
    total: Gathering, source: Source, outcomes: Iterable[Gathering | DebinningError], ledger: Ledger
) -> None:
    """Add all of a source's parts, or none if one of them failed."""
    # Unless sources may be skipped, a failure ends the pass, and nothing need be held back.
    own = Gathering(ledger.plan) if ledger.skip_bad else total
    is_whole = True
    for outcome in outcomes:
        if isinstance(outcome, DebinningError):
            ledger.failed(source, outcome)
            is_whole = False
        else:
            own.add(outcome)
        del outcome  # Or it would be held while the next is awaited.
    if is_whole and own is not total:
        total.add(own)
