"""From what a user calls a source to single files, trees and arrays."""

import glob
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np
import uproot

from debinning.reading.folders import data_files, is_partitioned, listed_sources
from debinning.reading.formats.arrow_files import is_arrow_table
from debinning.reading.formats.failures import cause_of
from debinning.reading.formats.root_files import HOW_TO_PASS_A_HISTOGRAM, find_tree, is_tree
from debinning.reading.open_files import STANDARD_INPUT, OpenFile, is_open_file
from debinning.reading.remote import URL, matching_urls, split_url
from debinning.reading.sources import Source
from debinning.support.errors import DebinningError, suggestion


def find_sources(source: Any, tree: str | None, scale: Any = None) -> list[Source]:
    """Every single source, with its scale: one for all, or one for each item of a list."""
    if not isinstance(tree, str | None):
        raise DebinningError(f"tree must be a name, not {tree!r}.")
    items = source if isinstance(source, list | tuple) else [source]
    scales = (
        list(scale)
        if isinstance(scale, Iterable) and np.ndim(np.asarray(scale, dtype=object))
        else [scale] * len(items)
    )
    if len(scales) != len(items):
        raise DebinningError(f"There are {len(scales)} scale factors for {len(items)} sources.")
    found = []
    for item, factor in zip(items, scales, strict=True):
        if scale is not None and not (isinstance(factor, Real) and math.isfinite(factor)):
            raise DebinningError(f"A scale factor must be a finite number, not {factor!r}.")
        found += [
            replace(s, scale=None if scale is None else float(factor)) for s in _expand(item, tree)
        ]
    if not found:
        raise DebinningError("The list of sources is empty.")
    # Messages and the list of skipped sources tell them apart by name.
    return [
        replace(s, path=s.path.replace(" in memory>", f" {n} in memory>"))
        if len(found) > 1 and s.in_memory is not None
        else s
        for n, s in enumerate(found, 1)
    ]


def _expand(source: Any, tree: str | None) -> list[Source]:
    if isinstance(source, str | os.PathLike):
        return _from_text(os.fspath(source), tree)
    if isinstance(source, uproot.ReadOnlyDirectory):
        with Source(str(source.file_path)).explained():
            source = find_tree(source, tree)
    if is_tree(source):
        return [Source(str(source.file.file_path), source.name, in_memory=source)]
    if isinstance(source, Mapping) and all(isinstance(v, str | None) for v in source.values()):
        return [found for path, name in source.items() for found in _expand(path, name or tree)]
    if isinstance(source, uproot.Model):
        hint = f" {HOW_TO_PASS_A_HISTOGRAM}" if source.classname.startswith("TH1") else ""
        raise DebinningError(f"A {source.classname} holds no events; a tree is needed.{hint}")
    nameless = f"<{type(source).__name__} in memory>"
    if (
        isinstance(source, ak.Array | np.ndarray)
        or hasattr(source, "keys")
        or is_arrow_table(source)
    ):
        return [Source(nameless, in_memory=source)]
    if is_open_file(source):
        name = getattr(source, "name", None)
        path = name if name and isinstance(name, str) else nameless
        return [Source(path, tree, in_memory=OpenFile(source))]
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise DebinningError(f"A source is a path, a URL, a tree or named arrays, not {source!r}.")
    return [found for item in source for found in _expand(item, tree)]


def _from_text(text: str, tree: str | None, may_be_list: bool = True) -> list[Source]:
    for path, named in _readings(text):
        if sources := _at(path, named or tree, may_be_list):
            if None not in (named, tree) and named != tree:
                raise DebinningError(
                    f"{text} names the tree {named!r}, but tree={tree!r} is given."
                )
            return sources
    path = split_url(text)[0]
    if re.search(r"[*?[]", path):
        problem = "no file matches this pattern."
    else:
        beside = glob.glob("*", root_dir=Path(path).parent)  # noqa: PTH207 (Path may raise)
        problem = f"no such file.{suggestion(Path(path).name, beside)}"
    return [Source(path, problem=problem)]


