"""Advisory locks, which the system releases when their process ends, however it ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum, auto
from pathlib import Path


class Lock(Enum):
    """How an attempt to lock went. Windows and some network file systems have no locks."""

    HELD = auto()
    TAKEN = auto()
    UNSUPPORTED = auto()


@contextmanager
def locked(path: Path, wait: bool) -> Iterator[Lock]:
    """Hold a file or folder that exists, for the length of the block."""
    with ExitStack() as stack:
        yield _acquire(path, wait, stack)


def _acquire(path: Path, wait: bool, stack: ExitStack) -> Lock:
    if sys.platform == "win32":
        return Lock.UNSUPPORTED
    import fcntl

    try:
        # NFS locks only what is open for writing.
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        return Lock.TAKEN
    except OSError:
        return Lock.UNSUPPORTED
    return Lock.HELD
