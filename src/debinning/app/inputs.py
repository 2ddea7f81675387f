"""The events that a job's tables describe."""

from pathlib import Path
from typing import Any

from debinning import toys
from debinning.app.config import Job, Table
from debinning.events.sample import Sample, make_sample
from debinning.events.summary import Summary
from debinning.events.tally import Tally
from debinning.reading.histograms import Binned, names_histogram, read_histograms
from debinning.reading.in_memory import read_or_stream
from debinning.reading.ledger import Ledger
from debinning.reading.locating import find_sources
from debinning.reading.plan import Plan, variables_of
from debinning.reading.remote import URL
from debinning.reading.sources import Source
from debinning.reading.streaming import stream
from debinning.reading.variations import Variations
from debinning.support.checks import Range, checked_choice
from debinning.support.errors import DebinningError

Events = Sample | Summary | Binned
TOYS = {"easy_endpoint": toys.easy_endpoint, "the_line": toys.the_line}


def toy_of(table: Table) -> toys.Toy | None:
    """The toy that a table names, if it names one."""
    return TOYS[checked_choice(table["toy"], "toy", TOYS)] if "toy" in table else None


def events_of(job: Job, table: Table, client: Any) -> Events:
    """The events of a table: streamed if they are many or there is a cluster."""
    if toy := toy_of(table):
        return _generated(toy, table, job.seed)
    if "expression" not in table:
        return _histogram_of(table)
    others = (table.get(key) for key in ("cut", "weight", "counts"))
    plan = Plan(variables_of(table["expression"], table.get("range"), *others), Variations())
    ledger = Ledger(_sources_of(table), plan, table.get("skip_bad", False))
    found = read_or_stream(ledger) if client is None else stream(ledger, client, ledger.sources)
    return found[""]


def _histogram_of(table: Table) -> Binned:
    binned = read_histograms(_sources_of(table), table.get("range"), table.get("skip_bad", False))
    for key in ("cut", "weight", "counts"):
        if table.get(key, "").strip():
            raise DebinningError(
                f"{key} does not apply to a histogram, which is filled already; range and scale do."
            )
    return binned


def arguments_for(events: Events) -> tuple[Any, dict[str, Any]]:
    """What an estimator takes as its data, and the options that go with that."""
    if isinstance(events, Binned):
        return events.histogram, {"range": events.range}
    return events, {}


def _sources_of(table: Table) -> list[Source]:
    return find_sources(table["source"], table.get("tree"), table.get("scale"))


def input_files(job: Job) -> list[Path]:
    """The local files that a job takes events from."""
    overlays = (table.get("data") for table in job.overlay)
    tables = (job.data, job.background, (job.scan or {}).get("truth"), *job.stack, *overlays)
    sources = [s for table in tables if table and "source" in table for s in _sources_of(table)]
    paths = [path for source in sources for path in (source.path, source.listed_in) if path]
    return [Path(path) for path in dict.fromkeys(paths) if not URL.match(path)]


def like_data(job: Job, table: Table, limits: Range) -> Table:
    """The table, selecting as [data] does wherever it does not say otherwise."""
    shared = {key: job.data[key] for key in ("expression", "cut", "tree") if key in job.data}
    if "toy" in table or ("expression" not in table and names_histogram(_sources_of(table))):
        shared = {}
    return {"range": limits, **shared, **table}


def background_of(job: Job, table: Table, limits: Range, offset: int, client: Any) -> Events:
    """Background events. A toy's default seed is the job's plus `offset`, for independence."""
    table = like_data(job, table, limits)
    toy = toy_of(table)
    return (
        _generated(toy.background, table, job.seed + offset)
        if toy
        else events_of(job, table, client)
    )


def _generated(toy: toys.Toy, table: Table, seed: int) -> Sample:
    seed = table.get("seed", seed)
    values = toy.generate(table.get("events", 1000), seed)
    tally = Tally(len(values), origin={"toy": toy.name, "seed": seed})
    return make_sample(values, None, table.get("range", toy.range), tally)
