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

from debinning.reading.formats.root_files import HOW_TO_PASS_A_HISTOGRAM, find_tree, is_tree
from debinning.reading.sources import URL, Source
from debinning.support.errors import DebinningError, suggestion

_ROOT_AND_TREE = re.compile(r"(.*\.root(?:\?[^:]*)?):([^:]+)")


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
    if isinstance(source, ak.Array | np.ndarray) or hasattr(source, "keys"):
        return [Source(f"<{type(source).__name__} in memory>", in_memory=source)]
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise DebinningError(f"A source is a path, a URL, a tree or named arrays, not {source!r}.")
    return [found for item in source for found in _expand(item, tree)]


def _from_text(text: str, tree: str | None) -> list[Source]:
    for path, named in _readings(text):
        if paths := [path] if URL.match(path) else _matches(path):
            if None not in (named, tree) and named != tree:
                raise DebinningError(
                    f"{text} names the tree {named!r}, but tree={tree!r} is given."
                )
            return [Source(match, named or tree) for match in paths]
    path = split[1] if (split := _ROOT_AND_TREE.fullmatch(text)) else text
    if Path(path).is_dir():
        problem = f"it is a folder; name its files, as in {Path(path) / '*.root'}."
    elif re.search(r"[*?[]", path):
        problem = "no file matches this pattern."
    else:
        beside = [entry.name for entry in Path(path).parent.glob("*")]
        problem = f"no such file.{suggestion(Path(path).name, beside)}"
    return [Source(path, problem=problem)]


def names_root_file(text: str) -> bool:
    """Whether a word that may be an expression is a ROOT file, with or without a name in it."""
    if URL.match(text) or re.search(r"\.root:[^:]+$", text):
        return True
    return any(".root" in path and _matches(path) for path, _ in _readings(text))


def _readings(text: str) -> Iterator[tuple[str, str | None]]:
    """The ways to split FILE:TREE, the likeliest first. What exists on disk decides."""
    if URL.match(text) and (split := _ROOT_AND_TREE.fullmatch(text)):
        yield split[1], split[2]
    yield text, None
    for colon in reversed([match.start() for match in re.finditer(":", text)]):
        yield text[:colon], text[colon + 1 :] or None


def _matches(pattern: str) -> list[str]:
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 (Path would drop a leading "./")
    if os.path.isfile(pattern):  # noqa: PTH113 (Path raises on names that are too long)
        return [pattern]
    return sorted(p for p in glob.glob(pattern, recursive=True) if Path(p).is_file())  # noqa: PTH207
