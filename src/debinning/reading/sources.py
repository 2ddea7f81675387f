"""From what a user calls a source to single files, trees and arrays, and opening those."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import uproot

from debinning.errors import DebinningError, suggestion
from debinning.reading.columns import Columns
from debinning.reading.root_files import TreeColumns, find_tree

_URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]+://")
_ROOT_AND_TREE = re.compile(r"(.*\.root(?:\?[^:]*)?):([^:]+)")


@dataclass(frozen=True)
class Source:
    """One file, with the tree to read from it."""

    path: str
    tree: str | None = None

    def __str__(self) -> str:
        return self.path if self.tree is None else f"{self.path}:{self.tree}"

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Make whatever goes wrong in the block an error that names this source."""
        try:
            yield
        except DebinningError as error:
            raise DebinningError(f"{self}: {error}") from None
        except (MemoryError, Warning):
            raise
        except Exception as error:  # A damaged file can fail anywhere in uproot or a codec.
            detail = " ".join(str(error).split())[:200] or type(error).__name__
            if isinstance(error, FileNotFoundError | PermissionError | ConnectionError):
                raise DebinningError(
                    f"{self}: cannot be opened ({type(error).__name__}: {detail})."
                ) from error
            raise DebinningError(
                f"{self}: cannot be read; it may be truncated or damaged ({detail})."
            ) from error

    @contextmanager
    def directory(self) -> Iterator[Any]:
        """The open ROOT file."""
        with ExitStack() as stack:
            if _URL.match(self.path):
                yield stack.enter_context(uproot.open({self.path: None}, array_cache=None))
                return
            # Handing over an open file keeps uproot from reading colons in the path.
            stream = stack.enter_context(Path(self.path).open("rb"))
            if stream.read(4) != b"root":
                raise DebinningError("it is not a ROOT file.")
            directory = stack.enter_context(uproot.open(stream, array_cache=None))
            size, expected = Path(self.path).stat().st_size, directory.file.fEND
            if size < expected:
                raise DebinningError(f"it is truncated: {size:,} of {expected:,} bytes are there.")
            yield directory

    @contextmanager
    def opened(self) -> Iterator[Columns]:
        """The source's columns."""
        with self.directory() as directory:
            yield TreeColumns(find_tree(directory, self.tree))


def find_sources(source: Any, tree: str | None) -> list[Source]:
    """Every single source in a path, a glob, a URL or a list of them."""
    if isinstance(source, str | os.PathLike):
        return _from_text(os.fspath(source), tree)
    if not isinstance(source, Iterable):
        raise DebinningError(f"A source is a path, a glob, a URL or a list, not {source!r}.")
    found = [single for item in source for single in find_sources(item, tree)]
    if not found:
        raise DebinningError("The list of sources is empty.")
    return found


def _from_text(text: str, tree: str | None) -> list[Source]:
    for path, named in _readings(text):
        if paths := [path] if _URL.match(path) else _matches(path):
            if None not in (named, tree) and named != tree:
                raise DebinningError(
                    f"{text} names the tree {named!r}, but tree={tree!r} is given."
                )
            return [Source(match, named or tree) for match in paths]
    path = split[1] if (split := _ROOT_AND_TREE.fullmatch(text)) else text
    if Path(path).is_dir():
        raise DebinningError(f"{path} is a folder; name its files, as in {Path(path) / '*.root'}.")
    if re.search(r"[*?[]", path):
        raise DebinningError(f"No file matches the pattern {path}.")
    beside = [entry.name for entry in Path(path).parent.glob("*")]
    raise DebinningError(f"{path}: no such file.{suggestion(Path(path).name, beside)}")


def _readings(text: str) -> Iterator[tuple[str, str | None]]:
    """The ways to split FILE:TREE, the likeliest first. What exists on disk decides."""
    if _URL.match(text) and (split := _ROOT_AND_TREE.fullmatch(text)):
        yield split[1], split[2]
    yield text, None
    for colon in reversed([match.start() for match in re.finditer(":", text)]):
        yield text[:colon], text[colon + 1 :] or None


def _matches(pattern: str) -> list[str]:
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 (Path would drop a leading "./")
    if os.path.isfile(pattern):  # noqa: PTH113 (Path raises on names that are too long)
        return [pattern]
    return sorted(p for p in glob.glob(pattern, recursive=True) if Path(p).is_file())  # noqa: PTH207
