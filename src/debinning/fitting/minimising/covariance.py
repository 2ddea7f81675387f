"""The errors of parameters at a minimum, from Fisher's information."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from debinning.fitting.minimising.counts import Counts
from debinning.fitting.minimising.likelihood import Likelihood
from debinning.fitting.models.model import Model
from debinning.support.checks import Array

_TRUSTED_EVENTS = 10  # A ratio that rests on this many events is taken at half its word.


@dataclass(frozen=True)
class Spread:
    """Each has a row for each fit. A parameter at a limit counts as fixed, and is not `inner`.

    `covariance` is the likelihood's, with what the constraints leave open. `influence` is how
    far each parameter moves with a unit of weight in each cell. `scatter` is the variance that
    the events' noise gives each; `excess` is the factor in it for weights and shared events.
    """

    inner: Any
    covariance: Array
    influence: Array
    scatter: Array
    excess: Array

    @property
    def variances(self) -> Array:
        """The diagonal of `covariance`, with the weights allowed for."""
        return np.asarray(np.einsum("rii->ri", self.covariance) * self.excess)


def spread_of(likelihood: Likelihood, values: Array) -> Spread:
    """The sandwich estimate (P. Huber, 1967), at each row of values."""
    model, counts = likelihood.model, likelihood.counts
    low, high = likelihood.limits
    inner = (values > low) & (values < high)
    events, slopes, precision = likelihood.linearised(values)
    slopes *= inner[..., None]
    weighted = slopes * precision[:, None]
    information = weighted @ slopes.transpose(0, 2, 1)
    # What the events do not tell is still known to lie within its limits.
    spans = np.where(np.isfinite(high - low) & inner, high - low, 1e4 * model.scales)
    diagonal = np.einsum("rii->ri", information)
    diagonal += likelihood.priors[1] + 1 / spans**2
    scale = np.sqrt(diagonal)
    scales = scale[:, :, None] * scale[:, None]
    covariance = np.linalg.inv(information / scales + 1e-12 * np.eye(len(model.scales))) / scales
    covariance *= inner[:, :, None] & inner[:, None]
    influence = covariance @ weighted
    excess = _excess(likelihood, influence**2, events)
    excess = excess * counts.sibling_excess(influence * counts.per_weight)
    scatter = (influence**2 @ events[..., None])[..., 0] * excess
    return Spread(inner, covariance, influence * counts.per_weight, scatter, excess)


def template_variance(model: Model, values: Array, counts: Counts, influence: Array) -> float:
    """What the limited size of simulated samples adds to a sum with this influence of each cell."""
    variance = 0.0
    for term in model.terms:
        if np.isfinite(term.support):
            (expected,) = counts.expected(replace(model, terms=(term,)), values[None])
            variance += influence**2 @ expected * expected.sum() / term.support
    return float(variance)


def _excess(likelihood: Likelihood, squares: Array, events: Array) -> Array:
    """The true variance over the likelihood's, weighted by each cell's influence."""
    counts = likelihood.counts
    true = squares @ (counts.variances * counts.per_weight**2)
    # Without negative weights, the observed sums cancel the noise in the number of events.
    assumed = events if counts.offset.any() else np.atleast_2d(counts.sums * counts.per_weight)
    assumed_variance = (squares @ assumed[..., None])[..., 0]
    ratio = np.divide(true, assumed_variance, out=np.ones_like(true), where=assumed_variance > 0)
    support = assumed_variance**2 / np.maximum((squares**2 @ assumed[..., None])[..., 0], 1e-300)
    support = np.nan_to_num(support, nan=np.inf)
    return np.asarray(1 + (ratio - 1) * (1 - _TRUSTED_EVENTS / (support + _TRUSTED_EVENTS)))
