"""Over little background, chance has fewer ways to make a peak than a Gaussian field has.

The fitted parameters have the density √(det I) exp(−q/2), up to factors of 2π, where I is Fisher's
information with the peak present. That is integrated beyond the level, for a Gaussian peak on a
flat background, and compared with the same for a peak that is slight beside its background.
"""

from functools import cache

import numpy as np

from debinning.support.checks import Array

_SUPPORT = 1.5 * np.sqrt(np.pi)  # 1 / skew², for one background event in each σ of the peak.


def sparse_factors(skews: Array, level: float) -> tuple[Array, Array]:
    """Those on a field's length and on its area, where the peak's score has these skews."""
    log_gains, lengths, areas = _by_height()
    needed = np.log(np.maximum(_SUPPORT * (level * skews) ** 2, 1e-300))
    return np.interp(needed, log_gains, lengths), np.interp(needed, log_gains, areas)


@cache
def _by_height() -> tuple[Array, Array, Array]:
    """log q and both factors, for ever higher peaks over one background event in each σ."""
    x, step = np.linspace(-8, 8, 65, retstep=True)
    peak = np.outer(np.geomspace(1e-4, 1e8, 100), np.exp(-(x**2) / 2))
    gain = 2 * step * np.sum((1 + peak) * np.log1p(peak) - peak, axis=1)
    rise = step * np.sum(peak * np.log1p(peak), axis=1)  # Of q/2, with the log of the height.
    # The information on the log of the height, on the position, and on the log of the width.
    height, position, width = (step * (peak**2 / (1 + peak)) @ x**n for n in (0, 2, 4))
    width -= position**2 / height  # The height can stand in for some of it.
    length = np.sqrt(2 * height * position) / rise
    return np.log(gain), length, length * np.sqrt(2 * width / gain)
