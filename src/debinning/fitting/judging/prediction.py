"""What a fit of the background alone expects in the windows that it left out."""

from typing import Any

import numpy as np
from scipy.special import softmax

from debinning.fitting.measurement import Measurement
from debinning.fitting.minimising.candidate import Candidate
from debinning.fitting.minimising.counts import Counts
from debinning.fitting.minimising.covariance import spread_of
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.support.checks import Array, Range


def predictions_of(measurement: Measurement) -> list[dict[str, Any]]:
    """For each window its ends, its yield in all categories, and the error of that.

    The error is that of the expectation: the sidebands' noise, and the choice of form.
    """
    if measurement.model.features:
        return []
    comparison, found = measurement.comparison, []
    candidates = comparison.candidates
    weights = softmax([-comparison.weighed(candidate) / 2 for candidate in candidates])
    for window in sorted({w for spectrum in measurement.spectra for w in spectrum.windows}):
        shares = _shares(comparison.counts, window)
        yields, variances = np.transpose(
            [_inside(c, comparison.counts, shares) for c in candidates]
        )
        value = float(
            shares @ comparison.counts.expected(measurement.model, measurement.values[None])[0]
        )
        variance = weights @ (variances * comparison.misfit.inflation + (yields - value) ** 2)
        found.append({"window": window, "events": value, "error": float(np.sqrt(variance))})
    return found


def _shares(counts: Counts, window: Range) -> Array:
    """The part of each cell that lies in the window."""
    parts = (np.diff(np.clip(c.edges, *window)) / np.diff(c.edges) for c in counts.categories)
    return np.concatenate(list(parts))


def _inside(candidate: Candidate, counts: Counts, shares: Array) -> tuple[float, float]:
    model, values = candidate.model, candidate.values[None]
    (expected,), (slopes,) = counts.with_slopes(model, values, model.free)
    spread = spread_of(Likelihood.of(model, counts), values)
    gradient = slopes @ shares * np.sqrt(np.where(spread.excess[0] > 0, spread.excess[0], 1))
    return float(expected @ shares), float(gradient @ spread.covariance[0] @ gradient)
