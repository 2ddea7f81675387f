"""`save`, `load` and `export`."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from debinning.estimators.estimate import Estimate
from debinning.estimators.ratios.result import Ratio
from debinning.events.sample import Sample
from debinning.fitting.searching.result import Search
from debinning.storage import limit_tables, ratio_exports
from debinning.storage.atomic import RESULT_FILES, half_swapped, staged
from debinning.storage.document import document_of, read_document, result_in, write_document
from debinning.storage.exports import WRITERS
from debinning.storage.workspace import write_workspace
from debinning.support.errors import DebinningError

_Writer = Callable[..., None]


def save(path: str | os.PathLike[str], result: Any) -> None:
    """Save a sample, summary, estimate, efficiency, ratio, scan, fit, stability report or search.

    A path that ends in ".root" gives a ROOT file, any other JSON. A file that is already there
    is replaced only once the new one is complete.
    """
    path = _checked_path(path)
    if path.suffix in (".csv", ".gz"):
        raise DebinningError(f"{path.name} would not hold the whole result; use export for it.")
    document = document_of(result)
    with staged(path.parent) as scratch:
        write_document(scratch / path.name, result, document)


def load(path: str | os.PathLike[str]) -> Any:
    """Load what `save` wrote, or a job's folder, "result.json" or "result.root".

    A job comes back as an estimate that also has `.fits`, `.scan` and `.config`; one with
    several variables as a mapping of their names to such estimates. The job of an efficiency or
    a ratio comes back as that, with `.fits`, `.overlays`, `.scale_factor` and `.config`.
    """
    path = _checked_path(path)
    if path.is_dir():
        path /= RESULT_FILES[-1]
    try:
        if not path.exists() and (scratch := half_swapped(path.parent)):
            raise DebinningError(
                "a job is replacing it, or was killed while it did. The next job in that folder "
                f"puts the earlier files back; until then they are in {scratch}."
            )
        return result_in(read_document(path))
    except DebinningError as error:
        raise DebinningError(f"{path}: {error}") from error.__cause__


def export(
    path: str | os.PathLike[str],
    estimate: Estimate | Ratio | Sample | Search,
    edges: Any = None,
    *,
    backgrounds: Mapping[str, Estimate] | None = None,
    signals: Mapping[str, Estimate] | None = None,
) -> None:
    """Write an estimate for other tools, in the format that the path ends in.

    ".csv" is the curve with its band, ".json" a histogram in UHI's JSON, and ".tar.gz" a HEPData
    submission. `edges` are bin edges or a number of bins, as for `Estimate.to_hist`. A search in
    place of the estimate gives its limits, as ".csv" or ".tar.gz".

    For an efficiency or a ratio, ".json" and ".json.gz" are correctionlib's JSON, with one
    correction named after the file. ".csv" and ".tar.gz" are the curve with its band. Only ".csv"
    takes `edges`, and then has the usual binned values with Clopper-Pearson intervals.

    With `backgrounds` and `signals`, which map labels to estimates as in `plot`, ".json" is a pyhf
    workspace on these edges. They are its smooth templates. `estimate` is then the data, and may
    be a sample: its events are counted, never smoothed.
    """
    path = _checked_path(path)
    is_workspace = backgrounds is not None or signals is not None
    if isinstance(estimate, Search):
        if is_workspace or edges is not None:
            raise DebinningError("A search takes no edges, backgrounds or signals.")
        writer = _writer_of(path, limit_tables.WRITERS, "For a search")
        with staged(path.parent) as scratch:
            writer(scratch / path.name, estimate)
        return
    if isinstance(estimate, Ratio):
        if is_workspace:
            raise DebinningError("An efficiency or a ratio takes no backgrounds or signals.")
        writer = _writer_of(path, ratio_exports.WRITERS, "For an efficiency or a ratio")
    elif is_workspace:
        if path.suffix != ".json":
            raise DebinningError(f"backgrounds and signals make a workspace, a .json: not {path}.")
        with staged(path.parent) as scratch:
            write_workspace(scratch / path.name, estimate, edges, backgrounds, signals)
        return
    elif isinstance(estimate, Estimate):
        writer = _writer_of(path, WRITERS, "To export")
    else:
        raise DebinningError(
            "Only an estimate, an efficiency, a ratio or a search can be exported, not a "
            f"{type(estimate).__name__}."
        )
    with staged(path.parent) as scratch:
        writer(scratch / path.name, estimate, edges)


def _writer_of(path: Path, writers: Mapping[str, _Writer], lead: str) -> _Writer:
    for ending in writers:
        if path.name.endswith(ending):
            return writers[ending]
    raise DebinningError(f"{lead}, the name must end in {' or '.join(writers)}: {path}.")


def _checked_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise DebinningError(f"The path comes first, and cannot be a {type(path).__name__}.")
    return Path(path).expanduser()
