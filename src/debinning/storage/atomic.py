"""Writing files so that a failure, an interrupt or a kill leaves earlier ones whole.

New files are made in a scratch folder beside their place. One file then replaces its namesake in a
single step. Several cannot, so the earlier ones all move out before the first new one moves in:
the folder never holds a mixture, and a swap that is cut short can be undone.
"""

import hashlib
import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from debinning.storage.locks import Lock, locked
from debinning.support.errors import DebinningError

# These leave first and arrive last, so a folder that has one has all that belongs to it.
RESULT_FILES = ("result.root", "result.json")
_PREFIX = ".partial-"
_SCRATCH_NAME = re.compile(r"\.partial-[a-z0-9_]{8}")  # As tempfile makes them.
_OUTPUT_ENDINGS = (".json", ".root", ".pdf", ".png", ".svg", ".csv", ".gz", ".yaml")
_NEW, _EARLIER, _JOURNAL, _LOCK = "new", "earlier", "journal.json", "lock"
_ABANDONED_SECONDS = 24 * 3600  # Where there are no locks, only age shows that a writer is gone.


def digest(path: Path) -> str | None:
    """The SHA-256 of a plain file; None for a link, a folder or nothing."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def free_name(path: Path) -> Path:
    """A place beside a file to keep it in: plot.kept.pdf for plot.pdf."""
    stem, _, ending = path.name.partition(".")
    places = (path.with_name(f"{stem}.kept{n if n > 1 else ''}.{ending}") for n in count(1))
    return next(place for place in places if not os.path.lexists(place))


@contextmanager
def staged(
    folder: Path, make_room: Callable[[Path], Collection[str]] = lambda _: ()
) -> Iterator[Path]:
    """An empty folder, whose files replace their namesakes in `folder` if the block succeeds.

    Just before that, `make_room` is handed it, and names other files that are to go.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _scratch_in(folder) as scratch:
            yield scratch / _NEW
            for file in (scratch / _NEW).iterdir():
                if (folder / file.name).is_dir():
                    raise DebinningError(f"Cannot write {folder / file.name}: it is a folder.")
                with file.open("r+b") as stream:
                    os.fsync(stream.fileno())  # Or a power cut could leave it empty.
            with locked(folder, wait=True):
                _swap(scratch, make_room(scratch / _NEW))
    except OSError as error:
        raise DebinningError(f"Cannot write to {folder}: {error.strerror or error}.") from error


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    tidy(folder)
    with ExitStack() as stack:
        # The folder's lock keeps another job from tidying this away before it has its own.
        with locked(folder, wait=True):
            scratch = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=folder))
            (scratch / _LOCK).touch()
            stack.enter_context(locked(scratch / _LOCK, wait=False))
        try:
            (scratch / _NEW).mkdir()
            yield scratch
        finally:
            with locked(folder, wait=True):
                stack.close()  # NFS cannot remove a folder that has an open file.
                _clear_away(scratch)


def _in_order(names: Collection[str]) -> list[str]:
    """The order in which files arrive."""
    return [*sorted(set(names) - set(RESULT_FILES)), *(n for n in RESULT_FILES if n in names)]


def _swap(scratch: Path, outdated: Collection[str]) -> None:
    folder, new = scratch.parent, scratch / _NEW
    names = _in_order([file.name for file in new.iterdir()])
    if len(names) > 1 or outdated:
        (scratch / _EARLIER).mkdir()
        (scratch / _JOURNAL).write_text(json.dumps({name: digest(new / name) for name in names}))
        for name in reversed(_in_order({*names, *outdated})):
            if os.path.lexists(folder / name):
                (folder / name).replace(scratch / _EARLIER / name)
    for name in names:
        (new / name).replace(folder / name)


def _is_half_swapped(scratch: Path) -> bool:
    return (scratch / _JOURNAL).is_file() and any((scratch / _NEW).glob("*"))


def half_swapped(folder: Path) -> Path | None:
    """Where the earlier files are, if a swap in this folder has begun and not ended."""
    unfinished = filter(_is_half_swapped, folder.glob(f"{_PREFIX}*"))
    return next((scratch / _EARLIER for scratch in unfinished), None)


def _undo_swap(scratch: Path) -> None:
    folder = scratch.parent
    try:
        digests = json.loads((scratch / _JOURNAL).read_text())
    except ValueError:  # It was cut short itself, so nothing has moved yet.
        return
    present = [file.name for file in folder.iterdir() if file.name in digests]
    for name in reversed(_in_order(present)):
        has_arrived = not (scratch / _NEW / name).exists()
        if has_arrived and digest(folder / name) == digests[name]:
            (folder / name).replace(scratch / _NEW / name)
    for name in _in_order([file.name for file in (scratch / _EARLIER).iterdir()]):
        place = folder / name
        (scratch / _EARLIER / name).replace(free_name(place) if os.path.lexists(place) else place)


def _clear_away(scratch: Path) -> None:
    if _is_half_swapped(scratch):
        _undo_swap(scratch)
    (scratch / _JOURNAL).unlink(missing_ok=True)
    shutil.rmtree(scratch, ignore_errors=True)


def tidy(folder: Path) -> None:
    """Undo and remove what killed writers have left in a folder."""
    with locked(folder, wait=True):
        for scratch in folder.glob(f"{_PREFIX}*"):
            with suppress(OSError):  # It may be another user's.
                if _is_abandoned(scratch):
                    _clear_away(scratch)


def _is_abandoned(scratch: Path) -> bool:
    if scratch.is_symlink() or not (scratch.is_dir() and _SCRATCH_NAME.fullmatch(scratch.name)):
        return False
    if not (scratch / _LOCK).exists():
        # That of a release before locks, unless what it holds shows it to be the user's.
        files = (file for file in scratch.rglob("*") if not file.is_dir())
        return all(file.suffix in _OUTPUT_ENDINGS for file in files)
    with locked(scratch / _LOCK, wait=False) as lock:
        if lock is Lock.UNSUPPORTED:
            return time.time() - scratch.stat().st_mtime > _ABANDONED_SECONDS
        return lock is Lock.HELD
