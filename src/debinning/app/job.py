"""Running a job: read, tune, estimate, fit."""

import dataclasses
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

from debinning.app.config import Job
from debinning.app.fits import options_of, search_options, target_of
from debinning.app.inputs import (
    Events,
    arguments_for,
    background_of,
    data_table,
    events_of,
    like_data,
    overlay_table,
    toy_of,
)
from debinning.app.keys import Table
from debinning.app.observed import with_exact_counts
from debinning.app.titles import with_title
from debinning.estimators.api import ESTIMATORS, scan
from debinning.estimators.estimate import Estimate
from debinning.estimators.tuning.background import Scan
from debinning.events.tally import tally_of
from debinning.fitting.api import fit, stability
from debinning.fitting.searching.api import search
from debinning.reading.histograms import Binned
from debinning.reading.plan import in_variable
from debinning.storage.analysis import (
    Analyses,
    Analysis,
    JobResult,
    OneAnalysis,
    RatioAnalyses,
    as_analysis,
)
from debinning.support.checks import Range
from debinning.support.errors import DebinningError, errors_in

_FIRST_STACK_STREAM = 3  # Of random numbers, after the data, the background and the truth.


def analyse(job: Job, client: Any = None) -> JobResult:
    """All the numbers of a job. One pass over a table serves all variables."""
    data = events_of(job, data_table(job), client)
    for name, events in data.items():
        if isinstance(events, Binned):
            job = dataclasses.replace(job, plot=with_title(job.plot, events.title))
        else:
            with in_variable(name):
                tally_of(events).require_events()
    ranges = {name: events.range for name, events in data.items()}
    analyses = with_exact_counts(_of_data(job, data, ranges, client), job, data, client)
    others = {
        "stack": _stack(job, ranges, client),
        "signals": _signals(job, ranges, client),
        "overlays": _overlays(job, data, ranges, client),
    }
    for name, part in job.parts.items():
        own = {
            kind: {label: estimates[name] for label, estimates in by_label.items()}
            for kind, by_label in others.items()
        }
        with in_variable(name):
            analyses[name] = with_fits(as_analysis(analyses[name], **own), part, client)
    return gathered(analyses, job)


def gathered(analyses: Mapping[str, OneAnalysis], job: Job) -> JobResult:
    """The job's result, from those of its parts."""
    if not job.variable:
        return analyses[""]
    return (Analyses if job.kind == "density" else RatioAnalyses)(analyses, job.config)


def _of_data(
    job: Job, data: Mapping[str, Events], ranges: Mapping[str, Range], client: Any
) -> dict[str, Analysis]:
    """The estimates of the data, with the background sample and the scan on it."""
    background = background_of(job, job.background, ranges, 1, client) if job.background else {}
    truths = _truths(job, background, client)
    analyses = {}
    for name, part in job.parts.items():
        with in_variable(name):
            estimator, options = _estimator(job, part.estimate)
            tuned = _scan(part, background[name], truths[name]) if truths else None
            estimate = _estimated(
                data[name], estimator, **{"smoothing": tuned or "auto", **options}
            )
            estimate.band(client=client)
            template = _template(part, background[name]) if background else None
        analyses[name] = as_analysis(estimate, background=template, scan=tuned, config=part.config)
    return analyses


def in_sample(kind: str, table: Table) -> AbstractContextManager[None]:
    """Lead errors in the block with the table's label."""
    return errors_in(kind, table["label"])


def _stack(job: Job, ranges: Mapping[str, Range], client: Any) -> dict[str, dict[str, Estimate]]:
    found = {}
    for stream, table in enumerate(job.stack, _FIRST_STACK_STREAM):
        with in_sample("stacked background", table):
            events = background_of(job, job.simulated(table), ranges, stream, client)
            found[table["label"]] = _templates(job, events)
    return found


def _signals(job: Job, ranges: Mapping[str, Range], client: Any) -> dict[str, dict[str, Estimate]]:
    found = {}
    for stream, table in enumerate(job.signal, _FIRST_STACK_STREAM + len(job.stack)):
        with in_sample("signal", table):
            whole = {"seed": job.seed + stream, **like_data(job, job.simulated(table), ranges)}
            found[table["label"]] = _templates(job, events_of(job, whole, client))
    return found


def _overlays(
    job: Job, data: Mapping[str, Events], ranges: Mapping[str, Range], client: Any
) -> dict[str, dict[str, Estimate]]:
    found: dict[str, dict[str, Estimate]] = {table["label"]: {} for table in job.overlay}
    for table in job.overlay:
        estimator, options = _estimator(job, _without(table, "label", "data"))
        with in_sample("overlay", table):
            own = "data" in table and events_of(job, overlay_table(job, table, ranges), client)
            for name, events in (own or data).items():
                with in_variable(name):
                    found[table["label"]][name] = _estimated(events, estimator, **options)
    return found


def _templates(job: Job, events: Mapping[str, Events]) -> dict[str, Estimate]:
    found = {}
    for name, part in job.parts.items():
        with in_variable(name):
            found[name] = _template(part, events[name])
    return found


def _template(job: Job, events: Events) -> Estimate:
    # The paper's method is periodic as a matter of algorithm, which says nothing of the variable.
    if job.estimate.get("boundary") == "periodic" and job.estimate.get("method") != "paper":
        return _estimated(events, boundary="periodic")
    return _estimated(events)


def _estimated(events: Events, estimator: str = "binless", **options: Any) -> Estimate:
    data, own_options = arguments_for(events)
    return ESTIMATORS[estimator](data, **own_options, **options)


def _without(table: Table, *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


def _estimator(job: Job, table: Table) -> tuple[str, dict[str, Any]]:
    name = table.get("estimator", "binless")
    return name, _without(table, "estimator") | ({"seed": job.seed} if name == "binfull" else {})


def _truths(job: Job, background: Mapping[str, Events], client: Any) -> dict[str, Any]:
    """For each variable, what a scan compares with; empty if there is no scan."""
    if job.scan is None:
        return {}
    if "truth" in job.scan:
        ranges = {name: events.range for name, events in background.items()}
        truths = background_of(job, job.scan["truth"], ranges, 2, client)
        return {name: arguments_for(events)[0] for name, events in truths.items()}
    if toy := toy_of(job.background or {}):
        return {"": toy.background.pdf}
    raise DebinningError("[scan] needs [scan.truth]: a larger simulated background sample.")


def _scan(job: Job, background: Events, truth: Any) -> Scan:
    estimator, options = _estimator(job, job.estimate)
    data, own_options = arguments_for(background)
    values = (job.scan or {}).get("values")
    return scan(data, truth, estimator, values=values, **own_options, **options)


def with_fits(analysis: Analysis, job: Job, client: Any) -> Analysis:
    """The analysis with the job's fits, the stability reports that they ask for, and its search."""
    fits, reports = [], []
    for table in job.fit:
        options = options_of(analysis, job, table) | {"client": client}
        fits.append(fit(target_of(analysis, table), toys=table.get("toys", 0), **options))
        if table.get("stability"):
            reports.append(stability(analysis, **options))
    found = search(analysis, client=client, **search_options(analysis, job)) if job.search else None
    return dataclasses.replace(
        analysis, fits=tuple(fits), stability=tuple(reports), search=found, config=job.config
    )
