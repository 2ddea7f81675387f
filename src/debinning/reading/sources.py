"""A single source of events, and opening it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import uproot

from debinning.reading.folders import data_files
from debinning.reading.formats.arrays import ArrayColumns
from debinning.reading.formats.arrow_files import (
    ArrowTableColumns,
    PartitionedColumns,
    is_arrow_table,
)
from debinning.reading.formats.columns import Columns
from debinning.reading.formats.failures import cause_of
from debinning.reading.formats.recognising import contents_of
from debinning.reading.formats.root_files import find_tree, is_tree
from debinning.reading.formats.trees import TreeColumns
from debinning.reading.open_files import OpenFile
from debinning.reading.remote import URL, remote_contents
from debinning.support.errors import DebinningError


@dataclass(frozen=True)
class Source:
    """A file with the tree to read from it, or something `in_memory`, and its scale factor.

    `problem` says why it cannot be read, if that is known before it is opened. `listed_in` is the
    file that named it, if any.
    """

    path: str
    tree: str | None = None
    scale: float | None = None
    in_memory: Any = field(default=None, compare=False, repr=False)
    problem: str | None = None
    listed_in: str | None = None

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
        except Exception as error:  # A damaged file can fail anywhere in a reader or a codec.
            raise DebinningError(f"{self}: {cause_of(error)}") from error

    @contextmanager
    def contents(self) -> Iterator[Any]:
        """An open ROOT directory, or else `Columns`."""
        if self.problem:
            raise DebinningError(self.problem)
        with ExitStack() as stack:
            yield self._contents(stack)

    def _contents(self, stack: ExitStack) -> Any:
        given = self.in_memory
        if isinstance(given, OpenFile):
            return contents_of(stack.enter_context(given.opened()), self.path, self.tree, stack)
        if is_tree(given):
            return TreeColumns(given, self.path, stack)
        if given is not None:
            return ArrowTableColumns(given) if is_arrow_table(given) else ArrayColumns(given)
        if URL.match(self.path):
            return remote_contents(self.path, self.tree, stack)
        if Path(self.path).is_dir():
            folder = Path(self.path).absolute()
            return PartitionedColumns(str(folder), list(map(str, data_files(folder))))
        stream = stack.enter_context(Path(self.path).open("rb"))  # noqa: SIM115
        return contents_of(stream, self.path, self.tree, stack)

    @contextmanager
    def opened(self) -> Iterator[Columns]:
        """The source's columns. `tree` is a group in HDF5, and has no meaning for a table."""
        with self.contents() as contents, ExitStack() as stack:
            if isinstance(contents, uproot.ReadOnlyDirectory):
                contents = TreeColumns(find_tree(contents, self.tree), self.path, stack)
            yield contents
