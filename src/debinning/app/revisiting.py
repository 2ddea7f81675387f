"""Saved results, opened to be repeated, drawn or fitted again."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from debinning.app.config import Job, job_from
from debinning.app.job import gathered, with_fits
from debinning.app.keys import Table
from debinning.app.preflight import check_values
from debinning.app.ratio_checks import check_scale_factor
from debinning.app.ratio_job import with_scale_factor, with_turn_ons
from debinning.estimators.estimate import Estimate
from debinning.estimators.ratios.result import Ratio
from debinning.reading.plan import in_variable
from debinning.storage.analysis import (
    Analyses,
    JobResult,
    OneAnalysis,
    RatioAnalysis,
    as_analysis,
    as_ratio_analysis,
    by_variable,
)
from debinning.storage.api import load
from debinning.support.checks import checked_choice
from debinning.support.errors import DebinningError, warn

_OF_A_VARIABLE = ("plot", "fit", "edges")


def reopened(path: Path, changes: Table, chosen: Collection[str] = ()) -> JobResult:
    """A saved result or job, with other keys in its [plot] and other tables in its config.

    Of several variables, the `chosen` ones change; by default all.
    """
    saved = _as_job(path)
    analyses = dict(by_variable(saved))
    for name in chosen:
        if not isinstance(saved, Analyses):
            raise DebinningError(f"{path} has one variable, so it needs no --variable.")
        checked_choice(name, "variable", analyses)
    chosen = chosen or list(analyses)
    job = job_from(_changed(saved.config, changes, chosen), Path.cwd(), needs_data=False)
    check_values(job, saved.kind if isinstance(saved, Ratio) else None)
    check_scale_factor(job)
    for name, part in job.parts.items():
        with in_variable(name):
            analyses[name] = _redone(analyses[name], part, "fit" in changes and name in chosen)
    return gathered(analyses, job)


def _as_job(path: Path) -> JobResult:
    saved = load(path)
    if isinstance(saved, JobResult):
        return saved
    if isinstance(saved, Estimate):
        return as_analysis(saved, config=Job().config)
    if isinstance(saved, Ratio):
        return as_ratio_analysis(saved, config=Job().config)
    raise DebinningError(
        f"{path} holds a {type(saved).__name__}, not an estimate, an efficiency or a ratio."
    )


def _redone(analysis: OneAnalysis, job: Job, has_new_fits: bool) -> OneAnalysis:
    analysis = replace(analysis, config=job.config)
    if isinstance(analysis, RatioAnalysis):
        analysis = with_scale_factor(analysis, job)
        return with_turn_ons(analysis, job) if has_new_fits else analysis
    if not has_new_fits:
        return analysis
    if analysis.search:
        warn("refit keeps the search and its limits as they were; only the fits are new.")
    return with_fits(analysis, job, None)


def _changed(config: Table, changes: Table, chosen: Collection[str]) -> Table:
    if "variable" not in config:
        return _updated(config, changes)
    own = {key: value for key, value in changes.items() if key in _OF_A_VARIABLE}
    shared = {key: value for key, value in changes.items() if key not in own}
    variables = [_updated(v, own) if v["name"] in chosen else v for v in config["variable"]]
    return {**config, **shared, "variable": variables}


def _updated(table: Table, changes: Table) -> dict[str, Any]:
    return {**table, **changes, "plot": {**table.get("plot", {}), **changes["plot"]}}


def recorded_job(path: Path) -> Job:
    """The job that made a saved result."""
    saved = load(path)
    if not isinstance(saved, JobResult) or "data" not in saved.config:
        raise DebinningError(f"{path} was not made by a job, so it records none.")
    return job_from(saved.config, Path.cwd())
