"""Numbers with errors, rounded by the rule of the Particle Data Group."""

import math

from debinning.support.checks import Range

_MOST_FOR_TWO_DIGITS = 3.54  # An error with higher leading digits keeps one.
_FEWEST_PLACES, _MOST_PLACES = -6, 8  # Beyond these, numbers get an exponent.


def rounded(value: float, interval: Range, *more: float) -> tuple[str, ...]:
    """The value, its downward and upward errors and any more, all to the same decimal place."""
    errors = (value - interval[0], interval[1] - value, *more)
    usable = [error for error in errors[:2] if 0 < error < math.inf]
    if not usable:
        return f"{value:.5g}", *(f"{error:.2g}" for error in errors)
    # The smallest error decides, unless another would get more than three digits.
    largest = max(error for error in errors if error < math.inf)
    deciding = max(min(usable), largest / 10)
    mantissa, exponent = f"{deciding:.2e}".split("e")
    places = (1 if float(mantissa) <= _MOST_FOR_TWO_DIGITS else 0) - int(exponent)
    if not _FEWEST_PLACES <= places <= _MOST_PLACES:
        digits = max(int(f"{value:e}".split("e")[1]) + places, 0)
        return f"{value:.{digits}e}", *(f"{error:.1e}" for error in errors)
    return tuple(f"{round(n, places) + 0.0:.{max(places, 0)}f}" for n in (value, *errors))


def with_errors(value: float, interval: Range, systematic: float = math.nan) -> str:
    """As in "139.9 ± 2.1", "139.9 -2.0 +2.4" or "139.9 ± 2.1 (stat) ± 0.8 (syst)"."""
    stated = [systematic] if systematic >= 0 else []
    shown, down, up, *more = rounded(value, interval, *stated)
    if interval[0] == interval[1]:
        return shown
    text = f"{shown} ± {up}" if down == up else f"{shown} -{down} +{up}"
    return f"{text} (stat) ± {more[0]} (syst)" if more else text
