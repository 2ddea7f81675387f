"""TTrees, TNtuples and RNTuples as columns, through uproot."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any

import uproot

from debinning.reading.formats.columns import CHUNK_ENTRIES, group_of_columns, steps
from debinning.support.errors import DebinningError, suggestion

_TREE_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple", "ROOT::Experimental::RNTuple")
_CHUNK_BYTES = 2**25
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


class TreeColumns:
    """A branch goes by its own name, or by its dotted path where that name is not unique."""

    random_access = True

    def __init__(self, tree: Any) -> None:
        self._tree = tree
        self.kind = str(tree.classname).split("::")[-1]
        self._is_ttree = isinstance(tree, uproot.behaviors.TTree.TTree)

    @cached_property
    def _paths(self) -> dict[str, str]:
        by_name: dict[str, list[str]] = {}
        paths = {}
        for path in self._tree.keys(recursive=True, full_paths=True):
            # A fixed array's name ends in its size, and a member's may repeat its parent's.
            parts = [part.split("[")[0].rstrip(".") for part in path.split("/")]
            dotted = parts[0]
            for parent, part in pairwise(parts):
                dotted += "." + part.removeprefix(f"{parent}.")
            paths[dotted] = paths[path] = path
            by_name.setdefault(parts[-1], []).append(path)
        return {name: found[0] for name, found in by_name.items() if len(found) == 1} | paths

    def _locate(self, name: str) -> tuple[Any, list[str]] | None:
        """The branch that holds `name`, and the way to it through that branch's records."""
        parts = name.split(".")
        for split in range(len(parts), 0, -1):
            if (path := self._paths.get(".".join(parts[:split]))) is not None:
                branch, members = self._tree[path], parts[split:]
                if not members or ".".join(members) in self._members(branch):
                    return branch, members
        return None

    def _members(self, branch: Any) -> list[str]:
        """The leaves of a leaf list, or the members of an object that is not split."""
        if not self._is_ttree or branch.branches:
            return []
        if leaves := getattr(getattr(branch.interpretation, "to_dtype", None), "names", None):
            return list(leaves)
        try:
            form = branch.interpretation.awkward_form(branch.file)
        except Exception:  # uproot has many errors for classes that it cannot read.
            return []
        return [column for column in form.columns() if column]

    @cached_property
    def types(self) -> Mapping[str, str]:
        shortest: dict[str, str] = {}
        for name in sorted(self._paths, key=len):
            shortest.setdefault(self._paths[name], name)
        types = {}
        for path in self._tree.keys(recursive=True, full_paths=True):
            branch, name = self._tree[path], shortest.get(path, path)
            if not name.startswith("_collection"):
                types[name] = str(branch.typename)
                types |= {f"{name}.{member}": "member" for member in self._members(branch)}
        return types

    def __contains__(self, name: object) -> bool:
        return self._locate(str(name)) is not None

    def entries(self) -> int:
        return int(self._tree.num_entries)

    def chunks(
        self, names: list[str], start: int, stop: int | None
    ) -> Iterator[tuple[int, Mapping[str, Any]]]:
        found = {name: place for name in names if (place := self._locate(name))}
        for name, (branch, _) in found.items():
            if self._is_ttree and branch.branches:
                raise group_of_columns(name, branch.keys(recursive=False))
        for first, last in self._blocks([branch for branch, _ in found.values()]):
            # A block belongs to the range that holds its first entry.
            if first < start or (stop is not None and first >= stop):
                continue
            columns = {}
            for name, (branch, members) in found.items():
                columns[name] = branch.array(entry_start=first, entry_stop=last, array_cache=None)
                for member in members:
                    columns[name] = columns[name][member]
            for low, high in steps(0, last - first, 2 * CHUNK_ENTRIES):
                yield high - low, {name: column[low:high] for name, column in columns.items()}

    def _blocks(self, branches: list[Any]) -> Iterator[tuple[int, int]]:
        """Entry ranges that end where baskets do, so that none is decompressed twice."""
        entries, size = self.entries(), CHUNK_ENTRIES
        if not self._is_ttree:
            ends = [c.num_first_entry + c.num_entries for c in self._tree.cluster_summaries]
        elif branches:
            ends = min((branch.entry_offsets for branch in branches), key=len)
            held = sum(branch.uncompressed_bytes for branch in branches)
            size = min(size, _CHUNK_BYTES * entries // (held + 1) + 1)
        else:
            ends = []
        first = 0
        for end in (*(end for end in ends if end < entries), entries):
            if end - first >= size or first < end == entries:
                yield first, int(end)
                first = int(end)
