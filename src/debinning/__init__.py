"""Densities, kinks and endpoints from ROOT ntuples, with no bins to choose.

What to use when:

- `read` turns files and an expression into a `Sample`; `ls` shows what a file holds.
- `summarize` does the same for more events than fit in memory.
- `binless` gives the most accurate curve; `binfull` gives a fine histogram.
- `scan` tunes the smoothing on a known background, where the automatic choice will not do.
- `fit` measures a position, from an estimate or from the events; `stability` varies it.
- `search` scans a position for p-values and limits.
- `efficiency` and `ratio` give the share that passes, and one sample over another, as curves.
- `plot`, `save` and `load` draw and keep the results; `export` hands them to other tools.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from debinning.storage.moved import answer_to_old_names

if TYPE_CHECKING:
    from debinning import toys
    from debinning.estimators.api import binfull, binless, scan
    from debinning.estimators.estimate import Estimate
    from debinning.estimators.ratios.api import efficiency, ratio
    from debinning.estimators.ratios.result import Ratio
    from debinning.estimators.tuning.background import Scan
    from debinning.events.sample import Sample
    from debinning.events.summary import Summary
    from debinning.fitting.api import fit, stability
    from debinning.fitting.result import Fit
    from debinning.fitting.searching.api import search
    from debinning.fitting.searching.result import Search
    from debinning.fitting.variations import Stability
    from debinning.plotting.api import plot
    from debinning.reading.api import ls, read, summarize
    from debinning.storage.api import export, load, save
    from debinning.support.errors import DebinningError, DebinningWarning

__all__ = [
    "DebinningError",
    "DebinningWarning",
    "Estimate",
    "Fit",
    "Ratio",
    "Sample",
    "Scan",
    "Search",
    "Stability",
    "Summary",
    "binfull",
    "binless",
    "efficiency",
    "export",
    "fit",
    "load",
    "ls",
    "plot",
    "ratio",
    "read",
    "save",
    "scan",
    "search",
    "stability",
    "summarize",
    "toys",
]

# Names load on first use, so that `debinning --help` does not wait for uproot or matplotlib.
_HOMES = {
    "support.errors": ("DebinningError", "DebinningWarning"),
    "estimators.api": ("binfull", "binless", "scan"),
    "estimators.estimate": ("Estimate",),
    "estimators.ratios.api": ("efficiency", "ratio"),
    "estimators.ratios.result": ("Ratio",),
    "fitting.api": ("fit", "stability"),
    "fitting.variations": ("Stability",),
    "fitting.result": ("Fit",),
    "fitting.searching.api": ("search",),
    "fitting.searching.result": ("Search",),
    "plotting.api": ("plot",),
    "reading.api": ("ls", "read", "summarize"),
    "events.sample": ("Sample",),
    "estimators.tuning.background": ("Scan",),
    "storage.api": ("export", "load", "save"),
    "events.summary": ("Summary",),
}


answer_to_old_names()


def __getattr__(name: str) -> Any:
    if name == "toys":
        return import_module("debinning.toys")
    if name == "__version__":
        return import_module("importlib.metadata").version("debinning")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"debinning.{home}"), name)
    raise AttributeError(f"module 'debinning' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
