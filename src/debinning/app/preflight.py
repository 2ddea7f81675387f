"""Checks of a job's values that need no events, so that a slip does not cost a long read."""

from dataclasses import fields

from debinning.app.config import Job
from debinning.app.fits import check_fit
from debinning.estimators.api import ESTIMATORS, binfull_settings
from debinning.estimators.settings import BOUNDARIES, METHODS
from debinning.fitting.api import MOST_TOYS
from debinning.plotting.look import Look
from debinning.plotting.style import style_name
from debinning.support.checks import checked_choice, checked_count, checked_range, checked_seed


def check_values(job: Job) -> None:
    """Refuse what the functions would refuse later."""
    checked_seed(job.seed)
    for table in (job.estimate, *job.overlay):
        checked_choice(table.get("estimator", "binless"), "estimator", ESTIMATORS)
        checked_choice(table.get("method", METHODS[0]), "method", METHODS)
        checked_choice(table.get("boundary", BOUNDARIES[0]), "boundary", BOUNDARIES)
        binfull_settings(**{key: table[key] for key in ("kernel", "bins", "draws") if key in table})
    for table in job.fit:
        check_fit(job, table)
        checked_count(table.get("toys", 0), "toys", 0, MOST_TOYS)
        checked_range(table.get("range", (0, 1)), "fit range")
    style_name(job.plot.get("style"))
    Look(**{field.name: job.plot[field.name] for field in fields(Look) if field.name in job.plot})
