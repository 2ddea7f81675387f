"""An estimate in the formats of other tools. These cannot be loaded back."""

import contextlib
import json
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from debinning.estimators.estimate import Estimate
from debinning.support.errors import DebinningError

_FINE_BINS = 1200
_HEPDATA_BINS = 100


def fine_histogram(estimate: Estimate) -> Any:
    """Binfull's own histogram, or a like one of a binless curve."""
    return estimate.hist if estimate.estimator == "binfull" else estimate.to_hist(_FINE_BINS)


def write_csv(path: Path, estimate: Estimate, edges: Any) -> None:
    """The curve with its 68% band, or with edges the events in each bin."""
    if edges is None:
        columns = dict(
            zip(
                ("x", "density", "low", "high"),
                (estimate.x, estimate.density, *estimate.band()),
                strict=True,
            )
        )
    else:
        histogram = estimate.to_hist(edges)
        bins = histogram.axes[0].edges
        columns = {
            "x_low": bins[:-1],
            "x_high": bins[1:],
            "events": histogram.values(),
            "variance": np.asarray(histogram.variances()),
        }
    np.savetxt(
        path,
        np.column_stack(list(columns.values())),
        "%.17g",
        ",",
        header=",".join(columns),
        comments="",
    )


def write_uhi(path: Path, estimate: Estimate, edges: Any) -> None:
    """The JSON of the Unified Histogram Interface."""
    import uhi.io.json

    histogram = fine_histogram(estimate) if edges is None else estimate.to_hist(edges)
    path.write_text(json.dumps(histogram, default=uhi.io.json.default), encoding="utf-8")


def write_hepdata(path: Path, estimate: Estimate, edges: Any) -> None:
    """A validated HEPData submission with one table."""
    try:
        # What it imports in turn gives warnings that are no business of our users.
        with warnings.catch_warnings(action="ignore"):
            import hepdata_lib
    except ImportError:
        raise DebinningError(
            'HEPData needs the extra debinning[hepdata]: pip install ".[hepdata]".'
        ) from None
    histogram = estimate.to_hist(_HEPDATA_BINS if edges is None else edges)
    axis, table = histogram.axes[0], hepdata_lib.Table("Debinned spectrum")
    table.description = (
        f"Events in each bin, from the {estimate.estimator} estimate of {estimate.entries} values. "
        "The uncertainties of neighbouring bins are correlated."
    )
    x = hepdata_lib.Variable(axis.label, is_independent=True, is_binned=True)
    x.values = [(float(low), float(high)) for low, high in axis]
    x.digits = 10
    events = hepdata_lib.Variable("Events", is_independent=False, is_binned=False)
    events.values = histogram.values().tolist()
    errors = hepdata_lib.Uncertainty("stat")
    errors.values = np.sqrt(np.asarray(histogram.variances())).tolist()
    events.add_uncertainty(errors)
    table.add_variable(x)
    table.add_variable(events)
    submission = hepdata_lib.Submission()
    submission.add_table(table)
    # It writes its archive to the current folder.
    target = path.absolute()
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch, contextlib.chdir(scratch):
        with warnings.catch_warnings(action="ignore"):
            submission.create_files("submission")  # Its validator takes a warning for failure.
        Path("submission.tar.gz").replace(target)


WRITERS = {".csv": write_csv, ".json": write_uhi, ".tar.gz": write_hepdata}
