"""Where the legend goes, and how far the y axis must grow to keep the data clear of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from debinning.support.checks import Array

_LEAST_STRETCH = 1.06
_GAP = 0.03  # Of the axis, between the data and any text.
_LEAST_FOR_DATA = 0.15  # Of the axis.
_MOST_IN_ONE_COLUMN = 5
_WORTH_MOVING = 0.95  # A less usual place must leave the data this much less squeezed.


class _Place(NamedTuple):
    corner: str
    columns: int
    top: float = 1.0  # Of the axis.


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
        best, least = places[0], np.inf
        for place in places:
            box = self._draw(entries, place)
            if box.width > 1 - _GAP and place.columns > 1:
                continue
            if in_the_way := [text for text in self.texts if text.padded(0.01).overlaps(box)]:
                place = _Place(place.corner, place.columns, min(text.y0 for text in in_the_way))
                box = self._draw(entries, place)
            # A legend that reaches far down crowds the figure even where it is clear of the data.
            crowding = self.stretch([box]) + max(0.4 - box.y0, 0)
            if crowding < _WORTH_MOVING * least:
                best, least = place, crowding
        return self._draw(entries, best)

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
        legend = self.ax.legend(handles, labels, bbox_to_anchor=(0, 0, 1, place.top), **options)
        legend.set_in_layout(False)
        return legend.get_window_extent().transformed(self.ax.transAxes.inverted())


def _tallest(x: Array, y: Array, under: Array) -> float:
    inside = y[(x >= under[0]) & (x <= under[-1])]
    return float(max(inside.max(initial=0), np.interp(under, x, y, left=0, right=0).max()))
