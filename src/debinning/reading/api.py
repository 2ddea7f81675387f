"""`read`, `summarize` and `ls`."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, overload

import uproot

from debinning.events.sample import Sample
from debinning.events.summary import Summary
from debinning.reading.formats.root_files import find_tree, tree_names
from debinning.reading.formats.trees import TreeColumns
from debinning.reading.in_memory import read_all
from debinning.reading.ledger import Ledger
from debinning.reading.listing import Listing, Tree
from debinning.reading.locating import find_sources
from debinning.reading.plan import Plan, variables_of
from debinning.reading.streaming import stream
from debinning.reading.variations import checked_variations
from debinning.support.checks import Range
from debinning.support.errors import DebinningError


@overload
def read(source: Any, expression: str, **options: Any) -> Sample: ...
@overload
def read(source: Any, expression: Mapping[str, str], **options: Any) -> dict[str, Sample]: ...
def read(  # type: ignore[misc]
    source: Any,
    expression: str | Mapping[str, str],
    *,
    cut: str | None = None,
    weight: str | None = None,
    counts: str | None = None,
    tree: str | None = None,
    range: Range | Mapping[str, Range] | None = None,
    scale: float | Sequence[float] | None = None,
    skip_bad: bool = False,
    vary: Mapping[str, Any] | None = None,
    blind: Range | Mapping[str, Range] | None = None,
) -> Any:
    """Read events into memory, as a `Sample`.

    Parameters
    ----------
    source : path, glob, folder, URL, open file or tree, named arrays, or a list of them
        A file is ROOT, LHE, CSV or other text columns, Parquet, Feather, HDF5, .npy, .npz, or a
        text file that lists files; a name may end in ":tree", and "-" is standard input. Named
        arrays are an Awkward record array, a data frame, a ``pyarrow.Table`` or a dict.
    expression, cut, weight : str
        In ROOT's spelling or Python's. A mapping of names to expressions gives a dict of samples,
        from one pass.
    counts : str, optional
        An expression for how many events each row stands for, as in a table of channels. Unlike
        a weight, it makes the row that much more precise.
    tree : str, optional
        Needed only if a file has several and the source names none.
    range : (low, high), optional
        Values outside are dropped and counted. For several variables it may be a mapping.
    scale : number, or one for each item of the list of sources
        It multiplies the weights: cross section times luminosity over the generated weights.
    skip_bad : bool
        Go on without files that cannot be read, and list them in `Sample.skipped`.
    vary : mapping of names to variations, optional
        A variation is `{branch: (up, down)}`, whose expressions replace the branch everywhere; or
        a relative error of the yield; or `(up, down)` sources or samples that stand in for this
        one. With only ``up``, it is one-sided. They are in `Sample.variations`.
    blind : (low, high), optional
        Events in this closed window never enter, and are not counted. For several variables it
        maps a name to its window, and those events enter none of them.

    Examples
    --------
    >>> events = {"Jet_pt": [[50, 20], [], [35]], "MET": [10, 20, 30]}
    >>> read(events, "Jet_pt + MET", cut="Jet_pt > 30").values
    array([60., 65.])
    """
    plan = Plan(
        variables_of(expression, range, cut, weight, counts, blind=blind),
        checked_variations(vary, tree, scale),
    )
    samples = read_all(Ledger(find_sources(source, tree, scale), plan, skip_bad))
    return samples.get("", samples)


@overload
def summarize(source: Any, expression: str, **options: Any) -> Summary: ...
@overload
def summarize(source: Any, expression: Mapping[str, str], **options: Any) -> dict[str, Summary]: ...
def summarize(  # type: ignore[misc]
    source: Any,
    expression: str | Mapping[str, str],
    *,
    cut: str | None = None,
    weight: str | None = None,
    counts: str | None = None,
    tree: str | None = None,
    range: Range | Mapping[str, Range] | None = None,
    scale: float | Sequence[float] | None = None,
    skip_bad: bool = False,
    vary: Mapping[str, Any] | None = None,
    blind: Range | Mapping[str, Range] | None = None,
    client: Any = None,
) -> Any:
    """Stream any number of events into a `Summary` of fixed size.

    The arguments are those of `read`. With a ``dask.distributed.Client``, its workers share the
    files by entry range. Give a range if there may be far outliers, which would widen the cells.

    Examples
    --------
    >>> parts = [summarize({"x": x}, "x") for x in ([1, 2, 3], [40, 50])]
    >>> sum(parts).entries, sum(parts).range
    (5, (1.0, 50.0))
    """
    plan = Plan(
        variables_of(expression, range, cut, weight, counts, blind=blind),
        checked_variations(vary, tree, scale),
    )
    ledger = Ledger(find_sources(source, tree, scale), plan, skip_bad)
    summaries = stream(ledger, client, ledger.sources)
    return summaries.get("", summaries)


def ls(source: Any) -> Listing:
    """List a file's trees with their entries, branches and types. Print the result."""
    single, *more = find_sources(source, None)
    if more:
        raise DebinningError(f"{source} matches {len(more) + 1} files; list one at a time.")
    with single.explained(), single.contents() as contents, ExitStack() as stack:
        tables, others = {Path(single.path).name: contents}, {}
        if isinstance(contents, uproot.ReadOnlyDirectory):
            names = tree_names(contents)
            tables = {
                n: TreeColumns(find_tree(contents, n), single.path, stack)
                for n in ([single.tree] if single.tree else names)
            }
            classes = contents.classnames(cycle=False).items()
            others = {n: kind for n, kind in classes if n not in names and "Directory" not in kind}
        trees = {
            name: Tree(table.kind, table.entries(), table.types) for name, table in tables.items()
        }
    return Listing(single.path, trees, others)
