"""Running a job: read, tune, estimate, fit."""

import dataclasses
from pathlib import Path
from typing import Any

from debinning.app.config import Job, Table, job_from
from debinning.app.fits import options_of, target_of
from debinning.app.inputs import Events, arguments_for, background_of, events_of, like_data, toy_of
from debinning.app.preflight import check_values
from debinning.app.titles import with_title
from debinning.estimators.api import ESTIMATORS, scan
from debinning.estimators.estimate import Estimate
from debinning.estimators.tuning.background import Scan
from debinning.events.tally import tally_of
from debinning.fitting.api import fit, stability
from debinning.reading.histograms import Binned
from debinning.storage.analysis import Analysis, as_analysis
from debinning.storage.api import load
from debinning.support.errors import DebinningError


def analyse(job: Job, client: Any = None) -> Analysis:
    """All the numbers of a job."""
    data = events_of(job, job.data, client)
    if isinstance(data, Binned):
        job = dataclasses.replace(job, plot=with_title(job.plot, data.title))
    else:
        tally_of(data).require_events()
    background = job.background and background_of(job, job.background, data.range, 1, client)
    name, options = _estimator(job, job.estimate)
    tuned = None if job.scan is None else _scan(job, job.scan, background, name, options, client)
    estimate = _estimated(data, name, **{"smoothing": tuned or "auto", **options})
    estimate.band(client=client)
    # The paper's method is periodic as a matter of algorithm, which says nothing of the variable.
    is_periodic = options.get("boundary") == "periodic" and options.get("method") != "paper"
    joining: dict[str, Any] = {"boundary": "periodic"} if is_periodic else {}
    stack = {}
    for stream, table in enumerate(job.stack, 3):
        try:
            events = background_of(job, _without(table, "label"), data.range, stream, client)
            stack[table["label"]] = _estimated(events, **joining)
        except DebinningError as error:
            raise DebinningError(f"In the stacked background {table['label']!r}: {error}") from None
    overlays = {}
    for table in job.overlay:
        name, options = _estimator(job, _without(table, "label", "data"))
        own = "data" in table and events_of(job, like_data(job, table["data"], data.range), client)
        overlays[table["label"]] = _estimated(own or data, name, **options)
    extras = {"stack": stack, "overlays": overlays, "scan": tuned}
    template = _estimated(background, **joining) if background else None
    return with_fits(
        as_analysis(estimate, background=template, config=job.config, **extras), job, client
    )


def _estimated(events: Events, estimator: str = "binless", **options: Any) -> Estimate:
    data, own_options = arguments_for(events)
    return ESTIMATORS[estimator](data, **own_options, **options)


def _without(table: Table, *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


def _estimator(job: Job, table: Table) -> tuple[str, dict[str, Any]]:
    name = table.get("estimator", "binless")
    return name, _without(table, "estimator") | ({"seed": job.seed} if name == "binfull" else {})


def _scan(
    job: Job, table: Table, background: Any, estimator: str, options: Table, client: Any
) -> Scan:
    truth: Any
    if "truth" in table:
        truth = arguments_for(background_of(job, table["truth"], background.range, 2, client))[0]
    elif toy := toy_of(job.background or {}):
        truth = toy.background.pdf
    else:
        raise DebinningError("[scan] needs [scan.truth]: a larger simulated background sample.")
    data, own_options = arguments_for(background)
    return scan(data, truth, estimator, values=table.get("values"), **own_options, **options)


def with_fits(analysis: Analysis, job: Job, client: Any) -> Analysis:
    """The analysis with the job's fits, and the stability reports that they ask for."""
    fits, reports = [], []
    for table in job.fit:
        options = options_of(analysis, job, table) | {"client": client}
        fits.append(fit(target_of(analysis, table), toys=table.get("toys", 0), **options))
        if table.get("stability"):
            reports.append(stability(analysis, **options))
    return dataclasses.replace(
        analysis, fits=tuple(fits), stability=tuple(reports), config=job.config
    )


def reopened(path: Path, plot: Table, changes: Table) -> Analysis:
    """A saved estimate or job, with other keys in its [plot] and other tables in its config."""
    saved = load(path)
    if not isinstance(saved, Estimate):
        raise DebinningError(f"{path} holds a {type(saved).__name__}, not an estimate.")
    analysis = saved if isinstance(saved, Analysis) else as_analysis(saved, config=Job().config)
    config = {**analysis.config, "plot": {**analysis.config["plot"], **plot}, **changes}
    job = job_from(config, Path.cwd(), needs_data=False)
    if "fit" in changes:
        check_values(job)
        return with_fits(analysis, job, None)
    return dataclasses.replace(analysis, config=job.config)


def recorded_job(path: Path) -> Job:
    """The job that made a saved result."""
    saved = load(path)
    if not isinstance(saved, Analysis) or "data" not in saved.config:
        raise DebinningError(f"{path} was not made by a job, so it records none.")
    return job_from(saved.config, Path.cwd())
