"""Users' text on a figure."""

import math
import re
import textwrap

from matplotlib.mathtext import MathTextParser

from debinning.fitting.result import Fit
from debinning.fitting.table import assumptions
from debinning.support.checks import Range
from debinning.support.significant_digits import rounded

_LEGEND_COLUMNS = 46
_ROOT_DOLLAR = re.compile(r"\b(Sum|Length|Max|Min|MaxIf|MinIf|Alt)\$(?=\()")


def literal(text: str) -> str:
    """Text that shows exactly as it is, such as a branch name."""
    return text.replace("$", r"\$")


def label(text: str) -> str:
    """A label that may hold $math$. Dollars that are not valid math show as they are."""
    marked = _ROOT_DOLLAR.sub(r"\1\\$", str(text))
    if "$" not in marked:
        return marked
    try:
        MathTextParser("path").parse(marked)
    except ValueError:
        return literal(text)
    return marked


def measurement(
    value: float, interval: Range, unit: str | None, systematic: float = math.nan
) -> str:
    """A rounded value with its errors."""
    shown, down, up, *more = rounded(value, interval, *[systematic] * (systematic >= 0))
    errors = (
        f" ± {up}" if down == up else rf"$^{{\mathdefault{{+{up}}}}}_{{\mathdefault{{-{down}}}}}$"
    )
    if more:
        errors += f" (stat) ± {more[0]} (syst)"
    return f"{shown}{errors} {label(unit or '')}".rstrip()


def with_unit(title: str, unit: str | None) -> str:
    """An axis title that is safe already, with its unit in brackets."""
    return f"{title} [{label(unit)}]" if unit else title


def fit_label(fit: Fit, unit: str | None) -> str:
    """The legend entry of a fit, with what it assumed. One that cannot be trusted says so."""
    name = literal(fit.model.partition("+")[0]).capitalize()
    doubt = "" if fit.valid else " (not valid)"
    if math.isnan(fit.value):
        return f"Background fit{doubt}"
    first = next(iter(fit.parameters))
    if fit.model.startswith("template"):
        name, unit = first.capitalize(), None if first == "scale" else unit
    if fit.interval[0] == fit.interval[1]:
        return f"{name}: {fit.value:.8g} {label(unit or '')}".rstrip() + f" (fixed){doubt}"
    result = measurement(fit.value, fit.interval, unit, fit.systematic)
    lines = textwrap.wrap(f"Assumed: {assumptions(fit)}", _LEGEND_COLUMNS) if fit.choices else []
    return "\n".join([f"{name}: {result}{doubt}", *map(literal, lines)])
