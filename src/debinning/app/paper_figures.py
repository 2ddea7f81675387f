"""`debinning paper`: the paper's five figures, from saved results where those still hold."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from importlib import metadata
from pathlib import Path

from debinning.app.config import Job, job_from
from debinning.app.figures import draw
from debinning.app.inputs import TOYS
from debinning.app.job import analyse
from debinning.app.ownership import published
from debinning.estimators.estimate import points_of
from debinning.fitting.histograms import kink_of_histogram
from debinning.plotting.dilemma import draw_dilemma
from debinning.plotting.files import figure_files
from debinning.storage.analysis import Analysis
from debinning.storage.api import load, save
from debinning.support.errors import DebinningError

_ESTIMATES = (
    {"estimator": "binless", "method": "paper", "beta": 0.001, "boundary": "periodic"},
    {"estimator": "binfull", "kernel": "growing", "draws": 100_000, "bins": 200},
)
_FINGERPRINT_DIGITS = 12
_PLOT = {"band": False, "histogram": 40}
_BINNINGS = ((10, 3), (5, 0))  # Width and first edge, as in the paper's first figure.


def redraw(folder: Path) -> Iterator[str]:
    """Draw the figures, giving a line about each."""
    results = {}
    for toy in TOYS:
        for estimate in _ESTIMATES:
            name = f"{estimate['estimator']}_{toy}"
            tables = {"data": {"toy": toy}, "background": {"toy": toy}, "scan": {}}
            job = job_from({**tables, "estimate": estimate, "plot": _PLOT}, folder)
            results[name], how = _saved_or_new(job, folder / "saved", name)
            with published(folder) as scratch:
                draw(_labelled(results[name]), scratch / name)
            yield f"{folder / name}.pdf: smoothing {results[name].smoothing:.4g} ({how})"
    points = points_of(results["binless_easy_endpoint"])
    kinks = [kink_of_histogram(points, width, offset) for width, offset in _BINNINGS]
    with published(folder) as scratch, figure_files(scratch / "binning_dilemma") as ax:
        draw_dilemma(kinks, ax)
    found = " and ".join(f"{kink.value:.1f}" for kink in kinks)
    yield f"{folder / 'binning_dilemma'}.pdf: kinks at {found}"


def _labelled(analysis: Analysis) -> Analysis:
    """With the best smoothing in the legend, as in the paper."""
    symbol = "α" if analysis.estimator == "binless" else "σ/N"
    label = f"{analysis.estimator.capitalize()}, {symbol} = {analysis.smoothing:.4g}"
    return replace(analysis, config={**analysis.config, "plot": {**_PLOT, "label": label}})


def _saved_or_new(job: Job, folder: Path, name: str) -> tuple[Analysis, str]:
    path = folder / f"{name}-{_fingerprint(job)}.json"
    try:
        return load(path), "reused"
    except DebinningError:  # Not there, or damaged.
        analysis = analyse(job)
    assert isinstance(analysis, Analysis)  # The paper's jobs have one variable.
    save(path, analysis)
    for other in set(folder.glob(f"{name}-{'[0-9a-f]' * _FINGERPRINT_DIGITS}.json")) - {path}:
        other.unlink()
    return analysis, "computed"


def _fingerprint(job: Job) -> str:
    """It changes with the job, with the package's code and with NumPy's random streams."""
    digest = hashlib.sha256(json.dumps([job.config, metadata.version("numpy")]).encode())
    for module in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(module.read_bytes())
    return digest.hexdigest()[:_FINGERPRINT_DIGITS]
