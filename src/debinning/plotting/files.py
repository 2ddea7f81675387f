"""Figures that go straight to files, with no screen and no pyplot window."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from debinning.plotting.canvas import lay_out
from debinning.plotting.seals import BLANK_SEAL, seal
from debinning.plotting.style import FIGURE_SIZE, styled

# With no date in it, the same figure is the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"Creator": BLANK_SEAL, "CreationDate": None},
    "png": {"Software": BLANK_SEAL},
    "svg": {"Creator": BLANK_SEAL, "Date": None},
}


@contextmanager
def figure_files(stem: Path, style: Any = None, svg: bool = False) -> Iterator[Axes]:
    """An axis to draw on, saved as PDF and PNG when the block ends."""
    with styled(style), mpl.rc_context({"svg.hashsalt": "debinning"}):
        figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
        FigureCanvasAgg(figure)  # mplhep 1.0 asks the canvas for its renderer.
        yield figure.add_subplot()
        # Or each format would lay the figure out again, and draw it twice.
        lay_out(figure)
        figure.set_layout_engine(None)
        for ending in ("pdf", "png", "svg") if svg else ("pdf", "png"):
            path = stem.parent / f"{stem.name}.{ending}"
            figure.savefig(path, dpi=150, metadata=_METADATA[ending])
            seal(path)
