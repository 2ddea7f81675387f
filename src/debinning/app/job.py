"""Running a job: read, tune, estimate, fit; then write its files together."""

import dataclasses
from pathlib import Path
from typing import Any

from debinning.app.config import Job
from debinning.app.inputs import background_of, data_of, toy_of
from debinning.checks import Range, checked_choice
from debinning.errors import DebinningError
from debinning.estimators.api import ESTIMATORS, scan
from debinning.fitting.api import fit
from debinning.plotting.api import plot
from debinning.plotting.files import figure_files
from debinning.smoothing.background import Scan
from debinning.storage.analysis import Analysis
from debinning.storage.api import save
from debinning.storage.atomic import staged


def analyse(job: Job) -> Analysis:
    """All the numbers of a job."""
    options = dict(job.estimate)
    name = checked_choice(options.pop("estimator", "binless"), "estimator", ESTIMATORS)
    if name == "binfull":
        options["seed"] = job.seed
    data = data_of(job)
    tuned = _scan(job, data.range, name, options)
    estimate = ESTIMATORS[name](data, **{"smoothing": tuned or "auto", **options})
    fits = tuple(fit(estimate, **table, seed=job.seed) for table in job.fit)
    fields = {field.name: getattr(estimate, field.name) for field in dataclasses.fields(estimate)}
    return Analysis(**fields, fits=fits, scan=tuned, config=job.config)


def _scan(job: Job, limits: Range, estimator: str, options: dict[str, Any]) -> Scan | None:
    if job.scan is None or job.background is None:
        return None
    truth: Any
    if "truth" in job.scan:
        truth = background_of(job, job.scan["truth"], limits, 2)
    elif toy := toy_of(job.background):
        truth = toy.background.pdf
    else:
        raise DebinningError("[scan] needs [scan.truth]: a larger simulated background sample.")
    background = background_of(job, job.background, limits, 1)
    return scan(background, truth, estimator, values=job.scan.get("values"), **options)


def write(analysis: Analysis, folder: Path) -> None:
    """The job's files. None replaces an earlier one until all are made."""
    with staged(folder) as scratch:
        save(scratch / "result.json", analysis)
        save(scratch / "result.root", analysis)
        draw(analysis, scratch / "plot")
        if analysis.scan is not None:
            with figure_files(scratch / "scan") as ax:
                plot(analysis.scan, ax=ax)


def draw(analysis: Analysis, stem: Path) -> None:
    """The job's main figure, in each format."""
    options = dict(analysis.config["plot"])
    with figure_files(stem, options.get("style")) as ax:
        plot(analysis, fit=analysis.fits, ax=ax, truth=toy_of(analysis.config["data"]), **options)
