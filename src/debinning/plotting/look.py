"""The options of a figure, checked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.legend import Legend

from debinning.plotting import text
from debinning.support.checks import (
    Array,
    Range,
    checked_choice,
    checked_edges,
    checked_positive,
    checked_range,
)
from debinning.support.errors import DebinningError
from debinning.support.grids import reaches_into

Limits = tuple[float | None, float | None]
Numbers = float | Sequence[float] | None


@dataclass(frozen=True)
class Look:
    """`plot` describes these."""

    xlabel: str | None = None
    ylabel: str | None = None
    unit: str | None = None
    logx: bool = False
    logy: bool = False
    band: float | bool = 0.68
    histogram: Any = True
    rug: bool | None = None
    panel: str | None = None
    blind: Range | None = None
    status: str | None = None
    lumi: Numbers = None
    energy: Numbers = None
    signal_scale: float | Mapping[str, float] | None = None
    normalize: bool = False
    colors: Sequence[Any] | Mapping[str, Any] | None = None
    xlim: Limits | None = None
    ylim: Limits | None = None
    legend: str | bool | None = True

    def __post_init__(self) -> None:
        if self.panel is not None:
            checked_choice(self.panel, "panel", ("ratio", "pull"))
        if self.blind is not None:
            object.__setattr__(self, "blind", checked_range(self.blind, "blinded window"))
        if not isinstance(self.legend, bool | None):
            checked_choice(self.legend, "legend", Legend.codes)
        if not isinstance(self.histogram, bool):
            checked_edges(self.histogram, (0, 1))
        if not isinstance(self.normalize, bool | np.bool_):
            raise DebinningError(f"normalize must be true or false, not {self.normalize!r}.")
        if self.band and not (isinstance(self.level, Real) and 0 < self.level < 1):
            raise DebinningError(
                f"The band's level must lie between 0 and 1, as 0.68 does, not {self.band!r}."
            )
        object.__setattr__(self, "xlim", _checked_limits(self.xlim, "xlim", self.logx))
        object.__setattr__(self, "ylim", _checked_limits(self.ylim, "ylim", self.logy))
        _check_runs(self.lumis, self.energies)
        _check_scales(self.signal_scale)
        _check_colours(self.colors)

    @property
    def level(self) -> float:
        """Of the band."""
        return 0.68 if isinstance(self.band, bool) else self.band

    @property
    def lumis(self) -> list[float]:
        return _checked_numbers(self.lumi, "lumi")

    @property
    def energies(self) -> list[float]:
        return _checked_numbers(self.energy, "energy")

    def x_title(self, expression: str) -> str:
        """By default from the expression."""
        title = text.label(self.xlabel) if self.xlabel else text.title_of(expression)
        return text.with_unit(title, self.unit)

    @property
    def y_title(self) -> str:
        """By default events per unit, or their fraction."""
        if self.ylabel:
            return text.label(self.ylabel)
        if not self.unit:
            return "Probability density" if self.normalize else "Events / unit"
        unit = f"({self.unit})" if "/" in str(self.unit) else self.unit
        return text.label(f"{'Fraction of events' if self.normalize else 'Events'} / {unit}")

    def on(self, ax: Axes) -> "Look":
        """An axis that is logarithmic already stays so."""
        logx, logy = self.logx or ax.get_xscale() == "log", self.logy or ax.get_yscale() == "log"
        return replace(self, logx=logx, logy=logy)

    def blinded(self, windows: Sequence[Range | None]) -> "Look":
        """With one window that holds its own and these."""
        ends = [end for window in (self.blind, *windows) if window for end in window]
        return replace(self, blind=(float(min(ends)), float(max(ends)))) if ends else self

    def hidden(self, low: Array, high: Array) -> Any:
        """Whether each stretch reaches into the blinded window."""
        return reaches_into(self.blind or (np.inf, np.inf), low, high)

    def unblinded(self, limits: Range) -> list[Range]:
        """The stretches of a range that lie outside the blinded window."""
        start, end = self.blind or (np.inf, np.inf)
        sides = (limits[0], min(start, limits[1])), (max(end, limits[0]), limits[1])
        return [(low, high) for low, high in sides if low < high]


def limited(automatic: Range, stated: Limits | None, name: str) -> Range:
    """The ends that were stated, and the automatic ones for the rest."""
    low, high = stated or (None, None)
    low = automatic[0] if low is None else low
    high = automatic[1] if high is None else high
    if low >= high:
        raise DebinningError(
            f"{name} leaves nothing to show: the axis would run from {low:g} to {high:g}."
        )
    return low, high


def x_limits(automatic: Range, values: Sequence[Array], look: Look) -> Range:
    """A log axis over a range from 0 starts at the lowest positive value."""
    low, high = limited(automatic, look.xlim, "xlim")
    if look.logx and low <= 0:
        x = np.concatenate(values)
        positive = x[(x > 0) & (x < high)]
        if low < 0 or not len(positive):
            raise DebinningError(f"A log x axis needs a positive range, not one from {low:g}.")
        low = float(positive.min())
    return low, high


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _checked_limits(limits: Any, name: str, is_log: bool) -> Limits | None:
    if limits is None:
        return None
    if not (_is_list(limits) and len(limits) == 2):
        raise DebinningError(f"{name} must be (low, high), of which one may be None: {limits!r}.")
    for end in (end for end in limits if end is not None):
        if isinstance(end, bool) or not isinstance(end, Real) or not math.isfinite(end):
            raise DebinningError(f"An end of {name} must be a finite number or None, not {end!r}.")
        if is_log and float(end) <= 0:
            raise DebinningError(f"On a log axis {name} must be positive, not {end:g}.")
    low, high = (None if end is None else float(end) for end in limits)
    if low is not None and high is not None:
        checked_range((low, high), name)
    return low, high


def _checked_numbers(value: Any, name: str) -> list[float]:
    if value is None:
        return []
    return [checked_positive(number, name) for number in (value if _is_list(value) else [value])]


def _check_runs(lumis: list[float], energies: list[float]) -> None:
    if len(lumis) != len(energies) and min(len(lumis), len(energies)) > 1:
        raise DebinningError(
            f"lumi and energy are paired in order, but there are {len(lumis)} luminosities and "
            f"{len(energies)} energies."
        )


def _check_scales(scales: Any) -> None:
    if scales is not None:
        for scale in scales.values() if isinstance(scales, Mapping) else [scales]:
            checked_positive(scale, "signal_scale")


def _check_colours(colours: Any) -> None:
    if colours is None:
        return
    if not (_is_list(colours) or isinstance(colours, Mapping)):
        raise DebinningError(f"colors must be a list, or map labels to colours, not {colours!r}.")
    for colour in colours.values() if isinstance(colours, Mapping) else colours:
        if not is_color_like(colour):
            raise DebinningError(f'{colour!r} is not a colour, as "teal" and "#1845fb" are.')
