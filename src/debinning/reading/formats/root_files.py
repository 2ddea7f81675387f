"""Finding the trees of a ROOT file."""

from typing import Any

import uproot

from debinning.support.errors import DebinningError, suggestion

_TREE_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple", "ROOT::Experimental::RNTuple")
HOW_TO_PASS_A_HISTOGRAM = (
    "A TH1 takes no expression: in a job leave that out, and in Python pass it straight to an "
    "estimator, as in binless(uproot.open(FILE)[NAME])."
)


def is_tree(thing: Any) -> bool:
    """Whether it is an open uproot TTree or RNTuple."""
    return isinstance(thing, uproot.behaviors.TTree.TTree | uproot.behaviors.RNTuple.RNTuple)


def tree_names(directory: Any) -> list[str]:
    """Each tree once: older cycles are earlier saves of the same tree."""
    classes = directory.classnames(cycle=False)
    return [name for name, kind in classes.items() if kind in _TREE_CLASSES]


def find_tree(directory: Any, name: str | None) -> Any:
    """The named tree, or the only one."""
    trees = tree_names(directory)
    if name is None and len(trees) == 1:
        return directory[trees[0]]
    listed = ", ".join(trees)
    if name is None and trees:
        raise DebinningError(f"it has several trees: {listed}. Name one, as in FILE:{trees[0]}.")
    if name is None:
        held = ", ".join(f"{n} ({kind})" for n, kind in directory.classnames(cycle=False).items())
        hint = f" {HOW_TO_PASS_A_HISTOGRAM}" if "(TH1" in held else ""
        raise DebinningError(f"it has no tree. It holds: {held or 'nothing'}.{hint}")
    if name not in directory:
        hint = suggestion(name, trees) or f" Its trees: {listed or 'none'}."
        raise DebinningError(f"there is no tree {name!r}.{hint}")
    found = directory[name]
    if isinstance(found, uproot.ReadOnlyDirectory):
        return find_tree(found, None)
    if not is_tree(found):
        kind = directory.classname_of(name)
        what = "a histogram" if kind.startswith(("TH", "TProfile")) else "an object"
        hint = f" {HOW_TO_PASS_A_HISTOGRAM}" if kind.startswith("TH1") else ""
        raise DebinningError(f"{name!r} is {what} ({kind}), not a tree of events.{hint}")
    return found
