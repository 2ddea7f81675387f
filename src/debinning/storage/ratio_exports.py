"""An efficiency or a ratio in the formats of other tools. These cannot be loaded back."""

import gzip
import json
from pathlib import Path
from typing import Any

import numpy as np

from debinning.estimators.ratios.intervals import binned
from debinning.estimators.ratios.result import Ratio, parts_of, tallies_of
from debinning.storage.corrections import correction_set, variable_of, varied_curves
from debinning.storage.exports import (
    blinded_column,
    blinded_sentence,
    hepdata_library,
    submit,
    write_columns,
)
from debinning.support.checks import Range, checked_edges
from debinning.support.errors import DebinningError

_HEPDATA_DIGITS = 10  # The default of 5 is too few for an efficiency near 1.


def write_csv(path: Path, ratio: Ratio, edges: Any) -> None:
    """The curve with its 68% band, or with edges the usual binned values."""
    write_columns(path, _curve_columns(ratio) if edges is None else _bin_columns(ratio, edges))


def _curve_columns(ratio: Ratio) -> dict[str, Any]:
    columns = {"x": ratio.x, "value": ratio.values}
    columns["low"], columns["high"] = ratio.band()
    if ratio.variations:
        columns["total_low"], columns["total_high"] = ratio.band(systematic=True)
    return columns | blinded_column(_window_of(ratio), ratio.x, ratio.x)


def _bin_columns(ratio: Ratio, edges: Any) -> dict[str, Any]:
    bins = checked_edges(edges, ratio.range)
    marks = blinded_column(_window_of(ratio), bins[:-1], bins[1:])
    # What is left of a blinded bin does not stand for all of it.
    value, low, high = np.where(marks.get("blinded", False), np.nan, binned(parts_of(ratio), bins))
    columns = {"x_low": bins[:-1], "x_high": bins[1:], "value": value, "low": low, "high": high}
    return columns | marks


def _window_of(ratio: Ratio) -> Range | None:
    """The stretch that holds the blinded windows of its inputs."""
    ends = [end for tally in tallies_of(ratio) for end in tally.blind or ()]
    return (min(ends), max(ends)) if ends else None


def write_correction(path: Path, ratio: Ratio, edges: Any) -> None:
    """correctionlib's JSON, compressed if the name ends so."""
    _refuse_edges(edges, "correctionlib's JSON")
    name = path.name.removesuffix(".gz").removesuffix(".json")
    text = json.dumps(correction_set(name, ratio), allow_nan=False).encode()
    path.write_bytes(gzip.compress(text, mtime=0) if path.suffix == ".gz" else text)


def write_hepdata(path: Path, ratio: Ratio, edges: Any) -> None:
    """The curve at its own points. HEPData has no infinite errors."""
    _refuse_edges(edges, "The HEPData table")
    library, quantity = hepdata_library(), ratio.kind.replace("_", " ").capitalize()
    low, high = ratio.band()
    shown = np.isfinite(high)
    if not shown.any():
        raise DebinningError("The ratio has no upper bound anywhere, which HEPData cannot hold.")
    table = library.Table(quantity)
    table.description = "An unbinned curve. The uncertainties of its points are correlated."
    table.description += blinded_sentence(_window_of(ratio))
    if not shown.all():
        table.description += " Points with no upper bound are left out."
    x = library.Variable(variable_of(ratio), is_independent=True, is_binned=False)
    curve = library.Variable(quantity, is_independent=False, is_binned=False)
    for variable, values in ((x, ratio.x), (curve, ratio.values)):
        variable.values, variable.digits = values[shown].tolist(), _HEPDATA_DIGITS
        table.add_variable(variable)
    sources = {f"sys,{name}": sides for name, sides in varied_curves(ratio).items()}
    for name, (up, down) in {"stat": (high, low), **sources}.items():
        shifts = np.array([down, up])[:, shown] - ratio.values[shown]
        error = library.Uncertainty(name, is_symmetric=False)
        error.values = list(zip(*shifts.tolist(), strict=True))
        curve.add_uncertainty(error)
    submit(path, table)


def _refuse_edges(edges: Any, what: str) -> None:
    if edges is not None:
        raise DebinningError(f"{what} holds the curve, so it takes no edges. For bins, use .csv.")


WRITERS = {
    ".csv": write_csv,
    ".json": write_correction,
    ".json.gz": write_correction,
    ".tar.gz": write_hepdata,
}
