"""Numbers with errors, rounded by the rule of the Particle Data Group."""

import math

from debinning.support.checks import Range


def rounded(value: float, interval: Range) -> tuple[str, str, str]:
    """The value, its downward error and its upward error, all to the same decimal place."""
    errors = (value - interval[0], interval[1] - value)
    usable = [error for error in errors if 0 < error < math.inf]
    if not usable:
        return f"{value:.5g}", f"{errors[0]:.2g}", f"{errors[1]:.2g}"
    mantissa, exponent = f"{max(min(usable), max(usable) / 10):.2e}".split("e")
    places = (1 if float(mantissa) < 3.545 else 0) - int(exponent)
    if places > 8 or places < -6:
        digits = max(int(f"{value:e}".split("e")[1]) + places, 0)
        return f"{value:.{digits}e}", f"{errors[0]:.1e}", f"{errors[1]:.1e}"
    shown, down, up = (f"{round(n, places) + 0.0:.{max(places, 0)}f}" for n in (value, *errors))
    return shown, down, up


def with_errors(value: float, interval: Range) -> str:
    """As in "139.9 ± 2.1" or "139.9 -2.0 +2.4"."""
    shown, down, up = rounded(value, interval)
    if interval[0] == interval[1]:
        return shown
    return f"{shown} ± {up}" if down == up else f"{shown} -{down} +{up}"
