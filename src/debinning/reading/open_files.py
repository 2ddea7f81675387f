"""Files that the user has opened, pipes, and standard input."""

import codecs
import io
import os
import sys
import weakref
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from debinning.reading.formats.recognising import on_disk
from debinning.support.errors import DebinningError

STANDARD_INPUT = "-"


def is_open_file(thing: Any) -> bool:
    """Whether it is read as a file is."""
    return (
        isinstance(thing, io.IOBase) or hasattr(type(thing), "read") or hasattr(thing, "readline")
    )


class OpenFile:
    """A stream, or the path of a pipe. It is read from where it stands, and left open."""

    def __init__(self, given: Any) -> None:
        self._given = given
        self._stack = ExitStack()
        weakref.finalize(self, self._stack.close)

    @cached_property
    def _stream(self) -> IO[bytes]:
        """A pipe can be read only once and in order, so it goes to a temporary file."""
        given = self._given
        if given == STANDARD_INPUT:
            if sys.stdin.isatty():
                raise DebinningError("nothing is piped into it.")
            return on_disk(sys.stdin.buffer, self._stack)
        if isinstance(given, str):
            with Path(given).open("rb") as pipe:
                return on_disk(pipe, self._stack)
        if getattr(given, "closed", False):
            raise DebinningError("it has been closed.")
        start = given.tell() if _can_seek(given) else None
        is_text = isinstance(given.read(0), str)
        if start == 0 and not is_text:
            return given  # type: ignore[no-any-return]
        try:
            copy = on_disk(_Encoded(given) if is_text else given, self._stack)
        except UnicodeError:
            raise DebinningError('it is not text in its encoding; open it with "rb".') from None
        if start and not copy.read(1):
            raise DebinningError("it stands at its end; call its seek(0) first.")
        if start is not None:
            given.seek(start)
        return copy

    @property
    def size(self) -> int:
        """In bytes."""
        position = self._stream.tell()
        size = self._stream.seek(0, os.SEEK_END)
        self._stream.seek(position)
        return size

    def opened(self) -> IO[bytes]:
        """A handle that a reader may close."""
        return io.BufferedReader(_Borrowed(self._stream))


def _can_seek(stream: Any) -> bool:
    try:
        return bool(stream.seekable()) and stream.tell() >= 0
    except (AttributeError, OSError):  # Text that is being iterated over cannot tell.
        return False


class _Encoded:
    def __init__(self, text: Any) -> None:
        self._text = text

    def read(self, size: int) -> bytes:
        return codecs.encode(self._text.read(size), "utf-8")


class _Borrowed(io.RawIOBase):
    """Closing it only rewinds the stream."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._stream.seek(offset, whence)
        return self._stream.tell()

    def readinto(self, buffer: Any) -> int:
        raw = self._stream.read(len(buffer))
        buffer[: len(raw)] = raw
        return len(raw)

    def close(self) -> None:
        if not self.closed:
            self._stream.seek(0)
        super().close()
