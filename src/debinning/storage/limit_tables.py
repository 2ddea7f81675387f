"""A search's limits and p-values, as CSV and for HEPData."""

from pathlib import Path
from typing import Any

import numpy as np

from debinning.fitting.searching.result import Search, has_few_events
from debinning.storage.exports import hepdata_library, submit, write_columns
from debinning.support.checks import Array

_NO_VALUE = "-"  # HEPData's mark.


def write_csv(path: Path, search: Search) -> None:
    """A row for each position."""
    columns = {"position": search.positions, "local_p": search.local_p, "observed": search.observed}
    columns["expected"] = search.expected
    for sigmas in (1, 2):
        low, high = search.band(sigmas)
        columns |= {f"expected_minus_{sigmas}": low, f"expected_plus_{sigmas}": high}
    write_columns(path, columns)


def write_hepdata(path: Path, search: Search) -> None:
    """Laid out as the experiments' limits are. Positions with no expected limit are left out."""
    library = hepdata_library()
    table, shown = library.Table("Upper limits"), np.isfinite(search.band(2)[1])
    quantity = "Signal yield times a factor" if search.settings["has_factor"] else "Signal yield"
    table.description = f"Asymptotic 95% CLs upper limits for a {search.model}, and local p-values."
    if has_few_events(search):
        table.description += " Some positions have too few events for the asymptotic formulas."
    table.description += "".join(f" Not valid: {problem}" for problem in search.problems)

    def column(name: str, values: Array, **options: Any) -> Any:
        variable = library.Variable(name, is_binned=False, **{"is_independent": False, **options})
        variable.values = [v if np.isfinite(v) else _NO_VALUE for v in values[shown].tolist()]
        table.add_variable(variable)
        return variable

    unit = search.settings["unit"] or ""
    position = column("Position", search.positions, is_independent=True, units=unit)
    position.digits = 10
    column(quantity, search.observed).add_qualifier("Limit", "Observed")
    expected = column(quantity, search.expected)
    expected.add_qualifier("Limit", "Expected")
    for sigmas in (1, 2):
        band = library.Uncertainty(f"{sigmas} s.d.", is_symmetric=False)
        shifts = np.array(search.band(sigmas)) - search.expected
        band.values = list(zip(*shifts[:, shown].tolist(), strict=True))
        expected.add_uncertainty(band)
    column("Local p-value", search.local_p)
    submit(path, table)


WRITERS = {".csv": write_csv, ".tar.gz": write_hepdata}
