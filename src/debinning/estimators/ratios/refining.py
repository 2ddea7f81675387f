"""The curve of a share, made finer wherever it misses its own trials."""

from dataclasses import dataclass

from debinning.estimators.ratios.bands import Share, share_of
from debinning.estimators.ratios.method import BinomialMethod, Mixture
from debinning.estimators.ratios.self_check import Misses, SelfCheck
from debinning.estimators.ratios.windows import Windows
from debinning.events.trials import Trials

_MOST_REFINEMENTS = 4


@dataclass(frozen=True)
class Checked:
    """A method's estimate at one smoothing, and where it misses."""

    method: BinomialMethod
    smoothing: float
    mixture: Mixture
    share: Share
    misses: Misses


def refined(trials: Trials, smoothing: float | None) -> Checked:
    """The refinements do not depend on a stated smoothing, so that the chosen one repeats them."""
    check, windows = SelfCheck(trials), Windows(trials)

    def checked(method: BinomialMethod, own_smoothing: float) -> Checked:
        mixture = method.mixture(own_smoothing)
        share = share_of(mixture)
        return Checked(method, own_smoothing, mixture, share, check.misses(share.x, share.values))

    rounds = []
    for _ in range(_MOST_REFINEMENTS + 1):
        method = BinomialMethod(trials, windows)
        rounds.append(checked(method, method.automatic))
        misses = rounds[-1].misses
        if not misses.worst:
            break
        windows = windows.with_spots(misses.low, misses.high)
    best = min(rounds, key=lambda each: each.misses.worst)
    return best if smoothing is None else checked(best.method, smoothing)
