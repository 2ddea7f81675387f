"""Figures that go straight to files, with no screen and no pyplot window."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from debinning.plotting.style import FIGURE_SIZE, styled


@contextmanager
def figure_files(stem: Path, style: Any = None, svg: bool = False) -> Iterator[Axes]:
    """An axis to draw on, saved as PDF and PNG when the block ends."""
    with styled(style):
        figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
        FigureCanvasAgg(figure)  # mplhep 1.0 asks the canvas for its renderer.
        yield figure.add_subplot()
        for ending in ("pdf", "png", "svg") if svg else ("pdf", "png"):
            figure.savefig(stem.parent / f"{stem.name}.{ending}", dpi=150)
