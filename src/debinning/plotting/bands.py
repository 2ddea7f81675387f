"""The error bands of curves and of stacks, the same in the main pad and in the panel."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from debinning.plotting.curves import Total
from debinning.plotting.look import Look
from debinning.support.checks import Array

STACK_NAME = "Bkg."
_SHADED = {"facecolor": "black", "alpha": 0.25, "zorder": 0.8}
_HATCHED = {"facecolor": "none", "edgecolor": "0.25", "hatch": "/////", "zorder": 0.9}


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


def stack_bands(ax: Axes, stack: Total, look: Look, divisor: Array | float = 1.0) -> list[Band]:
    """The whole error is hatched. If there are variations, the statistical part is shaded."""
    if not look.band:
        return []
    level = f"({100 * look.level:g}%)"
    statistical, whole = f"{STACK_NAME} stat. {level}", f"{STACK_NAME} stat. ⊕ syst. {level}"
    if not stack.has_variations:
        return [_filled(ax, stack, look, False, statistical, _HATCHED, divisor)]
    return [
        _filled(ax, stack, look, False, statistical, _SHADED, divisor),
        _filled(ax, stack, look, True, whole, _HATCHED, divisor),
    ]


def as_ratio_bands(bands: Sequence[Band], colour: Any, look: Look) -> list[Band]:
    """Those of a ratio of two samples, outlined and named so that they differ from the data's."""
    contents = ("stat. of both", "stat. of both ⊕ data syst.")
    named = []
    for band, content in zip(bands, contents, strict=False):
        fill = band.artist.get_facecolor()  # It keeps the alpha, which the outline must not have.
        band.artist.set(alpha=None, facecolor=fill, edgecolor=colour, lw=0.7, linestyle="--")
        named.append(Band(band.artist, f"Ratio, {content} ({100 * look.level:g}%)", band.high))
    return named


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
