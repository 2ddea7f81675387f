"""Events that were recorded more than once, which makes the counts noisier than Poisson's.

The test cuts the sorted events into runs of equally many. The length of a run of n independent
events scatters by 1/√n of itself, and if each is there k times, by √k times that. The thresholds
here are rules of thumb.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from debinning.support.checks import Array

_MOST_TIES = 4  # A value counts as at most this many typical ties, so that one spike cannot decide.

_RUNS_PER_ROOT_EVENT = 3  # So both the runs and their number grow with the sample.
_LEAST_RUN_EVENTS = 6
_LEAST_RUN_TIES = 3  # A run must span several distinct values to have a length.
_SLACK_SUPPRESSION = 20  # Poisson's variance of a run's length, over the square of the slack.
_LEAST_RUNS = 40  # Fewer say too little.
_STARTS_PER_RUN = 4  # Runs overlap, so that it matters little where the first begins.

_SPARSE_SHARE = 1 / 4  # The second look is at this part of the runs, where events are sparsest.
_SPARSENESS_WINDOW = 40  # Overlapping runs whose mean length says how sparse a place is.
_MOST_MEDIANS = 14  # A squared normal value has the median 0.455, so this is 2.5 sigmas.

# For independent events the factor scatters by 1.5 / √runs, with a long upper tail.
_CLEAR_EXCESS = 8  # Over √runs.
_LEAST_FACTOR = 1.3  # However many runs there are.
_FORCED = 3  # Cells can force runs this many times longer than the events ask for.
_SHAPE_GROWTH = 3  # Of the factor, on doubling the runs: between 1 for repeats and 32 for a bend.


def repeat_factor(x: Array, counts: Array, tie: float, rounded: bool, slack: float) -> float:
    """How much noisier the counts are than those of independent events; 1 unless it is clear.

    `tie` is the number of events that typically share a value, and positions may be off by `slack`.
    """
    total = counts.sum()
    ranks = np.cumsum(counts) - counts / 2
    copies = 1.0
    if tie > 1 and not rounded:
        # Σk²/Σk is the factor if all ties are exact copies.
        copies = float(counts @ np.minimum(counts, _MOST_TIES * tie) / total)

    shortest = _shortest_run(x, ranks, total, tie, slack)
    run = max(np.sqrt(total) / _RUNS_PER_ROOT_EVENT, shortest)
    if total / run < _LEAST_RUNS:
        return copies
    factor, runs = _run_noise(x, ranks, run, share=1)
    # The root is halfway, on a log scale, between independent events and exact copies.
    if copies > 1 and factor > np.sqrt(copies):
        return copies
    is_forced_long = slack > 0 and run > _FORCED * np.sqrt(total) / _RUNS_PER_ROOT_EVENT
    if is_forced_long and _is_shape(x, ranks, run):
        return 1.0
    if _is_clear(factor, runs):
        return factor
    # Copies that differ a little, such as two fits of one track, show only where events are sparse.
    factor, runs = _run_noise(x, ranks, max(run / 2, shortest), share=_SPARSE_SHARE)
    return factor if _is_clear(factor, runs) else 1.0


def _shortest_run(x: Array, ranks: Array, total: float, tie: float, slack: float) -> float:
    """The fewest events in a run whose length is set by chance, and not by ties or slack."""
    quartiles = np.interp([0.25 * total, 0.75 * total], ranks, x)
    middle_half = np.ptp(quartiles) or np.inf
    events_in_slack = slack * total / 2 / middle_half
    against_slack = _SLACK_SUPPRESSION * events_in_slack**2
    return float(max(_LEAST_RUN_TIES * tie, _LEAST_RUN_EVENTS, against_slack))


def _is_shape(x: Array, ranks: Array, run: float) -> bool:
    """Whether runs are so long that the spectrum's own bends pass for noise.

    Repeats give the same factor at any length. A bend's grows as the fifth power.
    """
    for share in (1, _SPARSE_SHARE):
        short, long = (_run_noise(x, ranks, length, share)[0] for length in (run, 2 * run))
        if long > _SHAPE_GROWTH * short:
            return True
    return False


def _is_clear(factor: float, runs: float) -> bool:
    if runs < _LEAST_RUNS:
        return False
    return bool(factor > max(1 + _CLEAR_EXCESS / np.sqrt(runs), _LEAST_FACTOR))


def _run_noise(x: Array, ranks: Array, run: float, share: float) -> tuple[float, float]:
    """The variance of log run lengths over Poisson's, and the number of runs that it rests on.

    `run` is the number of events in each. Only the sparsest `share` of the runs count.
    """
    apart = _STARTS_PER_RUN  # From a run to the next that does not overlap it.
    start_ranks = np.arange(0, ranks[-1], run / apart)[1:]
    starts = np.interp(start_ranks, ranks, x)
    lengths = starts[apart:] - starts[:-apart]
    logs = np.log(np.maximum(lengths, np.finfo(float).tiny))

    # A second difference takes out the spectrum's slope. Its variance is (1 + 4 + 1) / run.
    before, middle, after = logs[: -2 * apart], logs[apart:-apart], logs[2 * apart :]
    squared_pulls = (after - 2 * middle + before) ** 2 * run / 6

    sparseness = uniform_filter1d(logs, _SPARSENESS_WINDOW)[apart:-apart]
    squared_pulls = squared_pulls[sparseness >= np.quantile(sparseness, 1 - share)]
    # Real peaks and edges make a few large ones.
    capped = np.minimum(squared_pulls, _MOST_MEDIANS * np.median(squared_pulls))
    return float(capped.mean()), len(capped) / apart
