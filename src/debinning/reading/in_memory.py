"""Sources to a `Sample`, for as long as they fit in memory."""

from collections.abc import Mapping

import numpy as np

from debinning.events.sample import Sample, make_sample, sample_or_empty
from debinning.events.summary import Summary
from debinning.events.tally import Tally
from debinning.events.variations import each_side, with_variations
from debinning.reading.chunks import Part, Size, read_part
from debinning.reading.completing import completed
from debinning.reading.ledger import Ledger
from debinning.reading.plan import Key, Piece, Variable, in_variable
from debinning.reading.selection import Chunk
from debinning.reading.sources import Source
from debinning.reading.streaming import stream
from debinning.support.checks import Array
from debinning.support.errors import DebinningError
from debinning.support.progress import track

# Beyond these, streaming is quicker as well as smaller.
_LARGE_ENTRIES = 2**21
_LARGE_BYTES = 2**27
_LARGE_SAMPLES = 16  # More variables and variations than this share those limits.


class _Allowance:
    """How much more is better read into memory than streamed."""

    def __init__(self, samples: int) -> None:
        share = min(_LARGE_SAMPLES / samples, 1)
        self._entries = _LARGE_ENTRIES * share
        self._bytes = _LARGE_BYTES * share

    def spend(self, size: Size) -> bool:
        """Whether a source of this size still fits."""
        self._entries -= size.entries
        self._bytes -= size.table_bytes
        return self._entries >= 0 and self._bytes >= 0


def read_all(ledger: Ledger) -> dict[str, Sample]:
    """Each variable of every source, however large."""
    pieces, _ = _read_within(ledger, None)
    return _samples_of(pieces, ledger)


def read_or_stream(ledger: Ledger) -> Mapping[str, Sample | Summary]:
    """Samples, unless the sources turn out large: then what has been read starts summaries."""
    plan = ledger.plan
    pieces, unread = _read_within(ledger, _Allowance(len(plan.variables) * (1 + len(plan.sides))))
    return stream(ledger, None, unread, pieces) if unread else _samples_of(pieces, ledger)


def _read_within(ledger: Ledger, allowance: _Allowance | None) -> tuple[list[Piece], list[Source]]:
    """The pieces of the sources that fit, and the sources that are left."""
    sources = ledger.sources
    accepts = allowance.spend if allowance else None
    pieces: list[Piece] = []
    for number, source in enumerate(track(sources, "Reading", len(sources))):
        outcome = read_part(ledger.plan, list[Piece], Part(source), accepts)
        if isinstance(outcome, Size):
            return pieces, sources[number:]
        if isinstance(outcome, DebinningError):
            ledger.failed(source, outcome)
        else:
            pieces += outcome
    return pieces, []


def _samples_of(pieces: list[Piece], ledger: Ledger) -> dict[str, Sample]:
    samples = {}
    for name, variable in ledger.plan.variables.items():
        with in_variable(name):
            samples[name] = _with_sides([p for p in pieces if p.variable == name], variable, ledger)
    return completed(samples, ledger, read_all)


def _with_sides(pieces: list[Piece], variable: Variable, ledger: Ledger) -> Sample:
    chunks, limits = [piece.nominal for piece in pieces], variable.limits
    is_jagged = any(chunk.owners is not None for chunk in chunks)
    tallies = (c.tally_with_siblings(limits) if is_jagged else c.tally for c in chunks)
    tally = ledger.closed(sum(tallies, Tally()), **variable.selection.texts)
    nominal = _sample_of(chunks, variable, tally)

    def side(key: Key) -> Sample:
        varied = [piece.side(key) for piece in pieces]
        return _sample_of(
            varied, variable, sum((c.tally for c in varied), Tally(origin=tally.origin))
        )

    return with_variations(nominal, each_side(side, ledger.plan.keys))


def _sample_of(chunks: list[Chunk], variable: Variable, tally: Tally) -> Sample:
    values = np.concatenate([np.empty(0), *(chunk.values for chunk in chunks)])
    weights = _joined(chunks, [chunk.weights for chunk in chunks])
    counts = _joined(chunks, [chunk.counts for chunk in chunks])
    make = make_sample if variable.subset_of is None else sample_or_empty
    return make(values, weights, variable.limits, tally, counts)


def _joined(chunks: list[Chunk], columns: list[Array | None]) -> Array | None:
    """A cut can be a weight in one chunk, and give only 0 and 1 in the next."""
    if all(column is None for column in columns):
        return None
    both = zip(chunks, columns, strict=True)
    return np.concatenate([np.ones(len(c.values)) if given is None else given for c, given in both])
