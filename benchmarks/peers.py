"""The tools that a physicist would use instead, each set up as a careful user would.

Each takes events, their range and a grid, and gives a density on the grid. Kernel estimates are
mirrored at the ends, with the bandwidth taken from the events before mirroring; kde1d has its own
treatment of the ends.
"""

import warnings
from functools import cache

import numpy as np
from hepstats.modeling import bayesian_blocks
from KDEpy import FFTKDE
from KDEpy.bw_selection import improved_sheather_jones
from p_spline import p_spline
from pyvinecopulib.core import Kde1d
from scipy.stats import gaussian_kde


@cache
def root():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import ROOT
    ROOT.RooMsgService.instance().setGlobalKillBelow(ROOT.RooFit.ERROR)
    return ROOT


def roofit_data(events, limits):
    variable = root().RooRealVar("x", "x", *limits)
    return variable, root().RooDataSet.from_numpy({"x": events}, [variable])


def build_keys_pdf(variable, dataset):
    return root().RooKeysPdf("keys", "keys", variable, dataset, root().RooKeysPdf.MirrorBoth)


def keys_pdf(events, limits, grid):
    variable, dataset = roofit_data(events, limits)
    pdf = build_keys_pdf(variable, dataset)
    # It interpolates in a table of its own with these 1001 points.
    table, values = np.linspace(*limits, 1001), []
    for x in table:
        variable.setVal(x)
        values.append(pdf.getVal())
    return np.interp(grid, table, values)


def tkde(events, limits, grid):
    options = "KernelType:Gaussian;Iteration:Adaptive;Mirror:MirrorBoth;Binning:RelaxedBinning"
    estimate = root().TKDE(len(events), events, *limits, options, 1.0)
    table = np.linspace(*limits, 1001)
    return np.interp(grid, table, [estimate.GetValue(x) for x in table])


def _mirrored(events, limits, grid, bandwidth):
    low, high = limits
    images = np.concatenate([2 * low - events, events, 2 * high - events])
    wide = np.linspace(low - 1.01 * (high - low), high + 1.01 * (high - low), 2**15)
    return np.interp(grid, wide, FFTKDE(bw=bandwidth).fit(images).evaluate(wide))


def kdepy_isj(events, limits, grid):
    # KDEpy pads its grid by at least 6 units, so it needs a large unit. The padding then doubles
    # the grid, which its bandwidth leaves out. Mending both makes it a much stronger peer.
    unit = np.ptp(events) / 1000
    return _mirrored(
        events, limits, grid, 2 * unit * improved_sheather_jones(events[:, None] / unit)
    )


def scipy_kde(events, limits, grid):
    # SciPy's bandwidth, summed by FFT: the same curve, without minutes of waiting.
    return _mirrored(events, limits, grid, np.sqrt(gaussian_kde(events).covariance.item()))


def kde1d(events, limits, grid):
    # The range matters: without it the error is up to 70 times larger. Another degree or a finer
    # grid gains nothing on average. A narrower bandwidth helps on peaks and harms smooth spectra.
    return Kde1d(xmin=limits[0], xmax=limits[1]).fit(np.ascontiguousarray(events)).pdf(grid)


def _steps(events, edges, grid):
    heights = np.histogram(events, edges, density=True)[0]
    return np.r_[0, heights, 0][np.searchsorted(edges, grid)]


def blocks(events, limits, grid):
    return _steps(events, bayesian_blocks(events), grid)


def histogram(events, limits, grid):
    return _steps(events, np.histogram_bin_edges(events, "fd", limits), grid)


# Each with the most events that it is run on: two of them take quadratic time.
PEERS = {
    "P-spline": (p_spline, 10**5),
    "kde1d": (kde1d, 10**5),
    "RooKeysPdf": (keys_pdf, 10**4),
    "TKDE": (tkde, 10**5),
    "KDEpy ISJ": (kdepy_isj, 10**5),
    "SciPy KDE": (scipy_kde, 10**5),
    "Bayesian blocks": (blocks, 10**4),
    "Histogram": (histogram, 10**5),
}
