"""Writing files so that a failure or an interrupt leaves earlier ones whole."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from debinning.support.errors import DebinningError


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files replace their namesakes in `folder` if the block succeeds."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
            yield Path(scratch)
            written = sorted(Path(scratch).iterdir())
            for file in written:
                if (folder / file.name).is_dir():
                    raise DebinningError(f"Cannot write {folder / file.name}: it is a folder.")
            for file in written:
                file.replace(folder / file.name)
    except OSError as error:
        raise DebinningError(f"Cannot write to {folder}: {error.strerror or error}.") from error
