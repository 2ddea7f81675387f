"""Telling a damaged file from one that is out of reach, or that a reader does not understand."""

import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from debinning.support.errors import DebinningError, in_brief

_BROKEN_STREAM = (EOFError, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile, zlib.error)
# Other codecs have no class of error that can be imported without them.
_WORDS_FOR_DAMAGE = re.compile(
    r"corrupt|checksum|decompress|truncated|invalid data stream|deserialize thrift", re.I
)
_UNREACHABLE = (FileNotFoundError, PermissionError, ConnectionError, TimeoutError, ImportError)


def is_about_the_file(error: Exception) -> bool:
    """Whether it concerns the whole file, and not what one column holds."""
    return _is_unreachable(error) or _is_damage(error)


def _is_unreachable(error: Exception) -> bool:
    return isinstance(error, _UNREACHABLE) or type(error).__module__.startswith("aiohttp")


def _is_damage(error: Exception) -> bool:
    # What is in quotes or on later lines is often a name of the user's.
    words = re.split(r"['\"\n]", f"{type(error).__name__} {error}")[0]
    return isinstance(error, _BROKEN_STREAM) or _WORDS_FOR_DAMAGE.search(words) is not None


def cause_of(error: Exception) -> str:
    """A reader's error, as the end of a sentence about the file."""
    if _is_unreachable(error):
        return f"cannot be opened ({in_brief(error)})."
    if isinstance(error, OSError) and re.match(
        r"Can't .*read data.*(plugin|not registered)", str(error)
    ):
        return "it is compressed in a way that h5py lacks; in Python, import hdf5plugin first."
    return _damage(error) if _is_damage(error) else f"cannot be read ({in_brief(error)})."


def _damage(error: Exception) -> str:
    return f"cannot be read; it is truncated or damaged ({in_brief(error)})."


@contextmanager
def reading_the_index() -> Iterator[None]:
    """A file that starts as its format does, but has no table of contents, is damaged."""
    try:
        yield
    except (DebinningError, MemoryError, NotImplementedError, Warning):
        raise
    except Exception as error:
        if _is_unreachable(error):
            raise
        raise DebinningError(_damage(error)) from error


def extra_module(module: str, extra: str, kind: str) -> Any:
    """The library that reads a format, which an extra of the package installs."""
    try:
        return import_module(module)
    except ImportError:
        raise DebinningError(
            f"reading {kind} needs {module}: pip install {module}, or the extra [{extra}]."
        ) from None
