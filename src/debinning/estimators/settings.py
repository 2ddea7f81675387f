"""From an estimator's settings, as they are saved, to the method that runs."""

from collections.abc import Mapping
from typing import Any

from debinning.estimators.features import Features
from debinning.estimators.likelihood.method import LikelihoodMethod
from debinning.estimators.method import Method
from debinning.estimators.paper.method import PaperMethod
from debinning.estimators.periodic import Periodic, extended
from debinning.estimators.smearing import kernels
from debinning.estimators.smearing.adaptive import Adaptive
from debinning.estimators.smearing.method import BinfullMethod, Smearing
from debinning.events.points import Points

METHODS = ("likelihood", "paper")
BOUNDARIES = ("periodic", "free")
KERNELS = ("adaptive", "gaussian", "growing")
OWN_KERNEL = "own"


def variant_of(settings: Mapping[str, Any]) -> str:
    """The name of the method or the kernel."""
    return str(settings.get("method") or settings["kernel"])


def is_periodic(settings: Mapping[str, Any]) -> bool:
    """Whether the ends are joined by repeating the events. The paper's method has its own way."""
    return settings.get("boundary") == "periodic" and settings.get("method") != "paper"


def follows_features(settings: Mapping[str, Any]) -> bool:
    """Whether the smoothing can be refined in one place."""
    return variant_of(settings) in ("likelihood", "adaptive")


def method_for(points: Points, settings: Mapping[str, Any], features: Features) -> Method:
    """The method that checked `settings` describe."""
    if is_periodic(settings):
        bins = settings.get("bins")
        plain = {**settings, "boundary": "free", "bins": bins and 2 * bins}
        return Periodic(method_for(extended(points), plain, features), points, bins)
    if settings.get("method") == "likelihood":
        return LikelihoodMethod(points, features)
    if "method" in settings:
        return PaperMethod(points, settings["beta"], settings["boundary"])
    smearing = _smearing_for(points, settings, features)
    return BinfullMethod(points, smearing, settings["bins"], settings["draws"], settings["seed"])


def _smearing_for(points: Points, settings: Mapping[str, Any], features: Features) -> Smearing:
    if settings["kernel"] == "adaptive":
        return Adaptive(points, features)
    from debinning.estimators.smearing.fixed_width import FixedWidth  # SciPy's FFT loads slowly.

    if settings["kernel"] == OWN_KERNEL:
        return FixedWidth(points, kernels.Kernel(settings["kernel_table"]))
    shape = kernels.growing if settings["kernel"] == "growing" else kernels.gaussian
    return FixedWidth(points, shape())
