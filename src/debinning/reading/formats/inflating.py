"""libdeflate gives the same bytes as zlib in half the time, so uproot is told to use it."""

import zlib

import uproot


def use_libdeflate() -> None:
    """uproot's public switch reaches only writing. The other holds for the whole process."""
    reader = getattr(uproot.compression, "_decompress_ZLIB", None)
    if reader is None or reader.library != "zlib":
        return
    reader.library = "deflate"
    try:
        works = bytes(reader.decompress(zlib.compress(b"root"), 4)) == b"root"
    except (ImportError, TypeError):  # Early releases of uproot 5.7 call it wrongly.
        works = False
    if not works:
        reader.library = "zlib"
