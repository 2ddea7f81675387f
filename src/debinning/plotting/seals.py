"""A figure or page carries its own digest, which shows that it is ours and is not edited."""

import hashlib
import re
import zlib
from pathlib import Path

_BLANK = b"0" * 16
BLANK_SEAL = f"debinning {_BLANK.decode()}"
_ENDINGS = (".pdf", ".png", ".svg", ".html")
_SEAL = re.compile(rb"debinning ([0-9a-f]{16})")


def seal(path: Path) -> None:
    """Fill in the `BLANK_SEAL` that the file holds."""
    contents = path.read_bytes()
    path.write_bytes(contents.replace(_stamp(path, _BLANK), _stamp(path, _digest(contents)), 1))


def is_sealed(path: Path) -> bool:
    """Whether it is a figure or a page just as `seal` left it."""
    if path.suffix not in _ENDINGS or path.is_symlink() or not path.is_file():
        return False
    contents = path.read_bytes()
    if not (found := _SEAL.search(contents)):
        return False
    return _digest(contents.replace(_stamp(path, found[1]), _stamp(path, _BLANK), 1)) == found[1]


def _digest(contents: bytes) -> bytes:
    return hashlib.sha256(contents).hexdigest().encode()[: len(_BLANK)]


def _stamp(path: Path, digest: bytes) -> bytes:
    text = b"debinning " + digest
    if path.suffix != ".png":
        return text
    return text + zlib.crc32(b"tEXtSoftware\0" + text).to_bytes(4)  # A chunk ends in its checksum.
