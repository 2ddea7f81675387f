"""The largest disagreement between events and a curve, over windows of every width.

It shares no code with the check that an estimate makes of itself.
"""

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import kl_div

GROWTH = 1.15  # From one width to the next, in distinct values. Every start is tried.
NEIGHBOURS = 4  # The gaps on each side that say whether a value is on a lattice.
STEP_TOLERANCE = 1.02
LEAST_SHARE = 1e-15  # A difference of two values of a CDF cannot be told from 0 below this.


def is_on_lattice(values):
    """For each distinct value, whether half the gaps around it equal the smallest of them.

    The test is local because the step grows with x where significant digits are rounded.
    """
    gaps = np.pad(np.diff(values), NEIGHBOURS, constant_values=np.nan)
    around = sliding_window_view(gaps, 2 * NEIGHBOURS)
    single_steps = around <= STEP_TOLERANCE * np.nanmin(around, axis=1, keepdims=True)
    return 2 * single_steps.sum(axis=1) >= np.isfinite(around).sum(axis=1)


def clump_factor(estimate):
    found = re.search(r"as if each event were there (\d+\.?\d*) times", " ".join(estimate.notes))
    return float(found[1]) if found else 1.0


def variances_of(values, counts, estimate):
    """A tie is one event repeated, unless rounding or a reported point mass explains it."""
    is_pile = np.isin(values, list(getattr(estimate, "point_masses", {})))
    return np.where(is_pile | is_on_lattice(values), counts, counts**2)


def worst_window(values, counts, estimate):
    """Its deviance in σ, positive for an excess; its ends; its counted and expected events.

    `values` are distinct and sorted. Windows end midway between them, which allows for rounding.
    """
    middles = (values[1:] + values[:-1]) / 2
    edges = np.r_[estimate.range[0], middles, estimate.range[1]]
    shares = np.r_[0, estimate.cdf(middles), 1]
    if not np.isfinite(shares).all():
        raise ValueError("The estimate's cdf is not finite.")
    counted = np.r_[0, np.cumsum(counts)]
    variances = np.r_[0, np.cumsum(variances_of(values, counts, estimate))]
    clumps, candidates = clump_factor(estimate), []
    powers = np.arange(np.log(len(values)) / np.log(GROWTH))
    for width in np.unique(np.round(GROWTH**powers).astype(int)):
        seen = counted[width:] - counted[:-width]
        expected = counted[-1] * np.maximum(shares[width:] - shares[:-width], LEAST_SHARE)
        ties = (variances[width:] - variances[:-width]) / np.maximum(seen, 1)
        # The clumps' factor may come from the same ties, so the two are not multiplied.
        squares = 2 * np.maximum(kl_div(seen, expected), 0) / np.maximum(ties, clumps)
        at = np.argmax(squares)
        sigmas = np.copysign(np.sqrt(squares[at]), seen[at] - expected[at])
        candidates.append((sigmas, edges[at], edges[at + width], seen[at], expected[at]))
    return max(candidates, key=lambda candidate: abs(candidate[0]))
