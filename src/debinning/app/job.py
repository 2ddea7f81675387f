"""Running a job: read, tune, estimate, fit; then write its files together."""

import dataclasses
from pathlib import Path
from typing import Any

from debinning.app.config import Job, Table
from debinning.app.inputs import background_of, data_of, toy_of
from debinning.checks import checked_choice
from debinning.errors import DebinningError
from debinning.estimators.api import ESTIMATORS, binless, scan
from debinning.estimators.estimate import Estimate
from debinning.fitting.api import fit, stability
from debinning.fitting.result import Fit
from debinning.fitting.variations import Stability
from debinning.plotting.api import plot
from debinning.plotting.files import figure_files
from debinning.smoothing.background import Scan
from debinning.storage.analysis import Analysis
from debinning.storage.api import save
from debinning.storage.atomic import staged


def analyse(job: Job, client: Any = None) -> Analysis:
    """All the numbers of a job."""
    options = dict(job.estimate)
    name = checked_choice(options.pop("estimator", "binless"), "estimator", ESTIMATORS)
    if name == "binfull":
        options["seed"] = job.seed
    data = data_of(job, client)
    data._tally.require_events()
    background = job.background and background_of(job, job.background, data.range, 1, client)
    tuned = None if job.scan is None else _scan(job, job.scan, background, name, options, client)
    estimate = ESTIMATORS[name](data, **{"smoothing": tuned or "auto", **options})
    estimate.band(client=client)
    template = binless(background) if background else None
    fits, reports = fit_all(job, estimate, template, client)
    fields = {field.name: getattr(estimate, field.name) for field in dataclasses.fields(estimate)}
    return Analysis(
        **fields, fits=fits, stability=reports, background=template, scan=tuned, config=job.config
    )


def _scan(
    job: Job, table: Table, background: Any, estimator: str, options: Table, client: Any
) -> Scan:
    truth: Any
    if "truth" in table:
        truth = background_of(job, table["truth"], background.range, 2, client)
    elif toy := toy_of(job.background or {}):
        truth = toy.background.pdf
    else:
        raise DebinningError("[scan] needs [scan.truth]: a larger simulated background sample.")
    return scan(background, truth, estimator, values=table.get("values"), **options)


def fit_all(
    job: Job, estimate: Estimate, background: Estimate | None, client: Any
) -> tuple[tuple[Fit, ...], tuple[Stability, ...]]:
    """The job's fits, and the stability reports that they ask for."""
    fits, reports = [], []
    for table in job.fit:
        options = {**table, "seed": job.seed, "client": client}
        target = checked_choice(options.pop("target", "curve"), "fit target", ("curve", "events"))
        toys, is_varied = options.pop("toys", 0), options.pop("stability", False)
        options.pop("profile", None)
        if options.get("background") == "sample":
            options["background"] = background
        fits.append(fit(estimate if target == "curve" else estimate._points, toys=toys, **options))
        if is_varied:
            reports.append(stability(estimate, **options))
    return tuple(fits), tuple(reports)


def write(analysis: Analysis, folder: Path) -> None:
    """The job's files. None replaces an earlier one until all are made."""
    with staged(folder) as scratch:
        save(scratch / "result.json", analysis)
        save(scratch / "result.root", analysis)
        draw(analysis, scratch / "plot")
        options = {k: v for k, v in analysis.config["plot"].items() if k in ("style", "unit")}
        others: dict[str, Any] = {
            "scan": [analysis.scan] if analysis.scan else [],
            "profile": [
                fit
                for fit, table in zip(analysis.fits, analysis.config["fit"], strict=True)
                if table.get("profile")
            ],
            "stability": analysis.stability,
        }
        for name, results in others.items():
            for number, result in enumerate(results, 1):
                stem = name if number == 1 else f"{name}{number}"
                with figure_files(scratch / stem, options.get("style")) as ax:
                    plot(result, ax=ax, **options)


def draw(analysis: Analysis, stem: Path) -> None:
    """The job's main figure, in each format."""
    options = dict(analysis.config["plot"])
    with figure_files(stem, options.get("style")) as ax:
        plot(analysis, fit=analysis.fits, ax=ax, truth=toy_of(analysis.config["data"]), **options)
