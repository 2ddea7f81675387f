"""The files of a job. None replaces an earlier one until all are made."""

import math
from collections.abc import Collection
from itertools import compress
from pathlib import Path
from typing import Any

from debinning.app.config import EXPORTS, Job
from debinning.app.inputs import toy_of
from debinning.app.ownership import published, require_inputs_safe
from debinning.plotting.api import plot
from debinning.plotting.files import figure_files
from debinning.storage.analysis import Analysis
from debinning.storage.api import export
from debinning.storage.atomic import RESULT_FILES, digest
from debinning.storage.document import document_of, write_document

_FOR_ALL_FIGURES = ("style", "unit", "status", "lumi", "energy")


def check_folder(job: Job, folder: Path, inputs: Collection[Path]) -> None:
    """Refuse, before the work, a folder in which the results would take an input's place."""
    require_inputs_safe(folder, [*RESULT_FILES, *(EXPORTS[name] for name in job.export)], inputs)


def write(
    analysis: Analysis, folder: Path, inputs: Collection[Path], only_figures: bool = False
) -> None:
    """The results, the exports and the figures."""
    with published(folder, inputs) as scratch:
        draw(analysis, scratch / "plot")
        _draw_diagnostics(analysis, scratch)
        for name in analysis.config["export"]:
            export(scratch / EXPORTS[name], analysis)
        if not only_figures:
            files = {file.name: digest(file) for file in sorted(scratch.iterdir())}
            document = document_of(analysis, files)
            for name in RESULT_FILES:
                write_document(scratch / name, analysis, document)


def draw(analysis: Analysis, stem: Path) -> None:
    """The job's main figure, in each format."""
    options = dict(analysis.config["plot"])
    curves = {options.pop("label", analysis.estimator.capitalize()): analysis}
    truth = toy_of(analysis.config.get("data", {}))
    with figure_files(stem, options.get("style"), options.pop("svg", False)) as ax:
        others = {
            f"{label} " if label in curves else label: e for label, e in analysis.overlays.items()
        }
        plot(
            {**curves, **others},
            fit=analysis.fits,
            ax=ax,
            backgrounds=analysis.stack,
            truth=truth,
            **options,
        )


def _draw_diagnostics(analysis: Analysis, folder: Path) -> None:
    config = analysis.config
    options = {key: value for key, value in config["plot"].items() if key in _FOR_ALL_FIGURES}
    asked = (table.get("profile") for table in config["fit"])
    figures: dict[str, Any] = {
        "scan": [analysis.scan] if analysis.scan else [],
        "profile": [fit for fit in compress(analysis.fits, asked) if not math.isnan(fit.value)],
        "stability": analysis.stability,
    }
    for name, results in figures.items():
        for number, result in enumerate(results, 1):
            stem = folder / (name if number == 1 else f"{name}{number}")
            with figure_files(stem, options.get("style"), config["plot"].get("svg", False)) as ax:
                plot(result, ax=ax, **options)
