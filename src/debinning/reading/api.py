"""`read` and `ls`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from debinning.checks import checked_range
from debinning.errors import DebinningError
from debinning.progress import track
from debinning.reading.columns import missing_column, numeric
from debinning.reading.listing import Listing, Tree
from debinning.reading.root_files import TreeColumns, find_tree, tree_names
from debinning.reading.selection import Chunk, Selection
from debinning.reading.sources import Source, find_sources
from debinning.sample import Sample, Tally, make_sample


def read(
    source: Any,
    expression: str,
    *,
    cut: str | None = None,
    weight: str | None = None,
    tree: str | None = None,
    range: tuple[float, float] | None = None,
) -> Sample:
    """Read events into memory.

    Parameters
    ----------
    source : path, glob, URL, or a list of them
        Each may end in ":tree".
    expression, cut, weight : str
        In ROOT's spelling or Python's.
    tree : str, optional
        Needed only if a file has several and the source names none.
    range : (low, high), optional
        Values outside are dropped and counted.
    """
    limits = None if range is None else checked_range(range)
    selection = Selection(expression, cut, weight)
    sources = find_sources(source, tree)
    chunks = [
        chunk
        for single in track(sources, "Reading", len(sources))
        for chunk in read_chunks(single, selection)
    ]
    origin = {"sources": [str(single) for single in sources], **selection.texts}
    tally = sum((chunk.tally for chunk in chunks), Tally(origin=origin))
    values = np.concatenate([np.empty(0), *(chunk.values for chunk in chunks)])
    weights = [chunk.weights for chunk in chunks if chunk.weights is not None]
    return make_sample(values, np.concatenate(weights) if weights else None, limits, tally)


def read_chunks(source: Source, selection: Selection) -> Iterator[Chunk]:
    """The selected values of one source, a piece at a time."""
    with source.explained(), source.opened() as table:
        names = selection.columns(table)
        for name in names:
            if name not in table:
                raise missing_column(name, table.types)
        for entries, columns in table.chunks(names, 0, None):
            yield selection.apply({name: numeric(name, columns[name]) for name in names}, entries)


def ls(source: Any) -> Listing:
    """List a file's trees with their entries, branches and types. Print the result."""
    found = find_sources(source, None)
    if len(found) > 1:
        raise DebinningError(f"{source} matches {len(found)} files; list one at a time.")
    with found[0].explained(), found[0].directory() as directory:
        everything = tree_names(directory)
        trees = {}
        for name in [found[0].tree] if found[0].tree else everything:
            tree = find_tree(directory, name)
            columns = TreeColumns(tree)
            trees[name] = Tree(tree.classname.split("::")[-1], columns.entries(), columns.types)
        classes = directory.classnames(cycle=False)
        others = {n: k for n, k in classes.items() if n not in everything and "Directory" not in k}
        return Listing(found[0].path, trees, others)
