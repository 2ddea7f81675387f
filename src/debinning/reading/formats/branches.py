"""The branches of one TTree or RNTuple, by the names that expressions use."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import uproot

from debinning.reading.formats.columns import UNREADABLE, group_of_columns
from debinning.reading.formats.failures import is_about_the_file
from debinning.reading.formats.inflating import use_libdeflate
from debinning.support.errors import DebinningError, in_brief

use_libdeflate()


@dataclass(frozen=True)
class Leaf:
    """A branch, and the way to a name through its records."""

    name: str
    branch: Any
    members: tuple[str, ...] = ()

    def read(self, first: int, last: int) -> Any:
        """Its values in a range of entries."""
        try:
            column = self.branch.array(entry_start=first, entry_stop=last, array_cache=None)
        except (MemoryError, Warning):
            raise
        except Exception as error:  # uproot has many errors for classes that it cannot read.
            if is_about_the_file(error):
                raise
            raise DebinningError(
                f"cannot be read in the branch {self.name!r} ({in_brief(error)}). Others may be "
                "fine; to use this one, write its numbers to a plain branch with ROOT."
            ) from error
        for member in self.members:
            column = column[member]
        return column


class Branches:
    """A branch goes by its own name, or by its dotted path where that name is not unique."""

    def __init__(self, tree: Any) -> None:
        self._tree = tree
        self._is_ttree = isinstance(tree, uproot.behaviors.TTree.TTree)

    def _children(self, parent: Any) -> Any:
        return parent.branches if self._is_ttree else parent.fields

    @cached_property
    def _top(self) -> dict[str, Any]:
        """Of two branches with one name, ROOT takes the first."""
        return {branch.name: branch for branch in reversed(list(self._children(self._tree)))}

    @cached_property
    def _by_path(self) -> dict[tuple[str, ...], Any]:
        found: dict[tuple[str, ...], Any] = {}
        for path, branch in self._below(self._tree, ()):
            found.setdefault(path, branch)
        return found

    def _below(self, parent: Any, above: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
        for branch in self._children(parent):
            yield (*above, branch.name), branch
            # To find the children of a field, uproot goes through all fields.
            if self._is_ttree or branch.field_id in self._parent_ids:
                yield from self._below(branch, (*above, branch.name))

    @cached_property
    def _parent_ids(self) -> set[int]:
        parents = (record.parent_field_id for record in self._tree.field_records)
        return {parent for field, parent in enumerate(parents) if parent != field}

    @cached_property
    def _paths(self) -> dict[str, tuple[str, ...]]:
        by_name: dict[str, list[tuple[str, ...]]] = {}
        paths = {}
        for path in self._by_path:
            # A fixed array's name ends in its size, and a member's may repeat its parent's.
            parts = [part.split("[")[0].rstrip(".") for part in "/".join(path).split("/")]
            dotted = parts[0]
            for parent, part in pairwise(parts):
                dotted += "." + part.removeprefix(f"{parent}.")
            paths[dotted] = paths["/".join(path)] = path
            by_name.setdefault(parts[-1], []).append(path)
        return {name: found[0] for name, found in by_name.items() if len(found) == 1} | paths

    def _branch(self, name: str) -> Any:
        # A plain name needs no table of all paths, which is slow to make for a wide RNTuple.
        if name in self._top:
            return self._top[name]
        return self._by_path[self._paths[name]] if name in self._paths else None

    def find(self, name: str) -> Leaf | None:
        """Where the values of that name are, if anywhere."""
        parts = name.split(".")
        for split in range(len(parts), 0, -1):
            branch, members = self._branch(".".join(parts[:split])), parts[split:]
            if branch is not None and (not members or ".".join(members) in self._members(branch)):
                return Leaf(name, branch, tuple(members))
        return None

    def refuse_group(self, leaf: Leaf) -> None:
        """A branch that has been split has no numbers of its own."""
        if self._is_ttree and leaf.branch.branches:
            raise group_of_columns(leaf.name, leaf.branch.keys(recursive=False))

    def _form(self, branch: Any) -> Any:
        try:
            return branch.interpretation.awkward_form(branch.file)
        except Exception:  # As in `Leaf.read`.
            return None

    def _members(self, branch: Any) -> list[str]:
        """The leaves of a leaf list, or the members of an object that is not split."""
        if not self._is_ttree or branch.branches or (form := self._form(branch)) is None:
            return []
        return [column for column in form.columns() if column and "@" not in column]

    def _type(self, branch: Any) -> str:
        try:
            kind = str(branch.typename)
        except Exception:  # As in `Leaf.read`.
            return "unknown" + UNREADABLE
        is_unreadable = self._is_ttree and not branch.branches and self._form(branch) is None
        return kind + UNREADABLE * is_unreadable

    @cached_property
    def types(self) -> Mapping[str, str]:
        """The type of each branch and member, under its shortest name."""
        shortest: dict[tuple[str, ...], str] = {}
        for name in sorted(self._paths, key=len):
            shortest.setdefault(self._paths[name], name)
        types = {}
        for path, branch in self._by_path.items():
            name = shortest.get(path, "/".join(path))
            if not name.startswith("_collection"):
                types[name] = self._type(branch)
                types |= {f"{name}.{member}": "member" for member in self._members(branch)}
        return types
