"""TH1s in ROOT files as the source of a job."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import boost_histogram as bh
import numpy as np
import uproot

from debinning.events.tally import Tally
from debinning.reading.formats.root_files import is_tree, tree_names
from debinning.reading.ledger import SourceLedger
from debinning.reading.open_files import OpenFile
from debinning.reading.sources import Source
from debinning.support.checks import Range, checked_range
from debinning.support.errors import DebinningError, suggestion, warn
from debinning.support.progress import track

_TH1 = re.compile(r"TH1[CSILFD]")
_BINNED = ("TH1", "TH2", "TH3", "THn", "TProfile")
_NEEDS_EXPRESSION = "it holds events, so it needs an expression; only a histogram needs none."
_EDGE_TOLERANCE = 1e-6  # Of the narrowest bin.


@dataclass(frozen=True)
class Binned:
    """A sum of TH1s, the range to use of it, and its axis title in ROOT's markup.

    The histogram's `metadata` is a `Tally` of its origin and of the skipped sources.
    """

    histogram: bh.Histogram[Any]
    range: Range
    title: str


def names_histogram(sources: list[Source]) -> bool:
    """Whether the first source that can be read is a histogram of any kind."""
    for source in sources:
        if isinstance(source.in_memory, OpenFile):  # A look would use a pipe up.
            return False
        try:
            with source.explained(), source.contents() as contents:
                found = _object_in(contents, source.tree)
                return found is not None and found.classname.startswith(_BINNED)
        except DebinningError:
            continue  # Reading it will say what is wrong.
    return False


def read_histograms(sources: list[Source], limits: Any, skip_bad: bool) -> Binned:
    """The sum of the sources, each times its scale."""
    limits = None if limits is None else checked_range(limits)
    ledger = SourceLedger(sources, skip_bad)
    total: Any = None
    title = ""
    for source in track(ledger.sources, "Reading", len(ledger.sources)):
        try:
            with source.explained(), source.contents() as contents:
                found = _checked(_object_in(contents, source.tree))
                part = _converted(found, source)
        except DebinningError as error:
            ledger.failed(source, error)
            continue
        title = title or str(found.axis().member("fTitle"))
        total = part if total is None else _added(total, part, source)
    tally = ledger.closed(Tally())
    total.metadata = tally
    edges = total.axes[0].edges
    return Binned(total, limits or (float(edges[0]), float(edges[-1])), title)


def _object_in(contents: Any, name: str | None) -> Any:
    """The named object, or the only one; None for events."""
    if not isinstance(contents, uproot.ReadOnlyDirectory):
        return None
    classes = contents.classnames(cycle=False)
    names = [key for key, kind in classes.items() if "Directory" not in kind]
    if name is None and tree_names(contents):
        return None
    if name is None and len(names) != 1:
        held = ", ".join(f"{key} ({classes[key]})" for key in names) or "nothing"
        raise DebinningError(f"name one histogram, as in FILE:NAME. It holds: {held}.")
    name = names[0] if name is None else name
    if name not in contents:
        hint = suggestion(name, names) or f" It holds: {', '.join(names) or 'nothing'}."
        raise DebinningError(f"there is no histogram {name!r}.{hint}")
    found = contents[name]
    if isinstance(found, uproot.ReadOnlyDirectory):
        return _object_in(found, None)
    return None if is_tree(found) else found


def _checked(found: Any) -> Any:
    if found is None:
        raise DebinningError(_NEEDS_EXPRESSION)
    kind = found.classname
    if kind.startswith("TProfile"):
        raise DebinningError(f"a {kind} holds means, not numbers of events; a TH1 is needed.")
    if not _TH1.fullmatch(kind):
        remedy = "project it on one axis first" if kind.startswith(_BINNED) else "a TH1 is needed"
        raise DebinningError(f"it is a {kind}; {remedy}.")
    if found.axis().labels():
        raise DebinningError("its bins are named categories, which have no density.")
    return found


def _converted(th1: Any, source: Source) -> bh.Histogram[Any]:
    values = np.asarray(th1.values(flow=True), dtype=float)
    variances = np.asarray(th1.variances(flow=True), dtype=float) if th1.weighted else abs(values)
    if not th1.weighted and (values != np.floor(variances)).any():
        warn(
            f"{source} has negative or fractional contents but no Sumw2, so its errors are taken "
            "as √|content|, as in ROOT. After weighting, scaling or subtracting, that is wrong."
        )
    scale = 1.0 if source.scale is None else source.scale
    histogram = bh.Histogram(bh.axis.Variable(th1.axis().edges()), storage=bh.storage.Weight())
    histogram[...] = np.column_stack([values * scale, variances * scale**2])
    return histogram


def _added(total: bh.Histogram[Any], part: bh.Histogram[Any], source: Source) -> bh.Histogram[Any]:
    edges, others = total.axes[0].edges, part.axes[0].edges
    slack = _EDGE_TOLERANCE * np.diff(edges).min()
    if len(edges) != len(others) or np.abs(edges - others).max() > slack:
        raise DebinningError(
            f"{source}: its bins ({len(others) - 1} from {others[0]:g} to {others[-1]:g}) differ "
            f"from those before it ({len(edges) - 1} from {edges[0]:g} to {edges[-1]:g}), so the "
            "histograms cannot be added."
        )
    total[...] = total.view(flow=True) + part.view(flow=True)
    return total
