"""The error bands of curves and of stacks, the same in the main pad and in the panel."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from debinning.plotting.curves import Total
from debinning.plotting.look import Look
from debinning.support.checks import Array

_SHADED = {"facecolor": "black", "alpha": 0.25, "zorder": 0.8}
_HATCHED = {"facecolor": "none", "edgecolor": "0.25", "hatch": "/////", "zorder": 0.9}
_CROSSED: dict[str, Any] = {**_HATCHED, "edgecolor": "0.45", "hatch": "xxxx"}


class Band(NamedTuple):
    """One that is drawn, with its legend entry and its upper edge."""

    artist: Any
    label: str
    high: Array


def curve_bands(
    ax: Axes, curve: Total, colour: Any, look: Look, divisor: Array | float = 1.0
) -> list[Band]:
    """The statistical band, and a paler one around it if there are variations."""
    styles = curve_band_styles(colour, look, curve.has_variations)
    return [
        _filled(ax, curve, look, systematic, label, style, divisor)
        for systematic, (label, style) in zip((False, True), styles, strict=False)
    ]


def curve_band_styles(
    colour: Any, look: Look, has_variations: bool
) -> list[tuple[str, dict[str, Any]]]:
    """The legend entry and the style of each of a curve's bands, from the inside out."""
    if not look.band:
        return []
    name = f"{100 * look.level:g}% band"
    style = {"color": colour, "alpha": 0.25}
    if not has_variations:
        return [(name, style)]
    return [(f"{name}, stat.", style), (f"{name}, stat. ⊕ syst.", {**style, "alpha": 0.15})]


def stack_bands(ax: Axes, stack: Total, look: Look) -> list[Band]:
    """The whole error is hatched. If there are variations, the statistical part is shaded."""
    if not look.band:
        return []
    level = f"({100 * look.level:g}%)"
    statistical, whole = f"Bkg. stat. {level}", f"Bkg. stat. ⊕ syst. {level}"
    if not stack.has_variations:
        return [_filled(ax, stack, look, False, statistical, _HATCHED)]
    return [
        _filled(ax, stack, look, False, statistical, _SHADED),
        _filled(ax, stack, look, True, whole, _HATCHED),
    ]


def systematic_band(ax: Axes, total: Total, name: str, look: Look, divisor: Array) -> Band:
    """The variations alone. Its hatching differs from that of a stack's whole error."""
    low, high = total.with_gaps(np.array(total.systematic_band(look.level)) / divisor)
    label = f"{name} syst. ({100 * look.level:g}%)"
    return Band(ax.fill_between(total.x, low, high, lw=0, **_CROSSED), label, high)


def _filled(
    ax: Axes,
    total: Total,
    look: Look,
    systematic: bool,
    label: str,
    style: dict[str, Any],
    divisor: Array | float = 1.0,
) -> Band:
    low, high = total.with_gaps(np.array(total.band(look.level, systematic)) / divisor)
    return Band(ax.fill_between(total.x, low, high, lw=0, **style), label, high)
