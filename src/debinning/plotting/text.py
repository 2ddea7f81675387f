"""Users' text on a figure."""

import math
import re
import textwrap

import numpy as np
from matplotlib.mathtext import MathTextParser

from debinning.fitting.request import MODELS
from debinning.fitting.result import Fit
from debinning.fitting.table import assumptions
from debinning.support.checks import Range
from debinning.support.significant_digits import rounded

_LEGEND_COLUMNS = 46
_ROOT_DOLLAR = re.compile(r"\b(Sum|Length|Max|Min|MaxIf|MinIf|Alt)\$(?=\()")
# No font draws these, and XML forbids most of them.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TITLE = 48
# One call and nothing after it; its arguments may hold calls of their own.
_WHOLE_CALL = re.compile(r"(\w+)\((?:[^()]|\([^()]*\))*\)")
_QUANTITIES = {
    **dict.fromkeys(("mass", "invariant_mass", "InvariantMass", "mass_pxpypze"), "Invariant mass"),
    **dict.fromkeys(("pt", "pt_pxpypze"), "Transverse momentum"),
    **dict.fromkeys(("rapidity", "rapidity_pxpypze"), "Rapidity"),
    "deltaPhi": r"$\Delta\phi$",
    "deltaR": r"$\Delta R$",
    "mt": "Transverse mass",
    "mt2": r"$m_{\mathrm{T2}}$",
}


def literal(text: str) -> str:
    """Text that shows exactly as it is, such as a branch name."""
    return _UNPRINTABLE.sub(" ", text).replace("$", r"\$")


def label(text: str) -> str:
    """A label that may hold $math$. Dollars that are not valid math show as they are."""
    text = _UNPRINTABLE.sub(" ", str(text))
    marked = _ROOT_DOLLAR.sub(r"\1\\$", text)
    if "$" not in marked:
        return marked
    try:
        MathTextParser("path").parse(marked)
    except ValueError:
        return literal(text)
    return marked


def title_of(expression: str) -> str:
    """An expression as an axis title: without the quotes of its names, and short enough to fit."""
    call = _WHOLE_CALL.fullmatch(expression.strip())
    if call and call[1] in _QUANTITIES:
        return _QUANTITIES[call[1]]
    title = " ".join(expression.replace("`", "").split())
    if len(title) > _LONGEST_TITLE:
        title = f"{title[: _LONGEST_TITLE - 3]}..."
    return literal(title)


def measurement(
    value: float, interval: Range, unit: str | None, systematic: float = math.nan
) -> str:
    """A rounded value with its errors."""
    shown, down, up, *more = rounded(value, interval, *[systematic] * (systematic >= 0))
    errors = (
        f" ± {up}" if down == up else rf"$^{{\mathdefault{{+{up}}}}}_{{\mathdefault{{-{down}}}}}$"
    )
    if more:
        is_negligible = not more[0].strip("0.")
        errors += " (stat)" if is_negligible else f" (stat) ± {more[0]} (syst)"
    return f"{shown}{errors} {label(unit or '')}".rstrip()


def amount(size: float, unit: str | None) -> str:
    """An error or a shift, to two digits and with its unit."""
    digits = np.format_float_positional(size, precision=2, fractional=False, trim="-")
    return f"{digits} {label(unit or '')}".rstrip()


def with_unit(title: str, unit: str | None) -> str:
    """An axis title that is safe already, with its unit in brackets."""
    return f"{title} [{label(unit)}]" if unit else title


def fit_label(fit: Fit, unit: str | None) -> str:
    """The legend entry of a fit, with what it assumed. One that cannot be trusted says so."""
    doubt = "" if fit.valid else " (not valid)"
    if math.isnan(fit.value):
        return f"Background fit{doubt}"
    model, first = fit.model.partition("+")[0], next(iter(fit.parameters))
    if model in MODELS:
        lead = f"{model.capitalize()}:"
    elif model == "template":
        lead, unit = f"{first.capitalize()}:", None if first == "scale" else unit
    else:  # The name of the user's function means nothing to a reader.
        lead = f"Fit: {literal(first)} ="
    if fit.interval[0] == fit.interval[1]:
        return f"{lead} {fit.value:.8g} {label(unit or '')}".rstrip() + f" (fixed){doubt}"
    result = measurement(fit.value, fit.interval, unit, fit.systematic)
    lines = textwrap.wrap(f"Assumed: {assumptions(fit)}", _LEGEND_COLUMNS) if fit.choices else []
    return "\n".join([f"{lead} {result}{doubt}", *map(literal, lines)])


def short_turn_on_label(fit: Fit, title: str, unit: str | None) -> str:
    """The legend entry of one among several fits of efficiencies: its midpoint."""
    midpoint = measurement(fit.value, fit.interval, unit, fit.systematic)
    return f"{title}: {midpoint}" if fit.valid else f"{title} (not valid)"


def turn_on_label(fit: Fit, title: str, unit: str | None) -> str:
    """The legend entry of an efficiency's fit: a line for each of its parameters."""
    lines = [title if fit.valid else f"{title} (not valid)"]
    for index, (name, value) in enumerate(fit.parameters.items()):
        own_unit, error = unit if name in ("midpoint", "width") else None, fit.errors[name]
        if not (value or error):  # A term that the model does not use.
            continue
        if not error:
            reason = "at its limit" if name in fit.at_limit else "fixed"
            result = f"{value:.5g} {label(own_unit or '')}".rstrip() + f" ({reason})"
        elif index == 0:
            result = measurement(value, fit.interval, own_unit, fit.systematic)
        else:
            result = measurement(value, (value - error, value + error), own_unit)
        lines.append(f"{literal(name.capitalize())}: {result}")
    return "\n".join(lines)
