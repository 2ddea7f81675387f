"""An estimate in the formats of other tools. These cannot be loaded back."""

import contextlib
import json
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate, points_of
from debinning.storage.templates import fine_histogram, shifts_in, systematic_in
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError
from debinning.support.grids import reaches_into

_HEPDATA_BINS = 100


def write_csv(path: Path, estimate: Estimate, edges: Any) -> None:
    """The curve with its 68% band, or with edges the events in each bin."""
    columns = _curve_columns(estimate) if edges is None else _bin_columns(estimate, edges)
    write_columns(path, columns)


def write_columns(path: Path, columns: dict[str, Any]) -> None:
    """A CSV file with a header, and with every digit."""
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.17g", ",", header=",".join(columns), comments="")


def _curve_columns(estimate: Estimate) -> dict[str, Any]:
    columns = {"x": estimate.x, "density": estimate.density}
    columns["low"], columns["high"] = estimate.band()
    if estimate.variations:
        columns["total_low"], columns["total_high"] = estimate.band(systematic=True)
    return columns | blinded_column(points_of(estimate).gap, estimate.x, estimate.x)


def _bin_columns(estimate: Estimate, edges: Any) -> dict[str, Any]:
    histogram = estimate.to_hist(edges)
    bins = histogram.axes[0].edges
    columns = {
        "x_low": bins[:-1],
        "x_high": bins[1:],
        "events": histogram.values(),
        "variance": np.asarray(histogram.variances()),
    }
    if estimate.variations:
        columns["systematic_below"], columns["systematic_above"] = systematic_in(estimate, bins)
    return columns | blinded_column(points_of(estimate).gap, bins[:-1], bins[1:])


def blinded_column(gap: Range | None, low: Array, high: Array) -> dict[str, Any]:
    """It marks the rows that only continue the sidebands."""
    return {"blinded": reaches_into(gap, low, high)} if gap else {}


def blinded_sentence(gap: Range | None) -> str:
    """To follow a description."""
    words = " The window {:g} to {:g} is blinded, and only continues the sidebands."
    return words.format(*gap) if gap else ""


def write_uhi(path: Path, estimate: Estimate, edges: Any) -> None:
    """The JSON of the Unified Histogram Interface."""
    import uhi.io.json

    histogram: Any = fine_histogram(estimate) if edges is None else estimate.to_hist(edges)
    if gap := points_of(estimate).gap:
        histogram.blinded = "{:g} to {:g}".format(*gap)  # Any attribute becomes metadata.
    path.write_text(json.dumps(histogram, default=uhi.io.json.default), encoding="utf-8")


def hepdata_library() -> Any:
    """hepdata_lib, or a message on how to get it."""
    try:
        # What it imports in turn gives warnings that are no business of our users.
        with warnings.catch_warnings(action="ignore"):
            import hepdata_lib
    except ImportError:
        raise DebinningError(
            'HEPData needs the extra debinning[hepdata]: pip install ".[hepdata]".'
        ) from None
    return hepdata_lib


def write_hepdata(path: Path, estimate: Estimate, edges: Any) -> None:
    """A validated HEPData submission with one table."""
    hepdata_lib = hepdata_library()
    histogram = estimate.to_hist(_HEPDATA_BINS if edges is None else edges)
    axis, table = histogram.axes[0], hepdata_lib.Table("Debinned spectrum")
    table.description = (
        f"Events in each bin, from the {estimate.estimator} estimate of {estimate.entries} values. "
        "The uncertainties of neighbouring bins are correlated."
    )
    table.description += blinded_sentence(points_of(estimate).gap)
    x = hepdata_lib.Variable(axis.label, is_independent=True, is_binned=True)
    x.values = [(float(low), float(high)) for low, high in axis]
    x.digits = 10
    events = hepdata_lib.Variable("Events", is_independent=False, is_binned=False)
    events.values = histogram.values().tolist()
    errors = hepdata_lib.Uncertainty("stat")
    errors.values = np.sqrt(np.asarray(histogram.variances())).tolist()
    events.add_uncertainty(errors)
    for name, (up, down) in shifts_in(estimate, axis.edges).items():
        source = hepdata_lib.Uncertainty(f"sys,{name}", is_symmetric=False)
        source.values = list(zip(down.tolist(), up.tolist(), strict=True))
        events.add_uncertainty(source)
    table.add_variable(x)
    table.add_variable(events)
    submit(path, table)


def submit(path: Path, table: Any) -> None:
    """Validate a submission of one HEPData table, and write its archive."""
    submission = hepdata_library().Submission()
    table.location = "Made with debinning"  # The default is "Example location".
    submission.add_table(table)
    # It writes its archive to the current folder.
    target = path.absolute()
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch, contextlib.chdir(scratch):
        with warnings.catch_warnings(action="ignore"):
            submission.create_files("submission")  # Its validator takes a warning for failure.
        Path("submission.tar.gz").replace(target)


WRITERS = {".csv": write_csv, ".json": write_uhi, ".tar.gz": write_hepdata}
