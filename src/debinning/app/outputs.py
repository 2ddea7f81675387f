"""The files of a job. None replaces an earlier one until all are made."""

from collections.abc import Collection, Sequence
from pathlib import Path

from debinning.app.config import Job
from debinning.app.figures import draw, draw_diagnostics, draw_search
from debinning.app.index import write_index
from debinning.app.keys import Table
from debinning.app.ownership import published, require_inputs_safe
from debinning.app.paths import (
    INDEX,
    LIMIT_ENDINGS,
    export_name,
    limits_name,
    scale_factor_name,
    tags_of,
)
from debinning.app.ratio_job import has_scale_factor
from debinning.events.tally import tally_of
from debinning.storage.analysis import (
    Analyses,
    Analysis,
    JobResult,
    OneAnalysis,
    RatioAnalysis,
    by_variable,
)
from debinning.storage.api import export
from debinning.storage.atomic import RESULT_FILES, digest
from debinning.storage.document import document_of, write_document
from debinning.support.errors import warn
from debinning.support.progress import track


def check_folder(job: Job, folder: Path, inputs: Collection[Path]) -> None:
    """Refuse, before the work, a folder in which the results would take an input's place."""
    names = [*RESULT_FILES, *([INDEX] if job.variable else [])]
    for name, tag in tags_of(job.parts).items():
        names += [export_name(kind, tag) for kind in _exports(job.parts[name].config)]
        names += _limit_names(job.parts[name].config, tag)
        if has_scale_factor(job.parts[name]):
            names += [scale_factor_name(kind, tag) for kind in job.export]
    require_inputs_safe(folder, names, inputs)


def _exports(config: Table) -> Sequence[str]:
    """Only the variables that have edges get a workspace."""
    return [kind for kind in config["export"] if kind != "pyhf" or "edges" in config]


def _limit_names(config: Table, tag: str) -> list[str]:
    kinds = [kind for kind in config["export"] if kind in LIMIT_ENDINGS and "search" in config]
    return [limits_name(kind, tag) for kind in kinds]


def _warn_about_blinding(analysis: Analysis) -> None:
    if (veto := tally_of(analysis).veto) and analysis.stack:
        warn(
            f"In the other variables, the data lack the events with {veto}, but the simulation "
            "has them. To compare like with like, run those with a cut that leaves them out."
        )
    hidden, blinded = analysis.config["plot"].get("blind"), tally_of(analysis).blind
    if hidden and not (blinded and blinded[0] <= hidden[0] and hidden[1] <= blinded[1]):
        warn(
            "--blind and [plot] blind hide only the figure: the tables, the fits and the saved "
            "files have every event. To keep events out, use --blind-data or [data] blind."
        )


def write(
    result: JobResult, folder: Path, inputs: Collection[Path], only_figures: bool = False
) -> None:
    """The results, the exports and the figures."""
    analyses = by_variable(result)
    tags = tags_of(analyses)
    with published(folder, inputs) as scratch:
        for name in track(tags, "Drawing", len(tags)):
            _write_variable(analyses[name], scratch, tags[name])
        if isinstance(result, Analyses):
            write_index(result, scratch)
        if not only_figures:
            files = {file.name: digest(file) for file in sorted(scratch.iterdir())}
            document = document_of(result, files)
            for name in RESULT_FILES:
                write_document(scratch / name, result, document)


def _write_variable(analysis: OneAnalysis, folder: Path, tag: str) -> None:
    if isinstance(analysis, Analysis):
        _export(analysis, folder, tag)
        draw_search(analysis, folder, tag)
        _warn_about_blinding(analysis)
    else:
        _export_ratio(analysis, folder, tag)
    draw(analysis, folder / f"plot{tag}")
    draw_diagnostics(analysis, folder, tag)


def _export_ratio(analysis: RatioAnalysis, folder: Path, tag: str) -> None:
    for kind in analysis.config["export"]:
        edges = analysis.config.get("edges") if kind == "csv" else None
        export(folder / export_name(kind, tag), analysis, edges)
        if analysis.scale_factor:
            export(folder / scale_factor_name(kind, tag), analysis.scale_factor, edges)


def _export(analysis: Analysis, folder: Path, tag: str) -> None:
    edges = analysis.config.get("edges")
    if analysis.search:
        for name in _limit_names(analysis.config, tag):
            export(folder / name, analysis.search)
    for kind in _exports(analysis.config):
        path = folder / export_name(kind, tag)
        if kind == "pyhf":
            export(path, analysis, edges, backgrounds=analysis.stack, signals=analysis.signals)
        else:
            export(path, analysis, edges)
