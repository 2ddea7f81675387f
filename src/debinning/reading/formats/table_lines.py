"""The bytes of a text table in blocks of whole lines, whatever its encoding and line ends."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from debinning.support.errors import DebinningError
from debinning.support.text_files import encoding_of

LONGEST_LINE = 2**23  # In bytes.
BLOCK_BYTES = 2**22  # Less than that, so that a long line always spans two reads.
_HEAD_BYTES = 2**18


@dataclass(frozen=True)
class Block:
    """Lines that end in a line feed, in an encoding that extends ASCII."""

    first_line: int
    raw: bytes
    encoding: str

    def lines(self) -> list[str]:
        text = self.raw.decode(self.encoding, "replace")
        return [line + "\n" for line in text.replace("\r\n", "\n").split("\n")[:-1]]

    def from_line(self, number: int) -> "Block":
        """Without the lines before that one."""
        start = 0
        for _ in range(number - self.first_line):
            start = self.raw.find(b"\n", start) + 1 or len(self.raw)
        return Block(max(number, self.first_line), self.raw[start:], self.encoding)


def count_of(byte: bytes, raw: bytes) -> int:
    """As `raw.count`, several times as fast."""
    return int(np.count_nonzero(np.frombuffer(raw, np.uint8) == ord(byte)))


def blocks_of(stream: IO[bytes], size: int) -> Iterator[Block]:
    """From the start of the file, about `size` bytes at a time."""
    encoding, pieces = _pieces(stream, size)
    line, rest = 1, b""
    for piece in pieces:
        piece = _with_line_feeds(piece)
        if len(rest) + max(piece.find(b"\n"), 0) > LONGEST_LINE:
            raise DebinningError(
                f"line {line} is longer than the {LONGEST_LINE // 2**20} MB that a line of a table "
                "may have. A table has one event on each line."
            )
        end = piece.rfind(b"\n") + 1
        if not end:
            rest += piece
            continue
        raw, rest = b"".join((rest, memoryview(piece)[:end])), piece[end:]
        yield Block(line, raw, encoding)
        line += count_of(b"\n", raw)
    if rest:
        yield Block(line, rest + b"\n", encoding)


def _with_line_feeds(piece: bytes) -> bytes:
    """A lone carriage return ends a line too."""
    if b"\r" not in piece:
        return piece
    codes = np.frombuffer(piece + b" ", np.uint8)
    if (codes[np.flatnonzero(codes == ord("\r")) + 1] == ord("\n")).all():
        return piece
    return piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _pieces(stream: IO[bytes], size: int) -> tuple[str, Iterator[bytes]]:
    stream.seek(0)
    head = stream.read(_HEAD_BYTES)
    encoding = encoding_of(head)
    has_mark = head.startswith(codecs.BOM_UTF8)
    stream.seek(len(codecs.BOM_UTF8) * has_mark)
    pieces: Iterator[bytes] = iter(lambda: stream.read(size), b"")
    if encoding != "utf-8-sig":
        texts = codecs.iterdecode(pieces, encoding, "replace")
        return "utf-8", _keeping_line_ends(text.encode(errors="replace") for text in texts)
    # Only names can differ between code pages, never numbers.
    is_unicode = "\ufffd" not in head.decode(encoding, "replace")[:-4]
    return "utf-8" if is_unicode else "cp1252", _keeping_line_ends(pieces)


def _keeping_line_ends(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Never split between the two bytes of a Windows line end."""
    held = b""
    for piece in pieces:
        piece = held + piece
        held = b"\r" if piece.endswith(b"\r") else b""
        yield piece.removesuffix(held)
    yield held
