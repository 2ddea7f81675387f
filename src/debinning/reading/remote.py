"""Files at URLs, through fsspec."""

import io
import re
from contextlib import ExitStack
from typing import Any

import fsspec
import uproot
from uproot._util import file_object_path_split

from debinning.reading.formats.failures import reading_the_index
from debinning.reading.formats.recognising import FEATHER, HDF5, PARQUET, ROOT, contents_of, on_disk

URL = re.compile(r"(\w+::)*[a-zA-Z][a-zA-Z0-9+.-]+://|(simple|file|block)cache::")
_QUERY_AND_TREE = re.compile(r"(.*\.root\?[^:]*):([^:]+)")  # uproot does not split these.
_HEAD_BYTES = 8


def split_url(text: str) -> tuple[str, str | None]:
    """The file and the tree in it, as uproot takes them."""
    if found := _QUERY_AND_TREE.fullmatch(text):
        return found[1], found[2]
    url, tree = file_object_path_split(text)
    return url, tree or None


def matching_urls(url: str) -> list[str]:
    """A pattern's matches, where the protocol can list files. A web address is never a pattern."""
    if "*" not in url or "::" in url or url.startswith("http"):
        return [url]
    system, pattern = fsspec.core.url_to_fs(url)
    start = url.removesuffix(pattern) if url.endswith(pattern) else None
    found = sorted(system.glob(pattern))
    return [system.unstrip_protocol(path) if start is None else start + path for path in found]


def remote_contents(url: str, group: str | None, stack: ExitStack) -> Any:
    """As `contents_of`. Of a columnar file, only the columns that are read are fetched."""
    system, path = fsspec.core.url_to_fs(url)
    head = system.cat_file(path, 0, _HEAD_BYTES)
    if len(head) > _HEAD_BYTES:
        # A server that ignores byte ranges has sent it all, and would hand readers wrong bytes.
        return contents_of(io.BytesIO(head), url, group, stack)
    if head.startswith(ROOT):
        with reading_the_index():
            return stack.enter_context(uproot.open({url: None}, array_cache=None))
    is_columnar = head.startswith((PARQUET, FEATHER, HDF5))
    stream = stack.enter_context(
        system.open(path, cache_type="none" if is_columnar else "readahead")
    )
    if not is_columnar or getattr(stream, "size", 0) is None:
        stream = on_disk(stream, stack)
    return contents_of(stream, url, group, stack)
