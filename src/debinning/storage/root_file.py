"""A result as a ROOT file: plain objects for ROOT, and the whole document for `load`."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import uproot

from debinning.estimators.estimate import Estimate, points_of
from debinning.estimators.ratios.result import Ratio
from debinning.storage.analysis import Analyses
from debinning.storage.format.limits import require_plausible
from debinning.storage.templates import fine_histogram
from debinning.support.checks import Array
from debinning.support.errors import DebinningError

_DOCUMENT = "debinning"
_OWN_KEYS = {f"{name};1" for name in (_DOCUMENT, "histogram", "curve", "band_low", "band_high")}


def write_root(path: Path, result: Any, document: str) -> None:
    """Write the document, any curve with its band, and for an estimate its histogram."""
    # Handing over an open file keeps uproot from reading colons in the path.
    with path.open("w+b") as stream, uproot.recreate(stream) as file:
        file[_DOCUMENT] = document
        _write_objects(file, result)
        if isinstance(result, Analyses):
            taken = {_DOCUMENT}
            for name, analysis in result.items():
                _write_objects(file.mkdir(_directory_name(name, taken)), analysis)


def _directory_name(name: str, taken: set[str]) -> str:
    """ROOT reads slashes, colons and semicolons in a name as syntax."""
    plain = re.sub(r"\W", "_", name, flags=re.ASCII) or "_"
    while plain in taken:
        plain += "_"
    taken.add(plain)
    return plain


def _write_objects(directory: Any, result: Any) -> None:
    if isinstance(result, Estimate):
        directory["histogram"] = _th1(result)
        _write_graphs(directory, result, result.density, "Events / unit of x")
    if isinstance(result, Ratio):
        _write_graphs(directory, result, result.values, result.kind.replace("_", " ").capitalize())


def _write_graphs(directory: Any, result: Estimate | Ratio, curve: Array, label: str) -> None:
    # uproot cannot write a graph with errors, so the band is two more graphs.
    low, high = result.band()
    for name, y in {"curve": curve, "band_low": low, "band_high": high}.items():
        # An infinite point would leave the graph with no usable axis.
        shown = np.isfinite(y)
        if shown.any():
            points = {"x": result.x[shown], "y": y[shown]}
            directory[name] = uproot.as_TGraph(points, yAxisLabel=label)


def _th1(estimate: Estimate) -> Any:
    """With the sums from which ROOT has its statistics. uproot's own ignore the weights."""
    histogram = fine_histogram(estimate)
    axis, values, variances = histogram.axes[0], histogram.values(), histogram.variances()
    return uproot.writing.identify.to_TH1x(
        fName=None,
        fTitle="",
        data=np.pad(values, 1),
        fEntries=estimate.entries,
        fTsumw=points_of(estimate).total_with_masses,
        fTsumw2=variances.sum(),
        fTsumwx=values @ axis.centers,
        fTsumwx2=values @ axis.centers**2,
        fSumw2=np.pad(variances, 1),
        fXaxis=uproot.to_writable(histogram).member("fXaxis"),
    )


def read_root(path: Path) -> str:
    """The document that `write_root` stored."""
    with path.open("rb") as stream, uproot.open(stream) as file:
        if _DOCUMENT not in file or file.classname_of(_DOCUMENT) != "TObjString":
            raise DebinningError(
                "it is a ROOT file, but not a debinning result. For events, use read."
            )
        key = file.key(_DOCUMENT)
        require_plausible(key.data_uncompressed_bytes, key.data_compressed_bytes)
        return str(file[_DOCUMENT])


def has_additions(path: Path) -> bool:
    """Whether a result's file holds anything that `write_root` did not put there."""
    with path.open("rb") as stream, uproot.open(stream) as file:
        kinds = file.classnames()
    names = (key.rpartition("/")[2] for key, kind in kinds.items() if kind != "TDirectory")
    return any(name not in _OWN_KEYS for name in names)
