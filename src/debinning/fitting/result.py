"""The result of `fit`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from debinning.checks import Array, Immutable, Range


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Immutable):
    """A fitted position and the model behind it.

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
    parameters : mapping of name to value
    range : (low, high)
        The range that was fitted.
    x, density : arrays
        The fitted model, in events per unit of x.
    settings : mapping
        The arguments that repeat the fit, as JSON values.
    minuit : iminuit.Minuit
        The minimiser at the minimum; None once the fit has been saved and loaded.
    """

    model: str
    target: str
    value: float
    interval: Range
    problems: tuple[str, ...]
    parameters: Mapping[str, float]
    range: Range
    x: Array
    density: Array
    settings: Mapping[str, Any]
    minuit: Any = None

    @property
    def valid(self) -> bool:
        """Whether the fit has no known problem."""
        return not self.problems
