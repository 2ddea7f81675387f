"""The paper's background scan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from debinning.checks import Array, Immutable


@dataclass(frozen=True, eq=False, repr=False)
class Scan(Immutable):
    """The smoothing that best reproduces a known background. Pass it as `smoothing=`.

    Attributes
    ----------
    best : float
        The best smoothing for the background sample.
    values, scores : arrays
        The smoothings tried, and each one's integrated squared error (lower is better).
    at_limit : bool
        Whether the best value is at an end of the scan.
    estimator : "binless" or "binfull"
    settings : mapping
        The estimator's settings in the scan.
    total, effective : float
        The background sample's sum of weights and effective number of events, which carry
        the result over to a sample of another size.
    minuit : iminuit.Minuit
        The refinement; None once the scan has been saved and loaded.
    """

    best: float
    values: Array
    scores: Array
    at_limit: bool
    estimator: str
    settings: Mapping[str, Any]
    total: float
    effective: float
    minuit: Any = None
