"""What a fit of the background alone expects in the windows that it left out."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import softmax

from debinning.fitting.measurement import Measurement
from debinning.fitting.minimising.candidate import Candidate
from debinning.fitting.minimising.counts import Counts
from debinning.fitting.minimising.covariance import spread_of, template_variance
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.request import Request
from debinning.fitting.shifts import changes_of
from debinning.fitting.targets import Target
from debinning.support.checks import Array, Range


def predictions_of(measurement: Measurement, client: Any) -> list[dict[str, Any]]:
    """For each window, as far as the range holds it: its ends, its yield and the error of that.

    The error is that of the expectation: the noise of the sidebands and of any templates, the
    choice of form, and the variations.
    """
    windows = _windows_of(measurement)
    if measurement.model.features or not windows:
        return []
    comparison, found = measurement.comparison, []
    candidates, counts = comparison.candidates, comparison.counts
    weights = softmax([-comparison.weighed(candidate) / 2 for candidate in candidates])
    changes = changes_of(partial(_yields_in, windows), measurement, client)
    of_variations = sum(np.max(np.square(sides), axis=0) for sides in changes.values())
    varied = of_variations + np.zeros(len(windows))
    for window, value, added in zip(windows, _yields(windows, measurement), varied, strict=True):
        shares = _shares(counts, window)
        yields, of_events, of_templates = np.transpose(
            [_inside(candidate, counts, shares) for candidate in candidates]
        )
        # A misfit may be the templates' noise, so it does not multiply that as well.
        variances = of_events * comparison.misfit.inflation + of_templates
        variance = weights @ (variances + (yields - value) ** 2)
        error = float(np.sqrt(variance + added))
        found.append({"window": window, "events": float(value), "error": error})
    return found


def _windows_of(measurement: Measurement) -> list[Range]:
    low, high = measurement.target.range
    windows = (window for spectrum in measurement.spectra for window in spectrum.windows)
    return sorted({(max(start, low), min(end, high)) for start, end in windows})


def _yields(windows: list[Range], measurement: Measurement) -> Array:
    """In all categories."""
    counts = measurement.comparison.counts
    (expected,) = counts.expected(measurement.model, measurement.values[None])
    return np.array([_shares(counts, window) @ expected for window in windows])


def _yields_in(windows: list[Range], case: tuple[Target, Request]) -> Array:
    with np.errstate(all="ignore"):
        return _yields(windows, Measurement(*case))


def _shares(counts: Counts, window: Range) -> Array:
    """The part of each cell that lies in the window."""
    parts = (np.diff(np.clip(c.edges, *window)) / np.diff(c.edges) for c in counts.categories)
    return np.concatenate(list(parts))


def _inside(candidate: Candidate, counts: Counts, shares: Array) -> tuple[float, float, float]:
    """The yield, and its variances from the events and from templates."""
    model, values = candidate.model, candidate.values[None]
    (expected,), (slopes,) = counts.with_slopes(model, values, model.free)
    spread = spread_of(Likelihood.of(model, counts), values)
    gradient = slopes @ shares * np.sqrt(np.where(spread.excess[0] > 0, spread.excess[0], 1))
    # A template's noise enters by the window, and with the other sign by the sidebands' fit.
    influence = shares - slopes @ shares @ spread.influence[0]
    of_templates = template_variance(model, candidate.values, counts, influence)
    of_events = float(gradient @ spread.covariance[0] @ gradient)
    return float(expected @ shares), of_events, of_templates
