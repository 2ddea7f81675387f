"""The result of `fit`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from scipy.special import ndtri

from debinning.support.checks import Array, Range
from debinning.support.immutable import Stored
from debinning.support.printing import Printable, Rows
from debinning.support.significant_digits import with_errors


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Stored, Printable):
    """A fitted position and the model behind it. Print it for a table.

    Attributes
    ----------
    model : str
    target : "events", "binless" or "binfull"
    value : float
        The position of the feature.
    interval : (low, high)
        Its 68% interval.
    problems : tuple of str
        Why the fit cannot be trusted; empty if it can.
    parameters, errors : mappings of name to number
        The position comes first. A parameter that is fixed, or stays at a limit, has the error 0.
    range : (low, high)
        The range that was fitted.
    x, density : arrays
        The fitted model, in events per unit of x.
    components : mapping of "signal" and "background" to arrays on `x`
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
    problems: tuple[str, ...]
    parameters: Mapping[str, float]
    errors: Mapping[str, float]
    range: Range
    x: Array
    density: Array
    components: Mapping[str, Array]
    profile: tuple[Array, Array]
    goodness: float
    p_value: float | None
    settings: Mapping[str, Any]
    minuit: Any = None

    @property
    def valid(self) -> bool:
        """Whether the fit has no known problem."""
        return not self.problems

    @property
    def signal_yield(self) -> float | None:
        """The signal's sum of weights within the range; None if the model has no signal."""
        return self.parameters.get("signal")

    @property
    def significance(self) -> float | None:
        """`p_value` in one-sided sigmas. The number of toys sets the most that it can be."""
        return None if self.p_value is None else max(float(-ndtri(self.p_value)), 0.0)

    def _rows(self) -> Rows:
        position, *others = self.parameters
        rows = [
            (
                "Fit",
                f"{self.model} to {self.target}, from {self.range[0]:.5g} to {self.range[1]:.5g}",
            ),
            (position, with_errors(self.value, self.interval)),
        ]
        if self.settings["background"] != "none":
            rows.insert(1, ("Background", self.settings["background"]))
        for name in others:
            value, error = self.parameters[name], self.errors[name]
            rows.append((name, with_errors(value, (value - error, value + error))))
        rows.append(("Goodness", f"p = {self.goodness:.2g}"))
        if self.p_value is not None:
            toys = self.settings["toys"]
            most = "" if self.settings["toys_as_strong"] else "at least "
            rows.append(
                (
                    "Significance",
                    f"{most}{self.significance:.1f} σ (p = {self.p_value:.2g}, {toys:,} toys)",
                )
            )
        return rows + ([("NOT VALID", problem) for problem in self.problems] or [("Valid", "yes")])