def _at(path: str, tree: str | None, may_be_list: bool) -> list[Source]:
    """The sources that a path, a pattern or a URL stands for; none if nothing is there."""
    if path == STANDARD_INPUT:
        return [Source("<standard input>", tree, in_memory=OpenFile(path))]
    if URL.match(path):
        return _at_url(path, tree)
    path = os.path.expanduser(path)  # noqa: PTH111 (Path would drop a leading "./")
    if os.path.isdir(path):  # noqa: PTH112 (Path raises on names that are too long)
        return _in_folder(Path(path), tree)
    if os.path.exists(path) and not Path(path).is_file():  # noqa: PTH110
        return [Source(path, tree, in_memory=OpenFile(path))]
    sources = []
    for match in _matches(path):
        listed = listed_sources(Path(match)) if may_be_list else None
        sources += _in_list(match, listed, tree) if listed else [Source(match, tree)]
    return sources


def _at_url(pattern: str, tree: str | None) -> list[Source]:
    try:
        return [Source(url, tree) for url in matching_urls(pattern)]
    except (MemoryError, Warning):
        raise
    except Exception as error:  # Each protocol has errors of its own.
        return [Source(pattern, problem=cause_of(error))]


def _in_folder(folder: Path, tree: str | None) -> list[Source]:
    try:
        files = data_files(folder)
    except (DebinningError, OSError) as error:
        return [Source(str(folder), problem=str(error))]
    paths = [folder] if is_partitioned(folder, files) else files
    return [Source(str(path), tree) for path in paths]


def _in_list(path: str, lines: list[str], tree: str | None) -> list[Source]:
    """A relative name starts from the list's folder, or else from the current one."""
    sources = []
    for line in lines:
        is_anchored = URL.match(line) or line.startswith("~")
        beside = line if is_anchored else str(Path(path).parent / line)
        found = _from_text(beside, tree, may_be_list=False)
        if found[0].problem and not (here := _from_text(line, tree, may_be_list=False))[0].problem:
            found = here
        sources += [replace(source, listed_in=path) for source in found]
    return sources


def repeated_sources(sources: list[Source]) -> list[Source]:
    """Those that name the same tree of the same file as an earlier one, by whatever path."""
    trees: dict[Any, list[str | None]] = {}
    repeated = []
    for source in sources:
        if source.problem or source.in_memory is not None:
            continue
        file = source.path if URL.match(source.path) else Path(source.path).resolve()
        earlier = trees.setdefault(file, [])
        # A source that names no tree stands for the file's only one.
        if earlier and (source.tree is None or None in earlier or source.tree in earlier):
            repeated.append(source)
        earlier.append(source.tree)
    return repeated


def names_root_file(text: str) -> bool:
    """Whether a word that may be an expression is a ROOT file, with or without a name in it."""
    if URL.match(text) or re.search(r"\.root:[^:]+$", text):
        return True
    return any(".root" in path and _matches(path) for path, _ in _readings(text))


def _readings(text: str) -> Iterator[tuple[str, str | None]]:
    """The ways to split FILE:TREE, the likeliest first. What exists on disk decides."""
    if URL.match(text):
        yield split_url(text)
        return
    yield text, None
    for colon in reversed([match.start() for match in re.finditer(":", text)]):
        if colon:
            yield text[:colon], text[colon + 1 :] or None


def _matches(pattern: str) -> list[str]:
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 (Path would drop a leading "./")
    if os.path.isfile(pattern):  # noqa: PTH113 (Path raises on names that are too long)
        return [pattern]
    pattern = _with_folder_escaped(pattern)
    return sorted(p for p in glob.glob(pattern, recursive=True) if Path(p).is_file())  # noqa: PTH207


def _with_folder_escaped(pattern: str) -> str:
    """As much of its start as is the name of a folder stands for itself, brackets and all."""
    for slash in reversed(list(re.finditer(r"[/\\]", pattern))):
        folder, rest = pattern[: slash.end()], pattern[slash.end() :]
        if os.path.isdir(folder):  # noqa: PTH112 (Path raises on names that are too long)
            return glob.escape(folder) + rest
    return pattern
