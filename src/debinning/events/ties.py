"""What equal and nearly equal values mean: rounding, or events that were recorded twice.

Both look like spikes to an estimator that takes each value at its word. Rounded values are
spread back over their step; repeats raise the variance.
"""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from debinning.support.checks import Array, Range

PARTS = 16384  # Spreading makes about this many points.


def rounding_step(x: Array, counts: Array, slack: float) -> float:
    """The usual spacing of rounded values, or 0. Positions may be off by `slack`.

    The spacing may change along x, as it does when significant digits are rounded.
    """
    if len(x) < 3 or counts[counts > 1].sum() < counts.sum() / 2:
        return 0.0
    gaps = np.diff(x)
    regular = np.abs(np.diff(gaps)) <= 0.02 * gaps[1:] + 1.01 * slack
    # The root keeps one huge spike among unrounded values from deciding.
    say = np.sqrt(counts[1:-1])
    if say[regular].sum() < 0.4 * say.sum():
        return 0.0
    some = np.flatnonzero(regular)[:: 1 + len(x) // 8192]
    return float(np.quantile(gaps[1:][some], 0.5, weights=say[some], method="inverted_cdf"))


def spread_over_steps(x: Array, counts: Array, limits: Range) -> tuple[Array, Array]:
    """Finer positions for each rounded value, a row each, and the share of it that each gets."""
    gaps = np.diff(x)
    usual = median_filter(gaps, 5, mode="mirror")
    touching = gaps <= 1.5 * usual
    halves = np.pad(np.where(touching, gaps, usual) / 2, 1, mode="edge")
    low, high = np.maximum(x - halves[:-1], limits[0]), np.minimum(x + halves[1:], limits[1])
    kept = np.ones(len(x))
    for end, inner, next_inner in ((0, 1, 2), (-1, -2, -3)):
        # A cut made after rounding leaves a whole step's events in part of a step.
        inside = (high - low)[end] / (2 * halves[end])
        # The 50 keep the noise of small counts out of the slope.
        whole = counts[inner] * (counts[inner] + 50) / (counts[next_inner] + 50)
        if inside < 0.99 and counts[end] > np.sqrt(inside) * whole:
            kept[end] = inside
    density = counts * kept / (high - low)
    joins = np.sqrt(density[1:] * density[:-1])
    left = np.clip(np.r_[1, np.where(touching, joins / density[1:], 1)], 0, 3)
    right = np.clip(np.r_[np.where(touching, joins / density[:-1], 1), 1], 0, 3)
    left[0], right[-1] = min(1 / right[0], 3), min(1 / left[-1], 3)
    # A cubic CDF within each step, so that the density is continuous and has no stairs.
    t = np.linspace(0, 1, -(-PARTS // len(x)) + 1)
    cdf = t**2 * (3 - 2 * t) + left[:, None] * t * (1 - t) ** 2 - right[:, None] * t**2 * (1 - t)
    places = low[:, None] + (high - low)[:, None] * (t[1:] + t[:-1]) / 2
    return places, np.diff(cdf) * kept[:, None]


def repeat_factor(x: Array, counts: Array, tie: float, rounded: bool, slack: float) -> float:
    """How much noisier the counts are than those of independent events; 1 unless it is clear.

    It compares the lengths of neighbouring runs of equally many events. `tie` is the number of
    events that typically share a value, and positions may be off by `slack`.
    """
    total, ranks = counts.sum(), np.cumsum(counts) - counts / 2
    copies = float(counts @ np.minimum(counts, 4 * tie) / total) if tie > 1 and not rounded else 1
    # A run must be so long that the slack in its length is small against its Poisson noise.
    middle = np.interp([0.25 * total, 0.75 * total], ranks, x)
    shortest = max(3 * tie, 6, 20 * (slack * total / 2 / (np.ptp(middle) or np.inf)) ** 2)
    run = max(np.sqrt(total) / 3, shortest)
    if total / run < 40:
        return float(copies)
    factor, runs = _run_noise(x, ranks, run, 1)
    if copies > 1 and factor > np.sqrt(copies):
        return float(copies)
    # Copies that differ a little, such as two fits of one track, show only where events are sparse.
    for found, number in ((factor, runs), _run_noise(x, ranks, max(run / 2, shortest), 1 / 4)):
        # For independent events it scatters by 1.5 / √runs, with a long upper tail.
        if number >= 40 and found > max(1 + 8 / np.sqrt(number), 1.3):
            return found
    return 1.0


def _run_noise(x: Array, ranks: Array, run: float, sparsest: float) -> tuple[float, float]:
    """The variance of log run lengths over Poisson's, and the number of runs that it rests on."""
    marks = np.interp(np.arange(0, ranks[-1], run / 4)[1:], ranks, x)
    logs = np.log(np.maximum(marks[4:] - marks[:-4], np.finfo(float).tiny))
    squares = (logs[8:] - 2 * logs[4:-4] + logs[:-8]) ** 2 * run / 6
    surroundings = uniform_filter1d(logs, 40)[4:-4]
    squares = squares[surroundings >= np.quantile(surroundings, 1 - sparsest)]
    # Real peaks and edges make a few large ones; cap those at 2.5 sigma.
    return float(np.minimum(squares, 14 * np.median(squares)).mean()), len(squares) / 4
