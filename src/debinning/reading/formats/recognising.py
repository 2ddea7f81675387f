"""From an open file to its contents. Its first bytes say what it is, not its name."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import tempfile
from contextlib import ExitStack
from typing import IO, Any

import uproot

from debinning.reading.formats.arrow_files import FeatherColumns, ParquetColumns
from debinning.reading.formats.failures import reading_the_index
from debinning.reading.formats.hdf5 import hdf5_columns
from debinning.reading.formats.lhe import LheColumns
from debinning.reading.formats.numpy_files import npy_columns, npz_columns
from debinning.reading.formats.text_tables import TextColumns
from debinning.reading.formats.unread import refuse_unread_formats
from debinning.support.errors import DebinningError

ROOT, PARQUET, FEATHER, HDF5 = b"root\0", b"PAR1", b"ARROW1", b"\x89HDF"
_ARROW_STREAM, _NPY, _ZIP = b"\xff\xff\xff\xff", b"\x93NUMPY", b"PK\x03\x04"
_NEEDS_SEEKING = (ROOT, PARQUET, FEATHER, HDF5, _ZIP)
_CODECS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"\xfd7zXZ": lzma.open,
    rb"BZh\d(1AY|\x17rE)": bz2.open,
}
_HEAD_BYTES = 4096
_LHE = re.compile(rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<LesHouchesEvents")


def contents_of(stream: IO[bytes], name: str, group: str | None, stack: ExitStack) -> Any:
    """An open ROOT directory, or else `Columns`. `stack` closes what is opened here."""
    stream, head = _unpacked(stream, stack)
    if head.startswith(ROOT):
        return _root_directory(stream, stack)
    if name.endswith(".root") or not head:
        raise DebinningError("it is not a ROOT file." if head else "it is empty.")
    if head.startswith(PARQUET):
        return ParquetColumns(stream)
    if head.startswith((FEATHER, _ARROW_STREAM)):
        return FeatherColumns(stream, has_footer=head.startswith(FEATHER))
    # HDF5 may start after a block of the user's own.
    if any(head.startswith(HDF5, offset) for offset in (0, 512, 1024, 2048)):
        return hdf5_columns(stream, group, stack)
    if head.startswith(_NPY):
        return npy_columns(stream)
    if head.startswith(_ZIP):
        return npz_columns(stream, stack)
    if _LHE.match(head):
        return LheColumns(stream)
    refuse_unread_formats(head)
    return TextColumns(stream)


def on_disk(stream: Any, stack: ExitStack) -> IO[bytes]:
    """The rest of a stream, as a temporary file that can be read in any order."""
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


def _head_of(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    head = stream.read(_HEAD_BYTES)
    stream.seek(0)
    return head


def _unpacked(stream: IO[bytes], stack: ExitStack) -> tuple[IO[bytes], bytes]:
    head = _head_of(stream)
    for pattern, opener in _CODECS.items():
        if re.match(pattern, head):
            inner = stack.enter_context(opener(stream))
            head = _head_of(inner)
            return on_disk(inner, stack) if head.startswith(_NEEDS_SEEKING) else inner, head
    return stream, head


def _root_directory(stream: IO[bytes], stack: ExitStack) -> Any:
    size = stream.seek(0, os.SEEK_END)
    with reading_the_index():
        # Handing over an open file keeps uproot from reading colons in the path.
        directory = stack.enter_context(uproot.open(stream, array_cache=None))
    if size < (expected := directory.file.fEND):
        raise DebinningError(f"it is truncated: {size:,} of {expected:,} bytes are there.")
    return directory
