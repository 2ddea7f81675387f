"""From an estimator's settings, as they are saved, to the method that runs."""

from collections.abc import Mapping
from typing import Any

from debinning.estimators import kernels
from debinning.estimators.fixed_width import FixedWidth
from debinning.estimators.method import Method
from debinning.estimators.paper import PaperMethod
from debinning.estimators.smearing import BinfullMethod
from debinning.points import Points

METHODS = ("paper",)
BOUNDARIES = ("periodic", "free")
KERNELS = ("gaussian", "growing")
OWN_KERNEL = "own"


def method_for(points: Points, settings: Mapping[str, Any]) -> Method:
    """The method that checked `settings` describe."""
    if "method" in settings:
        return PaperMethod(points, settings["beta"], settings["boundary"])
    if settings["kernel"] == OWN_KERNEL:
        kernel = kernels.Kernel(settings["kernel_table"])
    else:
        kernel = kernels.growing() if settings["kernel"] == "growing" else kernels.gaussian()
    smearing = FixedWidth(points, kernel)
    return BinfullMethod(points, smearing, settings["bins"], settings["draws"], settings["seed"])
