"""The friends that a TTree was saved with."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import uproot

from debinning.reading.formats.branches import Branches
from debinning.support.errors import in_brief

_MINIMAL = "minimal_ttree_metadata"


@dataclass(frozen=True)
class Friend:
    """Its branches, or else why they cannot be used."""

    name: str
    branches: Branches | None = None
    problem: str = ""


def friends_of(tree: Any, path: str, stack: ExitStack) -> list[Friend]:
    """`path` is that of the tree's file; `stack` closes the files of the others."""
    friends = []
    for element in _full_member(tree, "fFriends") or ():
        name = str(element.member("fName"))
        try:
            friend = _opened(element, tree, path, stack)
        except Exception as error:  # A lost friend must not stop the tree's own branches.
            friends.append(Friend(name, problem=in_brief(error)))
            continue
        if _full_member(friend, "fTreeIndex") is not None:
            friends.append(Friend(name, problem="its entries are matched by an index"))
        elif friend.num_entries < tree.num_entries:
            friends.append(Friend(name, problem=f"it has only {friend.num_entries:,} entries"))
        else:
            friends.append(Friend(name, Branches(friend)))
    return friends


def _opened(element: Any, tree: Any, path: str, stack: ExitStack) -> Any:
    directory, inner = tree.file.root_directory, str(element.member("fTreeName"))
    if file := str(element.member("fTitle")):
        beside = Path(path).parent / file
        if "://" in path and "://" not in file and not Path(file).is_absolute():
            file = f"{path.rpartition('/')[0]}/{file}"
        elif beside.is_file():
            file = str(beside)
        directory = stack.enter_context(uproot.open({file: None}, array_cache=None))
    return directory[inner]


def _full_member(tree: Any, member: str) -> Any:
    """uproot skips the end of a tree's record, where it may fail on the user's own objects."""
    file, key = tree.file, tree.parent
    was_minimal, file.options[_MINIMAL] = file.options[_MINIMAL], False
    try:
        chunk, cursor = key.get_uncompressed_chunk_cursor()
        context = {"breadcrumbs": (), "TKey": key}
        whole = file.class_named(key.fClassName).read(chunk, cursor, context, file, file, key)
        return whole.member(member, none_if_missing=True)
    except Exception:  # Then a friend's branch is reported as missing.
        return None
    finally:
        file.options[_MINIMAL] = was_minimal
