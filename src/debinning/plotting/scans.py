"""The figure of a background scan."""

from matplotlib.lines import Line2D

from debinning.plotting.canvas import Canvas
from debinning.plotting.style import CURVE_COLOURS, FIT_COLOURS
from debinning.smoothing.background import Scan


def draw_scan(canvas: Canvas, scan: Scan) -> Line2D:
    """The score against the smoothing, with the best value marked."""
    ax = canvas.ax
    ax.set_xscale("log")
    if scan.scores.min() > 0:
        ax.set_yscale("log")
    (line,) = ax.plot(scan.values, scan.scores, "o-", color=CURVE_COLOURS[0])
    canvas.show(line, "Background sample", scan.values, scan.scores)
    limit = " (at the end of the scan)" if scan.at_limit else ""
    best = ax.axvline(scan.best, ymax=0.7, color=FIT_COLOURS[0], linestyle="--")
    canvas.show(best, f"Best: {scan.best:.3g}{limit}")
    limits = (scan.values[0] / 1.2, scan.values[-1] * 1.2)
    canvas.finish(f"Smoothing of {scan.estimator}", "Integrated squared error", limits, None)
    return line
