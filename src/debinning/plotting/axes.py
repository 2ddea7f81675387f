"""Titles and ticks."""

import math
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter, ScalarFormatter

_PLAIN_NUMBERS = (1e-4, 1e6)  # An axis that ends beyond these gets powers of ten.
_NEEDS_OFFSET = 1e-4  # A span of less than this share of the values.


class _WholeNumbers(ScalarFormatter):
    """Each number carries its power of ten. A "1e7" in the corner would run into the titles."""

    def __init__(self) -> None:
        super().__init__(useOffset=False)
        self.set_scientific(False)

    def __call__(self, x: float, pos: int | None = None) -> str:
        largest = max(map(abs, self.axis.get_view_interval())) if self.axis else 1
        if _PLAIN_NUMBERS[0] <= largest < _PLAIN_NUMBERS[1]:
            return super().__call__(x, pos)
        if abs(x) < 1e-9 * largest:
            return "0"
        return _with_power(x)


def _with_power(x: float) -> str:
    power = math.floor(math.log10(abs(x)) + 1e-9)
    return ScalarFormatter.fix_minus(f"{x / 10**power:g}") + rf"×10$^{{\mathdefault{{{power}}}}}$"


class _PowersOfTen(LogFormatterSciNotation):
    """Writes 1 and 10 as journals do, without exponents."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        written = super().__call__(x, pos)
        return f"{x:g}" if written and x in (1, 10) else written


def dress(ax: Axes, xlabel: str, ylabel: str) -> None:
    """Fix the style's titles and ticks on the axis, so that they outlast the style."""
    rc = mpl.rcParams
    font: dict[str, Any] = {"fontsize": rc["axes.labelsize"], "fontfamily": rc["font.family"]}
    ax.set_xlabel(xlabel, loc="right", **font)
    ax.set_ylabel(ylabel, loc="top", **font)
    ax.minorticks_on()
    ax.set_axisbelow(False)  # Or a stack would cover the ticks.
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        is_default = type(axis.get_major_formatter()) is ScalarFormatter
        if is_default and high - low > _NEEDS_OFFSET * abs(high):
            axis.set_major_formatter(_WholeNumbers())
    number_log_axes(ax)
    ax.tick_params(which="both", direction="in", top=True, right=True)
    ax.tick_params(labelsize=rc["xtick.labelsize"], labelfontfamily=rc["font.family"])
    ax.tick_params(which="major", length=rc["xtick.major.size"], pad=rc["xtick.major.pad"])
    ax.tick_params(which="minor", length=rc["xtick.minor.size"], labelsize=rc["legend.fontsize"])


def number_log_axes(ax: Axes) -> None:
    """Choose the numbers of each log axis for its present limits."""
    if ax.get_xscale() == "log":
        _number(ax.xaxis, *ax.get_xlim())
    if ax.get_yscale() == "log":
        _number(ax.yaxis, *ax.get_ylim())


def _number(axis: Axis, low: float, high: float) -> None:
    axis.set_minor_formatter(NullFormatter())
    if high >= 100 * low:
        axis.set_major_locator(LogLocator())
        axis.set_major_formatter(_PowersOfTen())
    else:
        # Over so short a span, powers of ten would be too few to read the axis by.
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else "all"))
        is_plain = low >= _PLAIN_NUMBERS[0] and high < _PLAIN_NUMBERS[1]
        axis.set_major_formatter("{x:g}" if is_plain else lambda x, _: _with_power(x))
