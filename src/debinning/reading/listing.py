"""What `ls` returns."""

from collections.abc import Mapping
from dataclasses import dataclass

from debinning.support.immutable import Immutable, Stored


@dataclass(frozen=True)
class Tree(Immutable):
    """A tree or table: its class, its number of entries, and the type of each branch."""

    kind: str
    entries: int
    branches: Mapping[str, str]


@dataclass(frozen=True, repr=False)
class Listing(Stored):
    """The trees of a file by name, and the class of everything else in it."""

    file: str
    trees: Mapping[str, Tree]
    others: Mapping[str, str]

    def __repr__(self) -> str:
        lines = [self.file]
        for name, tree in self.trees.items():
            lines.append(f"  {name} ({tree.kind}, {tree.entries} entries)")
            width = max(map(len, tree.branches), default=0)
            lines += [f"    {branch:<{width}}  {kind}" for branch, kind in tree.branches.items()]
        lines += [f"  {name} ({kind})" for name, kind in self.others.items()]
        return "\n".join(lines)
