"""A result as a ROOT file: plain objects for ROOT, and the whole document for `load`."""

from pathlib import Path
from typing import Any

import uproot

from debinning.estimators.estimate import Estimate
from debinning.storage.exports import fine_histogram
from debinning.support.errors import DebinningError

_DOCUMENT = "debinning"


def write_root(path: Path, result: Any, document: str) -> None:
    """Write the document, and for an estimate its histogram and curve."""
    # Handing over an open file keeps uproot from reading colons in the path.
    with path.open("w+b") as stream, uproot.recreate(stream) as file:
        file[_DOCUMENT] = document
        if isinstance(result, Estimate):
            file["histogram"] = fine_histogram(result)
            # uproot cannot write a graph with errors, so the band is two more graphs.
            curves = zip(
                ("curve", "band_low", "band_high"), (result.density, *result.band()), strict=True
            )
            for name, y in curves:
                file[name] = uproot.as_TGraph(
                    {"x": result.x, "y": y}, yAxisLabel="Events / unit of x"
                )


def read_document(path: Path) -> str:
    """The document that `write_root` stored."""
    with path.open("rb") as stream, uproot.open(stream) as file:
        if _DOCUMENT not in file:
            raise DebinningError(
                "it is a ROOT file, but not a debinning result. For events, use read."
            )
        return str(file[_DOCUMENT])
