"""The files of a job. None replaces an earlier one until all are made."""

import re
from itertools import compress
from pathlib import Path
from typing import Any

from debinning.app.config import EXPORTS
from debinning.app.inputs import toy_of
from debinning.plotting.api import plot
from debinning.plotting.files import figure_files
from debinning.storage.analysis import Analysis
from debinning.storage.api import export, save
from debinning.storage.atomic import staged

_FIGURE = re.compile(r"(plot|(scan|profile|stability)\d*)\.(pdf|png|svg)")
_FOR_ALL_FIGURES = ("style", "unit", "status", "lumi", "energy")


def write(analysis: Analysis, folder: Path, only_figures: bool = False) -> None:
    """The results, the exports and the figures."""
    folder, outdated = folder.expanduser(), set()
    with staged(folder) as scratch:
        draw(analysis, scratch / "plot")
        _draw_diagnostics(analysis, scratch)
        for name in analysis.config["export"]:
            export(scratch / EXPORTS[name], analysis)
        if not only_figures:
            save(scratch / "result.json", analysis)
            save(scratch / "result.root", analysis)
            outdated = _of_earlier_job(folder) - {folder / file.name for file in scratch.iterdir()}
    for file in outdated:
        file.unlink(missing_ok=True)


def _of_earlier_job(folder: Path) -> set[Path]:
    """Figures and exports that would otherwise pass for part of the new result."""
    if not (folder / "result.json").exists():
        return set()
    return {
        file
        for file in folder.iterdir()
        if _FIGURE.fullmatch(file.name) or file.name in EXPORTS.values()
    }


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
        "profile": list(compress(analysis.fits, asked)),
        "stability": analysis.stability,
    }
    for name, results in figures.items():
        for number, result in enumerate(results, 1):
            stem = folder / (name if number == 1 else f"{name}{number}")
            with figure_files(stem, options.get("style"), config["plot"].get("svg", False)) as ax:
                plot(result, ax=ax, **options)
