"""The result of `fit`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from iminuit.util import Matrix
from scipy.special import ndtri

from debinning.fitting.table import rows_of
from debinning.support.checks import Array, Range
from debinning.support.immutable import Stored
from debinning.support.printing import Printable, Rows


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Stored, Printable):
    """A fitted position and the model behind it. Print it for a table.

    Attributes
    ----------
    model : str
    target : "events", "binless", "binfull" or "efficiency"
    value : float
        The position of the feature; of the first, if there are several; NaN if there is none.
        Of a turn-on, its midpoint.
    interval : (low, high)
        Its statistical 68% interval.
    systematic : float
        The error for what was not stated: the power, the resolution, the signal's shape and the
        background; for a slight misfit; for the size of simulated samples; and for the variations.
        For a turn-on, what may be unstated is the shape, the floor and the skew.
    shifts : mapping of name to (up, down)
        How far each variation, of the events or of a template, moves the position.
    choices : mapping of topic to (words, number)
        For each thing that was left open: what was taken, and the total error if it were known.
    problems : tuple of str
        Why the fit cannot be trusted; empty if it can.
    parameters, errors : mappings of name to number
        The position comes first. A parameter that is fixed, or stays at a limit, has the error 0.
        In a turn-on, one at a limit keeps an error, which points inward; and all errors but the
        midpoint's are totals, with what `systematic` holds for the midpoint.
    at_limit : tuple of str
        The free parameters that stay at a limit.
    range : (low, high)
        The range that was fitted.
    x, density : arrays
        The fitted model, in events per unit of x; or the fitted efficiency.
    components : mapping of "signal" and "background" to arrays on x
        Several features, templates or categories add their own, as "signal_2" or "total_ee".
        A turn-on has none.
    profile : (positions, costs)
        The events' −2 log L above its minimum, scaled so that 1 marks their 68% interval.
    goodness : float
        The p-value of an Anderson-Darling test of the model against the events.
    p_value : float or None
        If toys were asked for: how often background alone gives as strong a feature, anywhere.
    settings : mapping
        The other arguments, as JSON values.
    minuit : iminuit.Minuit
        The minimiser; None once the fit has been saved or pickled.
    """

    model: str
    target: str
    value: float
    interval: Range
    systematic: float
    choices: Mapping[str, tuple[str, float]]
    problems: tuple[str, ...]
    parameters: Mapping[str, float]
    errors: Mapping[str, float]
    at_limit: tuple[str, ...]
    range: Range
    x: Array
    density: Array
    components: Mapping[str, Array]
    profile: tuple[Array, Array]
    goodness: float
    p_value: float | None
    settings: Mapping[str, Any]
    _covariance: Array | None
    _details: Mapping[str, Any]
    minuit: Any = None
    shifts: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def valid(self) -> bool:
        """Whether the fit has no known problem."""
        return not self.problems

    @property
    def total(self) -> Range:
        """The 68% interval with the systematic error added in quadrature on each side."""
        if not self.systematic > 0:
            return self.interval
        down, up = (math.hypot(end - self.value, self.systematic) for end in self.interval)
        return self.value - down, self.value + up

    @property
    def covariance(self) -> Matrix | None:
        """That of `parameters`, with `errors` on its diagonal. It takes names or numbers."""
        if self._covariance is None:
            return None
        matrix = Matrix(tuple(self.parameters))
        matrix[...] = self._covariance
        return matrix

    @property
    def signal_yield(self) -> float | None:
        """The first signal's sum of weights within the range; None if the model has no signal."""
        names = [f"signal_{name}" for name in self.settings.get("categories", ())] or ["signal"]
        return sum(self.parameters[n] for n in names) if names[0] in self.parameters else None

    @property
    def local_significance(self) -> float | None:
        """In sigmas, for a feature just where it was found. None if nothing is beside it."""
        found = self._details.get("significance")
        return float(found["local"]) if found else None

    @property
    def significance(self) -> float | None:
        """In sigmas, for a feature anywhere in the range.

        It is `p_value`'s if any toy was as strong as the events, and else the asymptotic one.
        """
        found = self._details.get("significance")
        if self.p_value is None or (found and not self.settings["toys_as_strong"]):
            return float(found["anywhere"]) if found else None
        return max(float(-ndtri(self.p_value)), 0.0)

    @property
    def predictions(self) -> dict[Range, tuple[float, float]]:
        """The yield and error in each excluded or blinded window, for a background alone."""
        found = self._details.get("predictions", ())
        return {tuple(each["window"]): (each["events"], each["error"]) for each in found}

    def _rows(self) -> Rows:
        return rows_of(self, self._details)


def details_of(fit: Fit) -> Mapping[str, Any]:
    """What its table needs beside the attributes, as JSON values."""
    return fit._details
