"""What a command-line job produces."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from debinning.estimators.estimate import Estimate
from debinning.fitting.result import Fit
from debinning.fitting.variations import Stability
from debinning.smoothing.background import Scan


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Estimate):
    """An estimate, with everything else that its job made.

    Attributes
    ----------
    fits : tuple of Fit
    stability : tuple of Stability
        For the fits that asked for it.
    background : Estimate or None
        The debinned background sample.
    scan : Scan or None
    config : mapping
        The job, laid out as a config file is.
    """

    fits: tuple[Fit, ...]
    stability: tuple[Stability, ...]
    background: Estimate | None
    scan: Scan | None
    config: Mapping[str, Any]
