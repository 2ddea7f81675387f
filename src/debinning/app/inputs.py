"""The events that a job's tables describe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from debinning import toys
from debinning.app.config import Job
from debinning.app.keys import Table, passes_histograms
from debinning.app.vary import stand_ins
from debinning.events.sample import Sample, make_sample
from debinning.events.summary import Summary
from debinning.events.tally import BLIND, Tally
from debinning.reading.histograms import Binned, names_histogram, read_histograms
from debinning.reading.in_memory import read_or_stream
from debinning.reading.ledger import Ledger
from debinning.reading.locating import find_sources
from debinning.reading.plan import Plan, checked_window, variables_of
from debinning.reading.remote import URL
from debinning.reading.sources import Source
from debinning.reading.streaming import stream
from debinning.reading.subsets import passed_and_total, with_subsets
from debinning.reading.variations import OtherSource, checked_variations
from debinning.support.checks import Range, checked_choice, checked_range
from debinning.support.errors import DebinningError

Events = Sample | Summary | Binned
TOYS = {"easy_endpoint": toys.easy_endpoint, "the_line": toys.the_line}


def toy_of(table: Table) -> toys.Toy | None:
    """The toy that a table names, if it names one."""
    return TOYS[checked_choice(table["toy"], "toy", TOYS)] if "toy" in table else None


def events_of(job: Job, table: Table, client: Any) -> Mapping[str, Events]:
    """Each variable of a table, from one pass: streamed if it is long or there is a cluster."""
    if toy := toy_of(table):
        return {"": _generated(toy, table, job.seed)}
    if "expression" not in table:
        return {"": _histogram_of(table)}
    return _read(ledger_of(table), client)


def passing_events_of(table: Table, client: Any) -> Mapping[str, tuple[Events, Events]]:
    """For each variable, the events that pass and all events, from one pass too."""
    if "expression" not in table:
        return {"": (_histogram_of({**table, "source": table["passed"]}), _histogram_of(table))}
    ledger = ledger_of(table)
    return passed_and_total(ledger.plan.variables, _read(ledger, client))


def _read(ledger: Ledger, client: Any) -> Mapping[str, Events]:
    return read_or_stream(ledger) if client is None else stream(ledger, client, ledger.sources)


def ledger_of(table: Table) -> Ledger:
    """The pass over a table's sources, checked as far as that needs no reading."""
    others = (table.get(key) for key in ("cut", "weight", "counts"))
    variables = variables_of(
        table["expression"], table.get("range"), *others, blind=table.get("blind")
    )
    if "passed" in table:
        variables = with_subsets(variables, table["passed"])
    vary = dict(table.get("vary", {}))
    for name, sides in stand_ins(vary).items():
        vary[name] = [OtherSource(**side) for side in sides]
    variations = checked_variations(vary, table.get("tree"), table.get("scale"))
    return Ledger(sources_of(table), Plan(variables, variations), table.get("skip_bad", False))


def _histogram_of(table: Table) -> Binned:
    if table.get("blind"):
        raise DebinningError("blind needs events; a histogram is filled already.")
    binned = read_histograms(sources_of(table), table.get("range"), table.get("skip_bad", False))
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


def sources_of(table: Table) -> list[Source]:
    return find_sources(table["source"], table.get("tree"), table.get("scale"))


def input_files(job: Job) -> list[Path]:
    """The local files that a job takes events from."""
    tables = [table for table in job.event_tables if "source" in table]
    tables += [{**table, "source": table["passed"]} for table in filter(passes_histograms, tables)]
    varied = [sides for table in tables for sides in stand_ins(table.get("vary", {})).values()]
    tables += [side for sides in varied for side in sides]
    local = [item for table in tables for item in _local_items(table["source"])]
    sources = find_sources(local, None) if local else []
    paths = [path for source in sources for path in (source.path, source.listed_in) if path]
    return [Path(path) for path in dict.fromkeys(paths) if not URL.match(path)]


def _local_items(source: Any) -> list[Any]:
    """A pattern in a URL would be looked up on its server, which `replot` must do without."""
    items = source if isinstance(source, list | tuple) else [source]
    return [item for item in items if not (isinstance(item, str) and URL.match(item))]


def data_table(job: Job) -> Table:
    """[data], with the expressions and ranges of any variables by their names."""
    if not job.variable:
        return job.data
    tables = {name: part.data for name, part in job.parts.items()}
    expressions = {name: table["expression"] for name, table in tables.items()}
    ranges = {name: table.get("range") for name, table in tables.items()}
    windows = {name: table["blind"] for name, table in tables.items() if "blind" in table}
    return {**job.data, "expression": expressions, "range": ranges, "blind": windows or None}


def overlay_table(job: Job, overlay: Table, ranges: Mapping[str, Range]) -> Table:
    """Its events are blinded as the data are, unless it serves as a template."""
    modelled = (table for part in job.parts.values() for table in (*part.fit, part.search or {}))
    is_simulated = any(table.get("template") == overlay["label"] for table in modelled)
    blind = None if is_simulated else data_table(job).get("blind")
    return {"blind": blind, **like_data(job, overlay["data"], ranges)}


def denominator_table(job: Job) -> Table:
    """It has the range that is stated for the data, and their blinded window."""
    data = data_table(job)
    table = like_data(job, job.denominator or {}, {})
    return {**table, "range": data.get("range"), "blind": data.get("blind")}


def like_data(job: Job, table: Table, ranges: Mapping[str, Range]) -> Table:
    """The table, selecting as [data] does wherever it does not say otherwise.

    Weights and variations belong to one sample, and are not passed on.
    """
    data = data_table(job)
    shared = {key: data[key] for key in ("expression", "cut", "tree") if key in data}
    may_be_binned = "expression" not in table and not job.variable
    if "passed" in data and "expression" in data:
        shared["passed"] = data["passed"]
    if "toy" in table or (may_be_binned and names_histogram(sources_of(table))):
        shared = {}
    return {"range": ranges if job.variable else ranges.get(""), **shared, **table}


def background_of(
    job: Job, table: Table, ranges: Mapping[str, Range], offset: int, client: Any
) -> Mapping[str, Events]:
    """Background events. A toy's default seed is the job's plus `offset`, for independence."""
    table = like_data(job, table, ranges)
    if toy := toy_of(table):
        return {"": _generated(toy.background, table, job.seed + offset)}
    return events_of(job, table, client)


def _generated(toy: toys.Toy, table: Table, seed: int) -> Sample:
    seed = table.get("seed", seed)
    values = toy.generate(table.get("events", 1000), seed)
    origin, limits = {"toy": toy.name, "seed": seed}, table.get("range", toy.range)
    if window := checked_window(table.get("blind"), checked_range(limits)):
        values = values[(values < window[0]) | (values > window[1])]
        origin[BLIND] = window
    return make_sample(values, None, limits, Tally(len(values), origin=origin))
