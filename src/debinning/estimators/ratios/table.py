"""How an efficiency or a ratio prints."""

from typing import TYPE_CHECKING

import numpy as np

from debinning.estimators.ratios.intervals import overall
from debinning.estimators.ratios.parts import Part
from debinning.events.tally import Tally
from debinning.events.variations import varied_of
from debinning.support.printing import Rows
from debinning.support.significant_digits import with_errors

if TYPE_CHECKING:
    from debinning.estimators.ratios.result import Ratio

_TITLES = {
    "efficiency": "efficiency",
    "ratio": "ratio of two samples",
    "scale_factor": "ratio of two efficiencies",
}
_SHOWN_AT = np.array([0.05, 0.5, 0.95])  # Shares of the events.
_LEAST_P = 1e-12  # The test's formula is not followed further.


def rows_of(result: "Ratio", parts: tuple[Part, ...], tallies: tuple[Tally, Tally]) -> Rows:
    """The events, the curve at a few places, and the test."""
    rows = [("Result", _TITLES[result.kind])]
    if result.kind == "efficiency":
        rows += [*tallies[1].rows(), ("Passed", str(tallies[0].kept))]
    else:
        rows += [("Numerator", str(tallies[0])), ("Denominator", str(tallies[1]))]
    rows.append(("Range", "{:g} to {:g}".format(*result.range)))
    if len(parts) == 1:
        (part,) = parts
        value, low, high = overall(part)
        rows.append(("Overall", with_errors(value, (low, high))))
    curves = result.values, *result.band()
    for x in np.unique(parts[0].trials.quantiles(_SHOWN_AT)):
        value, low, high = (float(np.interp(x, result.x, y)) for y in curves)
        rows.append((f"At {x:.4g}", with_errors(value, (low, high))))
    if len(parts) == 1:
        freedom = f"{part.freedom:.1f} effective degrees of freedom"
        rows.append(("Smoothing", f"{part.smoothing:.4g} ({freedom})"))
    p_value = f"p = {result.p_value:.2g}" if result.p_value > _LEAST_P else f"p < {_LEAST_P:g}"
    rows.append(("Shapes agree" if result.kind == "ratio" else "Flat", p_value))
    return rows + _variation_rows(result, parts[0]) + [("Note", note) for note in result.notes]


def _variation_rows(result: "Ratio", part: Part) -> Rows:
    """How far each moves the curve, as a root mean square over the events; the largest first."""
    x = part.trials.quantiles(np.linspace(0.01, 0.99, 99))
    nominal = np.interp(x, result.x, result.values)
    sizes = {
        name: max(np.sqrt(np.mean((np.interp(x, s.x, s.values) - nominal) ** 2)) for s in sides)
        for name, sides in varied_of(result).items()
    }
    by_size = sorted(sizes, key=lambda name: -sizes[name])
    return [(f"Change with {name}", f"{sizes[name]:.2g} (RMS)") for name in by_size]
