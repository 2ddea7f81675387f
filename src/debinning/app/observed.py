"""The observed counts of a job's workspaces, exact even where its estimates hold only cells."""

from collections.abc import Mapping
from typing import Any

from debinning.app.config import Job
from debinning.app.inputs import Events, data_table, ledger_of
from debinning.estimators.estimate import points_of
from debinning.events.sample import Sample
from debinning.events.summary import Summary
from debinning.reading.counting import count
from debinning.reading.plan import in_variable
from debinning.storage.analysis import Analysis, with_observed
from debinning.storage.workspace import edges_within, observed_counts, require_countable
from debinning.support.checks import Array


def with_exact_counts(
    analyses: Mapping[str, Analysis], job: Job, data: Mapping[str, Events], client: Any
) -> dict[str, Analysis]:
    """Data that cannot be counted are refused here, before the simulation is read."""
    counted, streamed = dict(analyses), {}
    for name, part in job.parts.items():
        if "pyhf" not in job.export or part.edges is None:
            continue
        analysis, events = analyses[name], data[name]
        with in_variable(name):
            edges = edges_within(part.edges, analysis.range, "the data")
            require_countable(analysis, edges)
            if isinstance(events, Summary):
                streamed[name] = edges
            elif isinstance(events, Sample) and points_of(analysis).cell:
                counted[name] = with_observed(analysis, edges, observed_counts(events, edges))
            else:
                observed_counts(analysis, edges)
    if streamed:
        skipped = analyses[next(iter(streamed))].skipped
        for name, counts in _read_again(job, skipped, streamed, client).items():
            counted[name] = with_observed(analyses[name], streamed[name], counts)
    return counted


def _read_again(
    job: Job, skipped: Mapping[str, str], edges: Mapping[str, Array], client: Any
) -> dict[str, Array]:
    ledger = ledger_of({**data_table(job), "vary": {}})
    sources = [source for source in ledger.sources if str(source) not in skipped]
    return count(ledger.plan, sources, edges, client)
