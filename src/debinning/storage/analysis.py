"""What a command-line job produces."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from debinning.estimators.estimate import Estimate
from debinning.fitting.result import Fit
from debinning.smoothing.background import Scan


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Estimate):
    """An estimate, with everything else that its job made.

    Attributes
    ----------
    fits : tuple of Fit
    scan : Scan or None
    config : mapping
        The job, laid out as a config file is.
    """

    fits: tuple[Fit, ...]
    scan: Scan | None
    config: Mapping[str, Any]
