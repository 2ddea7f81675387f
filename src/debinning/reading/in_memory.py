"""Sources to a `Sample`, for as long as they fit in memory."""

import numpy as np

from debinning.events.sample import Sample, make_sample
from debinning.events.summary import Summary
from debinning.events.tally import Tally
from debinning.reading.chunks import Part, Size, read_part
from debinning.reading.ledger import Ledger
from debinning.reading.selection import Chunk
from debinning.reading.sources import Source
from debinning.reading.streaming import stream
from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.progress import track

# Beyond these, streaming is quicker as well as smaller.
_LARGE_ENTRIES = 2**21
_LARGE_BYTES = 2**27


class _Allowance:
    """How much more is better read into memory than streamed."""

    def __init__(self) -> None:
        self._entries = _LARGE_ENTRIES
        self._bytes = _LARGE_BYTES

    def spend(self, size: Size) -> bool:
        """Whether a source of this size still fits."""
        self._entries -= size.entries
        self._bytes -= size.table_bytes
        return self._entries >= 0 and self._bytes >= 0


def read_all(ledger: Ledger) -> Sample:
    """Every source, however large."""
    chunks, _ = _read_within(ledger, None)
    return _sample_of(chunks, ledger)


def read_or_stream(ledger: Ledger) -> Sample | Summary:
    """A sample, unless the sources turn out large: then what has been read starts a summary."""
    chunks, unread = _read_within(ledger, _Allowance())
    return stream(ledger, None, unread, chunks) if unread else _sample_of(chunks, ledger)


def _read_within(ledger: Ledger, allowance: _Allowance | None) -> tuple[list[Chunk], list[Source]]:
    """The chunks of the sources that fit, and the sources that are left."""
    sources = ledger.sources
    accepts = allowance.spend if allowance else None
    chunks: list[Chunk] = []
    for number, source in enumerate(track(sources, "Reading", len(sources))):
        outcome = read_part(ledger.selection, list[Chunk], Part(source), accepts)
        if isinstance(outcome, Size):
            return chunks, sources[number:]
        if isinstance(outcome, DebinningError):
            ledger.failed(source, outcome)
        else:
            chunks += outcome
    return chunks, []


def _sample_of(chunks: list[Chunk], ledger: Ledger) -> Sample:
    is_jagged = any(chunk.owners is not None for chunk in chunks)
    tallies = (c.tally_with_siblings(ledger.limits) if is_jagged else c.tally for c in chunks)
    tally = ledger.closed(sum(tallies, Tally()))
    values = np.concatenate([np.empty(0), *(chunk.values for chunk in chunks)])
    weights = _joined(chunks, [chunk.weights for chunk in chunks])
    counts = _joined(chunks, [chunk.counts for chunk in chunks])
    return make_sample(values, weights, ledger.limits, tally, counts)


def _joined(chunks: list[Chunk], columns: list[Array | None]) -> Array | None:
    """A cut can be a weight in one chunk, and give only 0 and 1 in the next."""
    if all(column is None for column in columns):
        return None
    both = zip(chunks, columns, strict=True)
    return np.concatenate([np.ones(len(c.values)) if given is None else given for c, given in both])
