"""TTrees, TNtuples and RNTuples as columns, with a TTree's aliases, friends and weight."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import uproot

from debinning.reading.expressions.expression import Expression
from debinning.reading.formats.branches import Branches, Leaf
from debinning.reading.formats.columns import (
    CHUNK_BYTES,
    CHUNK_ENTRIES,
    UNREADABLE,
    missing_column,
    numeric,
    steps,
)
from debinning.reading.formats.friends import Friend, friends_of
from debinning.support.errors import DebinningError

_DEEPEST_ALIAS = 32


class TreeColumns:
    """A name is a branch, or else an alias, or else a friend's branch."""

    random_access = True

    def __init__(self, tree: Any, path: str, stack: ExitStack) -> None:
        self._tree, self._path, self._stack = tree, path, stack
        self._branches = Branches(tree)
        self._is_ttree = isinstance(tree, uproot.behaviors.TTree.TTree)
        self._aliases: Mapping[str, str] = tree.aliases if self._is_ttree else {}
        self.kind = str(tree.classname).split("::")[-1]
        self.weight = 1.0
        if self._is_ttree:
            self.weight = float(tree.all_members.get("fWeight", 1))

    @cached_property
    def _friends(self) -> list[Friend]:
        return friends_of(self._tree, self._path, self._stack) if self._is_ttree else []

    def _find(self, name: str) -> tuple[Branches, Leaf] | None:
        if leaf := self._branches.find(name):
            return self._branches, leaf
        if name in self._aliases:
            return None
        for friend in self._friends:
            inner = name.removeprefix(f"{friend.name}.")
            if friend.branches and (leaf := friend.branches.find(inner)):
                return friend.branches, leaf
        return None

    def __contains__(self, name: object) -> bool:
        return name in self._aliases or self._find(str(name)) is not None

    @cached_property
    def types(self) -> Mapping[str, str]:
        types = dict(self._branches.types)
        for name, text in self._aliases.items():
            types.setdefault(name, f"alias of {text}")
        for friend in self._friends:
            if not friend.branches:
                types[friend.name] = f"friend{UNREADABLE}"
                continue
            for name, kind in friend.branches.types.items():
                types[f"{friend.name}.{name}" if name in types else name] = kind
        return types

    def missing(self, name: str) -> DebinningError:
        """The error for an unknown name, which may be a branch of a friend that is of no use."""
        lost = (
            f" Its friend {f.name!r} is not read: {f.problem}." for f in self._friends if f.problem
        )
        return DebinningError(f"{missing_column(name, self.types)}{''.join(lost)}")

    def entries(self) -> int:
        return int(self._tree.num_entries)

    def chunks(
        self, names: list[str], start: int, stop: int | None
    ) -> Iterator[tuple[int, Mapping[str, Any]]]:
        leaves, aliases = self._resolved(names)
        for first, last in self._blocks([leaf.branch for leaf in leaves.values()]):
            # A block belongs to the range that holds its first entry.
            if first < start or (stop is not None and first >= stop):
                continue
            columns = {name: leaf.read(first, last) for name, leaf in leaves.items()}
            for name, alias in aliases.items():
                used = {inner: numeric(inner, columns[inner]) for inner in alias.columns(columns)}
                columns[name] = alias.evaluate(used, last - first)
            for low, high in steps(0, last - first, 2 * CHUNK_ENTRIES):
                yield high - low, {name: columns[name][low:high] for name in names}

    def used_by_aliases(self, names: list[str]) -> set[str]:
        """The names that are read on behalf of any aliases among these."""
        aliases = self._resolved(names)[1].values()
        return {inner for alias in aliases for inner in alias.columns(self)}

    def _resolved(self, names: list[str]) -> tuple[dict[str, Leaf], dict[str, Expression]]:
        leaves: dict[str, Leaf] = {}
        aliases: dict[str, Expression] = {}
        for name in names:
            self._resolve(name, leaves, aliases, 0)
        return leaves, aliases

    def _resolve(
        self, name: str, leaves: dict[str, Leaf], aliases: dict[str, Expression], depth: int
    ) -> None:
        """Note what `name` needs. An alias comes after all that it uses."""
        if name in leaves or name in aliases:
            return
        if found := self._find(name):
            branches, leaves[name] = found
            branches.refuse_group(leaves[name])
            return
        if name not in self._aliases:
            raise self.missing(name)
        if depth > _DEEPEST_ALIAS:
            raise DebinningError(f"the alias {name!r} is defined by way of itself.")
        alias = Expression(self._aliases[name], f"alias {name}")
        for inner in alias.columns(self):
            self._resolve(inner, leaves, aliases, depth + 1)
        aliases[name] = alias

    def _blocks(self, branches: list[Any]) -> Iterator[tuple[int, int]]:
        """Entry ranges that end where baskets do, so that none is decompressed twice."""
        entries, size = self.entries(), CHUNK_ENTRIES
        if not self._is_ttree:
            ends = [c.num_first_entry + c.num_entries for c in self._tree.cluster_summaries]
        elif branches:
            ends = min((branch.entry_offsets for branch in branches), key=len)
            held = sum(branch.uncompressed_bytes for branch in branches)
            size = min(size, CHUNK_BYTES * entries // (held + 1) + 1)
        else:
            ends = []
        first = 0
        for end in (*(end for end in ends if end < entries), entries):
            if end - first >= size or first < end == entries:
                yield first, int(end)
                first = int(end)
