"""The figures of one variable."""

import math
from itertools import compress
from pathlib import Path
from typing import Any

from debinning.app.inputs import toy_of
from debinning.app.keys import Table
from debinning.plotting.api import plot
from debinning.plotting.files import figure_files
from debinning.storage.analysis import Analysis, OneAnalysis

_FOR_ALL_FIGURES = ("style", "unit", "status", "lumi", "energy")


def plot_options(config: Table) -> dict[str, Any]:
    """The [plot] table as arguments of `plot`, and `svg`."""
    options = dict(config["plot"])
    # TOML has no None, so an infinite end is the automatic one.
    for key in options.keys() & {"xlim", "ylim"}:
        options[key] = [None if end in (-math.inf, math.inf) else end for end in options[key]]
    signals = config.get("signal", ())
    if scales := {s["label"]: s["signal_scale"] for s in signals if "signal_scale" in s}:
        options.setdefault("signal_scale", scales)
    options.setdefault("label", "Data")
    return options


def draw(analysis: OneAnalysis, stem: Path) -> None:
    """The job's main figure, in each format."""
    options = plot_options(analysis.config)
    if isinstance(analysis, Analysis):
        options |= {"backgrounds": analysis.stack, "signals": analysis.signals}
        options["truth"] = toy_of(analysis.config.get("data", {}))
    curves = {options.pop("label"): analysis}
    others = {
        f"{label} " if label in curves else label: e for label, e in analysis.overlays.items()
    }
    with figure_files(stem, options.get("style"), options.pop("svg", False)) as ax:
        plot({**curves, **others}, fit=analysis.fits, ax=ax, **options)


def draw_diagnostics(analysis: OneAnalysis, folder: Path, tag: str) -> None:
    """The scan, and the profiles and stability reports that were asked for."""
    config = analysis.config
    options = {key: value for key, value in config["plot"].items() if key in _FOR_ALL_FIGURES}
    asked = (table.get("profile") for table in config["fit"])
    figures: dict[str, Any] = {
        "profile": [fit for fit in compress(analysis.fits, asked) if not math.isnan(fit.value)],
    }
    if isinstance(analysis, Analysis):
        figures["scan"] = [analysis.scan] if analysis.scan else []
        figures["stability"] = analysis.stability
    for name, results in figures.items():
        for number, result in enumerate(results, 1):
            stem = folder / f"{name}{number if number > 1 else ''}{tag}"
            with figure_files(stem, options.get("style"), config["plot"].get("svg", False)) as ax:
                plot(result, ax=ax, **options)


def draw_search(analysis: Analysis, folder: Path, tag: str) -> None:
    """The limits, and the p-values unless all positions are blinded."""
    search, config = analysis.search, analysis.config
    if search is None or len(search.positions) < 2:
        return
    shared = (*_FOR_ALL_FIGURES, "xlabel", "logx", "blind")
    options = {key: value for key, value in config["plot"].items() if key in shared}
    titles = {"limits": config["search"].get("ylabel")}
    if not math.isnan(search.position):
        titles["p_value"] = None
    for kind, title in titles.items():
        stem = folder / f"{kind}{tag}"
        with figure_files(stem, options.get("style"), config["plot"].get("svg", False)) as ax:
            plot(search, ax=ax, kind=kind, ylabel=title, **options)
