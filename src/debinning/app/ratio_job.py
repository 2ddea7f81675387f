"""Running a job that gives an efficiency or a ratio."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from debinning.app.config import Job
from debinning.app.fits import turn_on_options
from debinning.app.inputs import (
    Events,
    arguments_for,
    data_table,
    denominator_table,
    events_of,
    overlay_table,
    passing_events_of,
)
from debinning.app.job import gathered, in_sample
from debinning.app.titles import with_title
from debinning.estimators.ratios.api import efficiency, ratio
from debinning.estimators.ratios.result import Ratio
from debinning.events.tally import tally_of
from debinning.fitting.api import fit
from debinning.reading.histograms import Binned
from debinning.reading.plan import in_variable
from debinning.storage.analysis import JobResult, RatioAnalysis, as_ratio_analysis
from debinning.support.checks import Range
from debinning.support.errors import errors_in

Pair = tuple[Events, Events]  # Passed and total, or numerator and denominator.


def analyse_ratios(job: Job, client: Any = None) -> JobResult:
    """All the numbers of the job. One pass over a table serves all variables."""
    pairs = _pairs(job, client)
    for events in pairs.get("", ()):
        if isinstance(events, Binned):
            job = replace(job, plot=with_title(job.plot, events.title))
    results = {}
    for name, part in job.parts.items():
        with in_variable(name):
            results[name] = _estimated(job, pairs[name], part.estimate.get("smoothing", "auto"))
    overlays = _overlays(job, {name: result.range for name, result in results.items()}, client)
    analyses = {}
    for name, part in job.parts.items():
        analysis = as_ratio_analysis(results[name], overlays=overlays[name], config=part.config)
        with in_variable(name):
            analyses[name] = with_turn_ons(with_scale_factor(analysis, part), part)
    return gathered(analyses, job)


def in_denominator() -> AbstractContextManager[None]:
    """Lead errors in the block with the table that they are about."""
    return errors_in("table", "denominator")


def _pairs(job: Job, client: Any) -> Mapping[str, Pair]:
    if job.kind == "efficiency":
        return passing_events_of(data_table(job), client)
    above = _not_empty(events_of(job, data_table(job), client))
    with in_denominator():
        below = _not_empty(events_of(job, denominator_table(job), client))
    return {name: (above[name], below[name]) for name in above}


def _not_empty(variables: Mapping[str, Events]) -> Mapping[str, Events]:
    for name, events in variables.items():
        if not isinstance(events, Binned):
            with in_variable(name):
                tally_of(events).require_events()
    return variables


def _estimated(job: Job, pair: Pair, smoothing: Any) -> Ratio:
    (first, own_options), (second, other_options) = map(arguments_for, pair)
    options = {**other_options, **own_options, "smoothing": smoothing}
    if job.denominator is None:
        return efficiency(first, second, **options)
    return ratio(first, second, normalize=job.denominator.get("normalize", False), **options)


def _overlays(job: Job, ranges: Mapping[str, Range], client: Any) -> dict[str, dict[str, Ratio]]:
    """By variable, and then by label."""
    found: dict[str, dict[str, Ratio]] = {name: {} for name in ranges}
    for table in job.overlay:
        smoothing = table.get("smoothing", "auto")
        with in_sample("overlay", table):
            for name, pair in passing_events_of(overlay_table(job, table, ranges), client).items():
                with in_variable(name):
                    found[name][table["label"]] = _estimated(job, pair, smoothing)
    return found


def has_scale_factor(job: Job) -> bool:
    """Whether the job of one variable asks for one."""
    return job.kind == "efficiency" and bool(job.overlay) and job.plot.get("panel") == "ratio"


def with_scale_factor(analysis: RatioAnalysis, job: Job) -> RatioAnalysis:
    """The analysis with what its ratio panel shows."""
    if not has_scale_factor(job):
        return analysis
    with in_sample("overlay", job.overlay[0]):
        scale_factor = ratio(analysis, analysis.overlays[job.overlay[0]["label"]])
    return replace(analysis, scale_factor=scale_factor)


def with_turn_ons(analysis: RatioAnalysis, job: Job) -> RatioAnalysis:
    """The analysis with the job's fits."""
    fits = tuple(fit(analysis, **turn_on_options(job, table)) for table in job.fit)
    return replace(analysis, fits=fits)
