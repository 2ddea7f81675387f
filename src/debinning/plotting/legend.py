"""Where the legend goes, and how far the y axis must grow to keep the data clear of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.offsetbox import HPacker
from matplotlib.transforms import Bbox

from debinning.support.checks import Array

_LEAST_STRETCH = 1.06
_GAP = 0.03  # Of the axis, between the data and any text.
_LEAST_FOR_DATA = 0.15  # Of the axis.
_MOST_IN_ONE_COLUMN = 5
_WORTH_MOVING = 0.95  # A less usual place must leave the data this much less squeezed.
_CROWDED = 1.8  # Data that are squeezed by more may get a legend with smaller text.
_SMALLER, _WORTH_SHRINKING = 0.85, 0.85
_WIDEST = 0.96  # Of the axis. A wider legend would run into the ticks.


@dataclass(frozen=True)
class _Place:
    corner: str
    columns: int
    top: float = 1.0  # Of the axis.
    size: float = 1.0  # Of the style's text.


@dataclass(frozen=True)
class Room:
    """An axis with the boxes of its texts and the outlines of its data, in units of the axis."""

    ax: Axes
    texts: Sequence[Bbox]
    outlines: Sequence[Array]

    def place_legend(self, entries: Sequence[tuple[Any, str]], corner: str | None) -> Bbox:
        """Draw it in this corner, or in the best one, and give its box."""
        corners = [corner] if corner else ["upper right", "upper left"]
        columns = (1, 2) if len(entries) > _MOST_IN_ONE_COLUMN else (1,)
        places = [_Place(corner, count) for count in columns for corner in corners]
        if not corners[0].startswith("upper"):
            return self._draw(entries, places[0])
        best, least = self._least_crowded(entries, places)
        if least > _CROWDED:
            smaller = [replace(place, size=_SMALLER) for place in places]
            other, crowding = self._least_crowded(entries, smaller)
            best = other if crowding < _WORTH_SHRINKING * least else best
        return self._draw(entries, best)

    def free_lower_corner(
        self, entries: Sequence[tuple[Any, str]], undersides: Sequence[Array]
    ) -> str | None:
        """One in which it stays below these lines, as under a turn-on's plateau."""
        for corner in ("lower right", "lower left"):
            box = self._draw(entries, _Place(corner, 1))
            under = np.linspace(box.x0 - 0.01, box.x1 + 0.01, 200)
            deepest = max((_tallest(x, 1 - y, under) for x, y in undersides), default=0)
            if box.y1 + 2 * _GAP < 1 - deepest:
                return corner
        return None

    def _least_crowded(
        self, entries: Sequence[tuple[Any, str]], places: Sequence[_Place]
    ) -> tuple[_Place, float]:
        best, least = places[0], np.inf
        for place in places:
            box = self._draw(entries, place)
            if box.width > _WIDEST and place.columns > 1:
                continue
            if in_the_way := [text for text in self.texts if text.padded(0.02, 0.01).overlaps(box)]:
                place = replace(place, top=min(text.y0 for text in in_the_way))
                box = self._draw(entries, place)
            # A legend that reaches far down crowds the figure even where it is clear of the data.
            crowding = self.stretch([box]) + max(0.4 - box.y0, 0)
            if crowding < _WORTH_MOVING * least:
                best, least = place, crowding
        return best, least

    def stretch(self, legends: Sequence[Bbox]) -> float:
        """The factor on the y axis that brings the data under the texts and these boxes."""
        stretch = _LEAST_STRETCH
        for box in (*self.texts, *legends):
            under = np.linspace(box.x0 - 0.01, box.x1 + 0.01, 200)
            tallest = max((_tallest(x, y, under) for x, y in self.outlines), default=0)
            stretch = max(stretch, tallest / max(box.y0 - _GAP, _LEAST_FOR_DATA))
        return stretch

    def _draw(self, entries: Sequence[tuple[Any, str]], place: _Place) -> Bbox:
        handles, labels = zip(*entries, strict=True)
        options: dict[str, Any] = {"loc": place.corner, "ncols": place.columns}
        options["fontsize"] = place.size * mpl.rcParams["legend.fontsize"]
        legend = self.ax.legend(handles, labels, bbox_to_anchor=(0, 0, 1, place.top), **options)
        legend.set_in_layout(False)
        # The last one holds the columns, which would start at different heights.
        legend.findobj(HPacker)[-1].align = "top"
        return legend.get_window_extent().transformed(self.ax.transAxes.inverted())


def _tallest(x: Array, y: Array, under: Array) -> float:
    inside = y[(x >= under[0]) & (x <= under[-1])]
    return float(max(inside.max(initial=0), np.interp(under, x, y, left=0, right=0).max()))
