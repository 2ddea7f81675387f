"""The paper's first figure: one sample, two binnings, two kinks."""

from collections.abc import Sequence

import mplhep
from matplotlib.axes import Axes

from debinning.fitting.histograms import HistogramKink
from debinning.plotting import text
from debinning.plotting.canvas import canvas_on
from debinning.plotting.look import Look
from debinning.plotting.palette import CURVE_COLOURS, CURVE_DASHES


def draw_dilemma(kinks: Sequence[HistogramKink], ax: Axes) -> None:
    """Each histogram with its bent line."""
    with canvas_on(ax, None, Look()) as canvas:
        for kink, colour, dashes in zip(kinks, CURVE_COLOURS, CURVE_DASHES, strict=False):
            edges, heights = kink.edges, kink.heights
            mplhep.histplot(heights, edges, histtype="fill", color=colour, alpha=0.25, ax=ax)
            (line,) = ax.plot(kink.x, kink.line, color=colour, linestyle=dashes)
            result = text.measurement(kink.value, kink.interval, None)
            label = f"Bins of {edges[1] - edges[0]:g} from {edges[0]:g}: kink at {result}"
            canvas.show(line, label, kink.x, kink.line)
            canvas.show(None, None, edges.repeat(2)[1:-1], heights.repeat(2))
        canvas.finish("x", "Events / unit", (0, 200))
