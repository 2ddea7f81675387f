"""The unbinned fit of events. A fit to a curve starts from it too."""

from dataclasses import dataclass

import numpy as np

from debinning.events.points import Points
from debinning.fitting.judging.bump_hunt import BumpHunt
from debinning.fitting.minimising.likelihood import covariances, likelihood_of
from debinning.fitting.minimising.profile import VALLEY, Profile, centred, close_up, survey
from debinning.fitting.models.model import SIGNAL, Model
from debinning.support.checks import Array, Range

SURVEY_POINTS = 400
_SURVEY_POSITIONS = 32
_CLOSE_POINTS = 1000
_ONE_SIGMA = (0.1587, 0.8413)


@dataclass(frozen=True)
class EventFit:
    """The costs in `profile` are above the minimum, in units of `rise`.

    That is how far −2 log L rises over a 68% interval: 1, unless weights change it.
    """

    values: Array
    errors: Array
    interval: Range
    profile: Profile
    rise: float


def first_look(model: Model, points: Points, hunt: BumpHunt | None) -> Profile:
    """The profile over the whole range, on merged events."""
    low, high = model.limits[:, 0]
    positions = np.linspace(low, high, _SURVEY_POSITIONS)
    starts = np.tile(model.start, (len(positions) + 1, 1))
    starts[1:, 0] = positions
    if hunt is not None and model.width:
        # A narrow feature could fall between the positions; move each to the best trial near it.
        nearest = np.abs(hunt.trials[:, :1] - positions).argmin(axis=1)
        for row in np.unique(nearest):
            trial = hunt.trials[np.argmax(np.where(nearest == row, hunt.found, -1))]
            for column in (0, model.index[model.width]):
                starts[row + 1, column] = trial[column]
    return survey(likelihood_of(model, points.thinned(SURVEY_POINTS)), starts)


def fit_events(model: Model, points: Points, wide: Profile) -> EventFit:
    """Refine the best minimum of `wide`, and find its interval."""
    coarse = points.thinned(SURVEY_POINTS)
    plain, _ = covariances(likelihood_of(model, coarse), coarse, wide.best)
    length = points.range[1] - points.range[0]
    error = float(np.clip(np.sqrt(plain[0]) or np.inf, 1e-7 * length, length / 10))
    near = points.thinned(_CLOSE_POINTS, (wide.best[0], max(4 * error, length / 200)))
    likelihood = likelihood_of(model, near)
    best = likelihood.minimise(wide.best[None])[0][0]
    plain, true = covariances(likelihood, near, best)
    rise = float(true[0] / plain[0]) if plain[0] > 0 else 1.0
    is_edge = model.width == "resolution"
    reach = VALLEY if model.has_corner or is_edge else 2
    close = close_up(likelihood, best, error * np.sqrt(rise), rise, reach)
    # Far from the minimum the survey is good enough, but its costs have another zero.
    far = (wide.positions < close.positions[0]) | (wide.positions > close.positions[-1])
    rest = Profile(wide.values[far], np.maximum(likelihood(wide.values[far]), close.costs.min()))
    whole = close + rest
    profile = Profile(whole.values, (whole.costs - close.costs.min()) / rise)
    values, (low, high) = close.best, close.interval(rise)
    if model.has_corner and model.free[0]:
        values = centred(likelihood, close, rise)
        # On a jagged profile the rise by 1 covers too seldom, and the quantiles too often.
        low, high = (close.quantiles(_ONE_SIGMA, rise) + np.array([low, high])) / 2
        margin = (high - low) / 10
        low, high = min(low, values[0] - margin), max(high, values[0] + margin)
    elif is_edge and model.free[0]:
        # A chance gap can fake a sharp edge, whose dip is narrow but holds little likelihood.
        ends = np.r_[
            close.interval(rise * _sharpness_factor(model, points, values)),
            close.quantiles(_ONE_SIGMA, rise),
        ]
        low, high = ends.min(), ends.max()
    errors = np.sqrt(covariances(likelihood, near, values)[1])
    return EventFit(values, errors, (low, high), profile, rise)


def _sharpness_factor(model: Model, points: Points, values: Array) -> float:
    """Wilks's theorem fails for an edge sharper than the gap between events.

    There −2 log L is exponential, and 68% needs a rise of 2.3 in place of 1.
    """
    resolution = values[model.index["resolution"]]
    height = model.density(
        values[:1] - 2 * resolution - 1e-6 * model.scales[0], values[None], SIGNAL
    )[0].item()
    events = height * resolution * points.effective / points.total
    return float(1 + 1.3 / (1 + events / 1.5))
