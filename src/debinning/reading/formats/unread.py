"""Formats that are known by their first bytes but not read, each with what to do."""

import re

from debinning.support.errors import DebinningError

_WITH_PANDAS = "load it with pandas.{}, and pass the data frame or save it as Parquet"
_UNPACK = "unpack it first, with {}"
_UNREAD = (
    (
        rb"\s*HepMC::",
        "HepMC",
        "load it with pyhepmc and pass a dict of arrays, or run Delphes on it",
    ),
    (
        rb'\s*(\{\s*["}]|\[\s*[\[{"]|\[\s*-?[\d.]+\s*,)',
        "JSON",
        _WITH_PANDAS.format("read_json") + ". For a saved result, use load",
    ),
    (rb"(?is)\s*<(!doctype|html)", "a web page", "download the raw file instead"),
    (rb"\s*<\?xml", "XML", _WITH_PANDAS.format("read_xml")),
    (rb"(?m)(?s:.*)^(# )?BEGIN YODA", "YODA", "convert it with yoda2root, and name a histogram"),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
    (rb"\x80[\x02-\x05]", "a pickle", "if you trust it, " + _WITH_PANDAS.format("read_pickle")),
    (rb"SQLite format 3", "an SQLite database", _WITH_PANDAS.format("read_sql")),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", "save the table as CSV"),
    (rb"FEA1", "Feather of version 1", _WITH_PANDAS.format("read_feather")),
    (rb"ORC[\x00-\x1f]", "ORC", _WITH_PANDAS.format("read_orc")),
    (rb"SIMPLE  =", "FITS", "load it with astropy's Table.read, and pass its to_pandas()"),
    (rb"MATLAB \d", "a MATLAB file", "load it with scipy.io.loadmat, and pass a dict of arrays"),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK.format("zstd -d")),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK.format("lz4 -d")),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK.format("7z x")),
    (rb"(?s).{257}ustar", "a tar archive", _UNPACK.format("tar xf")),
)


def refuse_unread_formats(head: bytes) -> None:
    """Name the format, if the first bytes show one of these."""
    for pattern, name, remedy in _UNREAD:
        if re.match(pattern, head.removeprefix(b"\xef\xbb\xbf")):
            raise DebinningError(f"it is {name}, which is not read; {remedy}.")
