"""Users' text on a figure."""

import re

from matplotlib.mathtext import MathTextParser

from debinning.fitting.result import Fit
from debinning.support.checks import Range
from debinning.support.significant_digits import rounded

_ROOT_DOLLAR = re.compile(r"\b(Sum|Length|Max|Min|MaxIf|MinIf|Alt)\$(?=\()")


def literal(text: str) -> str:
    """Text that shows exactly as it is, such as a branch name."""
    return text.replace("$", r"\$")


def label(text: str) -> str:
    """A label that may hold $math$. Dollars that are not valid math show as they are."""
    marked = _ROOT_DOLLAR.sub(r"\1\\$", str(text))
    try:
        MathTextParser("path").parse(marked)
    except ValueError:
        return literal(text)
    return marked


def measurement(value: float, interval: Range, unit: str | None) -> str:
    """A rounded value with its errors."""
    shown, down, up = rounded(value, interval)
    errors = (
        f" ± {up}" if down == up else rf"$^{{\mathdefault{{+{up}}}}}_{{\mathdefault{{-{down}}}}}$"
    )
    return f"{shown}{errors} {label(unit or '')}".rstrip()


def with_unit(title: str, unit: str | None) -> str:
    """An axis title that is safe already, with its unit in brackets."""
    return f"{title} [{label(unit)}]" if unit else title


def fit_label(fit: Fit, unit: str | None) -> str:
    """The legend entry of a fit. One that cannot be trusted says so."""
    result = measurement(fit.value, fit.interval, unit)
    return f"{literal(fit.model).capitalize()}: {result}{'' if fit.valid else ' (not valid)'}"
