"""Checks of a job's values that need no events, so that a slip does not cost a long read."""

from collections.abc import Mapping
from dataclasses import fields

from debinning.app.config import Job
from debinning.app.figures import plot_options
from debinning.app.fits import check_fit, check_search
from debinning.app.inputs import data_table, denominator_table, ledger_of, like_data, overlay_table
from debinning.app.job import in_sample
from debinning.app.keys import Table
from debinning.app.paths import DENSITY_EXPORTS
from debinning.app.ratio_checks import check_pairs, check_ratio
from debinning.app.ratio_job import in_denominator
from debinning.estimators.api import ESTIMATORS, binfull_settings
from debinning.estimators.settings import BOUNDARIES, METHODS
from debinning.fitting.api import MOST_TOYS
from debinning.plotting.look import Look
from debinning.plotting.style import style_name
from debinning.reading.plan import in_variable
from debinning.storage.exports import hepdata_library
from debinning.storage.workspace import WEIGHTED_DATA, edges_within
from debinning.support.checks import (
    checked_choice,
    checked_count,
    checked_edges,
    checked_range,
    checked_seed,
)
from debinning.support.errors import DebinningError


def check_values(job: Job, kind: str | None = None) -> None:
    """Refuse what the functions would refuse later. `kind` is that of a saved result."""
    kind = kind or job.kind
    checked_seed(job.seed)
    if "hepdata" in job.export:
        hepdata_library()
    if "pyhf" in job.export and kind == "density":
        _check_workspace(job)
    for name, part in job.parts.items():
        with in_variable(name):
            if kind == "density":
                _check_part(part)
            else:
                check_ratio(part, kind)
            _check_edges(part)
            _check_figure(part)


def check_sources(job: Job) -> None:
    """Refuse missing files, and expressions and variations that make no sense, in any table."""
    unlabelled = filter(None, (job.background, (job.scan or {}).get("truth")))
    _check_source(data_table(job))
    for table in unlabelled:
        _check_source(like_data(job, table, {}))
    for kind, tables in {"stacked background": job.stack, "signal": job.signal}.items():
        for table in tables:
            with in_sample(kind, table):
                _check_source(like_data(job, job.simulated(table), {}))
    for table in (table for table in job.overlay if "data" in table):
        with in_sample("overlay", table):
            _check_source(overlay_table(job, table, {}))
    if job.denominator:
        with in_denominator():
            _check_source(denominator_table(job))
    check_pairs(job)


def _check_source(table: Table) -> None:
    if "expression" in table:
        ledger_of(table)
    elif table.get("vary"):
        raise DebinningError("vary needs events and an expression; a histogram cannot be varied.")


def _check_workspace(job: Job) -> None:
    if not (job.stack and job.signal):
        raise DebinningError("A pyhf workspace needs [[stack]] and [[signal]] tables in a config.")
    if all(part.edges is None for part in job.parts.values()):
        raise DebinningError("A pyhf workspace needs edges: give --edges, or edges in the config.")
    if job.data.get("weight", "").strip() or job.data.get("scale", 1) != 1:
        raise DebinningError(WEIGHTED_DATA)


def _check_edges(job: Job) -> None:
    if job.edges is None:
        return
    checked_edges(job.edges, (0, 1))
    if "pyhf" in job.export and "range" in job.data:
        edges_within(job.edges, checked_range(job.data["range"]), "the data")


def _check_part(job: Job) -> None:
    for kind in job.export:
        if kind not in DENSITY_EXPORTS:
            raise DebinningError(f"Only an efficiency or a ratio can be exported to {kind}.")
    if any("passed" in table.get("data", {}) for table in job.overlay):
        raise DebinningError("An overlay's passed needs one in [data] too.")
    for table in (job.estimate, *job.overlay):
        checked_choice(table.get("estimator", "binless"), "estimator", ESTIMATORS)
        checked_choice(table.get("method", METHODS[0]), "method", METHODS)
        checked_choice(table.get("boundary", BOUNDARIES[0]), "boundary", BOUNDARIES)
        binfull_settings(**{key: table[key] for key in ("kernel", "bins", "draws") if key in table})
    if job.search is not None:
        check_search(job, job.search)
    for table in job.fit:
        check_fit(job, table)
        checked_count(table.get("toys", 0), "toys", 0, MOST_TOYS)
        checked_range(table.get("range", (0, 1)), "fit range")


def _check_figure(job: Job) -> None:
    options = plot_options(job.config)
    style_name(options.get("style"))
    Look(**{field.name: options[field.name] for field in fields(Look) if field.name in options})
    if "signal_scale" in options and not job.signal:
        raise DebinningError("signal_scale needs [[signal]] tables.")
    labels = [table["label"] for table in (*job.overlay, *job.stack, *job.signal)]
    if isinstance(options.get("colors"), Mapping):
        for label in options["colors"]:
            checked_choice(label, "label in colors", [options["label"], *labels])
