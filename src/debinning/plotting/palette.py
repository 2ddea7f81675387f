"""The colour and the dashes of each thing in a figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_rgb

from debinning.plotting.look import Look

# From M. Petroff, "Accessible Color Sequences for Data Visualization", reordered so that
# neighbours differ in greyscale too. Lines also differ by their dashes.
CURVE_COLOURS = ("#1845fb", "#e76300", "#832db6", "#717581", "#a96b59", "#c849a9", "#bd1f01")
SIGNAL_COLOURS = ("#bd1f01", "#832db6", "#000000", "#c849a9", "#e76300", "#1845fb", "#717581")
FIT_COLOURS = ("#bd1f01", "#717581", "#832db6")
FILL_COLOURS = (
    *("#92dadd", "#ffa90e", "#94a4a2", "#b9ac70", "#a96b59"),
    *("#3f90da", "#e76300", "#717581", "#c849a9", "#adad7d"),
)
CURVE_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
FIT_DASHES = ((0, (4, 1.5)), (0, (7, 1.5, 2, 1.5)), (0, (2, 1)))
_DISTINCT = 0.3  # The distance in RGB below which a line is lost on a fill.


class Pen(NamedTuple):
    """How a line is drawn."""

    colour: Any
    dashes: Any


@dataclass(frozen=True)
class Palette:
    """One for each of the contents, in their order."""

    curves: list[Pen]
    fills: list[Any]
    signals: list[Pen]
    fits: list[Pen]


def palette_for(
    look: Look,
    on_axis: Sequence[Any],
    curves: Sequence[str],
    fit_count: int,
    backgrounds: Sequence[str] = (),
    signal_names: Sequence[str] = (),
) -> Palette:
    """The colours that were stated; for the rest, ones that stand out from all the others.

    `on_axis` has the colours of the lines that are there already.
    """
    stated = _stated([*curves, *backgrounds, *signal_names], look)
    first_fill = len(curves)
    first_signal = first_fill + len(backgrounds)
    taken = [colour for colour in stated if colour is not None]
    fills = _completed(stated[first_fill:first_signal], FILL_COLOURS, taken, 1e-3)
    fits = _completed([None] * fit_count, FIT_COLOURS, taken, _DISTINCT)
    taken += [*on_axis, *fills, *fits]
    data = _completed(stated[:first_fill][:1], CURVE_COLOURS, taken, _DISTINCT)
    signals = _completed(stated[first_signal:], SIGNAL_COLOURS, [*taken, *data], _DISTINCT)
    others = _completed(stated[1:first_fill], CURVE_COLOURS, [*taken, *data, *signals], _DISTINCT)
    # The signals go on with the dashes where the curves leave off.
    pens = list(map(Pen, [*data, *others, *signals], cycle(CURVE_DASHES)))
    fit_pens = list(map(Pen, fits, cycle(FIT_DASHES)))
    return Palette(pens[:first_fill], fills, pens[first_fill:], fit_pens)


def _stated(names: Sequence[str], look: Look) -> list[Any]:
    """For each series its colour, or None."""
    if isinstance(look.colors, Mapping):
        by_name = {str(name): colour for name, colour in look.colors.items()}
        return [by_name.get(name) for name in names]
    listed = [] if look.colors is None else list(look.colors)
    return [*listed, *[None] * len(names)][: len(names)]


def _completed(
    stated: Sequence[Any], defaults: Sequence[str], taken: Sequence[Any], least_distance: float
) -> list[Any]:
    free = [colour for colour in defaults if _distance(colour, taken) > least_distance]
    spare = cycle([*free, *(colour for colour in defaults if colour not in free)])
    return [next(spare) if colour is None else colour for colour in stated]


def _distance(colour: Any, others: Sequence[Any]) -> float:
    gaps = [np.linalg.norm(np.subtract(to_rgb(colour), to_rgb(other))) for other in others]
    return float(np.min(gaps, initial=np.inf))
