"""Sources to plain counts in given bins, which a summary's cells can give only nearly."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from debinning.events.sample import clean
from debinning.reading.chunks import Part, read_part
from debinning.reading.plan import Piece, Plan
from debinning.reading.sources import Source
from debinning.reading.streaming import run_parts
from debinning.support.checks import Array
from debinning.support.errors import DebinningError


def count(
    plan: Plan, sources: list[Source], edges: Mapping[str, Array], client: Any
) -> dict[str, Array]:
    """The events in the bins of each variable that has `edges`, whatever their weights."""
    totals = _counted(edges, [])
    work = partial(read_part, plan, partial(_counted, edges))
    for outcome in run_parts(work, [Part(source) for source in sources], client, plan):
        if isinstance(outcome, DebinningError):
            raise outcome
        totals = {name: total + outcome[name] for name, total in totals.items()}
    return totals


def _counted(edges: Mapping[str, Array], pieces: Iterable[Piece]) -> dict[str, Array]:
    totals = {name: np.zeros(len(own) - 1) for name, own in edges.items()}
    for piece in pieces:
        if (name := piece.variable) in edges:
            chunk = piece.nominal
            rows = clean(chunk.values, chunk.weights, chunk.counts, None, chunk.tally)
            totals[name] += np.histogram(rows.values, edges[name], weights=rows.counts)[0]
    return totals
