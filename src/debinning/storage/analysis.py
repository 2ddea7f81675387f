"""What a command-line job produces."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from debinning.estimators.estimate import Estimate
from debinning.estimators.tuning.background import Scan
from debinning.fitting.result import Fit
from debinning.fitting.variations import Stability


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
    stack, overlays : mappings of label to Estimate
        The backgrounds and the other estimates of the figure.
    scan : Scan or None
    config : mapping
        The job, laid out as a config file is.
    """

    fits: tuple[Fit, ...]
    stability: tuple[Stability, ...]
    background: Estimate | None
    stack: Mapping[str, Estimate]
    overlays: Mapping[str, Estimate]
    scan: Scan | None
    config: Mapping[str, Any]
