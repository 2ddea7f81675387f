"""Sources to a `Summary`, in parts that threads or Dask workers take."""

from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from debinning.events.summary import Summary, summary_of
from debinning.events.tally import Tally
from debinning.reading.chunks import read_chunks, with_origin
from debinning.reading.formats.columns import steps
from debinning.reading.selection import Selection
from debinning.reading.sources import URL, Source
from debinning.support.checks import Range
from debinning.support.errors import DebinningError, warn
from debinning.support.parallel import run_all

_PARTS = 32  # Enough to keep the workers busy to the end, and to show progress.
_PART_ENTRIES = (2**20, 2**25)
_LARGE_ENTRIES = 2**21
_LARGE_BYTES = 2**27


def stream(
    sources: list[Source], selection: Selection, limits: Range | None, skip_bad: bool, client: Any
) -> Summary:
    """Each entry of each source counts once, or, if the source is skipped, none of them does."""
    if any(source.in_memory is not None for source in sources):
        client = None
    # A worker may have another current folder.
    located = sources if client is None else [_absolute(source) for source in sources]
    sizes = list(run_all(_splittable_entries, located, "Opening files", client))
    size = int(np.clip(sum(sizes) / _PARTS, *_PART_ENTRIES))
    whole_source: list[tuple[int, int | None]] = [(0, None)]
    parts = [
        (number, (source, start, stop))
        for number, (source, entries) in enumerate(zip(located, sizes, strict=True))
        for start, stop in (steps(0, entries, size) if entries else whole_source)
    ]
    work = partial(_summarize_part, selection, limits, skip_bad)
    results = run_all(work, [part for _, part in parts], "Reading", client, threads=True)
    total, skipped = _empty(limits), {}
    for number, group in groupby(zip(parts, results, strict=True), key=lambda pair: pair[0][0]):
        whole = _empty(limits)
        for _, result in group:
            if isinstance(result, str):
                skipped[str(sources[number])] = result
            else:
                whole += result
        if str(sources[number]) not in skipped:
            total += whole
    tally = with_origin(total._tally, sources, selection, skipped)
    if not tally.kept:  # No error, since it may be one part of a sum.
        warn(f"The summary is empty: {tally}.")
    return replace(total, _tally=tally)


def is_large(sources: list[Source]) -> bool:
    """Whether they are better streamed than read into memory."""
    entries = size = 0
    for source in sources:
        entries += (known := _splittable_entries(source))
        if not known and not source.problem and not URL.match(source.path):
            size += Path(source.path).stat().st_size
        if entries > _LARGE_ENTRIES or size > _LARGE_BYTES:
            return True
    return False


def _absolute(source: Source) -> Source:
    return (
        source
        if URL.match(source.path)
        else replace(source, path=str(Path(source.path).absolute()))
    )


def _splittable_entries(source: Source) -> int:
    """0 if it has to be read whole. If it is bad, reading it will say so."""
    try:
        with source.explained(), source.opened() as table:
            return table.entries() if table.random_access and source.in_memory is None else 0
    except DebinningError:
        return 0


def _empty(limits: Range | None) -> Summary:
    return summary_of(np.empty(0), None, limits, Tally())


def _summarize_part(
    selection: Selection, limits: Range | None, skip_bad: bool, part: tuple[Source, int, int | None]
) -> Summary | str:
    """The summary, or the error of a source that may be skipped."""
    total = _empty(limits)
    try:
        for chunk in read_chunks(part[0], selection, *part[1:]):
            total += summary_of(chunk.values, chunk.weights, limits, chunk.tally)
    except DebinningError as error:
        if not skip_bad:
            raise
        return str(error)
    return total
