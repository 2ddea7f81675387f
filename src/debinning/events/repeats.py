"""Events that were recorded more than once, which makes the counts noisier than Poisson's.

The test cuts the sorted events into runs of equally many. The length of a run of n independent
events scatters by 1/√n of itself, and if each is there k times, by √k times that. The thresholds
here are rules of thumb.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from debinning.support.checks import Array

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

_GAP_WINDOW = 31  # A gap is compared with the mean of so many.
_LEAST_GAPS, _MOST_GAPS = 200, 20_000
_TINY_GAP, _WIDEST_GAP = 0.15, 12.0  # Over that mean.
_CLEAR_SIGMAS = 5.0

_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1])  # It takes out any smooth shape.
_FILLED = 8  # Events in a step. With fewer, some steps are empty and so not listed.
_SHAPE_GROWTH = 3  # Of the factor, on doubling the runs: between 1 for repeats and 32 for a bend.


def repeat_factor(x: Array, counts: Array, tie: float, slack: float) -> float:
    """How much noisier the counts are than those of independent events; 1 unless it is clear.

    `tie` is the number of events that typically share a value, and positions may be off by `slack`.
    """
    total = counts.sum()
    ranks = np.cumsum(counts) - counts / 2
    shortest = _shortest_run(x, ranks, total, tie, slack)
    run = max(np.sqrt(total) / _RUNS_PER_ROOT_EVENT, shortest)
    if total / run < _LEAST_RUNS:
        return 1.0
    factor, runs = _run_noise(x, ranks, run, share=1)
    is_forced_long = slack > 0 and run > _FORCED * np.sqrt(total) / _RUNS_PER_ROOT_EVENT
    if is_forced_long and _is_shape(x, ranks, run):
        return 1.0
    if _is_clear(factor, runs):
        return factor
    # Copies that differ a little, such as two fits of one track, show only where events are sparse.
    factor, runs = _run_noise(x, ranks, max(run / 2, shortest), share=_SPARSE_SHARE)
    if _is_clear(factor, runs):
        return factor
    return _gap_noise(x) if tie <= 1 and not slack else 1.0


def _gap_noise(x: Array) -> float:
    """The variance of single gaps over Poisson's in the sparser half, if too many are tiny.

    That variance is also the factor on the noise of counts.
    """
    gaps, half = np.diff(x), _GAP_WINDOW // 2
    if len(gaps) < _LEAST_GAPS:
        return 1.0
    windows = sliding_window_view(gaps, _GAP_WINDOW)[:: 1 + len(gaps) // _MOST_GAPS]
    # The mean leaves the gap itself out, or the sparser half would be that of the wide gaps.
    around = (windows.sum(axis=1) - windows[:, half]) / (_GAP_WINDOW - 1)
    relative = (windows[:, half] / around)[around >= np.median(around)]
    tiny = np.mean(relative < _TINY_GAP)
    by_chance = -np.expm1(-_TINY_GAP)
    if tiny < by_chance + max(_CLEAR_SIGMAS * np.sqrt(by_chance / len(relative)), by_chance / 2):
        return 1.0
    return float(max(np.var(np.minimum(relative, _WIDEST_GAP)) / relative.mean() ** 2, 1.0))


def noise_of_steps(counts: Array) -> float | None:
    """The same from the counts of rounded values; None unless enough steps are well filled."""
    if len(counts) < _LEAST_RUNS:
        return None
    windows = sliding_window_view(counts, len(_FOURTH_DIFFERENCE))
    means = windows.mean(axis=1)
    is_filled = means >= _FILLED * np.sqrt(counts.min())
    if is_filled.sum() < max(2 * _LEAST_RUNS, len(counts) / 4):
        return None
    differences = windows[is_filled] @ _FOURTH_DIFFERENCE
    squared_pulls = differences**2 / means[is_filled] / np.sum(_FOURTH_DIFFERENCE**2)
    factor = float(np.minimum(squared_pulls, _MOST_MEDIANS * np.median(squared_pulls)).mean())
    return factor if _is_clear(factor, is_filled.sum() / 2) else 1.0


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
