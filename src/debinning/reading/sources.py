"""A single source of events, and opening it. A file's first bytes say what it is."""

import gzip
import io
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import fsspec
import numpy as np
import uproot

from debinning.reading.formats.arrays import ArrayColumns
from debinning.reading.formats.columns import Columns
from debinning.reading.formats.parquet import ParquetColumns
from debinning.reading.formats.root_files import TreeColumns, find_tree, is_tree
from debinning.reading.formats.text_tables import TextColumns
from debinning.support.errors import DebinningError, in_brief

URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]+://")


@dataclass(frozen=True)
class Source:
    """A file with the tree to read from it, or something `in_memory`, and its scale factor.

    `problem` says why it cannot be read, if that is known before it is opened.
    """

    path: str
    tree: str | None = None
    scale: float | None = None
    in_memory: Any = field(default=None, compare=False, repr=False)
    problem: str | None = None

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
            unreachable = isinstance(error, FileNotFoundError | PermissionError | ConnectionError)
            fault = "opened" if unreachable else "read; it may be truncated or damaged"
            raise DebinningError(f"{self}: cannot be {fault} ({in_brief(error)}).") from error

    @contextmanager
    def contents(self) -> Iterator[Any]:
        """An open ROOT directory, or else `Columns`."""
        if self.problem:
            raise DebinningError(self.problem)
        with ExitStack() as stack:
            if self.in_memory is not None:
                yield (TreeColumns if is_tree(self.in_memory) else ArrayColumns)(self.in_memory)
            elif not URL.match(self.path):
                yield self._recognised(stack.enter_context(Path(self.path).open("rb")), stack)
            else:
                yield self._remote(stack)

    def _remote(self, stack: ExitStack) -> Any:
        system, path = fsspec.core.url_to_fs(self.path)
        head = system.cat_file(path, 0, 4)
        if head == b"root":
            return stack.enter_context(uproot.open({self.path: None}, array_cache=None))
        # A server that ignores byte ranges has sent it all, and would hand uproot wrong bytes.
        return self._recognised(io.BytesIO(head if len(head) > 4 else system.cat_file(path)), stack)

    def _recognised(self, stream: IO[bytes], stack: ExitStack) -> Any:
        size = stream.seek(0, os.SEEK_END)
        stream.seek(0)
        head = stream.read(6)
        stream.seek(0)
        if head.startswith(b"root\0"):
            # Handing over an open file keeps uproot from reading colons in the path.
            directory = stack.enter_context(uproot.open(stream, array_cache=None))
            if size < (expected := directory.file.fEND):
                raise DebinningError(f"it is truncated: {size:,} of {expected:,} bytes are there.")
            return directory
        if self.path.endswith(".root") or not size:
            raise DebinningError("it is not a ROOT file." if size else "it is empty.")
        if head.startswith(b"PAR1"):
            return ParquetColumns(stream)
        if head == b"\x93NUMPY":
            local = not URL.match(self.path)
            return ArrayColumns(np.load(self.path, mmap_mode="r") if local else np.load(stream))
        if head.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(np.load(stream))
            if not all(name.endswith(".npy") for name in archive.zip.namelist()):
                raise DebinningError("it is a zip archive or a workbook; save the table as CSV.")
            return ArrayColumns(archive)
        if head.startswith(b"\x1f\x8b"):
            unpacked: Any = gzip.GzipFile(fileobj=stream)
            stream = stack.enter_context(unpacked)
        return TextColumns(stream)

    @contextmanager
    def opened(self) -> Iterator[Columns]:
        """The source's columns. `tree` has no meaning for a table."""
        with self.contents() as contents:
            is_root = isinstance(contents, uproot.ReadOnlyDirectory)
            yield TreeColumns(find_tree(contents, self.tree)) if is_root else contents
